"""Forecasters with no epidemiology in them. Each takes past totals (n,) and returns (periods, 23) quantiles."""

import numpy as np
from scipy.special import stdtrit

from fitfrac.forecasting.scores import LEVELS
from fitfrac.support.arrays import Floats

_PATHS = 4000
# Older changes belong to other waves, of other sizes. A hub's tasks give this much history.
_PERIODS_REMEMBERED = 16


def flat_baseline(totals: Floats, periods: int) -> Floats:
    """The last total, with bands from a random walk whose steps are the past changes, taken with either sign."""
    recent = totals[-_PERIODS_REMEMBERED:]
    changes = np.diff(recent)
    changes = changes[np.isfinite(changes)]
    last = recent[np.isfinite(recent)][-1]
    if not changes.size:
        changes = np.sqrt([last])
    shares = np.random.default_rng(0).random((_PATHS, periods))
    walks = np.quantile(np.append(changes, -changes), shares).cumsum(axis=1)
    bands: Floats = np.maximum(last + np.quantile(np.vstack([walks, -walks]), LEVELS, axis=0).T, 0.0)
    return bands


def trend_rule(totals: Floats, periods: int, period_days: int = 7) -> Floats:
    """The last log total plus 0.6 of its last change, with Student-t bands that widen with the weeks ahead."""
    logs = np.log(totals[np.isfinite(totals)][-2:] + 5)
    centre = logs[-1] + 0.6 * np.clip(logs[-1] - logs[0], -0.8, 0.8)
    weeks = np.arange(1, periods + 1) * period_days / 7
    bands: Floats = np.maximum(np.exp(centre + np.outer(0.18 * weeks**0.8, stdtrit(4, LEVELS))) - 5, 0.0)
    return bands
