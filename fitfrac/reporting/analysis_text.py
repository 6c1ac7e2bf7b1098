"""An analysis in sentences and tables."""

import math
from collections.abc import Iterator

import numpy as np

from fitfrac.analysis.diagram import BACKWARD, DETACHED, FORWARD
from fitfrac.analysis.formula import NO_CLOSED_FORM, next_generation_matrices
from fitfrac.analysis.posterior import PointSpread, Spread
from fitfrac.analysis.result import DISEASE_FREE, ENDEMIC, GIVEN, AnalysisResult, Point
from fitfrac.analysis.stability import CONDITIONS
from fitfrac.analysis.structure import MOST_SUPPORTS
from fitfrac.models.equations import describe_pools
from fitfrac.reporting.display import Block, Verbatim
from fitfrac.reporting.numbers import percent, rounded, significant, with_interval
from fitfrac.reporting.tables import Table
from fitfrac.support.arrays import Floats

_NO_STABILITY = (
    "Under the waiting-time operator the flows depend on the past, so this analysis cannot give eigenvalues, stability "
    "or a critical order. Use `simulate` to see where a run settles, or leave out --operator for alpha = 1."
)


def analysis_blocks(result: AnalysisResult, spread: Spread | None, notes: list[str]) -> list[Block]:
    """Return everything that `fitfrac analyze` prints."""
    setting = result.setting
    values = ", ".join(f"{name} = {batch[0]:.6g}" for name, batch in setting.parameters.items())
    opening = (
        f"{setting.model.name}: {setting.fractional_operator.describe(setting.model.time_unit)}.\n"
        f"alpha = {setting.alpha[0]:.4g}, N = {setting.population:,.10g}, {values}"
    )
    condition = CONDITIONS[setting.fractional_operator.operator]
    spreads = spread.points if spread else [None] * len(result.points)
    return [
        opening,
        *notes,
        *_reproduction(result, spread),
        _sensitivity_table(result, spread),
        f"An equilibrium is stable when {condition}." if condition else _NO_STABILITY,
        *(block for pair in zip(result.points, spreads, strict=True) for block in _point(result, *pair)),
        " ".join(_bifurcation(result, spread)),
    ]


def analysis_warnings(result: AnalysisResult) -> list[str]:
    """Return the reasons to read an analysis with care."""
    setting, warnings = result.setting, []
    if setting.model.uses_time:
        warnings.append("Some rates depend on time. They are held at their values on day 0.")
    if not math.isfinite(result.r0):
        warnings.append("R0 is not finite: check that the infected can leave, and that infection has a finite slope.")
    if result.r0 == 0 < result.rc:
        warnings.append(f"R0 is 0 because it is taken at {describe_pools(setting.model)}. Use Rc instead.")
    healthy = [point.state for point in result.equilibria if point.kind == DISEASE_FREE]
    if not healthy:
        warnings.append(
            "There is no disease-free equilibrium: infections arrive from outside, or the population never settles."
        )
    elif not np.isclose(total := np.nansum(healthy[0]), setting.structure.reference.sum(), rtol=1e-3):
        warnings.append(
            f"Without infection the population settles at {total:,.6g}, not at N = {setting.population:,.10g}, so Rc "
            "and not R0 decides whether an outbreak grows. Check the births, the deaths and --population."
        )
    if len(setting.structure.possible_supports) > MOST_SUPPORTS:
        warnings.append(f"Only {MOST_SUPPORTS} combinations of strains were searched, so equilibria may be missing.")
    return warnings


def _bracketed(value: float, limits: Floats) -> str:
    lower, upper = limits
    if upper >= 0:
        return with_interval(value, lower, upper)
    # Rounding by size keeps the digits of a small estimate whose interval spans orders of magnitude.
    middle, near, far = rounded(-value, -upper, -lower)
    return f"-{middle} (-{far} to -{near})"


