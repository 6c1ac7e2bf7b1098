"""The same analysis over a posterior's draws."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitfrac.analysis.diagram import Fold, axis_values
from fitfrac.analysis.disease_free import disease_free_states, reproduction_at
from fitfrac.analysis.endemic import Balance
from fitfrac.analysis.result import DISEASE_FREE, AnalysisResult, Point, endemic_states
from fitfrac.analysis.setting import Setting
from fitfrac.analysis.stability import ATTRACTING, STABLE, Complexes, critical_orders, eigenvalues_at, verdicts
from fitfrac.support.arrays import Floats, Ints

# R0 and its indices use every draw; whatever needs an equilibrium uses this many.
MOST_DRAWS = 400
_STARTS = 6


class PointSpread(NamedTuple):
    """95% limits (last axis) among the draws that have a counterpart of a point, which is the share `chance`."""

    chance: float
    chance_stable: float
    state: Floats
    real: Floats
    imaginary: Floats
    critical_order: Floats


@dataclass(frozen=True, eq=False)
class Spread:
    """Each limit is an array (lower, upper). `points` follows `AnalysisResult.points`, and `folds` the diagram's."""

    draws: Setting  # thinned
    r0: Floats
    person_to_person: Floats
    rc: Floats
    chance_above_one: float
    sensitivity: dict[str, Floats]
    rc_sensitivity: dict[str, Floats]
    points: list[PointSpread]
    folds: list[Floats]
    chance_endemic: float
    cloud: Floats  # (n, 2): the place on the diagram's axis and the infected, of each draw's endemic equilibria


def limits(draws: Floats) -> Floats:
    """Return the central 95% of `draws` (n, ...) with shape (..., 2). It is NaN where most of them are."""
    columns = draws.reshape(len(draws), int(np.prod(draws.shape[1:]))).T
    found = [
        np.quantile(column[known], [0.025, 0.975], method="nearest")
        if 2 * known.sum() > len(column)
        else np.full(2, np.nan)
        for column, known in zip(columns, np.isfinite(columns), strict=True)
    ]
    return np.reshape(found, (*draws.shape[1:], 2))


@np.errstate(all="ignore")
def spread_of(centre: AnalysisResult, posterior: Setting) -> Spread:
    """Repeat the analysis `centre` for the draws of `posterior`."""
    chosen = np.random.default_rng(0).permutation(posterior.field.batch_size)[:MOST_DRAWS]
    draws, structure = posterior.take(chosen), centre.setting.structure
    healthy = disease_free_states(draws.field, structure)
    r0 = posterior.r0()
    rc = reproduction_at(draws.field, healthy) if centre.rc != centre.r0 else r0
    roots = {support.tobytes(): _roots(centre, draws, Balance(structure, support)) for support in structure.supports}
    x = axis_values(centre.diagram.axis, draws.field, healthy)
    cloud = [
        (x[member], share * draws.population)
        for support in structure.supports
        for member, found in enumerate(roots[support.tobytes()])
        for share in Balance(structure, support).prevalence(found)
    ]
    has_endemic = [any(len(found[member]) for found in roots.values()) for member in range(len(chosen))]
    rc_sensitivity = draws.sensitivity(structure) if centre.rc_sensitivity else {}
    return Spread(
        draws,
        limits(r0),
        limits(posterior.person_to_person()),
        limits(rc),
        float(np.mean(r0 > 1)),
        {name: limits(values) for name, values in posterior.sensitivity().items()},
        {name: limits(values) for name, values in rc_sensitivity.items()},
        [_point_spread(point, draws, *_counterparts(point, centre, draws, healthy, roots)) for point in centre.points],
        [limits(_fold_places(fold, centre.diagram.axis, draws, healthy)) for fold in centre.diagram.folds],
        float(np.mean(has_endemic)),
        np.reshape(cloud, (-1, 2)),
    )


def _siblings(centre: AnalysisResult, balance: Balance) -> list[Point]:
    return [one for one in centre.equilibria if one.balance and np.array_equal(one.balance.support, balance.support)]


