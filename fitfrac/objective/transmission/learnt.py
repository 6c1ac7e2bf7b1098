"""Transmission whose prior is learnt from a series' own earlier years, and from other regions."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitfrac.models.clock import Grid
from fitfrac.objective.history.course import Course
from fitfrac.objective.history.levels import without_floor
from fitfrac.objective.transmission.drift import coarsened
from fitfrac.objective.transmission.outlook import OUTLOOK
from fitfrac.objective.transmission.process import SMOOTH, Epidemic, Pace, Past, interpolation, weights_on
from fitfrac.support.arrays import Floats

# Future transmission makes up for the immunity gained, since the course that was learnt has that in it already.
_MOST_OFFSET = 0.9
# Doubt about the rates and the order widens the paths too, so their own shocks are this much smaller.
_SHOCK_SCALE = 0.95


@dataclass(frozen=True, eq=False)
class Learnt:
    """The growth rate of cases is that of a sum of `courses`, which know only the fitted days' past and other regions.

    It is linear between `knots` (n,), a period apart near the end. Day 0 moves the counts of the day ordinal `zero`.
    The last course is the series' own; `history` is the same, given all its counts, for showing its season.
    The courses' levels include the `floor`.
    """

    courses: tuple[Course, ...]
    history: Course
    zero: float
    floor: float
    pace: Pace
    knots: Floats
    kind, held = SMOOTH, False
    # The volatility is learnt already, so little is left to fit.
    roughness_sd = 0.15

    @classmethod
    def over(cls, days: int, courses: tuple[Course, ...], zero: float, floor: float, pace: Pace) -> "Learnt":
        """Return the process on days 0 to `days`. The last course is given all the series' counts."""
        step, own = 7 * pace.stretch, courses[-1]
        knots = days - coarsened(np.round(np.arange(0, days + step, step)), days)[::-1]
        knots = np.append(0.0, knots[knots >= min(step / 2, days)])
        earlier = replace(own, levels=own.levels.where(own.levels.times < zero))
        return cls((*courses[:-1], earlier), own, zero, floor, pace, knots)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Learnt":
        """Restore what `to_dict` returned."""
        *courses, history = map(Course.from_dict, stored["courses"])
        pace, knots = Pace(**stored["pace"]), np.array(stored["knots"], dtype=float)
        return cls(tuple(courses), history, float(stored["zero"]), float(stored["floor"]), pace, knots)

    def to_dict(self) -> dict[str, Any]:
        courses = [one.to_dict() for one in (*self.courses, self.history)]
        plain = {"zero": self.zero, "floor": self.floor, "pace": asdict(self.pace), "knots": self.knots.tolist()}
        return {"type": "learnt", "courses": courses, **plain}

    @property
    def is_pooled(self) -> bool:
        """Whether other regions inform it."""
        return len(self.courses) > 1

    @property
    def label(self) -> str:
        return f"smooth ({'pooled' if self.is_pooled else 'seasonal'})"

    @property
    def size(self) -> int:
        return len(self.knots)

    @property
    def breaks(self) -> list[int]:
        return []

    def shifted(self, days: int) -> "Learnt":
        courses = (*self.courses[:-1], self.history)
        return self.over(int(self.knots[-1]) - days, courses, self.zero + days, self.floor, self.pace)

    def log_multiplier(self, z: Floats, epidemic: Epidemic, grid: Grid) -> Floats:
        (mean, factor), link, steady = self._past, epidemic.link, epidemic.steady(self.knots)
        later = mean[:, None] + factor @ z[:, 1:].T * np.exp(self.roughness_sd * z[:, 0])
        # Day 0's growth is set by R0, whose prior is the disease's. It must not pass for news of the season.
        growth = np.vstack([link.growth(-steady[0]), later])
        weights: Floats = weights_on(grid, self)
        return weights @ (steady + link.log_r(growth))

    def future(self, z: Floats, epidemic: Epidemic, past: Past, days: int, rng: np.random.Generator) -> Floats:
        link, steady = epidemic.link, epidemic.steady(self.knots)
        known, step = len(self.knots) - 1, 7 * self.pace.stretch
        ahead = np.round(np.arange(0, days + step, step))
        mean, factor = self._law(len(ahead) - 1)
        growth = link.growth(past.log_multiplier[self.knots.astype(int)] - steady)
        seen = np.linalg.solve(factor[:known, :known], growth[1:] - mean[:known, None])
        shocks = _SHOCK_SCALE * OUTLOOK.shocks(factor[known:, known:], len(z), rng)
        coming = OUTLOOK.damped(mean[known:, None] + factor[known:, :known] @ seen + shocks, OUTLOOK.extreme_growth)
        daily = interpolation(ahead, days)[1:] @ np.vstack([growth[-1], coming])
        # People are used up as fast as in the last period, times the growth since then.
        pace = (steady[-1] - steady[-2]) / np.diff(self.knots[-2:]) * np.exp(growth[-1] * step / 2)
        used = np.minimum(pace * np.exp(np.minimum(daily.cumsum(axis=0), 20.0)).cumsum(axis=0), _MOST_OFFSET)
        curve: Floats = steady[-1] - np.log1p(-used) + link.log_r(daily)
        return curve

    def shared_variance(self, days: float) -> float:
        """Return the variance of the log count, so many days ahead, that all regions have in common."""
        return float(self.courses[0].at(np.array([self.zero + self.knots[-1] + days]))[1][0, 0]) * self.is_pooled

    def _law(self, ahead: int) -> tuple[Floats, Floats]:
        """Return the mean and the Cholesky factor of the growth at the knots after day 0, and at so many more."""
        step = 7 * self.pace.stretch
        knots = np.concatenate([self.knots, self.knots[-1] + step * np.arange(1, ahead + 2)])
        edges = np.concatenate([[-step / 2], (knots[1:] + knots[:-1]) / 2, [knots[-1] + step / 2]])
        slopes = np.diff(np.eye(len(edges)), axis=0) / np.diff(edges)[:, None]
        # Joining the knots by lines, and summing counts by period, each smooth the curve. This undoes that.
        slopes = slopes[1:-1] - np.diff(slopes, 2, axis=0) / 6
        # The likelihood knows only a region's own usual scatter, so transmission must carry the rest.
        times = self.history.levels.times
        holidays = times, self.history.kernel.unsettled(times)
        own, seen = (one.at(self.zero + edges, holidays) for one in (self.courses[-1], self.history))
        shared = [one.at(self.zero + edges, one.beyond_chance()) for one in self.courses[:-1]]
        likely, covariance = seen[0] + sum(one[0] for one in shared), own[1] + sum(one[1] for one in shared)
        # The floor is taken off in a straight line about the likeliest level, which keeps the law normal.
        logs, steepness = without_floor(likely, self.floor)
        mean, covariance = logs + steepness * (own[0] - seen[0]), steepness[:, None] * covariance * steepness
        covariance = slopes @ covariance @ slopes.T + 1e-10 * np.eye(len(slopes))
        return slopes @ mean, np.linalg.cholesky(covariance).astype(float)

    @cached_property
    def _past(self) -> tuple[Floats, Floats]:
        return self._law(0)
