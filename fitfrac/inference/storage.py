"""Saved fits: one JSON file, `fit.json`, that holds everything, so that saving is a single atomic step.

The priors in force are stored with the draws, so a later change of defaults cannot change what a saved fit means.
"""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.optimise import Candidate, Optimum
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import Diagnostics
from fitfrac.inference.settings import FitSettings
from fitfrac.inference.stored_fields import FIT
from fitfrac.models.catalog import parse_model
from fitfrac.models.definition import Model
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.priors import Prior
from fitfrac.objective.diseases.profile import Disease
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.priors import Choices
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import Coordinate, Space
from fitfrac.objective.transmission.curves import Curve
from fitfrac.objective.transmission.drift import Drift
from fitfrac.objective.transmission.learnt import Learnt
from fitfrac.objective.transmission.process import Pace
from fitfrac.support.arrays import Floats
from fitfrac.support.cautions import Caution, warning, worded
from fitfrac.support.errors import InputError
from fitfrac.support.files import write_atomically
from fitfrac.support.folders import recover
from fitfrac.support.schema import TEXT, check, number
from fitfrac.support.version import VERSION

FORMAT = 2
FILE_NAME = "fit.json"
_KIND = "fitfrac fit"
# In log density. Another machine or release changes it by far less, and so small a change moves no estimate.
_HARMLESS_GAP = 0.5
_WEIGHTS = ("search_cost", "log_prior", "log_credit")
_PROCESSES: dict[str, type[Curve | Drift | Learnt]] = {"curve": Curve, "drift": Drift, "learnt": Learnt}


def is_saved_fit(source: object) -> bool:
    """Whether `source` names the folder of a saved fit, or the file in it."""
    return isinstance(source, str | Path) and _recovered(Path(source)).is_file()


def save_fit(fit: FitResult, warnings: Sequence[str], folder: Path) -> Path:
    """Write the fit into `folder`, with its warnings as worded today, and return the file."""
    path = _file_of(folder)
    write_atomically(path, fit_text(fit, warnings))
    return path


def fit_text(fit: FitResult, warnings: Sequence[str]) -> str:
    """Return what that file holds."""
    problem = fit.problem
    stored = {
        "kind": _KIND,
        "format": FORMAT,
        "fitfrac": VERSION,
        "summary": {name: _finite_only(one._asdict()) for name, one in fit.estimates.items()},
        "chance_of_memory": fit.chance_of_memory,
        "diagnostics": asdict(fit.diagnostics),
        "warnings": list(warnings),
        "cautions": [asdict(one) for one in fit.cautions],
        "settings": _settings_to_dict(fit.settings),
        "problem": {
            "data": problem.data.to_dict(),
            "model": problem.model.source,
            "calculus": asdict(problem.fractional_operator),
        },
        "candidates": [_candidate_to_dict(one, z) for one, z in zip(fit.candidates, fit.points, strict=True)],
        "owners": fit.owners.tolist(),
    }
    return json.dumps(stored)


def read_fit(folder: Path) -> FitResult:
    """Read what `save_fit` wrote, in this release or an earlier one."""
    path = _recovered(folder)
    if not path.is_file():
        raise InputError(f"There is no saved fit in {folder}. Make one with `fitfrac fit DATA --out FOLDER`.")
    try:
        stored = json.loads(path.read_bytes())
        if stored["kind"] != _KIND:
            raise ValueError("it is some other kind of file")
        check(stored, {"format": number(1, whole=True)})
        if stored["format"] <= FORMAT:
            return _fit_from_dict(stored, str(path))
    except (ArithmeticError, AttributeError, LookupError, OSError, RuntimeError, TypeError, ValueError) as error:
        first = error.__cause__ or error
        cause = str(first).removesuffix(".") if isinstance(first, ValueError) else repr(first)
        raise InputError(f"{path} is damaged or is not a saved fit ({cause}). Run `fitfrac fit` again.") from error
    raise InputError(f"{path} has format {stored['format']}, from a later fitfrac. Upgrade fitfrac to open it.")


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """Return what defines the posterior beside the data, the model and the operator, as JSON-safe values."""
    return {
        "coordinates": [vars(one) | {"prior": _finite_only(asdict(one.prior))} for one in problem.space.coordinates],
        "fixed": dict(problem.space.fixed),
        "transmission": problem.transmission.to_dict(),
        "observations": {name: one.to_dict() for name, one in problem.observations.items()},
        "steps_per_day": problem.steps_per_day,
        "stages": problem.stages,
    }


