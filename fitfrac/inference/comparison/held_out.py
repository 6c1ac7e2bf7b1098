"""Scoring a rival on final weeks that it has not seen."""

from dataclasses import replace

import numpy as np

from fitfrac.data.checks import require_fittable
from fitfrac.data.series import CaseData
from fitfrac.inference.comparison.rivals import Rival
from fitfrac.inference.laplace import laplace_draws
from fitfrac.objective.transmission import Transmission
from fitfrac.support.errors import ComputationError, InputError

_HELD_DAYS = 14
_LARGEST_SHARE = 0.25
_DRAWS = 200


def earlier_part(data: CaseData) -> CaseData | None:
    """Return the data without the last two weeks, or a quarter if that is less. None if too little would be left."""
    last = int(next(iter(data.series.values())).end[-1])
    held = max(min(_HELD_DAYS, int(_LARGEST_SHARE * last)), data.interval_days)
    try:
        earlier = data.window(end=data.date_of(last - held))
        require_fittable(earlier)
    except InputError:
        return None
    return earlier


def held_out_score(rival: Rival, earlier: CaseData, rng: np.random.Generator) -> float | None:
    """Refit to the `earlier` data, and return the mean log predictive density of each later observation."""
    problem = rival.found.problem
    curve = _known_by(problem.transmission, earlier.days) if rival.searched else problem.transmission
    try:
        found = rival.found.refit(replace(problem, data=earlier, transmission=curve), rng)
    except ComputationError:
        return None
    draws = laplace_draws(found.problem, found.modes, _DRAWS, rng)
    ends = np.concatenate([target.end for target in problem.targets.values()])
    pointwise = replace(problem, transmission=curve).pointwise_log_likelihood(draws)[ends > earlier.days]
    return float(np.mean(np.logaddexp.reduce(pointwise, axis=1)) - np.log(_DRAWS))


def _known_by(curve: Transmission, day: int) -> Transmission:
    """Drop the found changes that were not half made by `day`, since only the held-out counts revealed them."""
    return replace(curve, loadings=curve.loadings[:, curve.basis(day)[-1] > curve.loadings[-1] / 2])
