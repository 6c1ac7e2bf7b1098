"""What the sampler needs to know about the long, curved ridge of a problem's posterior."""

from functools import partial

import numpy as np

from fitfrac.inference.descent import all_residuals, linearise, step_means
from fitfrac.inference.sampling.conditioning import Target
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import initial_name
from fitfrac.support.arrays import Floats, Ints

_MOST_ITERATIONS = 6
# The prior spread of log transmission a week after day 0.
_ROUGH = 0.2
# One more step from a point that promises this little lands within a small part of a standard deviation.
_NEARLY_SETTLED = 1.0


def target_of(problem: Problem) -> Target:
    """Return the posterior as the sampler sees it.

    Transmission and the size of the outbreak on day 0 adjust to keep the curve on the data. The rest drive them.
    """
    model, curve = problem.model, problem.transmission
    seeds = [name for name in problem.space.names if name in map(initial_name, model.infected)]
    # A curve that is rough, or pulled back to a resting level, leaves day 0's transmission poorly known.
    forgets = any(curve.pull) or np.linalg.norm(curve.basis(7)[7]) > _ROUGH
    adjusting = {*seeds[:1], *(() if forgets else ("R0", model.transmission))}
    drivers = [column for column, name in enumerate(problem.space.names) if name not in adjusting]
    return Target(problem.log_density, partial(all_residuals, problem), partial(_settle, problem), drivers)


def _settle(problem: Problem, z: Floats, columns: Ints) -> tuple[Floats, Floats]:
    """Optimise the given columns of each point (n, size), and return the points with their Jacobian."""
    z, jacobian = z.copy(), np.empty((len(z), len(problem.observed) + len(problem.mean_columns), len(columns)))
    damping, at = np.ones(len(z)), np.arange(len(z) if len(columns) else 0)
    for _ in range(_MOST_ITERATIONS):
        if not at.size:
            break
        local = linearise(problem, z[at], columns)
        jacobian[at] = local.jacobian
        z[at], damping[at], promised = step_means(problem, z[at], damping[at], local, cautious=False)
        at = at[promised > _NEARLY_SETTLED]
    return z, jacobian
