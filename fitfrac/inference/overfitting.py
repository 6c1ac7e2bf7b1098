"""Keeping a flexible curve from explaining the noise away.

With nearly as many coefficients as observations, the posterior's highest point has a curve through every count and
almost no noise. Little of the posterior lies there. Its bulk is where the noise has the most evidence.
"""

from dataclasses import replace

import numpy as np

from fitfrac.inference.descent import linearise, noise_derivatives, step_means
from fitfrac.inference.optimise import Mode, describe
from fitfrac.objective.problem import Problem

# Effective parameters per observation, below which the highest point is near enough.
_FLEXIBLE = 0.25
_MOST_ITERATIONS = 25
_DIFFERENCE = 0.05
_FINISHED = 0.02


def with_honest_noise(problem: Problem, mode: Mode) -> Mode:
    """Return the optimum at the noise that has the most evidence, where the curve is flexible enough to matter."""
    noises = problem.noise_columns
    fitted = np.sum(1 - np.diag(mode.covariance)[problem.mean_columns])
    if not (problem.transmission.size and noises.size) or fitted < _FLEXIBLE * len(problem.observed):
        return mode
    z, damping, reach = mode.z[None].copy(), np.ones(1), 1 / problem.widths[noises]
    shifts = np.vstack([np.zeros(problem.size), np.eye(problem.size)[noises] * _DIFFERENCE])
    for _ in range(_MOST_ITERATIONS):
        volumes = -0.5 * np.linalg.slogdet(linearise(problem, z + shifts).precision)[1]
        _density, slope, curvature = noise_derivatives(problem, z, problem.expected(z))
        slope = slope[0] + (volumes[1:] - volumes[0]) / _DIFFERENCE
        z[0, noises] += np.clip(slope / curvature[0], -reach, reach)
        z, damping, promised = step_means(problem, z, damping, linearise(problem, z))
        if not promised[0] + 0.5 * np.sum(slope**2 / curvature[0]) > _FINISHED:
            break
    if not np.isfinite(problem.log_density(z)[0]):
        return mode
    moved = replace(describe(problem, z)[0], converged=mode.converged)
    return moved if moved.log_evidence > mode.log_evidence else mode
