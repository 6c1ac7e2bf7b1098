"""Finding the optima of a posterior: a batched search from many starts, finished by lmfit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitfrac.inference.descent import all_residuals, linearise, noise_derivatives, step_means, step_noise
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.support.errors import ComputationError

STARTS = 24
_CANDIDATES_PER_START = 8
_MOST_ITERATIONS = 80
# Freed at once, the noise would explain a poor start away and flatten the road to a good one.
_ITERATIONS_AT_SET_NOISE = 3
_ITERATIONS_BEFORE_PRUNING = 7
# In log density: a search stops below the first promised gain, and counts as converged below the second.
_FINISHED, _CONVERGED = 1e-3, 0.1
# Optima this far below the best hold no share of the posterior.
_NEGLIGIBLE = 15.0
_MOST_MODES = 4


@dataclass(frozen=True, eq=False)
class Mode:
    """An optimum `z` (size,) and the curvature there, `precision` (size, size)."""

    z: Floats
    log_density: float
    precision: Floats
    converged: bool

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at the optimum of the posterior."""
        return self.log_density + 0.5 * float(self.z @ self.z)

    @property
    def log_evidence(self) -> float:
        """The Laplace approximation to the log of the marginal likelihood that lies about this optimum."""
        return self.log_density - 0.5 * float(np.linalg.slogdet(self.precision)[1])

    @property
    def covariance(self) -> Floats:
        """The covariance of the Laplace approximation."""
        return np.linalg.inv(self.precision).astype(float)


def mode_weights(modes: Sequence[Mode]) -> Floats:
    """Return the share of the posterior about each optimum."""
    evidence = np.array([mode.log_evidence for mode in modes])
    weights: Floats = np.exp(evidence - np.logaddexp.reduce(evidence))
    return weights


def find_modes(
    problem: Problem,
    rng: np.random.Generator,
    *,
    starts: int = STARTS,
    guesses: Floats | None = None,
    polish: bool = True,
) -> list[Mode]:
    """Return the distinct optima that matter, best first, from fresh starts and from `guesses` (n, size)."""
    if not problem.size:
        # Fixing the last free quantity, as a profile does, leaves one point.
        return [Mode(np.empty(0), float(problem.log_density(np.empty((1, 0)))[0]), np.empty((0, 0)), True)]
    points = [*([] if guesses is None else [guesses]), *([spread_starts(problem, starts, rng)] if starts else [])]
    modes = distinct(describe(problem, _climb(problem, np.vstack(points))))
    if polish and problem.mean_columns.size:
        modes = distinct(describe(problem, np.array([_polished(problem, mode.z) for mode in modes])))
    return modes


