"""The profile likelihood of the order. The other parameters keep their priors, since cases alone do not fix them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from fitfrac.inference.curves import Optimised
from fitfrac.inference.descent import linearise, step_means, step_noise
from fitfrac.inference.optimise import find_modes
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import ComputationError

_LOWEST_ORDER = 0.05
_GRID = 13
# Orders this many standard deviations from the best are added, so that a narrow peak is resolved too.
_NEAR_THE_PEAK = (-3.0, -2.0, -1.0, 1.0, 2.0, 3.0)
_FRESH_STARTS = 6
_MOST_ITERATIONS = 40
_FINISHED = 1e-3
_ROOT_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Profile:
    """The highest log likelihood (n,) at each of the rising `orders` (n,), which run from bound to bound."""

    orders: Floats
    heights: Floats

    @property
    def best(self) -> float:
        """The order with the highest likelihood. It can be a bound."""
        return float(self.orders[self.heights.argmax()])

    @property
    def ratios(self) -> Floats:
        """The likelihood-ratio statistic against each order, with shape (n,)."""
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
    low, high = problem.space.coordinates[problem.names.index("alpha")].prior.support
    return max(low, min(_LOWEST_ORDER, high / 2)), high


def profile(found: Optimised, rng: np.random.Generator) -> Profile:
    """Profile a fit whose order is free."""
    problem = found.problem
    best, height, spread = likeliest_order(found)
    low, high = order_bounds(problem)
    near = [order for order in best + spread * np.array(_NEAR_THE_PEAK) if low < order < high]
    orders = np.unique([*np.linspace(low, high, _GRID), *near])
    heights, neighbour = np.full(len(orders), -np.inf), np.empty((0, problem.size - 1))
    # Away from the best order in both directions, so that each fit starts beside the last.
    for side in (np.flatnonzero(orders >= best), np.flatnonzero(orders < best)[::-1]):
        for step, index in enumerate(side):
            fixed = problem.fixing("alpha", float(orders[index]))
            own = fixed.carry_over(np.array([mode.z for mode in found.modes]), problem)
            guesses = np.vstack([own, neighbour]) if step else own
            fresh = _FRESH_STARTS if index in (0, len(orders) - 1) else 0
            try:
                modes = find_modes(fixed, rng, starts=fresh, guesses=guesses, polish=False)
            except ComputationError:
                continue
            heights[index], neighbour = modes[0].log_density, np.array([mode.z for mode in modes])
    if height > heights.max():
        at = np.searchsorted(orders, best)
        orders, heights = np.insert(orders, at, best), np.insert(heights, at, height)
    return Profile(orders, heights)


def likeliest_order(found: Optimised) -> tuple[float, float, float]:
    """Climb from the optima without the order's prior. Returns the order, the height there and the order's spread."""
    problem, column = found.problem, found.problem.names.index("alpha")
    z, heights = climb_likelihood(problem, np.array([mode.z for mode in found.modes]), np.zeros(problem.size))
    best = int(heights.argmax())
    mode, prior = found.modes[best], problem.space.coordinates[column].prior
    below, above = prior.from_standard(mode.z[column] + np.sqrt(mode.covariance[column, column]) * np.array([-1, 1]))
    return float(prior.from_standard(z[best, [column]])[0]), float(heights[best]), float(above - below) / 2


def climb_likelihood(problem: Problem, z: Floats, centres: Floats) -> tuple[Floats, Floats]:
    """Climb from `z` (n, size), with no prior on the order and the priors of the rest moved to `centres` (size,).

    Returns the points and their heights (n,). A bound is approached but never reached, so callers try it as well.
    """
    if not problem.size:
        return z, problem.log_density(z)
    columns, damping, heights = problem.mean_columns, np.ones(len(z)), np.full(len(z), -np.inf)
    is_order = np.array(problem.names) == "alpha"
    for _ in range(_MOST_ITERATIONS):
        # Centring the order's prior on its present value turns that prior into mere damping.
        offsets = np.hstack([np.zeros((len(z), len(problem.observed))), np.where(is_order, z, centres)[:, columns]])
        z, damping, _promised = step_means(problem, z, damping, linearise(problem, z), offsets)
        z, density, _promised = step_noise(problem, z)
        moved = z[:, columns] ** 2 - np.where(is_order, 0.0, z - centres)[:, columns] ** 2
        before, heights = heights, density + 0.5 * moved.sum(axis=1)
        if not (heights > before + _FINISHED).any():
            break
    return z, heights
