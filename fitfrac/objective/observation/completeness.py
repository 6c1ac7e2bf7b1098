"""Whether a series' last counts are complete: as the user says, as its history shows, or as their shape suggests."""

from dataclasses import replace

import numpy as np

from fitfrac.data.series import CaseData, Series, leading_of, whole_of
from fitfrac.objective.observation.chain_ladder import learn_truncation
from fitfrac.objective.observation.delay import Delay
from fitfrac.objective.observation.truncation import GIVEN, SUSPECTED, UNKNOWN, Truncation
from fitfrac.support.arrays import Floats

# The shared and the rows' own errors of a truncation that is given, and of one that is only suspected.
_GIVEN_SDS, _SUSPECTED_SDS = (0.15, 0.2), (0.7, 0.3)
# Shapes that late reporting may have: the share missing from the last row, and the rows over which that falls by e.
_MISSING, _FADES = np.linspace(0.3, 0.95, 14), (0.7, 1.5, 3.0, 6.0)
# A drop is suspect if such a shape explains it better than a steady change does, by this many standard deviations.
_SIGNIFICANCE = 3.7
_USUAL_SCATTER = 0.05
# A rise that merely stops is no drop: the last count must be under this share of a week before.
_LEAST_DROP = 0.6
_ROWS_JUDGED = 28


def truncation_of(
    data: CaseData, name: str, given: Delay | None, *, guess: bool, pooled: Floats | None = None
) -> Truncation:
    """Return how complete a series' latest counts are. `given` is the user's delay to publication.

    With neither that nor a history, and only with `guess`, it goes by the shape of the last counts.
    `pooled` is how other regions' counts fill in.
    """
    whole = whole_of(data)
    series = whole.series[name]
    if series.is_level or (given and not given.mean):
        return Truncation()
    if given:
        return _from_delay(given, data.interval_days, series.history.latest - whole.days if series.history else 0)
    history = series.history
    has_versions = history and np.count_nonzero(history.releases > series.end[0]) > 2
    if history and has_versions and (learnt := learn_truncation(history, whole.period, pooled)) is not None:
        return learnt
    if guess and (suspected := _suspected(data, data.series[name])):
        return suspected
    return Truncation(UNKNOWN if history and (np.diff(history.end) == 0).any() else "")


def corrected_for_truncation(data: CaseData, given: Delay | None, least: float) -> CaseData:
    """Scale the leading series up to its final counts, and leave out the last rows, of which under `least` is in."""
    series = leading_of(data)
    published = truncation_of(data, series.name, given, guess=False).published(data.days - series.end)
    kept = slice(np.flatnonzero(published >= least).max(initial=0) + 1)
    rows = replace(series, start=series.start[kept], end=series.end[kept], values=(series.values / published)[kept])
    return replace(data, series={**data.series, series.name: rows})


def _from_delay(delay: Delay, interval: int, waited: int) -> Truncation:
    ages = np.arange(delay.longest + 1.0)
    missing = 1 - delay.over_by(ages[:, None] + np.arange(interval) + waited).mean(axis=1)
    return Truncation(GIVEN, ages, missing, np.zeros(len(ages)), *_GIVEN_SDS)


def _suspected(data: CaseData, series: Series) -> Truncation:
    """Look for counts that fall ever further short of their own trend as the end nears, on like weekdays."""
    lag = 7 if data.interval_days == 1 else 1
    ends = data.period.edges(-_ROWS_JUDGED - lag)[:0:-1]
    rows = np.minimum(np.searchsorted(series.end, ends), len(series) - 1)
    regular = (series.end[rows] == ends) & (series.end[rows] - series.start[rows] < 1.5 * data.interval_days)
    counts = np.where(regular, series.values[rows] + 0.5, np.nan)
    # Latest first. Daily counts are compared with a week before, and longer ones with the trend of the two before.
    changes, chance = _contrasts(np.log(counts), lag), np.nansum([1 / counts[:-lag], 1 / counts[lag:]], axis=0)
    known = np.isfinite(changes)
    if not changes[0] < np.log(_LEAST_DROP) or known.sum() < 12 or data.interval_days > 7:
        return Truncation()
    steps = np.diff(changes[known][min(lag, 2) :])
    variance = np.maximum(np.median(steps**2) / 0.9, _USUAL_SCATTER**2) + chance[: len(changes)]
    shapes = np.array([share * np.exp(-np.arange(len(ends)) / fade) for share in _MISSING for fade in _FADES])
    weights = np.where(known, 1 / variance, 0.0)
    misfits = [_misfit(changes - _contrasts(np.log1p(-one), lag), weights) for one in (np.zeros(len(ends)), *shapes)]
    best = int(np.argmin(misfits[1:]))
    # What the shape leaves unexplained shows how much the series wanders of itself.
    wander = max(misfits[1 + best] / (known.sum() - 4), 1.0)
    if (misfits[0] - misfits[1 + best]) / wander < _SIGNIFICANCE**2:
        return Truncation()
    return Truncation(SUSPECTED, (data.days - ends).astype(float), shapes[best], np.zeros(len(ends)), *_SUSPECTED_SDS)


def _contrasts(logs: Floats, lag: int) -> Floats:
    return logs[:-lag] - logs[lag:] if lag > 1 else np.diff(logs, 2)


def _misfit(values: Floats, weights: Floats) -> float:
    """Return the weighted squares that a straight line leaves."""
    kept, rows = weights > 0, np.arange(len(values))
    line = np.polyfit(rows[kept], values[kept], 1, w=np.sqrt(weights[kept]))
    return float(weights[kept] @ (values - np.polyval(line, rows))[kept] ** 2)
