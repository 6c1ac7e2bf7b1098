"""Draws from a Laplace approximation that follow the posterior's curved ridges.

A plain normal draw runs straight off a narrow, curved ridge and predicts counts far from the data. So each draw is
moved until its residuals, seen along the directions that the parameters can change, are those that the normal
approximation promised (randomise-then-optimise; Bardsley et al. 2014, doi:10.1137/140964023).
"""

import numpy as np

from fitfrac.inference.descent import all_residuals, linearise, settle
from fitfrac.inference.optimise import Candidate, Optimum
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Bools, Floats, Ints

_SECANT_ITERATIONS = 12
_RESCUE_ITERATIONS = 10
# In posterior standard deviations.
_TOLERANCE = 0.3
# In log density.
_SLACK = 8.0
# A rescue costs a Jacobian an iteration, so their number is capped at this over coordinates times days.
_RESCUE_WORK, _FEWEST_RESCUED = 300_000, 48


def laplace_draws(candidate: Candidate, count: int, rng: np.random.Generator, flattening: float = 1.0) -> Floats:
    """Return draws (count, size) in random order. The optima share them by evidence to the power `flattening`."""
    problem, shares = candidate.problem, candidate.shares**flattening
    counts = rng.multinomial(count, shares / shares.sum())
    allotted = zip(candidate.optima, counts, strict=True)
    parts = [_randomise_then_optimise(problem, one, many, rng) for one, many in allotted if many]
    return rng.permutation(np.vstack([np.empty((0, problem.size)), *parts]))


def _randomise_then_optimise(problem: Problem, optimum: Optimum, count: int, rng: np.random.Generator) -> Floats:
    """Return draws (count, size) about one optimum. Every one can be solved."""
    z = np.tile(optimum.z, (count, 1))
    if problem.mean_columns.size:
        local = linearise(problem, optimum.z[None])
        tangent, triangle = np.linalg.qr(local.jacobian[0])
        offsets = rng.standard_normal((count, len(tangent)))
        # Only the part that the parameters can follow, so that a misfit does not also shake the draws.
        offsets = offsets @ tangent @ tangent.T
        found = _match_along_tangent(problem, z, local.residuals[0] + offsets, tangent, np.linalg.inv(triangle).T)
        lost = np.flatnonzero(~(found & _near_the_data(problem, optimum, z, offsets)))
        if lost.size:
            tilt = local.residuals[0] @ tangent @ tangent.T
            tried = lost[: max(_RESCUE_WORK // (problem.size * problem.data.days), _FEWEST_RESCUED)]
            # Where the ridge turns too sharply, each shaken data set is fitted with its own Jacobian.
            starts, shaken = np.tile(optimum.z, (len(tried), 1)), offsets[tried] + tilt
            z[tried], _ = settle(problem, starts, local.columns, shaken, iterations=_RESCUE_ITERATIONS, cautious=True)
            rescued = tried[_near_the_data(problem, optimum, z[tried], offsets[tried])]
            # Filling in from the rescued, not from all, keeps the share of the posterior where the ridge turns.
            usable = rescued if len(rescued) >= min(len(tried) / 2, 10) else np.setdiff1d(range(count), lost)
            gaps = np.setdiff1d(lost, rescued)
            z[gaps] = z[rng.choice(usable, len(gaps))] if usable.size else optimum.z
    spreads = problem.spread_columns
    factor = np.linalg.cholesky(optimum.covariance[np.ix_(spreads, spreads)])
    return problem.with_spreads(z, z[:, spreads] + rng.standard_normal((count, len(spreads))) @ factor.T)


def _near_the_data(problem: Problem, optimum: Optimum, z: Floats, offsets: Floats) -> Bools:
    """Mark draws whose density is about what their offsets promised. Others matched the projection by chance."""
    promised = 0.5 * np.sum(offsets**2, axis=1)
    near: Bools = optimum.log_density - problem.log_density(z) < 2 * promised + _SLACK
    return near


def _match_along_tangent(problem: Problem, z: Floats, wanted: Floats, tangent: Floats, colour: Floats) -> Bools:
    """Move `z` in place, by Broyden's method, until its residuals project as `wanted` does. Marks the successes."""
    count, size = len(z), len(colour)
    gap = (wanted - all_residuals(problem, z[:1])) @ tangent
    # The inverse Jacobian is the identity, plus the outer product of a pair of vectors for each iteration.
    lefts, rights = np.zeros((2, count, _SECANT_ITERATIONS, size))
    reach = np.ones(count)

    def inverse_times(vectors: Floats, at: Ints, done: int) -> Floats:
        amounts = rights[at, :done] @ vectors[:, :, None]
        products: Floats = vectors + (amounts.transpose(0, 2, 1) @ lefts[at, :done])[:, 0]
        return products

    for done in range(_SECANT_ITERATIONS):
        at = np.flatnonzero(np.linalg.norm(gap, axis=1) > _TOLERANCE)
        if not at.size:
            break
        step = reach[at, None] * inverse_times(gap[at], at, done)
        trial = z[at]
        trial[:, problem.mean_columns] += step @ colour
        new_gap = (wanted[at] - all_residuals(problem, trial)) @ tangent
        solved = np.isfinite(new_gap).all(axis=1)
        reach[at] = np.where(solved, 1.0, reach[at] / 3)
        at, step, trial, new_gap = at[solved], step[solved], trial[solved], new_gap[solved]
        change = gap[at] - new_gap
        lefts[at, done] = step - inverse_times(change, at, done)
        rights[at, done] = change / (np.sum(change**2, axis=1, keepdims=True) + 1e-12)
        z[at], gap[at] = trial, new_gap
    found: Bools = np.linalg.norm(gap, axis=1) <= _TOLERANCE
    return found
