"""A parametric bootstrap of the order: simulate from the best fit, and estimate again."""

from dataclasses import dataclass, replace

import numpy as np

from fitfrac.inference.descent import linearise, step_means
from fitfrac.inference.optimise import Candidate, warm_starts
from fitfrac.objective.problem import Problem
from fitfrac.selection.order.profile import order_bounds
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError
from fitfrac.support.progress import progress

FEWEST_REPLICATES, MOST_REPLICATES = 40, 10_000
_NEAR_A_BOUND = 0.05
_MOST_ITERATIONS, _FINISHED = 40, 1e-3


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The likeliest order (replicates,) of each simulated data set, and the bounds on which it can lie."""

    orders: Floats
    bounds: tuple[float, float]

    @property
    def quantiles(self) -> tuple[float, float, float]:
        """The median, and the lower and upper 95% limits."""
        median, lower, upper = np.quantile(self.orders, [0.5, 0.025, 0.975]).tolist()
        return median, lower, upper

    @property
    def shares_at_bounds(self) -> tuple[float, float]:
        """The share of replicates whose order is the lower bound, and the upper."""
        low, high = self.bounds
        return float(np.mean(self.orders <= low)), float(np.mean(self.orders >= high))


def check_replicates(count: object) -> int:
    """Return a usable number of replicates, where 0 is no bootstrap."""
    if count is None or count is False:
        return 0
    if not isinstance(count, int | np.integer) or (count != 0 and not FEWEST_REPLICATES <= count <= MOST_REPLICATES):
        raise InputError(
            f"--bootstrap is {count!r}. Give a number of replicates from {FEWEST_REPLICATES} to {MOST_REPLICATES:,}, "
            "such as 200."
        )
    return int(count)


def bootstrap(found: Candidate, best: float, count: int, rng: np.random.Generator) -> Bootstrap:
    """Simulate `count` data sets from the fit at the order `best`, and find each one's likeliest order.

    The priors count as observations of their parameters and are drawn afresh too. Otherwise whatever they alone fix
    would seem known, and the interval would be too narrow.
    """
    problem, truth = found.problem, found.refit(found.problem.fixing("alpha", best), rng, starts=6)
    z, start = truth.best, warm_starts(truth, problem)[:1]
    orders = np.empty(count)
    with progress("Bootstrapping the order") as show:
        for index in range(count):
            replicate = _observing(problem, truth.problem.replicate(z, rng)[:, 0])
            orders[index] = _estimate(replicate, start, start[0] + rng.standard_normal(problem.size))
            show((index + 1) / count)
    return Bootstrap(orders, order_bounds(problem))


def _estimate(problem: Problem, start: Floats, centres: Floats) -> float:
    z, height = _climb(problem, start, centres)
    order, column = float(problem.at(z).alpha[0]), problem.names.index("alpha")
    bound = min(order_bounds(problem), key=lambda bound: abs(bound - order))
    if abs(bound - order) > _NEAR_A_BOUND:
        return order
    on_bound = _climb(problem.fixing("alpha", bound), np.delete(z, column, 1), np.delete(centres, column))[1]
    return bound if on_bound >= height else order


def _climb(problem: Problem, z: Floats, centres: Floats) -> tuple[Floats, float]:
    """Climb from `z` (1, size) at its spreads, with no prior on the order and the others' moved to `centres` (size,).

    Returns the point and its height. A bound is approached but never reached, so the caller tries it as well.
    """
    if not problem.mean_columns.size:
        return z, problem.log_density(z)[0]
    columns, damping, height = problem.mean_columns, np.ones(1), -np.inf
    is_order = np.array(problem.names) == "alpha"
    for _ in range(_MOST_ITERATIONS):
        # Centring the order's prior on its present value turns that prior into mere damping.
        offsets = np.hstack([np.zeros((1, len(problem.observed))), np.where(is_order, z, centres)[:, columns]])
        z, damping, _promised = step_means(problem, z, damping, linearise(problem, z), offsets)
        moved = z[:, columns] ** 2 - np.where(is_order, 0.0, z - centres)[:, columns] ** 2
        before, height = height, problem.log_density(z)[0] + 0.5 * moved.sum()
        if not height > before + _FINISHED:
            break
    return z, height


def _observing(problem: Problem, observed: Floats) -> Problem:
    """Return the problem with other observations (observations,), and the same priors."""
    others = {name: one.with_counts(observed[problem.rows[name]]) for name, one in problem.observations.items()}
    return replace(problem, observations=others)
