"""Levenberg-Marquardt on many starts at once, so that every solver call is a full batch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Bools, Floats, Ints

_DIFFERENCE = 1e-6
# Every iteration tries these multiples of a start's damping, each with a multiple of the resulting step.
_TRIALS = np.array([(0.0, 1.0), (1.0, 1.0), (0.0, 2.0), (0.1, 1.0), (10.0, 1.0)])
_LONGEST_STEP = 2.0
# One more step from a point that promises this little lands within a small part of a standard deviation.
_SETTLING_ITERATIONS, _NEARLY_SETTLED = 6, 1.0


@dataclass(frozen=True, eq=False)
class Linearisation:
    """Deviance then prior residuals (starts, terms) and their Jacobian (starts, terms, columns).

    `expected` is (observations, starts).
    """

    residuals: Floats
    jacobian: Floats
    columns: Ints
    expected: Floats

    def subset(self, starts: Bools) -> "Linearisation":
        """Return the part for some of the starts."""
        return Linearisation(self.residuals[starts], self.jacobian[starts], self.columns, self.expected[:, starts])

    @cached_property
    def precision(self) -> Floats:
        """The Gauss-Newton curvature, with shape (starts, columns, columns)."""
        return self.jacobian.transpose(0, 2, 1) @ self.jacobian

    def gradient(self, residuals: Floats) -> Floats:
        """Return the transposed Jacobian times `residuals` (starts, trials, terms), for each trial."""
        return residuals @ self.jacobian


def all_residuals(problem: Problem, z: Floats, expected: Floats | None = None) -> Floats:
    """Return deviance then prior residuals (batch, terms). At set spreads, a fit minimises their squares."""
    return np.hstack([problem.residuals(z, expected).T, z[:, problem.mean_columns]])


def linearise(problem: Problem, z: Floats, columns: Ints | None = None) -> Linearisation:
    """Differentiate the residuals at points (starts, size), by `columns` or else by all that move the means."""
    columns = problem.mean_columns if columns is None else columns
    steps = _DIFFERENCE / problem.widths[columns]
    shifts = np.zeros((len(columns) + 1, problem.size))
    shifts[np.arange(1, len(columns) + 1), columns] = steps
    points = (z[:, None] + shifts).reshape(-1, problem.size)
    expected = problem.expected(points)
    residuals = all_residuals(problem, points, expected).reshape(len(z), len(shifts), -1)
    slopes = (residuals[:, 1:] - residuals[:, :1]) / steps[:, None]
    # A neighbour that cannot be solved leaves only the prior to curve that coordinate.
    slopes[~np.isfinite(slopes)] = 0.0
    return Linearisation(residuals[:, 0], slopes.transpose(0, 2, 1), columns, expected[:, :: len(shifts)])


def step_means(
    problem: Problem, z: Floats, damping: Floats, local: Linearisation, offsets: Floats, *, cautious: bool = True
) -> tuple[Floats, Floats, Floats]:
    """Take one step from each point, at its present spreads, toward residuals equal to `offsets` (starts, terms).

    Returns the new points, their new damping, and the gain in log density that a full Newton step had promised.
    Near an optimum there is no need to be `cautious`, and fewer lengths of step are tried.
    """
    columns, starts = local.columns, np.arange(len(z))
    if not columns.size:
        return z, damping, np.zeros(len(z))
    widths = problem.widths[columns]
    misfit = local.residuals - offsets
    curvatures, axes = np.linalg.eigh(local.precision / np.outer(widths, widths))
    curvatures = np.maximum(curvatures, 1 / widths.max(initial=1.0) ** 2)
    trials, lengths = (_TRIALS if cautious else _TRIALS[:2]).T
    dampings = damping[:, None] * trials

    def damped_step(residuals: Floats) -> Floats:
        along = (local.gradient(residuals) / widths) @ axes / (curvatures[:, None] + dampings[:, :, None])
        step: Floats = -(along @ axes.transpose(0, 2, 1)) / widths
        return step

    def try_steps(steps: Floats) -> tuple[Floats, Floats]:
        points = np.repeat(z[:, None], steps.shape[1], axis=1)
        points[:, :, columns] += steps
        reached = all_residuals(problem, points.reshape(-1, problem.size)).reshape(*steps.shape[:2], -1)
        return points, reached - offsets[:, None]

    steps = damped_step(misfit[:, None])
    promised = -0.5 * np.sum(steps[:, 0] * local.gradient(misfit[:, None])[:, 0], axis=1)
    steps = _shortened(steps * lengths[:, None], widths)
    straight, straight_misfit = try_steps(steps)
    # Cancelling what the linear model failed to predict bends the step along a curved valley.
    predicted = steps @ local.jacobian.transpose(0, 2, 1)
    surprise = np.nan_to_num(straight_misfit - misfit[:, None] - predicted, posinf=0, neginf=0)
    bent, bent_misfit = try_steps(steps + _shortened(damped_step(surprise), widths))

    points = np.concatenate([z[:, None], straight, bent], axis=1)
    with np.errstate(over="ignore"):
        costs = np.sum(np.concatenate([misfit[:, None], straight_misfit, bent_misfit], axis=1) ** 2, axis=2)
    best = np.where(np.isnan(costs), np.inf, costs).argmin(axis=1)
    factors = np.concatenate([[100.0], *[np.maximum(trials, 0.1)] * 2])
    return points[starts, best], np.clip(damping * factors[best], 0.1, 1e14), promised


def _shortened(steps: Floats, widths: Floats) -> Floats:
    longest = np.abs(steps * widths).max(axis=-1, keepdims=True, initial=_LONGEST_STEP)
    shortened: Floats = steps * (_LONGEST_STEP / longest)
    return shortened


def settle(
    problem: Problem,
    z: Floats,
    columns: Ints,
    offsets: Floats | None = None,
    *,
    iterations: int = _SETTLING_ITERATIONS,
    cautious: bool = False,
) -> tuple[Floats, Floats]:
    """Optimise the given columns of points (n, size) that are near their best. Returns them and their Jacobian."""
    terms = len(problem.observed) + len(problem.mean_columns)
    z, jacobian = z.copy(), np.empty((len(z), terms, len(columns)))
    offsets = np.zeros((len(z), terms)) if offsets is None else offsets
    damping, at = np.ones(len(z)), np.arange(len(z) if len(columns) else 0)
    for _ in range(iterations):
        if not at.size:
            break
        local = linearise(problem, z[at], columns)
        jacobian[at] = local.jacobian
        z[at], damping[at], promised = step_means(problem, z[at], damping[at], local, offsets[at], cautious=cautious)
        at = at[promised > _NEARLY_SETTLED]
    return z, jacobian
