"""The evidence for each order: a profile of the marginal likelihood, with all else integrated over its prior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fitfrac.inference.optimise import Candidate, normalised, optimise
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import ComputationError

_LOWEST_ORDER = 0.05
_GRID = 10
# Orders this many standard deviations from the best are added, so that a narrow peak is resolved too.
_NEAR_THE_PEAK = (-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0)
_FRESH_STARTS = 6
# In log posterior probability: candidates further behind are left out.
_NEGLIGIBLE = 7.0
_ROOT_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Profile:
    """The log evidence (n,) at each of the rising `orders` (n,), which run from bound to bound."""

    orders: Floats
    heights: Floats

    @property
    def best(self) -> float:
        """The order with the most evidence. It can be a bound."""
        return float(self.orders[self.heights.argmax()])

    @property
    def ratios(self) -> Floats:
        """Twice the log Bayes factor against each order, with shape (n,)."""
        ratios: Floats = 2 * (self.heights.max() - self.heights)
        return ratios

    @property
    def lower(self) -> float:
        """The lower 95% limit."""
        return _limit(self.orders, np.sqrt(self.ratios), _ROOT_95)

    @property
    def upper(self) -> float:
        """The upper 95% limit. It is 1 exactly when the ratio test at that boundary does not reject."""
        roots = np.sqrt(self.ratios)
        return _limit(self.orders[::-1], roots[::-1], root_near_boundary(roots[-1]))

    @property
    def p_value(self) -> float | None:
        """The ratio test of alpha = 1, if the bounds allow that order."""
        return boundary_p_value(float(self.ratios[-1])) if self.orders[-1] == 1 else None


def boundary_p_value(statistic: float) -> float:
    """Return the p-value of a likelihood ratio whose null is half zero and half chi-square with one degree."""
    return float(ndtr(-math.sqrt(statistic))) if statistic > 0 else 1.0


def root_near_boundary(to_boundary: float) -> float:
    """Return the root of the ratio at the 95% limit on the side of a boundary, where the root is `to_boundary`.

    Estimates cannot pass the boundary, so near it large ratios are rarer (Feldman and Cousins 1998,
    doi:10.1103/PhysRevD.57.3873). The result runs from 1.645 at the boundary to 1.96 far from it.
    """
    from scipy.optimize import brentq

    def excess(root: float) -> float:
        gap = max(to_boundary - root, 1e-9)
        beyond = root if gap >= root else (root**2 + gap**2) / (2 * gap)
        return float(ndtr(-root) + ndtr(-beyond)) - 0.05

    return float(brentq(excess, 1.0, 3.0))


def _limit(orders: Floats, roots: Floats, cut: float) -> float:
    """Return the first order that is not rejected. The root of the ratio is nearly linear between grid points."""
    inside = int(np.argmax(roots <= cut))
    if inside == 0 or not np.isfinite(roots[inside - 1]):
        return float(orders[inside])
    return float(np.interp(cut, roots[[inside, inside - 1]], orders[[inside, inside - 1]]))


def order_bounds(problem: Problem) -> tuple[float, float]:
    """Return the lowest and highest order that a problem searches."""
    low, high = problem.space.prior("alpha").support
    return max(low, min(_LOWEST_ORDER, high / 2)), high


def profile(candidates: Sequence[Candidate], rng: np.random.Generator) -> Profile:
    """Profile a fit whose order is free, averaging over its kinds of transmission."""
    free = [one for one in candidates if one.problem.is_fractional]
    priors = np.log(normalised([one.log_prior for one in free]))
    labels = [one.problem.transmission.label for one in free]
    related = [[one for one in candidates if one.problem.transmission.label == label] for label in labels]
    # A kind of transmission may matter only near alpha = 1.
    totals = priors + [max(one.log_evidence for one in alike) for alike in related]
    best = free[int(np.argmax(priors + [one.log_evidence for one in free]))]
    column, prior = best.problem.names.index("alpha"), best.problem.space.prior("alpha")
    sd = np.sqrt(best.optima[0].covariance[column, column])
    near = prior.from_standard(best.best[0, column] + sd * np.array(_NEAR_THE_PEAK))
    low, high = order_bounds(best.problem)
    orders = np.unique([*np.linspace(low, high, _GRID), *near[(near > low + 1e-3) & (near < high - 1e-3)].round(4)])
    heights = [
        prior + _evidence_by_order(one, alike, orders, rng)
        for prior, one, alike, total in zip(priors, free, related, totals, strict=True)
        if total > totals.max() - _NEGLIGIBLE
    ]
    return Profile(orders, np.logaddexp.reduce(heights, axis=0))


def _evidence_by_order(
    found: Candidate, related: Sequence[Candidate], orders: Floats, rng: np.random.Generator
) -> Floats:
    heights, best = np.full(len(orders), -np.inf), found.problem.at(found.best).alpha[0]
    # Away from the best order in both directions, so that each fit starts beside the last.
    for side in (np.flatnonzero(orders >= best), np.flatnonzero(orders < best)[::-1]):
        last: list[Candidate] = []
        for index in side:
            fresh = _FRESH_STARTS if index in (0, len(orders) - 1) and not found.problem.transmission.size else 0
            starts = [*last, *related] if orders[index] == 1 or not found.problem.transmission.size else last or [found]
            try:
                last = [optimise(found.problem.fixing("alpha", float(orders[index])), rng, starts, starts=fresh)]
            except ComputationError:
                continue
            heights[index] = last[0].log_evidence - found.search_cost
    return heights
