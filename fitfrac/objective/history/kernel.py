"""A Gaussian process for log counts, whose spreads are learnt by empirical Bayes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fitfrac.objective.history.levels import Levels
from fitfrac.support.arrays import Floats

YEAR = 365.2425
# As shares of the season's length: the widths of its broad shape, and of its details.
_BROAD, _NARROW = 0.3, 0.025
# In days.
_SHOCK_FADE, _SHIFT_FADE = 21.0, 600.0
# The variance of the mean log, which is all but unknown.
_ANY_LEVEL = 9.0
# The prior SD of the log of each figure that is learnt.
_LEARNT = {
    "season_sd": 0.6,
    "detail_sd": 0.6,
    "wave_sd": 0.5,
    "wave_fade": 0.15,
    "wave_period": 0.15,
    "shock_sd": 0.8,
    "shift_sd": 0.5,
    "scatter_sd": 0.8,
    "clustering": 0.6,
}
_DIFFERENCE = 1e-5
# In days, counted as ordinals are. Then one year's holidays as a multiple of what all years share.
_HOLIDAY_MIDDLE, _HOLIDAY_WIDTH, _HOLIDAY_SCATTER = -1.0, 8.0, 0.4


@dataclass(frozen=True)
class Kernel:
    """The SDs, in logs, of a sum of stationary parts, and their time scales in days.

    A season, of `season_days` or none, has a broad shape and details. Waves are a damped oscillator, and shocks and
    slow shifts of level are Ornstein-Uhlenbeck. Each count scatters by `scatter_sd`, and by `clustering` times the
    Poisson variance beyond that variance itself. The holidays at the turn of the year add a bump or a dip that is the
    same each year, and more scatter.
    """

    season_sd: float
    detail_sd: float
    wave_sd: float
    wave_fade: float
    wave_period: float
    shock_sd: float
    shift_sd: float
    scatter_sd: float
    clustering: float
    holiday_sd: float
    season_days: float = YEAR

    def for_data(self, season_days: float, *, dated: bool) -> "Kernel":
        """Return this kernel for a season of another length, or none. Only a dated year has holidays."""
        return replace(self, season_days=season_days, holiday_sd=self.holiday_sd * (dated and season_days == YEAR))

    def between(self, first: Floats, second: Floats, *, season_only: bool = False) -> Floats:
        """Return the covariance (n, m) of the log levels on day ordinals (n,) and (m,)."""
        lags = first[:, None] - second
        return (self._seasonal(lags) if season_only else self.stationary(lags)) + self.holidays(first, second)

    def holidays(self, first: Floats, second: Floats) -> Floats:
        """Return the holidays' part of that."""
        return self.holiday_sd**2 * np.outer(_in_holidays(first), _in_holidays(second))

    def _seasonal(self, lags: Floats) -> Floats:
        if not self.season_days:
            return np.zeros_like(lags)
        apart = (np.sin(np.pi * lags / self.season_days) / np.pi) ** 2 / 2
        broad, narrow = np.exp(-apart / _BROAD**2), np.exp(-apart / _NARROW**2)
        covariance: Floats = self.season_sd**2 * broad + self.detail_sd**2 * narrow
        return covariance

    def stationary(self, lags: Floats) -> Floats:
        """Return the covariance of log levels that are so many days apart, without the holidays."""
        lags, turn = np.abs(lags), 2 * np.pi / self.wave_period
        wave = np.exp(-lags / self.wave_fade) * (np.cos(turn * lags) + np.sin(turn * lags) / (turn * self.wave_fade))
        rough = self.shock_sd**2 * np.exp(-lags / _SHOCK_FADE) + self.shift_sd**2 * np.exp(-lags / _SHIFT_FADE)
        covariance: Floats = _ANY_LEVEL + self._seasonal(lags) + self.wave_sd**2 * wave + rough
        return covariance

    def noise(self, levels: Levels) -> Floats:
        """Return the variance of each log count about its level."""
        scatter = self.scatter_sd**2 + self.unsettled(levels.times)
        return scatter + (1 + self.clustering) * levels.chance + levels.further

    def unsettled(self, times: Floats) -> Floats:
        """Return the part of that which the holidays add."""
        return (_HOLIDAY_SCATTER * self.holiday_sd * _in_holidays(times)) ** 2

    def covariance(self, levels: Levels) -> Floats:
        """Return the covariance (n, n) of the log counts."""
        return self.between(levels.times, levels.times) + np.diag(self.noise(levels))

    def learnt_from(self, samples: Sequence[Levels], weight: float = 1.0) -> "Kernel":
        """Return the kernel of most evidence, under a prior centred on this one. Each sample counts `weight`."""
        from scipy.optimize import minimize

        known = [(one, *_lags(one)) for sample in samples if len((one := sample.known()).logs)]

        def cost(z: Floats) -> tuple[float, Floats]:
            kernels = [self._moved(point) for point in z + _DIFFERENCE * np.eye(len(z) + 1, len(z), -1)]
            terms = np.sum([_cost(kernels, *one) for one in known], axis=0) * weight + np.zeros(len(z) + 1)
            return terms[0] + 0.5 * z @ z, terms[1:] + z

        start, bounds = np.zeros(len(_LEARNT)), [(-5.0, 5.0)] * len(_LEARNT)
        found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"gtol": 0.1})
        return self._moved(found.x)

    def _moved(self, z: Floats) -> "Kernel":
        factors = np.exp(z * list(_LEARNT.values())).tolist()
        return replace(self, **{name: getattr(self, name) * by for name, by in zip(_LEARNT, factors, strict=True)})


