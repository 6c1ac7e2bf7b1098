"""Delays in whole days, from a gamma distribution with a given mean and SD."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammainc, gammaincinv

from fitfrac.support.arrays import Floats

# The shares of delays that end within a run-up, and that are followed at all.
_WITHIN_RUN_UP, _FOLLOWED = 0.975, 0.9995


class Delay(NamedTuple):
    """In days."""

    mean: float
    sd: float

    @classmethod
    def of(cls, mean: float, sd: float | None) -> "Delay":
        """Without an SD, it is that of two equal stages."""
        return cls(mean, sd or mean / math.sqrt(2))

    def over_by(self, days: Floats) -> Floats:
        """Return the chance that it ends within so many whole days of the day on which it began, at any hour."""
        shape, scale = (self.mean / self.sd) ** 2, self.sd**2 / self.mean
        edges = np.array([days, days + 1.0])
        integrals = edges * gammainc(shape, edges / scale) - self.mean * gammainc(shape + 1, edges / scale)
        chances: Floats = np.clip(integrals[1] - integrals[0], 0.0, 1.0)
        return chances

    @property
    def run_up(self) -> int:
        """The days of infections that a first count draws on."""
        return self._quantile(_WITHIN_RUN_UP)

    @property
    def longest(self) -> int:
        """The days after which next to none are left."""
        return self._quantile(_FOLLOWED)

    def apply(self, daily: Floats) -> Floats:
        """Delay daily counts (days, batch). Those before day 0 are taken to equal the first day's."""
        delayed: Floats = _convolution(self, daily.shape[0]) @ daily
        return delayed

    def _quantile(self, share: float) -> int:
        return math.ceil(float(gammaincinv((self.mean / self.sd) ** 2, share)) * self.sd**2 / self.mean)


@lru_cache(maxsize=16)
def _convolution(delay: Delay, days: int) -> Any:
    lags = np.arange(min(delay.longest, days) + 1)
    chances = np.diff(np.append(delay.over_by(lags[:-1].astype(float)), 1.0), prepend=0.0)
    rows = np.repeat(np.arange(days), len(lags))
    columns = np.maximum(rows - np.tile(lags, days), 0)
    return sparse.csr_array((np.tile(chances, days), (rows, columns)), shape=(days, days))
