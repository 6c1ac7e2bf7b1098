"""Empirical Bayes for the spreads: each series' noise, and the roughness of transmission.

At the posterior's highest point a flexible curve passes through every count, with almost no noise. Little of the
posterior lies there. So the spreads climb the evidence instead, in the model linearised at the present point.
The rates and the order act as spreads too, since they set how sharply counts answer a change in transmission.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from fitfrac.inference.descent import Linearisation, linearise
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats

# In e-folds of a spread.
_DIFFERENCE, _LONGEST_STEP = 0.1, 1.0
# In posterior and in prior standard deviations.
_ALONG_THE_RIDGE, _STEEPEST_TILT = 0.02, 15.0


class SpreadStep(NamedTuple):
    """At each start: the log density, it less half the log determinant of the means' curvature, the spreads'
    curvature (starts, spreads, spreads), Newton's step in them, and the gain in log evidence that this promises.
    """

    log_density: Floats
    height: Floats
    curvature: Floats
    step: Floats
    promised: Floats


def tilts(problem: Problem, z: Floats, local: Linearisation) -> Floats:
    """Return offsets (starts, terms) for the residuals, with which a fit climbs the drivers' marginal posterior.

    They are the slope, along the ridge, of the log volume of the curves that fit the data.
    """
    offsets, drivers = np.zeros_like(local.residuals), np.isin(local.columns, problem.driver_columns)
    if not (problem.transmission.roughness_sd and drivers.any()):
        return offsets
    precision, count = _definite(local.precision), drivers.sum()
    within, across = precision[:, ~drivers][:, :, ~drivers], precision[:, ~drivers][:, :, drivers]
    ridges = np.zeros((len(z), count, problem.size))
    ridges[:, :, local.columns[drivers]] = np.eye(count)
    ridges[:, :, local.columns[~drivers]] = -np.linalg.solve(within, across).swapaxes(1, 2)
    along = ridges[:, :, local.columns]
    lengths = _ALONG_THE_RIDGE / np.sqrt(np.maximum(np.sum(along @ precision * along, axis=2), 1.0))
    neighbours = (z[:, None] + lengths[:, :, None] * ridges).reshape(-1, problem.size)
    moved = _definite(linearise(problem, neighbours, local.columns[~drivers]).precision)
    change = np.linalg.slogdet(moved)[1].reshape(len(z), count) - np.linalg.slogdet(within)[1][:, None]
    slopes = np.clip(-0.5 * change / lengths, -_STEEPEST_TILT, _STEEPEST_TILT)
    offsets[:, len(problem.observed) + np.flatnonzero(drivers)] = slopes
    return offsets


def _definite(precision: Floats) -> Floats:
    """Rounding can leave a very stiff precision singular."""
    largest = precision.max(axis=(1, 2), initial=0.0, keepdims=True)
    padded: Floats = precision + 1e-13 * np.eye(precision.shape[1]) * (1 + largest)
    return padded


def step_spreads(problem: Problem, z: Floats, local: Linearisation, offsets: Floats) -> SpreadStep:
    """Differentiate the linearised evidence by the spreads, at points (starts, size) with the `tilts` given."""
    columns = problem.spread_columns
    widths, count = problem.widths[columns], len(columns)
    pairs = list(combinations(range(count), 2))
    axes = np.diag(_DIFFERENCE / widths)
    shifts = np.vstack([axes, *(axes[i] + axes[j] for i, j in pairs)])
    stencil = np.vstack([np.zeros((1, count)), shifts, -shifts])
    density, height, evidence = _linear_evidence(problem, z, local, offsets, stencil)
    with np.errstate(invalid="ignore"):
        above, below = np.hsplit(np.nan_to_num(evidence[:, 1:] - evidence[:, :1], posinf=0.0, neginf=0.0), 2)
    slope, bend = (above - below)[:, :count] / 2, -(above + below)
    curvature = bend[:, :count, None] * np.eye(count)
    for at, (i, j) in enumerate(pairs, count):
        curvature[:, i, j] = curvature[:, j, i] = (bend[:, at] - bend[:, i] - bend[:, j]) / 2
    lengths = np.diag(axes)
    # The prior alone gives a curvature of 1.
    values, vectors = np.linalg.eigh(curvature / np.outer(lengths, lengths))
    curvature = (vectors * np.maximum(values, 1.0)[:, None]) @ vectors.transpose(0, 2, 1)
    step = np.linalg.solve(curvature, (slope / lengths)[:, :, None])[:, :, 0]
    promised = 0.5 * np.sum(step * slope / lengths, axis=1)
    longest = _LONGEST_STEP / widths
    return SpreadStep(density, height, curvature, np.clip(step, -longest, longest), promised)


@np.errstate(all="ignore")
def _linear_evidence(
    problem: Problem, z: Floats, local: Linearisation, offsets: Floats, shifts: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the log density and height (starts,) of the points, and the log evidence (starts, shifts)."""
    starts, trials, means, count = len(z), len(shifts), problem.mean_columns, len(problem.observed)
    own, expected = np.repeat(z, trials, axis=0), np.repeat(local.expected, trials, axis=1)
    moved = problem.with_spreads(own, own[:, problem.spread_columns] + np.tile(shifts, (starts, 1)))
    reweighted = np.sqrt(problem.variances(own, expected) / problem.variances(moved, expected)).T
    rougher = problem.roughness(moved) / problem.roughness(own)
    rescaled = np.where(np.isin(means, problem.curve_columns), rougher[:, None], 1)
    jacobian = np.repeat(local.jacobian[:, :count], trials, axis=0)
    slopes = jacobian * np.nan_to_num(reweighted)[:, :, None] * rescaled[:, None]
    precision = _definite(slopes.transpose(0, 2, 1) @ slopes + np.eye(len(means)))
    gradient = (np.nan_to_num(problem.residuals(moved, expected).T)[:, None] @ slopes)[:, 0] + moved[:, means]
    gradient -= np.repeat(offsets[:, count:], trials, axis=0)
    gain = 0.5 * np.sum(gradient * np.linalg.solve(precision, gradient[:, :, None])[:, :, 0], axis=1)
    density = problem.log_density(moved, expected)
    height = density - 0.5 * np.linalg.slogdet(precision)[1]
    return density[::trials], height[::trials], (height + gain).reshape(starts, trials)
