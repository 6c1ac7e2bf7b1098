"""Finding the optima of a posterior: Levenberg-Marquardt in the means and empirical Bayes in the spreads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitfrac.inference.descent import linearise, step_means
from fitfrac.inference.spreads import step_spreads, tilts
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.support.errors import ComputationError

_CANDIDATES_PER_START = 8
_RESCUING_STARTS = 12
_MOST_ITERATIONS = 80
# Freed at once, the noise would explain a poor start away and flatten the road to a good one.
_ITERATIONS_AT_SET_SPREADS = 2
_ITERATIONS_BEFORE_PRUNING = 5
# In log density: a search stops below the first promised gain, and counts as converged below the second.
_FINISHED, _CONVERGED = 0.015, 0.2
# Optima this far below the best hold no share of the posterior.
_NEGLIGIBLE = 10.0
_MOST_OPTIMA = 4
# In prior standard deviations of any coordinate.
_TILTS_HOLD = 0.4


@dataclass(frozen=True, eq=False)
class Optimum:
    """A point `z` (size,) and the curvature there, `precision` (size, size)."""

    z: Floats
    log_density: float
    precision: Floats
    converged: bool

    @property
    def log_likelihood(self) -> float:
        """The log likelihood at this point."""
        return self.log_density + 0.5 * float(self.z @ self.z)

    @property
    def log_evidence(self) -> float:
        """The Laplace approximation to the log of the marginal likelihood that lies about this optimum."""
        return self.log_density - 0.5 * float(np.linalg.slogdet(self.precision)[1])

    @property
    def covariance(self) -> Floats:
        """The covariance of the Laplace approximation."""
        return np.linalg.inv(self.precision).astype(float)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A candidate model: a problem and its optima, best first.

    `search_cost` is the log evidence owed for having chosen its curve, and `log_prior` its weight among others.
    `log_credit` adds the weight of like models that it stands for.
    """

    problem: Problem
    optima: tuple[Optimum, ...]
    search_cost: float = 0.0
    log_prior: float = 0.0
    log_credit: float = 0.0

    @property
    def best(self) -> Floats:
        """The best optimum, as one point (1, size)."""
        return self.optima[0].z[None]

    @property
    def log_evidence(self) -> float:
        """The Laplace approximation to the log marginal likelihood, summed over the optima."""
        return float(np.logaddexp.reduce([one.log_evidence for one in self.optima])) - self.search_cost

    @property
    def log_weight(self) -> float:
        """The log of its posterior probability, less a constant."""
        return self.log_evidence + self.log_prior + self.log_credit

    @property
    def shares(self) -> Floats:
        """The share of its posterior about each optimum."""
        return normalised([one.log_evidence for one in self.optima])

    def refit(self, problem: Problem, rng: np.random.Generator, *, starts: int = 0) -> "Candidate":
        """Optimise a variant of this problem, from these optima and from `starts` fresh starts."""
        return replace(self, problem=problem, optima=optimise(problem, rng, [self], starts=starts).optima)


def normalised(log_weights: Sequence[float] | Floats) -> Floats:
    """Return weights that sum to 1."""
    weights: Floats = np.exp(log_weights - np.logaddexp.reduce(log_weights))
    return weights


def optimise(
    problem: Problem,
    rng: np.random.Generator,
    related: Sequence[Candidate] = (),
    *,
    starts: int = 0,
    guesses: Floats | None = None,
    to_beat: float = -np.inf,
) -> Candidate:
    """Find the distinct optima that matter: from those of `related` fits, fresh `starts` and `guesses` (n, size).

    The search is cut short once it has no hope of coming near the log evidence `to_beat`.
    """
    if not problem.size:
        # Fixing the last free quantity, as a profile does, leaves one point.
        only = Optimum(np.empty(0), problem.log_density(np.empty((1, 0)))[0], np.empty((0, 0)), converged=True)
        return Candidate(problem, (only,))
    parts = [*(warm_starts(one, problem) for one in related), *([] if guesses is None else [guesses])]
    z = _solvable(problem, np.vstack([*parts, _fresh_starts(problem, starts, rng)]))
    if not len(z):
        z = _solvable(problem, _fresh_starts(problem, _RESCUING_STARTS, rng))
    if not len(z):
        raise ComputationError(
            "The model could not be solved at any starting point. "
            "Check the population and any fixed values, priors and bounds, or try a finer --step."
        )
    return Candidate(problem, _distinct(optima_at(problem, *_climb(problem, z, to_beat))))


