"""Refusing data that no model could be fitted to, before any long work."""

from collections.abc import Collection

from fitfrac.data.series import CaseData, leading_of
from fitfrac.support.errors import InputError

MIN_POINTS = 5


def require_fittable(data: CaseData, min_points: int = MIN_POINTS) -> float:
    """Return the population, or raise `InputError` if it is missing, or the counts too few or all zero."""
    leading = leading_of(data)
    points = max(len(series) for series in data.series.values())
    if points < min_points:
        raise InputError(
            f"{data.name} has too few points to fit: {points}, and at least {min_points} are needed. "
            "Give more rows, or widen --start and --end."
        )
    if not any(series.values.any() for series in data.series.values()):
        raise InputError(
            f"{data.name}: the {leading.name} in {leading.column!r} are all zero, so there is no epidemic to fit. "
            "Choose another column, region or period; `fitfrac inspect` shows what was read."
        )
    if data.population is None:
        raise InputError(f"{data.name} has no population, and a fit needs one. Give it as in --population 32.4e6.")
    return data.population


def require_enough_people(data: CaseData, *, renewed: bool, measured: Collection[str] = ()) -> None:
    """Refuse a fitted window with more counts than a model could produce from its population.

    `renewed` says that the model gains susceptible people, by births or by loss of immunity. Its cases then have no
    limit, but the people in a state at one time still do. The `measured` series need not count people at all.
    """
    for series in (one for name, one in data.series.items() if name not in measured):
        people = float(series.values.max() if series.is_level else series.values.sum())
        if data.population is None or people <= data.population or (renewed and not series.is_level):
            continue
        remedy = "" if series.is_level else ", shorten the dates, or choose a model with births or loss of immunity"
        raise InputError(
            f"{data.name} has more {series.name} than people: {people:,.0f} in a population of "
            f"{data.population:,.0f}. Correct --population{remedy}."
        )
