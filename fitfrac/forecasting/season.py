"""The season that a fit learnt, beside the counts of each earlier one."""

from typing import NamedTuple

import numpy as np

from fitfrac.data.series import CaseData, unit_of
from fitfrac.inference.result import FitResult
from fitfrac.objective.history.levels import final_counts, period_edges
from fitfrac.objective.transmission.learnt import Learnt
from fitfrac.support.arrays import Floats

_POINTS = 105


class Season(NamedTuple):
    """One season of so many `days`, from the usual trough at time `start` of the data.

    At `offsets` (n,) days into it, `usual` (3, n) is the usual count and its 95% limits. `counts` (m,) by period, in
    the user's unit, are centred on `times` (m,). `chance` is the posterior probability of the prior that has a season.
    """

    days: float
    start: float
    offsets: Floats
    usual: Floats
    times: Floats
    counts: Floats
    chance: float

    @property
    def peak(self) -> float:
        """The time of this season's usual peak."""
        return self.start + float(self.offsets[self.usual[0].argmax()])

    @property
    def swing(self) -> float:
        """The usual peak over the usual trough."""
        return float(self.usual[0].max() / self.usual[0].min())

    @property
    def is_clear(self) -> bool:
        """Whether the peak is surely above the trough."""
        return bool(self.usual[1].max() > self.usual[2].min())


def season_of(fit: FitResult, data: CaseData) -> Season | None:
    """Return the season, if one was learnt. `data` is all the history."""
    curves = [one.problem.transmission for one in fit.candidates]
    learnt, edges = next((one for one in curves if isinstance(one, Learnt)), None), period_edges(data)
    days = learnt.history.kernel.season_days if learnt else 0.0
    if learnt is None or not 0 < days <= edges[-1] - edges[0]:
        return None
    zero, courses = data.origin.toordinal() - 1, (*learnt.courses[:-1], learnt.history)
    offsets, centring = np.linspace(0, days, _POINTS), np.eye(_POINTS) - 1 / _POINTS

    def pattern(start: float) -> tuple[Floats, Floats]:
        means, covariances = zip(*(one.season(zero + start + offsets) for one in courses), strict=True)
        return centring @ np.sum(means, axis=0), np.sqrt(np.diag(centring @ np.sum(covariances, axis=0) @ centring))

    start = data.days - days + float(offsets[:-1][pattern(data.days - days)[0][:-1].argmin()])
    mean, sd = pattern(start)
    counts = final_counts(data, fit.problem.leading.truncation, edges)[0]
    times = (edges[1:] + edges[:-1]) / 2 - zero
    level = np.nanmean(np.log(counts + 0.5) - np.interp((times - start) % days, offsets, mean))
    factor = unit_of(data, fit.problem.leading.name).factor
    chance = fit.weights[[isinstance(one, Learnt) for one in curves]]
    usual = factor * np.exp(level + mean + np.outer([0, -1.96, 1.96], sd))
    return Season(days, start, offsets, usual, times, factor * counts, min(float(chance.sum()), 1.0))