def warm_starts(source: Candidate, problem: Problem) -> Floats:
    """Return points of `problem` that resemble the optima of a related one."""
    old, z = source.problem, np.array([one.z for one in source.optima])
    moved = np.zeros((len(z), problem.size))
    for column, (name, coordinate) in enumerate(zip(problem.names, problem.space.coordinates, strict=False)):
        if name in old.space.names:
            moved[:, column] = z[:, old.names.index(name)]
        elif name in old.space.fixed and not (coordinate.times or coordinate.per):
            moved[:, column] = np.clip(coordinate.prior.to_standard(old.space.fixed[name]), -1.7, 1.7)
    if problem.transmission is old.transmission:
        moved[:, len(problem.space.names) :] = z[:, len(old.space.names) :]
    elif problem.curve_columns.size and old.transmission.size:
        days, columns = problem.data.days, problem.curve_columns
        units = np.vstack([np.zeros(problem.size), np.eye(problem.size)[columns]])
        for point, wanted in zip(moved, old.log_transmission(z, old.data.days)[-days - 1 :].T, strict=True):
            curves = problem.log_transmission(point + units, days)
            basis = np.nan_to_num(curves[:, 1:] - curves[:, :1])
            # The ridge stops a stiff curve from straining to copy a rough one.
            gram = basis.T @ basis + 0.01 * np.eye(len(columns))
            point[columns] = np.linalg.solve(gram, basis.T @ np.nan_to_num(wanted - curves[:, 0]))
    return moved


def _solvable(problem: Problem, z: Floats) -> Floats:
    return z[np.isfinite(problem.log_density(z))] if len(z) else z


