"""What every transmission process is, and what it may know of the epidemic."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from fitfrac.models.clock import Grid
from fitfrac.support.arrays import Floats

AUTO, CONSTANT, PHASES, RAMPS, SMOOTH = KINDS = ("auto", "constant", "phases", "ramps", "smooth")
# The generation time, in days, of the epidemics on which the drift was tuned.
_TUNED_GENERATION = 7.0
_LOWEST_BASE = 0.35
_FEW_KNOTS = 30


class Link(NamedTuple):
    """R = (1 + r gain c)^(1 / c), as for a gamma generation time whose squared coefficient of variation is c.

    Through it the log counts are nearly linear in the growth rate r, which keeps the posterior near to normal.
    """

    gain: Floats
    c: Floats

    def log_r(self, growth: Floats) -> Floats:
        """Return log R for daily growth rates (..., batch). It is linear where counts could not fall so fast."""
        logs: Floats = growth * (self.gain * self.c)
        logs += 1
        # This runs for every day of every point, and hardly any fall so fast.
        if (is_low := logs < _LOWEST_BASE).any():
            logs = np.log(np.maximum(logs, _LOWEST_BASE)) + is_low * (logs / _LOWEST_BASE - 1)
        else:
            np.log(logs, out=logs)
        logs *= 1 / self.c
        return logs

    def growth(self, log_r: Floats) -> Floats:
        """Undo `log_r`."""
        logs = log_r * self.c
        reached = np.maximum(logs, np.log(_LOWEST_BASE))
        growth: Floats = (np.expm1(reached) + (logs - reached) * _LOWEST_BASE) / (self.gain * self.c)
        return growth


class Epidemic(Protocol):
    """The model at some points, as far as a process needs it."""

    @property
    def log_r0(self) -> Floats:
        """The log of R0 on day 0, with shape (batch,)."""

    @property
    def link(self) -> Link:
        """How log R follows from the growth rate of cases."""

    def steady(self, times: Floats) -> Floats:
        """Return the log multiplier (times, batch) that would keep cases level."""


@dataclass(frozen=True)
class Pace:
    """How slowly an epidemic turns: times are `stretch` times the usual, and growth rates `scale` times."""

    stretch: float = 1.0
    scale: float = 1.0

    @classmethod
    def of(cls, generation_time: float, interval_days: int) -> "Pace":
        """Slow diseases change their growth less. Monthly or yearly counts show only slow changes."""
        stretch = max(interval_days / 7, 1.0)
        return cls(stretch, min(float(np.sqrt(_TUNED_GENERATION / generation_time)), 1.3 / stretch))


class Past(NamedTuple):
    """What a future follows: the log multiplier (days + 1, batch), and the daily growth of cases (days - 1, batch).

    `calm_lead` is the log of the posterior odds that transmission was calm, and did not come in waves.
    """

    log_multiplier: Floats
    growth: Floats
    calm_lead: float = 0.0


class Process(Protocol):
    """A prior on the log of a multiplier on R0, which is 0 on day 0.

    Its `size` coordinates are N(0, 1) a priori, and `z` is (batch, size). If it has a roughness, that is the first
    coordinate, and it multiplies all the others.
    """

    @property
    def kind(self) -> str:
        """One of `KINDS`."""

    @property
    def label(self) -> str:
        """A few words for a table."""

    @property
    def size(self) -> int:
        """The number of coordinates."""

    @property
    def pace(self) -> Pace:
        """The time scale of its drift."""

    @property
    def breaks(self) -> list[int]:
        """The times at which phases after the first begin."""

    @property
    def held(self) -> bool:
        """Whether it stays flat in the future."""

    @property
    def roughness_sd(self) -> float:
        """The prior SD of the log of its roughness, or 0 if it has none."""

    def log_multiplier(self, z: Floats, epidemic: Epidemic, grid: Grid) -> Floats:
        """Return the curve (ticks + 1, batch) at the grid's times. It is flat beyond the data."""

    def future(self, z: Floats, epidemic: Epidemic, past: Past, days: int, rng: np.random.Generator) -> Floats:
        """Draw the curve (days, batch) after the data. The batch's two halves hold the same points."""

    def shifted(self, days: int) -> "Process":
        """Return the process for the same data, less their first `days`."""

    def to_dict(self) -> dict[str, Any]:
        """Return all its settings, as JSON-safe values."""


def interpolation(knots: Floats, days: int) -> Floats:
    """Return the weights (days + 1, knots) of a curve that is linear between its knots and flat beyond them."""
    times = np.arange(days + 1.0)
    return np.array([np.interp(times, knots, unit) for unit in np.eye(len(knots))]).T


@lru_cache(maxsize=16)
def weights_on(grid: Grid, process: Any) -> Any:
    """Return the `interpolation` of a process's knots at the times of a grid. With many knots it is sparse."""
    weights = interpolation(process.knots, grid.days)[grid.times]
    return sparse.csr_array(weights) if len(process.knots) > _FEW_KNOTS else weights
