"""Checking the solver's step at the fitted values."""

from dataclasses import replace

import numpy as np

from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats

# Far below the scatter of any real reports.
TOLERANCE = 0.005


def step_error(problem: Problem, z: Floats) -> float:
    """Return how much halving the step changes the expected counts at `z` (size,), as a root-mean-square share."""
    coarse = problem.expected(z[None])
    fine = replace(problem, steps_per_day=2 * problem.steps_per_day).expected(z[None])
    # A change of a fraction of one case means nothing, however small the count.
    error = np.sqrt(np.mean(((coarse - fine) / (fine + 5)) ** 2))
    return float(np.nan_to_num(error, nan=np.inf))