def _shown(value: float, limits: Floats | None, digits: int = 5) -> str:
    if limits is not None and limits[1] - limits[0] > 1e-7 * np.abs(limits).max():
        return _bracketed(value, limits)
    text = f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else significant(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def _reproduction(result: AnalysisResult, spread: Spread | None) -> Iterator[Block]:
    raised = ", with each rate raised to alpha" if result.setting.fractional_operator.units == "power" else ""
    if not raised and result.setting.field.model is not result.setting.model:
        raised = ", with each compartment's rate of exits without memory raised to alpha"
    lines = [f"R0 = {result.formula}{raised}", f"   = {_shown(result.r0, spread.r0 if spread else None)}"]
    if result.formula == NO_CLOSED_FORM:
        for name, rows in next_generation_matrices(result.setting.model).items():
            lines += [f"{name} =", *(f"  [{', '.join(row)}]" for row in rows)]
    yield Verbatim("\n".join(lines))
    if result.setting.model.legs > 1:
        cycle = _shown(result.person_to_person, spread.person_to_person if spread else None)
        yield f"That R0 is for one leg of the cycle, to or from the vectors. From person to person it is {cycle}."
    if spread:
        yield f"The chance that R0 is above 1 is {percent(spread.chance_above_one)}."
    if result.rc_sensitivity:
        yield (
            f"R0 is taken at {describe_pools(result.setting.model)}. At the disease-free equilibrium the reproduction "
            f"number is Rc = {_shown(result.rc, spread.rc if spread else None)}, "
            "and an outbreak grows when Rc is above 1."
        )


def _sensitivity_table(result: AnalysisResult, spread: Spread | None) -> Table:
    columns = {"Index of R0": (result.sensitivity, spread.sensitivity if spread else {})}
    if result.rc_sensitivity:
        columns["Index of Rc"] = result.rc_sensitivity, spread.rc_sensitivity if spread else {}

    def cell(value: float, limits: Floats | None) -> str:
        if limits is not None and limits[1] - limits[0] > 1e-4:
            return _bracketed(value, limits)
        return f"{round(value, 4) + 0.0:.4f}" if math.isfinite(value) else "n/a"

    rows = [
        (name, *(cell(indices[name], limits.get(name)) for indices, limits in columns.values()))
        for name in result.sensitivity
    ]
    return Table(("Parameter", *columns), rows, "Sensitivity: the % change for a 1% rise in each parameter")


def _point(result: AnalysisResult, point: Point, spread: PointSpread | None) -> Iterator[Block]:
    title = "The given state" if point.kind == GIVEN else f"{point.kind.capitalize()} equilibrium"
    sentences = [f"{title}: {point.verdict.stability}, as {point.verdict.reason}.", _critical_order(point, spread)]
    if point.freedom:
        shape = {1: "on a line", 2: "in a plane"}.get(point.freedom, f"in a {point.freedom}-dimensional family")
        sentences.append(f"It lies {shape} of equilibria.")
    if spread and point.verdict.is_equilibrium and point.eigenvalues.size:
        if spread.chance < 1:
            sentences.append(f"It exists in {percent(spread.chance)} of draws, and the intervals are among those.")
        subject = "its family attracts" if point.freedom else "it is stable"
        sentences.append(f"The chance that {subject} is {percent(spread.chance_stable)}.")
    yield " ".join(filter(None, sentences))
    rows = []
    for row, (name, size) in enumerate(zip(result.setting.model.compartments, point.state, strict=True)):
        shown = "keeps growing" if np.isnan(size) else _shown(size, spread.state[row] if spread else None)
        rows.append((name, shown))
    eigenvalues = [_eigenvalue(point, spread, row) for row in np.flatnonzero(~(point.eigenvalues.imag < 0)).tolist()]
    state = "\n".join(f"  {name} = {shown}" for name, shown in rows)
    yield Verbatim(state + "\n  Eigenvalues:" * bool(eigenvalues) + "".join(f"\n    {text}" for text in eigenvalues))


def _eigenvalue(point: Point, spread: PointSpread | None, row: int) -> str:
    value = point.eigenvalues[row]
    real = _shown(value.real, spread.real[row] if spread else None)
    return f"{real} +/- {_shown(value.imag, spread.imaginary[row] if spread else None)} i" if value.imag > 0 else real


def _critical_order(point: Point, spread: PointSpread | None) -> str:
    order, limits = point.critical_order, spread.critical_order if spread else None
    if math.isnan(order):
        return ""
    if order == 0:
        return "No order makes it stable."
    effect = "modes grow above it" if order < 1 else "no order up to 1 makes a mode grow"
    return f"The critical order is {_shown(order, limits, 4)}: {effect}."


def _bifurcation(result: AnalysisResult, spread: Spread | None) -> Iterator[str]:
    diagram = result.diagram
    if not any(point.kind == ENDEMIC for point in result.equilibria):
        yield "There is no endemic equilibrium." if diagram.endemic else _why_never(result)
    if spread and diagram.endemic:
        yield f"The chance that an endemic equilibrium exists is {percent(spread.chance_endemic)}."
    threshold = "Rc" if result.rc_sensitivity else "R0"
    if diagram.kind == FORWARD:
        yield f"The bifurcation at {threshold} = 1 is forward."
    elif diagram.kind == BACKWARD:
        yield f"The bifurcation at {threshold} = 1 is backward, so infection can persist with {threshold} below 1."
    elif diagram.kind == DETACHED:
        yield f"No endemic branch starts at {threshold} = 1 as {result.setting.model.transmission} changes."
    for index, fold in enumerate(diagram.folds):
        place = _shown(fold.x, spread.folds[index] if spread else None)
        side = "below" if fold.opens > 0 else "above"
        yield f"Two endemic equilibria meet at {diagram.axis} = {place} and vanish {side} it."
    if diagram.kind == FORWARD and diagram.axis == threshold and any(fold.x < 1 for fold in diagram.folds):
        yield f"So infection, once established, can persist with {threshold} below 1."


def _why_never(result: AnalysisResult) -> str:
    if result.setting.has_endless_stays:
        return (
            "There is no endemic equilibrium: the mean stay of the infected is infinite, unless they also leave by a "
            "flow such as natural death, marked memory = false."
        )
    if result.setting.structure.supports:
        return f"There is no endemic equilibrium for {result.diagram.axis} up to {result.diagram.end:.3g}."
    return "There is no endemic equilibrium at any R0: nothing replaces the susceptible, so every outbreak ends."