def _roots(centre: AnalysisResult, draws: Setting, balance: Balance) -> list[Floats]:
    guesses = [point.coordinates for point in _siblings(centre, balance)]
    return balance.search(draws.field, _STARTS, np.array(guesses) if guesses else None)


def _counterparts(
    point: Point, centre: AnalysisResult, draws: Setting, healthy: Floats, roots: dict[bytes, list[Floats]]
) -> tuple[Ints, Floats]:
    """Return the draws that have an equilibrium like `point`, and its state in each."""
    if point.kind == DISEASE_FREE:
        members = np.flatnonzero(~np.isnan(healthy).all(axis=1))
        return members, healthy[members]
    if point.balance is None:
        return np.arange(len(healthy)), np.tile(point.state, (len(healthy), 1))
    # Counting from the most infected keeps the upper branch apart from the lower, which ends at the threshold.
    siblings, found = _siblings(centre, point.balance), roots[point.balance.support.tobytes()]
    rank = len(siblings) - siblings.index(point)
    members = np.flatnonzero([len(own) >= rank for own in found])
    points = np.reshape([found[member][-rank] for member in members], (len(members), len(point.balance.infected)))
    return members, endemic_states(draws.take(members), point.balance, points)


def _point_spread(point: Point, draws: Setting, members: Ints, states: Floats) -> PointSpread:
    having = draws.take(members)
    eigenvalues = eigenvalues_at(having.field, states)
    stable = [
        one.across in (STABLE, ATTRACTING)
        for one in verdicts(eigenvalues, draws.fractional_operator, having.alpha, point.freedom)
    ]
    matched = _matched(eigenvalues, point.eigenvalues)
    is_judged = eigenvalues.size and point.verdict.is_equilibrium
    return PointSpread(
        len(members) / draws.field.batch_size,
        float(np.mean(stable)) if is_judged else np.nan,
        limits(states),
        limits(matched.real),
        limits(matched.imag),
        limits(critical_orders(eigenvalues, draws.fractional_operator)) if is_judged else np.full(2, np.nan),
    )


def _matched(eigenvalues: Complexes, centre: Complexes) -> Complexes:
    """Put each draw's eigenvalues in the order of their nearest counterparts, since sorting mixes up the modes.

    The draws come twice, the second time conjugated, so that the two of a complex pair get the same limits.
    """
    from scipy.optimize import linear_sum_assignment

    def nearest(values: Complexes) -> Complexes:
        apart = np.abs(centre[:, None] - values) / (np.abs(centre[:, None]) + np.abs(values))
        ordered: Complexes = values[linear_sum_assignment(np.nan_to_num(apart) ** 2)[1]]
        return ordered

    ordered = np.reshape([nearest(values) for values in eigenvalues], eigenvalues.shape)
    mirror = [np.abs(centre - value.conjugate()).argmin() if value.imag else row for row, value in enumerate(centre)]
    return np.vstack([ordered, ordered[:, mirror].conjugate()])


def _fold_places(fold: Fold, axis: str, draws: Setting, healthy: Floats) -> Floats:
    """Return each draw's own fold, as the extreme transmission rate over a range of numbers infected, or NaN."""
    balance, count, offsets = fold.balance, len(healthy), np.linspace(-1, 1, 9)
    repeated = draws.field.take(np.repeat(np.arange(count), len(offsets)))
    best, inside = np.tile(fold.point, (count, 1)), np.zeros(count, dtype=bool)
    for width in (2.0, 1.0, 0.25, 0.06, 0.015):
        starts = (best[:, None] + width * offsets[:, None] * balance.infected).reshape(-1, best.shape[1])
        roots = balance.solve(repeated, starts, balance.infected.astype(float), iterations=12).reshape(
            count, len(offsets), -1
        )
        place = np.nan_to_num(fold.opens * roots[..., -1], nan=np.inf).argmin(axis=1)
        best, inside = roots[np.arange(count), place], (place > 0) & (place < len(offsets) - 1)
    return np.where(inside, axis_values(axis, draws.field.with_transmission(np.exp(best[:, -1])), healthy), np.nan)
