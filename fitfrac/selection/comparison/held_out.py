"""Scoring a candidate on final weeks that it has not seen."""

from dataclasses import replace

import numpy as np

from fitfrac.data.checks import MIN_POINTS
from fitfrac.inference.laplace import laplace_draws
from fitfrac.inference.optimise import Candidate
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission.curves import Curve
from fitfrac.support.errors import ComputationError

_HELD_DAYS = 14
_LARGEST_SHARE = 0.25
_DRAWS = 200


def last_day_kept(problem: Problem) -> int | None:
    """Return the day before the last two weeks, or a quarter if that is less. None if too little would be left."""
    ends = problem.leading.end
    held = max(min(_HELD_DAYS, int(_LARGEST_SHARE * ends[-1])), problem.data.interval_days)
    kept = ends[ends <= ends[-1] - held]
    enough = len(kept) >= MIN_POINTS and all(one.end[0] <= kept[-1] for one in problem.observations.values())
    return int(kept[-1]) if enough else None


def held_out_score(candidate: Candidate, kept: int, rng: np.random.Generator) -> float | None:
    """Refit to the days up to `kept`, and return the mean log predictive density of each later observation."""
    whole, curve = candidate.problem, candidate.problem.transmission
    if isinstance(curve, Curve) and candidate.search_cost:
        # Only the held-out counts revealed the changes that were not half made by then.
        known = curve.basis(kept)[-1] > curve.loadings[-1] / 2
        whole = replace(whole, transmission=replace(curve, loadings=curve.loadings[:, known]))
    earlier = replace(whole, observations={name: one.until(kept) for name, one in whole.observations.items()})
    try:
        draws = laplace_draws(candidate.refit(earlier, rng), _DRAWS, rng)
    except ComputationError:
        return None
    ends = np.concatenate([one.end for one in whole.observations.values()])
    unseen = whole.pointwise_log_likelihood(draws)[ends > kept]
    return float(np.mean(np.logaddexp.reduce(unseen, axis=1)) - np.log(_DRAWS))
