"""A finished forecast, and what can be read from its paths."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitfrac.data import periods
from fitfrac.data.series import CaseData, Series, unit_of
from fitfrac.forecasting.horizon import whole_number
from fitfrac.forecasting.paths import Paths
from fitfrac.forecasting.scenarios import BASELINE, Scenario
from fitfrac.forecasting.totals import period_totals
from fitfrac.inference.result import FitResult
from fitfrac.objective.observation.truncation import SUSPECTED
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.cautions import Caution
from fitfrac.support.errors import InputError, unknown_name

if TYPE_CHECKING:
    import pandas as pd

BANDS = {
    "median": 0.5,
    "lower_50": 0.25,
    "upper_50": 0.75,
    "lower_80": 0.1,
    "upper_80": 0.9,
    "lower_95": 0.025,
    "upper_95": 0.975,
}
_CLEAR_CHANCE, _LIKELY_PEAK = 0.75, 0.8
# Until growth is down to this share of what it was a week before, a peak comes from the priors alone.
_SLOWED = 0.9
# Where late reports are only suspected, any fall may be more of the same, and its evidence counts for this much.
_TRUST_IN_A_GUESS = 0.4
# In days. Beyond this, or beyond the default horizon of longer periods, no backtest supports the bands.
_LONGEST_FORECAST = 56


class Interval(NamedTuple):
    """A median with its central 95% interval."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: Floats) -> "Interval":
        """Summarise draws (n,)."""
        return cls(*np.quantile(draws, [0.5, 0.025, 0.975]).tolist())


class Trend(NamedTuple):
    """What is happening now: the daily growth of expected counts in the last week or period, and its chance above 0."""

    direction: str
    chance_rising: float
    growth_rate: Interval


class Peak(NamedTuple):
    """The forecast's highest expected day or named period, and the chances that it is the first or the last."""

    date: dt.date | int
    earliest: dt.date | int
    latest: dt.date | int
    size: Interval
    chance_passed: float
    chance_later: float


