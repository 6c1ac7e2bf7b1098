"""How transmission goes on after the data, whatever explained the past."""

from dataclasses import dataclass

import numpy as np

from fitfrac.objective.transmission.laws import WAVES
from fitfrac.objective.transmission.process import Pace, Past, interpolation
from fitfrac.support.arrays import Floats


@dataclass(frozen=True)
class Outlook:
    """Where the future departs from the law of the past. Tuned by `scripts/forecast_study.py`; growth is per day."""

    # Each path has its own size of steps, which gives Student-t tails.
    step_scale: float = 0.9
    step_freedom: float = 4.0
    # Bursts do not last. This share is lost of carried growth beyond the first rate, and of any beyond the second.
    burst_lost: float = 0.7
    burst_growth: float = 0.06
    extreme_growth: float = 0.13
    days_remembered: int = 77
    # A calm that has lasted T days outlasts h more with a chance of (T / (T + h)) to this power, or the second if cases
    # are rising: people answer a rise.
    calm_fragility: float = 4.0
    rise_fragility: float = 10.0
    # But this share of rises goes unanswered: the power is 1, and T is at least all the days of calm.
    unanswered: float = 0.15
    # Waves look calm for this many days by chance, so those are not counted in T.
    chance_calm: int = 60
    # A calm counts double where its log odds over waves are this high, and at most so many times.
    clear_lead: float = 2.5
    surest_calm: float = 30.0

    def shocks(self, factor: Floats, batch: int, rng: np.random.Generator) -> Floats:
        """Draw paths (knots, batch) with the covariance factor (knots, knots)."""
        half = rng.standard_normal((len(factor), batch // 2))
        half *= self.step_scale * np.sqrt(self.step_freedom / rng.chisquare(self.step_freedom, batch // 2))
        # Mirrored pairs halve the simulation error of the median.
        return factor @ np.hstack([half, -half])

    def damped(self, growth: Floats, limit: float) -> Floats:
        """Return growth rates less what a burst above `limit` loses."""
        damped: Floats = growth - self.burst_lost * np.maximum(growth - limit, 0.0)
        return damped

    def waves_return(self, past: Past, calm: float, pace: Pace, days: int, rng: np.random.Generator) -> Floats:
        """Draw the change in growth (days, batch) as the usual waves resume, after `calm` days without them."""
        stretch, growth, now = pace.stretch, past.growth, past.growth[-1]
        back, ahead = WAVES.offsets(self.days_remembered * stretch, stretch), WAVES.offsets(days, stretch)
        back = back[back < len(growth)]
        weights, factor = WAVES.conditional(-back / stretch, ahead[1:] / stretch)
        carried = self.damped(weights @ growth[-1 - back.astype(int)], self.burst_growth) - now
        changes = carried + pace.scale * self.shocks(factor, len(now), rng)
        daily = interpolation(ahead, days)[:, 1:] @ changes
        # The faster a rise, the sooner it ends.
        fragility = np.where(
            now > 0, self.rise_fragility * np.maximum(now / self.burst_growth, 1) ** 2, self.calm_fragility
        )
        lasted = max(calm - self.chance_calm * stretch, calm / 10)
        lasted *= min(1 + (max(past.calm_lead, 0.0) / self.clear_lead) ** 3, self.surest_calm)
        luck = np.tile(rng.exponential(size=len(now) // 2), 2)
        goes_on = (now > 0) & np.tile(rng.random(len(now) // 2) < self.unanswered, 2)
        waits = np.where(goes_on, max(calm, lasted) * np.expm1(luck), lasted * np.expm1(luck / fragility))
        elapsed = np.maximum(np.arange(1, days + 1)[:, None] - waits, 0).astype(np.int64)
        return np.take_along_axis(daily, elapsed, axis=0)


OUTLOOK = Outlook()