def _fresh_starts(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """Return starts (count, size), each the best of a few draws that share an order and a reporting fraction."""
    if not count:
        return np.empty((0, problem.size))
    z = rng.standard_normal((count, _CANDIDATES_PER_START, problem.size)) / problem.widths
    z[:, :, problem.spread_columns] = 0.0
    z[:, :, problem.curve_columns] = 0.0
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
    counts = problem.leading.counts
    exhausting = min((3 * counts.max() if problem.leading.is_level else counts.sum()) / problem.population, 0.3)
    near = np.geomspace(0.5 * exhausting, 3 * exhausting, count // 2)
    return np.concatenate([near, np.geomspace(0.7, 3 * exhausting, count - count // 2, endpoint=False)])


def _climb(problem: Problem, z: Floats, to_beat: float) -> tuple[Floats, Floats]:
    """Climb from every start, dropping those that trail hopelessly or join a better one. Also returns the tilts."""
    damping, gains, heights = np.full(len(z), 3.0), np.full(len(z), np.inf), np.full(len(z), -np.inf)
    kept, moving, spreads = np.ones(len(z), dtype=bool), np.ones(len(z), dtype=bool), problem.spread_columns
    slow = np.union1d(spreads, problem.driver_columns)
    offsets = np.zeros((len(z), len(problem.observed) + len(problem.mean_columns)))
    wanted, tilted_at = offsets.copy(), np.full_like(z, np.inf)
    reach, last_moves = np.ones(len(z)), np.zeros((len(z), len(slow)))
    for iteration in range(_MOST_ITERATIONS):
        at = np.flatnonzero(moving)
        local = linearise(problem, z[at])
        # Tilts cost several Jacobians, and change slowly.
        if (is_stale := np.abs(z[at] - tilted_at[at]).max(axis=1) > _TILTS_HOLD).any():
            stale = at[is_stale]
            wanted[stale], tilted_at[stale] = tilts(problem, z[stale], local.subset(is_stale)), z[stale]
        # Averaging with the last damps an overshoot, since the tilts' own curvature is not known.
        offsets[at] += reach[at, None] * (wanted[at] - offsets[at])
        found = step_spreads(problem, z[at], local, offsets[at])
        before = z[at]
        z[at], damping[at], promised = step_means(problem, z[at], damping[at], local, offsets[at])
        if iteration >= _ITERATIONS_AT_SET_SPREADS:
            z[at] = problem.with_spreads(z[at], z[at][:, spreads] + reach[at, None] * found.step)
        moves = (z[at] - before)[:, slow]
        turned_back = np.sum(moves * last_moves[at], axis=1) < -0.5 * np.sum(last_moves[at] ** 2, axis=1)
        reach[at], last_moves[at] = np.where(turned_back, reach[at] / 2, np.minimum(1.2 * reach[at], 1.0)), moves
        # A fading memory of progress, so that one rejected step does not end a climb.
        gains[at] = np.maximum(np.abs(found.height - heights[at]), np.minimum(gains[at], 1e3) / 4)
        heights[at] = found.height
        moving[at] = (promised + found.promised > _FINISHED) & (gains[at] > _FINISHED / 4)
        if iteration >= _ITERATIONS_BEFORE_PRUNING:
            kept[at] &= heights[at] + 12 * gains[at] > max(heights.max(), to_beat) - _NEGLIGIBLE
        kept[at] &= ~_beside_better(z[:, problem.mean_columns], np.where(kept, heights, -np.inf), at, local.precision)
        moving &= kept
        if not moving.any():
            break
    best = (kept & (heights > heights.max() - _NEGLIGIBLE)) | (heights == heights.max())
    return z[best], wanted[best]


def _beside_better(z: Floats, heights: Floats, at: Ints, precision: Floats) -> Bools:
    gaps = z[None] - z[at, None]
    near = np.sum((gaps @ precision) * gaps, axis=2) < 1.0
    joined: Bools = (near & (heights[None] > heights[at, None])).any(axis=1)
    return joined


def optima_at(problem: Problem, z: Floats, offsets: Floats | None = None) -> list[Optimum]:
    """Return the density and curvature at each of the points (n, size). `offsets` are their tilts, if known."""
    local, means, spreads = linearise(problem, z), problem.mean_columns, problem.spread_columns
    offsets = tilts(problem, z, local) if offsets is None else offsets
    found = step_spreads(problem, z, local, offsets)
    # Rounding in a very stiff problem can leave less curvature than the prior alone gives.
    curvatures, axes = np.linalg.eigh(local.precision)
    curvatures = np.maximum(curvatures, np.maximum(1.0, 1e-13 * curvatures[:, -1:]))
    precision = np.zeros((len(z), problem.size, problem.size))
    precision[:, means[:, None], means] = (axes * curvatures[:, None]) @ axes.transpose(0, 2, 1)
    precision[:, spreads[:, None], spreads] = found.curvature
    slopes = (local.gradient((local.residuals - offsets)[:, None]) @ axes)[:, 0]
    converged = found.promised + 0.5 * np.sum(slopes**2 / curvatures, axis=1) < _CONVERGED
    return [Optimum(z[i], float(found.log_density[i]), precision[i], bool(converged[i])) for i in range(len(z))]


def _distinct(optima: list[Optimum]) -> tuple[Optimum, ...]:
    """Return the optima that differ, best first."""
    found: list[Optimum] = []
    for one in sorted(optima, key=lambda one: -one.log_evidence):
        gaps = [(one.z - other.z, other) for other in found]
        apart = all(min(gap @ other.precision @ gap, gap @ one.precision @ gap) > 4 for gap, other in gaps)
        # A climb that stalled on the way to a better optimum is not another optimum.
        if not found or (apart and one.converged):
            found.append(one)
    return tuple(found[:_MOST_OPTIMA])
