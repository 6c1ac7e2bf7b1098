"""Refusing data that no model could be fitted to, before any long work."""

from fitfrac.data.series import CaseData
from fitfrac.support.errors import InputError

MIN_POINTS = 5


def require_fittable(data: CaseData, min_points: int = MIN_POINTS) -> float:
    """Return the population, or raise `InputError` if it is missing or too small, or the counts too few or all zero."""
    name, leading = next(iter(data.series.items()))
    points = max(len(series) for series in data.series.values())
    if points < min_points:
        raise InputError(
            f"{data.name} has too few points to fit: {points}, and at least {min_points} are needed. "
            "Give more rows, or widen --start and --end."
        )
    if not any(series.values.any() for series in data.series.values()):
        raise InputError(
            f"{data.name}: the {name} in {leading.column!r} are all zero, so there is no epidemic to fit. "
            "Choose another column, region or period; `fitfrac inspect` shows what was read."
        )
    if data.population is None:
        raise InputError(f"{data.name} has no population, and a fit needs one. Give it as in --population 32.4e6.")
    for series in data.series.values():
        people = float(series.values.max() if series.is_level else series.before + series.values.sum())
        if people > data.population:
            cause = " If the column holds running totals, add --cumulative." if series.read_as == "incident" else ""
            raise InputError(
                f"{data.name} has more {series.name} than people: {people:,.0f} in a population of "
                f"{data.population:,.0f}. Correct --population.{cause}"
            )
    return data.population