def _candidate_to_dict(candidate: Candidate, z: Floats) -> dict[str, Any]:
    optima = [vars(one) | {"z": one.z.tolist(), "precision": one.precision.tolist()} for one in candidate.optima]
    weights = {name: getattr(candidate, name) for name in _WEIGHTS}
    return problem_to_dict(candidate.problem) | weights | {"optima": optima, "draws": z.tolist()}


def _file_of(path: Path) -> Path:
    return path if path.name == FILE_NAME else path / FILE_NAME


def _recovered(folder: Path) -> Path:
    path = _file_of(folder)
    recover(path.parent)
    return path


def _finite_only(fields: dict[str, Any]) -> dict[str, Any]:
    # JSON has no infinity, so an absent bound, or the R0 of a model that nobody recovers in, is left out.
    return {name: value for name, value in fields.items() if not isinstance(value, float) or math.isfinite(value)}


def _priors_to_dict(priors: Mapping[str, Prior]) -> dict[str, Any]:
    return {name: _finite_only(asdict(prior)) for name, prior in priors.items()}


def _priors_from_dict(stored: dict[str, Any]) -> dict[str, Prior]:
    return {name: Prior(**prior) for name, prior in stored.items()}


def _settings_to_dict(settings: FitSettings) -> dict[str, Any]:
    choices, disease = settings.choices, settings.disease
    left_out = ("model", "fractional_operator", "choices", "pool")
    plain = {name: value for name, value in vars(settings).items() if name not in left_out}
    bounds = {name: [end if math.isfinite(end) else None for end in pair] for name, pair in choices.bounds.items()}
    return plain | {
        "disease": disease and vars(disease) | {"priors": _priors_to_dict(disease.priors)},
        "fixed": dict(choices.fixed),
        "priors": _priors_to_dict(choices.priors),
        "bounds": bounds,
    }


def _settings_from_dict(stored: dict[str, Any], model: Model, fractional_operator: FractionalOperator) -> FitSettings:
    bounds = {
        name: (-math.inf if low is None else low, math.inf if high is None else high)
        for name, (low, high) in stored.pop("bounds").items()
    }
    choices = Choices(stored.pop("fixed"), _priors_from_dict(stored.pop("priors")), bounds)
    if disease := stored.get("disease"):
        stored["disease"] = Disease(**disease | {"priors": _priors_from_dict(disease["priors"])})
    stored |= {name: tuple(value) for name, value in stored.items() if isinstance(value, list)}
    return FitSettings(model, fractional_operator, choices, **stored)


def _candidate_from_dict(
    stored: dict[str, Any], data: CaseData, model: Model, operator: FractionalOperator
) -> Candidate:
    coordinates = tuple(Coordinate(**one | {"prior": Prior(**one["prior"])}) for one in stored["coordinates"])
    process = _PROCESSES[stored["transmission"].pop("type")].from_dict(stored["transmission"])
    observations = {
        name: Observation.from_dict(stored["observations"][name], one, model) for name, one in data.series.items()
    }
    steps, stages = stored["steps_per_day"], stored.get("stages", 1)
    fixed = {name: float(value) for name, value in stored["fixed"].items()}
    problem = Problem(data, model, operator, Space(coordinates, fixed), process, observations, steps, stages)
    optima = tuple(
        Optimum(**one | {name: np.array(one[name], dtype=float) for name in ("z", "precision")})
        for one in stored["optima"]
    )
    return Candidate(problem, optima, **{name: float(stored.get(name, 0)) for name in _WEIGHTS})