def _in_holidays(times: Floats) -> Floats:
    days = (times - _HOLIDAY_MIDDLE + YEAR / 2) % YEAR - YEAR / 2
    return np.exp(-0.5 * (days / _HOLIDAY_WIDTH) ** 2)


def _lags(levels: Levels) -> tuple[Floats, np.ndarray]:
    """Return all lags up to the longest, a period apart, and the place among them of each pair of periods."""
    gaps = np.diff(levels.times)
    # Some periods may be missing. Months differ a little in length, which does not matter for learning spreads.
    step = float(gaps[gaps < 1.5 * gaps.min()].mean()) if gaps.size else 1.0
    rows = np.append(0, np.round(gaps / step).cumsum()).astype(np.int64)[: len(levels.times)]
    return step * np.arange(rows.max(initial=0) + 1, dtype=np.float64), np.abs(rows[:, None] - rows)


def _cost(kernels: Sequence[Kernel], levels: Levels, lags: Floats, places: np.ndarray) -> Floats:
    """Return minus the log evidence under the first kernel, and its slope toward each of the others."""
    by_lag = np.array([one.stationary(lags) for one in kernels])
    noises = np.array([one.noise(levels) for one in kernels])
    holidays = kernels[0].holidays(levels.times, levels.times)
    factor = cho_factor(by_lag[0][places] + holidays + np.diag(noises[0]), check_finite=False)
    inverse = cho_solve(factor, np.eye(len(places)), check_finite=False)
    weights = inverse @ levels.logs
    slopes = 0.5 * (inverse - np.outer(weights, weights))
    changes = (by_lag[1:] - by_lag[0]) @ np.bincount(places.ravel(), slopes.ravel())
    changes += (noises[1:] - noises[0]) @ np.diag(slopes)
    return np.append(np.log(np.diag(factor[0])).sum() + 0.5 * weights @ levels.logs, changes / _DIFFERENCE)


# The priors' centres, for the course that regions share, a region's departure from it, and a series by itself.
# `scripts/season_study.py` measures them.
SHARED = Kernel(1.2, 0.05, 0.6, 90.0, 266.0, 0.07, 0.25, 0.04, 0.2, holiday_sd=0.4)
DEPARTURE = Kernel(0.2, 0.02, 0.3, 49.0, 280.0, 0.1, 0.25, 0.05, 0.2, holiday_sd=0.0)
ALONE = Kernel(1.2, 0.05, 0.65, 70.0, 266.0, 0.12, 0.35, 0.05, 0.3, holiday_sd=0.4)
