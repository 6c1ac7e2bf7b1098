"""Smooth transmission: one Gaussian process that is the prior for the past and the law of the future.

It is stated for the growth rate of cases, which is alike across models and orders, and each point's own generation
time turns it into log R.
"""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitfrac.models.clock import Grid
from fitfrac.objective.transmission.laws import Law
from fitfrac.objective.transmission.outlook import OUTLOOK
from fitfrac.objective.transmission.process import SMOOTH, Epidemic, Pace, Past, interpolation, weights_on
from fitfrac.support.arrays import Floats

# Fitting time grows with the square of the count, so beyond the latest knots a long series gets wider spacing.
_LATEST_KNOTS, _EARLIER_KNOTS = 14, 70


def coarsened(back: Floats, days: int) -> Floats:
    """Return the days back from the present to each knot, with the early ones spread out if there are too many."""
    if len(back) <= _LATEST_KNOTS + _EARLIER_KNOTS:
        return back
    return np.append(back[:_LATEST_KNOTS], np.linspace(back[_LATEST_KNOTS], days, _EARLIER_KNOTS).round())


@dataclass(frozen=True, eq=False)
class Drift:
    """A curve that is linear between `knots` (n,), the first on day 0 and the last at the end of the data."""

    law: Law
    pace: Pace
    knots: Floats
    kind, held = SMOOTH, False

    @classmethod
    def over(cls, days: int, law: Law, pace: Pace) -> "Drift":
        """Return the process on days 0 to `days`."""
        knots = days - coarsened(law.offsets(days, pace.stretch), days)[::-1]
        return cls(law, pace, np.append(0.0, knots[knots >= min(3 * pace.stretch, days)]))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Drift":
        """Restore what `to_dict` returned."""
        return cls(Law(**stored["law"]), Pace(**stored["pace"]), np.array(stored["knots"], dtype=float))

    def to_dict(self) -> dict[str, Any]:
        return {"type": "drift", "law": asdict(self.law), "pace": asdict(self.pace), "knots": self.knots.tolist()}

    @property
    def label(self) -> str:
        return f"smooth ({self.law.name})"

    @property
    def size(self) -> int:
        return len(self.knots)

    @property
    def breaks(self) -> list[int]:
        return []

    @property
    def roughness_sd(self) -> float:
        return self.law.roughness_sd

    def shifted(self, days: int) -> "Drift":
        return replace(self, knots=np.append(0.0, self.knots[self.knots >= min(days + 3, self.knots[-1])] - days))

    def log_multiplier(self, z: Floats, epidemic: Epidemic, grid: Grid) -> Floats:
        (kept, factor), link = self._from_day_0, epidemic.link
        weights: Floats = weights_on(grid, self)
        growth = np.zeros((len(self.knots), len(z)))
        growth[1:] = factor @ z[:, 1:].T * (self.pace.scale * self._roughness(z))
        if not self.law.returns:
            return weights @ (link.gain * growth)
        steady = epidemic.steady(self.knots)
        growth[0] = link.growth(-steady[0])
        growth[1:] += kept * growth[0]
        if self.pace.stretch > 1:
            # Between knots that are months apart, the link would cost most of a fit.
            return weights @ (steady + link.log_r(growth))
        curve = link.log_r(weights @ growth)
        curve += weights @ steady
        return curve

    def future(self, z: Floats, epidemic: Epidemic, past: Past, days: int, rng: np.random.Generator) -> Floats:
        law, link, now, stretch = self.law, epidemic.link, self.knots[-1], self.pace.stretch
        known, ahead = self.knots[self.knots >= now - OUTLOOK.days_remembered * stretch], law.offsets(days, stretch)
        weights, factor = law.conditional(known / stretch, (now + ahead[1:]) / stretch)
        levels, daily = past.log_multiplier[known.astype(int)], interpolation(ahead, days)[1:]
        roughness = self._roughness(z)
        # A rough spell does not last.
        size = self.pace.scale * np.minimum(roughness, np.sqrt(roughness))
        shocks = size * OUTLOOK.shocks(factor, len(z), rng)
        if not law.returns:
            change = daily[:, 1:] @ (weights @ (levels - levels[-1]) / link.gain + shocks)
            curve: Floats = levels[-1] + link.gain * (change + OUTLOOK.waves_return(past, now, self.pace, days, rng))
            return curve
        steady = epidemic.steady(known)
        growth = link.growth(levels - steady)
        coming = OUTLOOK.damped(OUTLOOK.damped(weights @ growth, OUTLOOK.burst_growth) + shocks, OUTLOOK.extreme_growth)
        waves: Floats = steady[-1] + link.log_r(daily @ np.vstack([growth[-1], coming]))
        return waves

    def _roughness(self, z: Floats) -> Floats:
        return np.exp(self.law.roughness_sd * z[:, 0])

    @cached_property
    def _from_day_0(self) -> tuple[Floats, Floats]:
        return self.law.conditional(self.knots[:1], self.knots[1:] / self.pace.stretch)