@dataclass(frozen=True, eq=False)
class ForecastResult:
    """`data` is all the history given, and `fit` the fit that is continued, which may be to the last part of it."""

    data: CaseData
    fit: FitResult
    horizon: int
    paths: Mapping[str, Paths]
    scenarios: tuple[Scenario, ...] = ()
    cautions: tuple[Caution, ...] = ()

    @property
    def series(self) -> tuple[str, ...]:
        """The series that are forecast, the leading one first."""
        return tuple(self.paths[BASELINE].reported)

    @property
    def window_start(self) -> int:
        """The time, on the clock of `data`, of the fit's day 0."""
        return self.data.days - self.fit.problem.data.days

    @property
    def first_fitted(self) -> int:
        """The time at which the first fitted row starts. A delay or an origin puts day 0 before that."""
        return max(self.window_start + min(int(one.start[0]) for one in self.fit.problem.data.series.values()), 0)

    @property
    def is_projection(self) -> bool:
        """Whether it looks too far ahead to be called a forecast."""
        return self.horizon > max(_LONGEST_FORECAST, self.data.period.default_horizon)

    @property
    def summary(self) -> periods.Period:
        """The period of summaries: a week, or else a whole number of the data's periods near that."""
        return self.data.period.summary(self.horizon)

    def edges(self, period: int | None = None) -> Ints:
        """Return the edges, in days ahead, of the whole periods of so many days. The default is the data's own.

        For calendar data, about 30, 91 or 365 days mean calendar months, quarters or years.
        """
        own, now = self.data.period, self.data.days
        if period is not None:
            # The usual length of the horizon's months may be a day or two more than theirs.
            usual = own.interval.times(round(own.interval.count(self.horizon))).days
            days = whole_number("period", period, max(self.horizon, usual))
            months = own.interval.months and days != 28
            own = own.by(periods.Interval.ending(self.data.end.toordinal(), days) if months else periods.Interval(days))
        return own.edges_within(now, now + self.horizon) - now

    def pick(self, series: str | None = None, scenario: str | None = None) -> tuple[str, Paths]:
        """Return the name of a series and the paths of a scenario. By default, the leading one with no change."""
        series, scenario = series or self.series[0], scenario or BASELINE
        if series not in self.series:
            raise unknown_name("series", series, self.series)
        if scenario not in self.paths:
            raise unknown_name("scenario", scenario, self.paths)
        return series, self.paths[scenario]

    def totals(
        self,
        period: int | None = None,
        series: str | None = None,
        scenario: str | None = None,
        cumulative: bool = False,
    ) -> tuple[Ints, Floats]:
        """Return the end of each whole period, in days ahead, and every path's count in it (periods, batch).

        A level is read at the period's end. Cumulative counts include the final counts of all the data's rows.
        """
        name, edges = self.pick(series)[0], self.edges(period)
        history, totals = self.data.series[name], self.between(edges, name, scenario)
        if cumulative and history.is_level:
            raise InputError(f"{name} counts people in a state, so it has no cumulative total. Leave that out.")
        reported = (history.before + history.values.sum()) * unit_of(self.data, name).factor
        so_far = reported + self.still_to_come[name].sum(axis=0)
        return edges[1:], so_far + totals.cumsum(axis=0) if cumulative else totals

    @cached_property
    def still_to_come(self) -> dict[str, Floats]:
        """What each path adds to the last rows of each series, as (incomplete rows, batch), in the user's unit."""
        paths, now, first = self.paths[BASELINE], self.fit.problem.data.days, self.window_start
        changes = {name: np.zeros((0, len(paths.infections))) for name in self.series}
        for name, errors in paths.errors.items():
            rows, factor = self.data.series[name], unit_of(self.data, name).factor
            rows = replace(rows, start=rows.start - first, end=rows.end - first)
            rng = np.random.default_rng([self.fit.settings.seed, 4])
            final = self.fit.problem.observations[name].final_rows(
                rows, paths.expected[name][:now] / factor, errors, rng
            )
            changes[name] = factor * (final - rows.values[len(rows) - len(final) :, None])
        return changes

    def completed(self) -> Series:
        """Return the leading series, with the median of what its incomplete rows will become."""
        rows, changes = self.data.series[self.series[0]], self.still_to_come[self.series[0]]
        added = np.median(changes, axis=1) / unit_of(self.data, rows.name).factor
        return replace(rows, values=rows.values + np.pad(added, (len(rows) - len(added), 0)))

    def nowcast(self, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        """Return the counts so far (n,) in spans of the data's days, and what each path makes of them (n, batch).

        They are NaN where the data have a gap.
        """
        name = self.series[0]
        known = period_totals(self.data, name, np.column_stack([starts, ends]))[:, 0]
        return known, known[:, None] + self.changes_between(starts, ends, name)

    def changes_between(self, starts: Ints, ends: Ints, series: str) -> Floats:
        """Return what each path adds to the rows that end within spans of the data's days, as (n, batch)."""
        changes = self.still_to_come[series]
        dates = self.data.series[series].end[::-1][: len(changes)][::-1]
        added: Floats = ((starts[:, None] < dates) & (dates <= ends[:, None])) @ changes
        return added

    def between(self, edges: Ints, series: str | None = None, scenario: str | None = None) -> Floats:
        """Return every path's count between `edges` (n + 1,), in days ahead, or its level at the later one."""
        name, paths = self.pick(series, scenario)
        daily = paths.reported[name][: edges[-1]]
        return daily[edges[1:] - 1] if self.data.series[name].is_level else np.add.reduceat(daily, edges[:-1])

    def quantiles(
        self,
        levels: ArrayLike,
        period: int | None = None,
        series: str | None = None,
        cumulative: bool = False,
        scenario: str | None = None,
    ) -> "pd.DataFrame":
        """Return a row per whole period, indexed by its last day, and a column per level."""
        import pandas as pd

        checked, (ends, totals) = check_levels(levels), self.totals(period, series, scenario, cumulative)
        columns = pd.Index(checked, name="quantile")
        return pd.DataFrame(np.quantile(totals, checked, axis=1).T, index=day_index(self.data, ends), columns=columns)

    def rows(
        self, period: int | None = None, series: str | None = None, scenario: str | None = None
    ) -> list[dict[str, Any]]:
        """Return each period's first and last day, its length, and the median and bands. Periods default to weeks."""
        period = self.summary.interval.days if period is None else period
        bands = np.quantile(self.totals(period, series, scenario)[1], list(BANDS.values()), axis=1).T.tolist()
        date, edges = self.data.period.date, (self.data.days + self.edges(period)).tolist()
        return [
            {"start": date(start + 1), "end": date(end), "days": end - start} | dict(zip(BANDS, values, strict=True))
            for (start, end), values in zip(pairwise(edges), bands, strict=True)
        ]

    def table(
        self, period: int | None = None, series: str | None = None, scenario: str | None = None
    ) -> "pd.DataFrame":
        """Return `rows` as a DataFrame."""
        import pandas as pd

        return pd.DataFrame(self.rows(period, series, scenario))

    def trend(self, series: str | None = None, scenario: str | None = None) -> Trend:
        """Say which way counts are going. With memory they do not turn at Rt = 1, so this reads the counts."""
        name, paths = self.pick(series, scenario)
        # A scenario acts only on the future, so its trend is that of the coming days.
        growth = self._growth(name, paths, 0 if paths is self.paths[BASELINE] else min(self._trend_days, self.horizon))
        chance = float(np.mean(growth > 0))
        if self.fit.problem.observations[name].truncation.source == SUSPECTED:
            chance = max(chance, 0.5 - _TRUST_IN_A_GUESS * (0.5 - chance))
        direction = "rising" if chance >= _CLEAR_CHANCE else "falling" if chance <= 1 - _CLEAR_CHANCE else "unclear"
        return Trend(direction, chance, Interval.of(growth))

    @property
    def _trend_days(self) -> int:
        """A week or a row, but no more than a fifth of a short outbreak."""
        return min(max(7, self.data.interval_days), max(self.fit.problem.data.days // 5, 1))

    def _growth(self, series: str, paths: Paths, days_ahead: int) -> Floats:
        """Return each path's daily growth over the `_trend_days` that end so long after the data."""
        last, span = self.fit.problem.data.days - 1 + days_ahead, self._trend_days
        earlier, later = paths.expected[series][[last - span, last]] + 1e-12 * unit_of(self.data, series).factor
        growth: Floats = np.log(later / earlier) / span
        return growth

    def reproduction_now(self) -> Interval:
        """Return Rt at the end of the data."""
        return Interval.of(self.paths[BASELINE].reproduction[self.fit.problem.data.days])

    def _peaks(self, series: str | None = None, scenario: str | None = None) -> tuple[Ints, Floats]:
        """Return the time at which each path's highest day or named period ends, and its expected count then."""
        edges = self.data.period.grain.edges_over(self.horizon)
        totals = np.add.reduceat(self.expected_ahead(series, scenario), edges[:-1] - self.data.days)
        # By the daily mean, so that a month is not the highest merely for its length.
        means = totals / np.diff(edges)[:, None]
        highest, sizes = means.argmax(axis=0), means if self.data.series[self.pick(series)[0]].is_level else totals
        return edges[highest + 1], sizes[highest, np.arange(len(highest))]

    def peak(self, series: str | None = None, scenario: str | None = None) -> Peak:
        """Return the last day and size of the highest expected day or named period in the horizon, path by path."""
        (ends, sizes), grain = self._peaks(series, scenario), self.data.period.grain
        middle, earliest, latest = map(grain.date, np.quantile(ends, [0.5, 0.025, 0.975], method="nearest").tolist())
        chances = float(np.mean(ends == grain.edges(1)[1])), float(np.mean(ends == grain.last + self.horizon))
        return Peak(middle, earliest, latest, Interval.of(sizes), *chances)

    @property
    def announces_peak(self) -> bool:
        """Whether a rise is slowing, or this is a projection, and counts very likely peak within the horizon."""
        peak = self.peak()
        now, before = (self._growth(*self.pick(), ahead) for ahead in (0, -self._trend_days))
        slowing = self.trend().direction == "rising" and bool(np.median(_SLOWED * before - now) >= 0)
        return (self.is_projection or slowing) and 1 - peak.chance_passed - peak.chance_later >= _LIKELY_PEAK

    def expected_ahead(self, series: str | None = None, scenario: str | None = None) -> Floats:
        """Return the paths without reporting noise, with shape (horizon, batch)."""
        name, paths = self.pick(series, scenario)
        return paths.expected[name][self.fit.problem.data.days :][: self.horizon]

    def chance_above(
        self, threshold: float, period: int | None = None, series: str | None = None, scenario: str | None = None
    ) -> Floats:
        """Return the chance that some period's count has passed `threshold`, by the end of each period."""
        passed = self.totals(period, series, scenario)[1] > check_threshold(threshold)
        chances: Floats = np.logical_or.accumulate(passed, axis=0).mean(axis=1)
        return chances

    def outcomes(self, series: str | None = None) -> dict[str, tuple[Interval, Interval]]:
        """Return each scenario's expected total over the horizon, and how many it averts, compared path by path."""
        totals = {name: self.expected_ahead(series, name).sum(axis=0) for name in self.paths}
        return {name: (Interval.of(total), Interval.of(totals[BASELINE] - total)) for name, total in totals.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac forecast --json` prints, but for the notes and warnings."""
        data, trend, date = self.data, self.trend(), self.data.period.date
        texts = {scenario.name: scenario.text for scenario in self.scenarios}
        content = {
            "kind": "projection" if self.is_projection else "forecast",
            "start": date(data.days + 1),
            "end": date(data.days + self.horizon),
            "horizon": self.horizon,
            "period": data.period.noun,
            "per": {name: unit_of(data, name).per for name in self.series},
            "window": {"start": date(self.first_fitted + 1), "end": date(data.days)},
            "series": {name: self.rows(series=name) for name in self.series},
            "trend": trend,
            "reproduction_number": self.reproduction_now(),
            "peak": self.peak(),
            "scenarios": {
                name: {"change": texts.get(name, ""), "total": total, "averted": averted, "peak": self.peak(None, name)}
                for name, (total, averted) in (self.outcomes() if texts else {}).items()
            },
            "fit": self.fit.to_dict(),
        }
        return {name: plain(value) for name, value in content.items()}


def day_index(data: CaseData, days_ahead: Ints) -> "pd.Index":
    """Return the dates, or day numbers, that end so many days after the data."""
    import pandas as pd

    days = list(map(data.period.date, (data.days + days_ahead).tolist()))
    return pd.DatetimeIndex(days, name="date") if data.dated else pd.Index(days, name="day")


def plain(value: Any) -> Any:
    """Return nested results as what JSON can hold."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.isoformat() if isinstance(value, dt.date) else value


def check_levels(levels: ArrayLike) -> Floats:
    """Return quantile levels as an array (n,), or raise InputError."""
    try:
        checked = np.atleast_1d(np.asarray(levels, dtype=float))
    except (TypeError, ValueError):
        checked = np.empty(0)
    if checked.ndim != 1 or not checked.size or not ((checked >= 0) & (checked <= 1)).all():
        raise InputError(f"The quantile levels are {levels!r}. Give numbers from 0 to 1, such as [0.025, 0.5, 0.975].")
    return checked


def check_threshold(threshold: Any) -> float:
    """Return a threshold as a number, or raise InputError."""
    try:
        number = float(threshold)
    except (TypeError, ValueError):
        number = np.nan
    if not 0 <= number < np.inf:
        raise InputError(f"The threshold is {threshold!r}. Give a count, such as 500, or a rate if the data are rates.")
    return number
