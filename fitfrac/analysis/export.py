"""An analysis as plain values: what `fitfrac analyze --json` prints."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from fitfrac.analysis.formula import next_generation_matrices
from fitfrac.analysis.posterior import PointSpread, Spread
from fitfrac.analysis.result import AnalysisResult, Point
from fitfrac.analysis.stability import CONDITIONS
from fitfrac.models.definition import PERSON_TO_PERSON
from fitfrac.support.arrays import Floats


def analysis_to_dict(result: AnalysisResult, spread: Spread | None) -> dict[str, Any]:
    """Estimates are plain numbers. A posterior adds `intervals`, at the top and within each equilibrium."""
    setting, diagram = result.setting, result.diagram
    model = setting.model
    spreads: Iterable[PointSpread | None] = spread.points if spread else [None] * len(result.points)
    points = [_point(model.compartments, *pair) for pair in zip(result.points, spreads, strict=True)]
    return {
        "model": model.name,
        **asdict(setting.fractional_operator),
        "alpha": float(setting.alpha[0]),
        "population": setting.population,
        "parameters": {name: float(values[0]) for name, values in setting.parameters.items()},
        "R0": result.r0,
        PERSON_TO_PERSON: result.person_to_person,
        "time_unit": model.time_unit,
        "formula": result.full_formula,
        "next_generation": {"infected": list(model.infected), **next_generation_matrices(model)},
        "sensitivity": dict(result.sensitivity),
        "Rc": result.rc,
        "sensitivity_Rc": dict(result.rc_sensitivity) or None,
        "stability_condition": CONDITIONS[setting.fractional_operator.operator],
        "equilibria": points[: len(result.equilibria)],
        "at": points[-1] if result.given else None,
        "bifurcation": {
            "kind": diagram.kind,
            "axis": diagram.axis,
            "folds": [{"at": fold.x, "infected": fold.infected} for fold in diagram.folds],
        },
        "intervals": _intervals(spread) if spread else None,
    }


def _ends(limits: Floats) -> dict[str, float]:
    return {"lower": float(limits[0]), "upper": float(limits[1])}


def _by_name(limits: Mapping[str, Floats]) -> dict[str, dict[str, float]]:
    return {name: _ends(pair) for name, pair in limits.items()}


def _point(compartments: tuple[str, ...], point: Point, spread: PointSpread | None) -> dict[str, Any]:
    content = {
        "kind": point.kind,
        "state": dict(zip(compartments, point.state.tolist(), strict=True)),
        "eigenvalues": [{"real": value.real, "imag": value.imag} for value in point.eigenvalues.tolist()],
        "stability": point.verdict.stability,
        "reason": point.verdict.reason,
        "critical_order": point.critical_order,
        "family_dimension": point.freedom,
        "family_stability": point.verdict.across,
    }
    if spread:
        parts = zip(spread.real, spread.imaginary, strict=True)
        content["intervals"] = {
            "chance": spread.chance,
            "chance_stable": spread.chance_stable,
            "state": _by_name(dict(zip(compartments, spread.state, strict=True))),
            "eigenvalues": [{"real": _ends(real), "imag": _ends(imaginary)} for real, imaginary in parts],
            "critical_order": _ends(spread.critical_order),
        }
    return content


def _intervals(spread: Spread) -> dict[str, Any]:
    return {
        "R0": _ends(spread.r0),
        PERSON_TO_PERSON: _ends(spread.person_to_person),
        "Rc": _ends(spread.rc),
        "chance_R0_above_1": spread.chance_above_one,
        "chance_endemic": spread.chance_endemic,
        "sensitivity": _by_name(spread.sensitivity),
        "sensitivity_Rc": _by_name(spread.rc_sensitivity) or None,
        "folds": [_ends(pair) for pair in spread.folds],
    }
