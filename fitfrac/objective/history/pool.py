"""What regions share: a course, how far and how noisily each departs from it, and how their counts fill in."""

import hashlib
from dataclasses import dataclass

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.objective.history.course import Course
from fitfrac.objective.history.kernel import ALONE, Kernel
from fitfrac.objective.history.levels import Levels, levels_of
from fitfrac.objective.observation.truncation import Truncation
from fitfrac.support.arrays import Floats, Ints

# The variance in logs by which any region differs from the others, however large it is.
_ANY_DIFFERENCE = 0.05
# Periods of departure that are remembered: two years of weeks.
_LONGEST_DEPARTURE = 110
# In log evidence.
_CLEARLY_APART = 3.0
# In periods: how much the usual volatility counts against a region's own, and against that of a whole course.
_TRUST_IN_OTHERS, TRUST_IN_KERNEL = 8.0, 2.5


@dataclass(frozen=True, eq=False, repr=False)
class Pool:
    """`sums` (3, n) add up the `contribution` of every region but the `total`, between the day ordinals `edges`.

    `shared` and `departure` are the kernels learnt from them, and `usual_volatility` that of the regions' departures.
    `development` is how their counts fill in, all together.
    """

    edges: Ints
    sums: Floats
    shared: Kernel
    departure: Kernel
    usual_volatility: float = 1.0
    development: Floats | None = None
    total: str | None = None

    def __repr__(self) -> str:
        # A job's fingerprint holds this, and numpy would cut the arrays short.
        arrays = [np.asarray(one).tolist() for one in (self.edges, self.sums, self.development)]
        content = repr([arrays, self.shared, self.departure, self.usual_volatility, self.total])
        return f"<Pool {hashlib.sha256(content.encode()).hexdigest()}>"

    def others(self, own: Levels | None = None) -> Levels:
        """Return the mean course of the regions, leaving out the one whose levels are `own`."""
        weights, logs, chance = self.sums - (0.0 if own is None else contribution(own))
        weights = np.where(weights > 1e-6, weights, np.nan)
        times = (self.edges[1:] + self.edges[:-1]) / 2
        return Levels(times, logs / weights, np.maximum(chance, 0.0) / weights**2, np.zeros(len(times)))

    def departure_of(self, own: Levels, *, member: bool = True) -> Levels:
        """Return how a region's levels differ from the others'."""
        others = self.others(own if member else None)
        gaps = own._replace(logs=own.logs - others.logs, chance=own.chance + others.chance)
        return gaps.where(np.arange(len(own.logs)) >= len(own.logs) - _LONGEST_DEPARTURE).known()

    def courses(self, data: CaseData, truncation: Truncation) -> tuple[Course, Course] | None:
        """Return the others' course and a region's departure from it, or None if the region goes its own way."""
        own, member = levels_of(data, truncation, self.edges), data.region != self.total
        gaps = self.departure_of(own, member=member)
        if not len(gaps.logs):
            return None
        departure = Course.robust(self.departure, gaps, trust=_TRUST_IN_OTHERS, usual=self.usual_volatility)
        # The same counts, with the same accidents, as if no other region were known.
        apart = own.where(np.isin(own.times, gaps.times))._replace(further=departure.levels.further)
        kernel = ALONE.for_data(self.shared.season_days, dated=data.dated)
        if Course(kernel, apart).log_evidence > departure.log_evidence + _CLEARLY_APART:
            return None
        return Course.robust(self.shared, self.others(own if member else None), trust=TRUST_IN_KERNEL), departure


def contribution(levels: Levels) -> Floats:
    """Return a region's weight in each period, its weighted log, and that one's Poisson variance, as (3, n)."""
    known = np.isfinite(levels.logs)
    # One weight for all periods, so that the mix of regions does not change with the season.
    weight = 1 / (_ANY_DIFFERENCE + np.median(levels.chance[known])) if known.any() else 0.0
    return np.where(known, [np.full(len(known), weight), weight * levels.logs, weight**2 * levels.chance], 0.0)
