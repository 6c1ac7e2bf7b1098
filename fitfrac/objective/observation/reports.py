"""How a series is reported: the weekdays that have no report, the weekday pattern, and outliers."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fitfrac.support.arrays import Bools, Floats, Ints

_PATTERN_WEEKS, _PATTERN_DECAY, _PATTERN_CLIP = 4, 0.8, 0.15
# A pattern must be this many times what chance would give, since seven effects from four weeks are easily made up.
_PATTERN_DOUBT = 2.5
# A report is out of line beyond both this many deviations and this factor: for daily reports, and for longer ones.
_DEVIATIONS, _DAILY_FACTOR, _LONGER_FACTOR = 4.0, 2.0, 3.0
# In logs. Part of a jump is often real.
_LEFT_OF_AN_ACCIDENT = 0.1
FEWEST_DAYS_FOR_PATTERN = 21
# The shares of a count that must be published before it tells of the weekday pattern, or can be out of line.
_ENOUGH_FOR_PATTERN, _ENOUGH_TO_JUDGE = 0.3, 0.75


@dataclass(frozen=True, eq=False)
class Reports:
    """Reports (n,) of new counts over the days (start, end], and the rhythm in which they come.

    `shares` (7,) have mean 1, and `silent` (7,) marks weekdays that usually have no report. Day (t, t + 1] is t % 7.
    `evened` holds the ends of reports that were out of line. Of each, the share `published` (n,) is expected so far.
    """

    start: Ints
    end: Ints
    values: Floats
    published: Floats
    shares: Floats = field(default_factory=lambda: np.ones(7))
    silent: Bools = field(default_factory=lambda: np.zeros(7, dtype=bool))
    evened: tuple[int, ...] = ()

    @property
    def exposure(self) -> Floats:
        """The length of each report in average days that are complete."""
        running = np.append(0.0, self.shares[np.arange(self.end[-1]) % 7].cumsum())
        lengths: Floats = (running[self.end] - running[self.start]) * self.published
        return lengths


def read_reports(reports: Reports, days: int, interval: int) -> Reports:
    """Work out the rhythm of a series of new counts that runs to t = `days`, and even out its accidents."""
    # Weekly reports on daily rows have silent days too, when the rows go on past the last report.
    if interval == 1 or (interval == 7 and (days - reports.end[-1]) % 7):
        reports = replace(reports, silent=_silent_weekdays(reports, days))
    if len(reports.values) < 5:
        return reports
    reports = _even_out(replace(reports, shares=_weekday_shares(reports)))
    return replace(reports, shares=_weekday_shares(reports))


def by_day(start: Ints, end: Ints, values: Floats, days: int) -> Floats:
    """Spread counts evenly over their intervals, giving (days,) with NaN where nothing is known."""
    daily, lengths = np.full(days, np.nan), end - start
    within = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    daily[np.repeat(start, lengths) + within] = np.repeat(values / lengths, lengths)
    return daily


def _silent_weekdays(reports: Reports, days: int) -> Bools:
    if days < 14:
        return reports.silent
    times = np.arange(days - 14, days)
    missed = np.bincount(times % 7, weights=~np.isin(times + 1, reports.end), minlength=7)
    silent: Bools = missed == 2
    # After two weeks of silence, a report is as likely on any day.
    return reports.silent if silent.all() else silent


def _weekday_shares(reports: Reports) -> Floats:
    """Compare recent days with their centred weekly means, and shrink what chance alone could have made."""
    days = int(reports.end[reports.published > _ENOUGH_FOR_PATTERN].max(initial=0))
    first = max(days - 7 * _PATTERN_WEEKS - 6, int(reports.start[0]))
    if days - first < FEWEST_DAYS_FOR_PATTERN or (reports.end - reports.start)[reports.end > first].min() >= 7:
        return np.ones(7)
    daily = by_day(reports.start, reports.end, reports.values / reports.published, int(reports.end[-1]))
    daily = daily[first:days] + 0.5
    level = np.convolve(daily, np.ones(7) / 7, mode="valid")
    ratios, times = np.log(daily[3:-3] / level), np.arange(first + 3, days - 3)
    effects, chance = np.zeros(7), np.zeros(7)
    for weekday in range(7):
        at = np.flatnonzero((times % 7 == weekday) & np.isfinite(ratios))
        if at.size >= 2:
            middle, weights = np.median(ratios[at]), _PATTERN_DECAY ** np.arange(at.size)[::-1]
            clipped = np.clip(ratios[at], middle - _PATTERN_CLIP, middle + _PATTERN_CLIP)
            effects[weekday] = np.average(clipped, weights=weights)
            # A median, since one holiday would swell a variance.
            scatter = np.median(np.diff(ratios[at]) ** 2)
            chance[weekday] = max(scatter / at.size, 1 / level[at].sum())
    shares: Floats = np.exp(effects * max(1 - _PATTERN_DOUBT * np.median(chance) / (effects.var() + 1e-12), 0.0))
    return shares / float(shares.mean())


def _even_out(reports: Reports) -> Reports:
    """Bring backlogs and half-empty reports back into line, unless their neighbours make up for them."""
    exposure, values = reports.exposure, reports.values
    logs = np.log((values + 1) / exposure)
    daily = np.median((reports.end - reports.start)[-5:]) < 4
    usual, scatter, factors = _daily_line(logs) if daily else _longer_line(logs)
    expected, gaps = np.exp(usual) * exposure, logs - usual
    limits = np.maximum(np.log(factors), _DEVIATIONS * (scatter + 1 / np.sqrt(expected + 1)))
    excess = values - expected
    nearby = np.convolve(np.pad(excess, 2), np.ones(5), mode="valid")
    odd = (np.abs(gaps) > limits) & (nearby * excess > 0.6 * excess**2)
    # Where there are hardly any cases, a burst is a cluster or a new outbreak, not a backlog.
    odd &= (expected >= 3) & (reports.published > _ENOUGH_TO_JUDGE)
    # An old dip has had time to be made up, over more reports than are looked at here.
    odd &= (gaps > 0) | (reports.end > reports.end[-1] - 14) | (not daily)
    evened = np.where(odd, expected * np.exp(_LEFT_OF_AN_ACCIDENT * np.sign(gaps)), values)
    # A last report that falls far short is incomplete, and says nothing yet.
    kept = slice(-1 if odd[-1] and gaps[-1] < 0 else None)
    start, end, published = reports.start[kept], reports.end[kept], reports.published[kept]
    outliers = tuple(end[odd[kept]].tolist())
    return replace(reports, start=start, end=end, values=evened[kept], published=published, evened=outliers)


def _daily_line(logs: Floats) -> tuple[Floats, float, Floats]:
    """Return where each log rate should lie, their usual scatter, and the factor beyond which one is suspect."""
    usual = np.median(sliding_window_view(np.pad(logs, 3, mode="reflect"), 7), axis=1)
    return usual, 1.5 * float(np.median(np.abs(logs - usual)[-42:])), np.full(len(logs), _DAILY_FACTOR)


def _longer_line(logs: Floats) -> tuple[Floats, float, Floats]:
    """The same for reports that are days apart, between which a real wave can move far."""
    usual = np.median(sliding_window_view(np.pad(logs, 1, mode="edge"), 3), axis=1)
    # The last report has no later neighbour. It is in line with either of the two before it, or with their trend.
    allowed = [logs[-3], logs[-2], 2 * logs[-2] - logs[-3]]
    usual[-1] = np.clip(logs[-1], min(allowed), max(allowed))
    factors = np.full(len(logs), _LONGER_FACTOR)
    factors[-1] = _DAILY_FACTOR if logs[-1] < usual[-1] else _LONGER_FACTOR
    return usual, 0.6 * float(np.median(np.abs(np.diff(logs[-16:], 2)))), factors
