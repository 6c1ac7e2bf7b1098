"""Transmission that is a sum of given shapes, each of unknown size: none at all, steps, or ramps."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from fitfrac.models.clock import Grid
from fitfrac.objective.transmission.outlook import OUTLOOK
from fitfrac.objective.transmission.process import CONSTANT, PHASES, Epidemic, Pace, Past
from fitfrac.support.arrays import Floats

# The prior SD of the log of one step's or ramp's change in R.
CHANGE_SD = 0.7


@dataclass(frozen=True, eq=False)
class Curve:
    """Its values at `knots` (n,), in days, are `loadings` (n, size) times the coordinates. It is linear between.

    `held` keeps it flat in the future. Only saved fits of format 1 have `pull` (n,): the share that it closes of the
    log gap between day 0's R0 and `anchor`.
    """

    kind: str
    knots: Floats
    loadings: Floats
    label: str
    pace: Pace = field(default_factory=Pace)
    held: bool = False
    pull: tuple[float, ...] = ()
    anchor: float = 1.0
    roughness_sd = 0.0

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Curve":
        """Restore what `to_dict` returned."""
        arrays = {name: np.array(stored[name], dtype=float) for name in ("knots", "loadings")}
        restored: dict[str, Any] = {**arrays, "pace": Pace(**stored["pace"]), "pull": tuple(stored["pull"])}
        return cls(**stored | restored)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"type": "curve", "knots": self.knots.tolist(), "loadings": self.loadings.tolist()}

    @property
    def size(self) -> int:
        return int(self.loadings.shape[1])

    @property
    def breaks(self) -> list[int]:
        """The times at which phases after the first begin."""
        if self.kind != PHASES:
            return []
        return [int(knot) for knot in self.knots[:-1][np.diff(self.loadings, axis=0).any(axis=1)]]

    def basis(self, days: int) -> Floats:
        """Return each shape on days 0 to `days`, as (days + 1, size)."""
        return _basis(self, days)

    def shifted(self, days: int) -> "Curve":
        return replace(self, knots=self.knots - days, loadings=self.loadings - self.basis(days)[-1])

    def log_multiplier(self, z: Floats, epidemic: Epidemic, grid: Grid) -> Floats:
        curve = grid.at_ticks(self.basis(grid.days)) @ z.T
        if self.pull:
            curve += np.outer(np.interp(grid.times, self.knots, self.pull), np.log(self.anchor) - epidemic.log_r0)
        return curve

    def future(self, z: Floats, epidemic: Epidemic, past: Past, days: int, rng: np.random.Generator) -> Floats:
        if self.held:
            return np.tile(past.log_multiplier[-1], (days, 1))
        calm = 0 if self.size else len(past.log_multiplier)
        change = OUTLOOK.waves_return(past, calm, self.pace, days, rng)
        curve: Floats = past.log_multiplier[-1] + epidemic.link.gain * change
        return curve


@lru_cache(maxsize=8)
def _basis(curve: Curve, days: int) -> Floats:
    shapes = [np.interp(np.arange(days + 1.0), curve.knots, column) for column in curve.loadings.T]
    return np.array(shapes).reshape(curve.size, days + 1).T


def constant(pace: Pace, *, held: bool = False) -> Curve:
    """Transmission that has not changed so far."""
    return Curve(CONSTANT, np.zeros(1), np.zeros((1, 0)), CONSTANT, pace, held)


def phases(break_days: Sequence[float], pace: Pace) -> Curve:
    """Transmission that steps over the day that starts at each break."""
    breaks = np.unique(np.asarray(break_days, dtype=float))
    knots: Floats = np.union1d(breaks, breaks + 1)
    return Curve(PHASES, knots, np.where(knots[:, None] > breaks, CHANGE_SD, 0.0), f"{breaks.size + 1} phases", pace)
