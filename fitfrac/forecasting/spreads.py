"""Learning from a series how fast its transmission drifts and how noisy its reports are.

The joint optimum would overfit both. So each pair on a grid is weighed by its evidence in the model linearised on log
counts, which costs one batch of solves.
"""

import numpy as np

from fitfrac.inference.curves import Optimised
from fitfrac.support.arrays import Floats

_ROUGHNESSES, _NOISES = np.geomspace(0.15, 10, 25), np.geomspace(0.015, 1.5, 15)
# Priors on the log of the roughness, which has Student-t tails, and on the log of a block's relative noise.
_ROUGHNESS_SD, _ROUGHNESS_FREEDOM = 0.19, 4.0
_USUAL_NOISE, _NOISE_SD = 0.09, 0.9
# Cases come in clusters, which adds this many times the Poisson variance.
_CLUSTERING = 1.5
# The latest counts are less sure than the fit's misses suggest: they also set the weekday pattern.
_LEAST_NOISE = 0.035
_DIFFERENCE = 1e-5


def learn_spreads(found: Optimised, rescale: float, usual: float) -> tuple[float, float]:
    """Return the roughness and the leading series' dispersion, as posterior means on the log scale.

    A roughness of 1 is `rescale` times the curve of `found`, and its prior median is `usual`.
    """
    problem, z = found.problem, found.modes[0].z
    rows, columns = next(iter(problem.rows.values())), problem.mean_columns
    shifts = np.vstack([np.zeros(problem.size), _DIFFERENCE * np.eye(problem.size)[columns]])
    expected = problem.expected(z + shifts)[rows] + 0.5
    slopes = np.nan_to_num(np.log(expected[:, 1:] / expected[:, :1])) / _DIFFERENCE
    # The counts' distance from the centre of the prior.
    gaps = np.log((problem.observed[rows] + 0.5) / expected[:, 0]) + slopes @ z[columns]
    others, curve = np.hsplit(slopes, [-problem.transmission.size])
    chance = (1 + _CLUSTERING) / expected[:, 0]

    logs = np.column_stack([_log_evidences(gaps, others, curve * rescale, chance + noise**2) for noise in _NOISES])
    steps = np.log(_ROUGHNESSES / usual)[:, None] / _ROUGHNESS_SD
    logs -= (_ROUGHNESS_FREEDOM + 1) / 2 * np.log1p(steps**2 / _ROUGHNESS_FREEDOM)
    logs -= 0.5 * (np.log(_NOISES / _USUAL_NOISE) / _NOISE_SD) ** 2
    weights = np.exp(logs - np.logaddexp.reduce(logs, axis=None))
    roughness, noise = np.exp([weights.sum(axis=1) @ np.log(_ROUGHNESSES), weights.sum(axis=0) @ np.log(_NOISES)])
    # The negative binomial can only take clusters as more dispersion, so that is set for the latest counts.
    variance = noise**2 + _LEAST_NOISE**2 + _CLUSTERING / (expected[-6:, 0].mean() + 2.5)
    return float(roughness), float(f"{1 / variance:.2g}")


def _log_evidences(gaps: Floats, others: Floats, curve: Floats, variances: Floats) -> Floats:
    """Return the log evidence of each roughness. The work grows with the coordinates, not the observations."""
    design = np.hstack([others, curve]) / np.sqrt(variances)[:, None]
    whitened = gaps / np.sqrt(variances)
    scales = np.ones((len(_ROUGHNESSES), design.shape[1]))
    scales[:, others.shape[1] :] = _ROUGHNESSES[:, None]
    precision = design.T @ design * scales[:, :, None] * scales[:, None] + np.eye(design.shape[1])
    pulls = whitened @ design * scales
    explained = np.sum(pulls * np.linalg.solve(precision, pulls[:, :, None])[:, :, 0], axis=1)
    volume = np.log(variances).sum() + np.linalg.slogdet(precision)[1]
    evidences: Floats = -0.5 * (whitened @ whitened - explained + volume)
    return evidences