def spread_starts(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """Return starts (count, size), each the best of a few draws that share an order and a reporting fraction."""
    z = rng.standard_normal((count, _CANDIDATES_PER_START, problem.size)) / problem.widths
    z[:, :, problem.noise_columns] = 0.0
    z[:, :, len(problem.space.names) :] = 0.0
    for column, coordinate in enumerate(problem.space.coordinates):
        if coordinate.name == "alpha":
            z[:, :, column] = rng.permutation(np.linspace(-0.8, 1.8, count))[:, None]
        elif coordinate.name == "reporting":
            fractions = _starting_fractions(problem, count)
            z[:, :, column] = np.array([coordinate.prior.to_standard(value) for value in fractions])[:, None]
    density = problem.log_density(z.reshape(-1, problem.size)).reshape(count, -1)
    best: Floats = z[np.arange(count), density.argmax(axis=1)]
    return best


def _starting_fractions(problem: Problem, count: int) -> Floats:
    """Half lie near the fraction at which the outbreak exhausts the susceptibles: draws from the prior miss it."""
    target = next(iter(problem.targets.values()))
    reported = 3 * target.observed.max() if target.is_level else target.observed.sum()
    exhausting = min(reported / problem.population, 0.3)
    near = np.geomspace(0.5 * exhausting, 3 * exhausting, count // 2)
    return np.concatenate([near, np.geomspace(0.7, 3 * exhausting, count - count // 2, endpoint=False)])


def _climb(problem: Problem, starts: Floats) -> Floats:
    """Climb from every start, dropping those that trail hopelessly or join a better one."""
    density = problem.log_density(starts)
    z, density = starts[np.isfinite(density)], density[np.isfinite(density)]
    if not len(z):
        raise ComputationError(
            "The model could not be solved at any starting point. "
            "Check the population and any fixed values, priors and bounds, or try a finer --step."
        )
    damping, gains = np.full(len(z), 10.0), np.full(len(z), np.inf)
    kept, moving = np.ones(len(z), dtype=bool), np.ones(len(z), dtype=bool)
    for iteration in range(_MOST_ITERATIONS):
        at = np.flatnonzero(moving)
        local = linearise(problem, z[at])
        stepped, damping[at], promised = step_means(problem, z[at], damping[at], local)
        z[at], reached, noise_promised = step_noise(problem, stepped, free=iteration >= _ITERATIONS_AT_SET_NOISE)
        # A fading memory of progress, so that one rejected step does not end a climb.
        gains[at] = np.maximum(reached - density[at], np.minimum(gains[at], 1e3) / 4)
        density[at] = reached
        moving[at] = (promised + noise_promised > _FINISHED) & (gains[at] > _FINISHED / 10)
        if iteration >= _ITERATIONS_BEFORE_PRUNING:
            kept[at] &= density[at] + 20 * gains[at] > density.max() - _NEGLIGIBLE
        kept[at] &= ~_beside_better(z[:, problem.mean_columns], density, at, local.precision)
        moving &= kept
        if not moving.any():
            break
    best: Floats = z[kept & (density > density.max() - _NEGLIGIBLE)]
    return best


def _beside_better(z: Floats, density: Floats, at: Ints, precision: Floats) -> Bools:
    gaps = z[None] - z[at, None]
    near = np.sum((gaps @ precision) * gaps, axis=2) < 0.25
    joined: Bools = (near & (density[None] > density[at, None])).any(axis=1)
    return joined


def describe(problem: Problem, z: Floats) -> list[Mode]:
    """Return the density and curvature at each of the points (n, size)."""
    local = linearise(problem, z)
    density, noise_slope, noise_curvature = noise_derivatives(problem, z, problem.expected(z))
    precision = np.zeros((len(z), problem.size, problem.size))
    precision[:, problem.mean_columns[:, None], problem.mean_columns] = local.precision
    precision[:, problem.noise_columns, problem.noise_columns] = noise_curvature
    # Rounding in a very stiff problem can leave less curvature than the prior alone gives.
    curvatures, axes = np.linalg.eigh(precision)
    curvatures = np.maximum(curvatures, np.maximum(1.0, 1e-13 * curvatures[:, -1:]))
    precision = (axes * curvatures[:, None]) @ axes.transpose(0, 2, 1)
    slope = np.zeros_like(z)
    slope[:, problem.mean_columns] = -local.pull(local.residuals[:, None])[:, 0]
    slope[:, problem.noise_columns] = noise_slope
    promised = 0.5 * np.sum((slope[:, None] @ axes)[:, 0] ** 2 / curvatures, axis=1)
    return [Mode(z[i], float(density[i]), precision[i], bool(promised[i] < _CONVERGED)) for i in range(len(z))]


def distinct(modes: list[Mode]) -> list[Mode]:
    """Return the optima that differ, best first."""
    found: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: -mode.log_density):
        gaps = [(mode.z - other.z, other) for other in found]
        apart = all(min(gap @ other.precision @ gap, gap @ mode.precision @ gap) > 4 for gap, other in gaps)
        # A climb that stalled on the way to a better optimum is not another optimum.
        if not found or (apart and mode.converged):
            found.append(mode)
    return found[:_MOST_MODES]


def least_squares(problem: Problem, z: Floats) -> Any:
    """Minimise the squared deviance and prior residuals with lmfit, from `z` and at its noise.

    Returns lmfit's `MinimizerResult`, whose varied parameters `z_NAME` are the standard normal coordinates.
    """
    import lmfit

    def point(parameters: Any) -> Floats:
        moved = z[None].copy()
        moved[0, problem.mean_columns] = list(parameters.valuesdict().values())
        return moved

    def residuals(parameters: Any) -> Floats:
        # A huge finite misfit makes MINPACK step back, where NaN would stop it.
        found: Floats = all_residuals(problem, point(parameters))[0]
        return np.nan_to_num(found, nan=1e50, posinf=1e50, neginf=-1e50)

    def jacobian(parameters: Any) -> Floats:
        slopes: Floats = linearise(problem, point(parameters)).jacobian[0]
        return slopes

    start = lmfit.Parameters()
    for column in problem.mean_columns:
        start.add(f"z_{problem.names[column]}", value=float(z[column]))
    with np.errstate(all="ignore"):
        return lmfit.minimize(residuals, start, Dfun=jacobian, scale_covar=False, ftol=1e-6, max_nfev=200)


def _polished(problem: Problem, z: Floats) -> Floats:
    points = np.array([z, z])
    points[1, problem.mean_columns] = list(least_squares(problem, z).params.valuesdict().values())
    best: Floats = points[problem.log_density(points).argmax()]
    return best