def _checked_gap(candidate: Candidate) -> float:
    """Refuse fields that cannot hold together. Return how far its best log density is from the stored one."""
    problem = candidate.problem
    for one in candidate.optima:
        if one.z.shape != (problem.size,) or one.precision.shape != (problem.size, problem.size):
            raise ValueError("its optima do not match its parameters")
        if (one.precision.diagonal() <= 0).any():
            raise ValueError("an optimum has no curvature")
    for name, observed in problem.observations.items():
        start, end = observed.reports.start, observed.reports.end
        aligned = len(start) == len(end) == len(observed.reports.values) == len(observed.block)
        within = aligned and (start < end).all() and end[-1] <= problem.data.days and observed.block.max() < len(end)
        if not (within and math.isclose(observed.reports.shares.mean(), 1, rel_tol=1e-3)):
            raise ValueError(f"its reports of {name} do not match its data")
    # Using it now makes any other damage show here, as an error that names the file.
    height = float(problem.log_density(candidate.best)[0])
    if not math.isfinite(height):
        raise ValueError("its model cannot be solved at its own optimum")
    return abs(height - candidate.optima[0].log_density)


def _from_format_1(stored: dict[str, Any], data: CaseData, model: Model) -> dict[str, Any]:
    """Format 1 has one candidate, which takes each row as it stands, and only the text of its warnings."""
    problem = stored["problem"]
    curve, held = problem["transmission"], problem["transmission"]["kind"] != "smooth"
    rows = {name: Observation.of(data, name, model, problem["likelihood"], in_blocks=False) for name in data.series}
    candidate = problem | {
        "transmission": {"pull": (), **curve, "type": "curve", "pace": asdict(Pace()), "held": held},
        "observations": {name: one.to_dict() for name, one in rows.items()},
        "search_cost": 0.0,
        "log_prior": 0.0,
        "optima": stored["modes"],
        "draws": stored["draws"],
    }
    cautions = [asdict(worded(text)) for text in stored["warnings"]]
    return stored | {"candidates": [candidate], "owners": [0] * len(stored["draws"]), "cautions": cautions}


def _fit_from_dict(stored: dict[str, Any], origin: str) -> FitResult:
    shared = stored["problem"]
    check(shared, {"model": TEXT, "calculus": dict.fromkeys(("operator", "normalisation", "units"), TEXT)}, "problem")
    data, model = CaseData.from_dict(shared["data"]), parse_model(shared["model"], origin)
    fractional_operator = FractionalOperator(**shared["calculus"])
    stored = _from_format_1(stored, data, model) if stored["format"] == 1 else stored
    check(stored, FIT)
    candidates = tuple(_candidate_from_dict(one, data, model, fractional_operator) for one in stored["candidates"])
    gap = max(map(_checked_gap, candidates))
    owners, points = np.array(stored["owners"], dtype=np.int64), []
    for index, (candidate, one) in enumerate(zip(candidates, stored["candidates"], strict=True)):
        shape = (np.count_nonzero(owners == index), candidate.problem.size)
        z = np.array(one["draws"] or np.empty((0, shape[1])), dtype=float)
        if z.shape != shape:
            raise ValueError("its draws do not match its parameters")
        points.append(z)
    if not 0 < len(owners) == sum(map(len, points)):
        raise ValueError("its draws do not match its candidates")
    settings = _settings_from_dict(stored["settings"], model, fractional_operator)
    diagnostics = Diagnostics(**stored["diagnostics"])
    cautions = [Caution(**one) for one in stored["cautions"]]
    if gap > _HARMLESS_GAP and warning("altered") not in cautions:
        cautions.append(warning("altered"))
    fit = FitResult(settings, candidates, tuple(points), owners, diagnostics, tuple(cautions))
    fit.to_dict()
    return fit
