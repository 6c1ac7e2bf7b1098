"""Units of time, and the solver's grid for a model whose results are wanted day by day."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fitfrac.support.arrays import Floats, Ints

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
LONGEST_STEP_DAYS = 256


def steps_a_day(step_days: float) -> float:
    """Return the steps a day of the next shorter step on a grid: one that divides a day, or a power of 2 days."""
    if step_days < 2:
        return math.ceil(1 / step_days - 1e-3)
    return 0.5 ** math.floor(math.log2(min(step_days, LONGEST_STEP_DAYS)))


@dataclass(frozen=True)
class Grid:
    """The solver records every `tick` days, until `days` are covered. A slow model then costs no step for each day."""

    days: int
    tick: int
    steps_per_tick: int

    @staticmethod
    @lru_cache(maxsize=32)
    def of(days: int, steps_per_day: float) -> "Grid":
        """Return the grid of a step that `steps_a_day` allows."""
        return Grid(days, max(round(1 / steps_per_day), 1), max(round(steps_per_day), 1))

    @property
    def ticks(self) -> int:
        """The number of ticks. Interpolation needs two."""
        return self.days if self.tick == 1 else max(-(-self.days // self.tick), 2)

    @cached_property
    def times(self) -> Ints:
        """The day of each record (ticks + 1,), where those past the end stand for the last day."""
        return np.minimum(self.tick * np.arange(self.ticks + 1), self.days)

    def at_ticks(self, daily: Floats) -> Floats:
        """Return a curve (days + 1, batch) at the records. One that is at them already stays."""
        return daily if self.tick == 1 or np.shape(daily)[:1] != (self.days + 1,) else daily[self.times]

    def levels(self, recorded: Floats) -> Floats:
        """Return records (ticks + 1, batch) on each day, as (days + 1, batch)."""
        daily: Floats = recorded if self.tick == 1 else self.level_weights @ recorded
        return daily

    def sums(self, recorded: Floats) -> Floats:
        """Return the integrals over each tick (ticks, batch) as those over each day (days, batch)."""
        daily: Floats = recorded if self.tick == 1 else self.sum_weights @ recorded
        return daily

    @cached_property
    def level_weights(self) -> Any:
        """The sparse matrix of `levels`."""
        return _linear(np.arange(self.days + 1) / self.tick, self.ticks + 1)

    @cached_property
    def sum_weights(self) -> Any:
        """The sparse matrix of `sums`. Rates are linear between the middles of ticks, so that growth has no jumps."""
        return _linear((np.arange(self.days) + 0.5) / self.tick - 0.5, self.ticks) / self.tick


def _linear(positions: Floats, count: int) -> Any:
    """Return the weights (positions, count) of the line through the two nearest of the nodes 0 to `count` - 1."""
    from scipy import sparse

    left = np.clip(positions.astype(np.int64), 0, count - 2)
    weights, columns = np.column_stack([left + 1 - positions, positions - left]), left[:, None] + [0, 1]
    starts = 2 * np.arange(len(positions) + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(positions), count))
