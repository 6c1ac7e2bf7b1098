"""Validated counts, the form in which every other layer sees data.

Day 0 is the start of the first interval, 00:00 on `CaseData.origin`. A row's date is the last day that it covers.
"""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fitfrac.data.cells.words import read_header
from fitfrac.data.history import History
from fitfrac.data.inputs import Input
from fitfrac.data.notes import FIRST_TOTAL, GRAVE, Repair, remarks, sentences
from fitfrac.data.periods import MONTH, QUARTER, YEAR, Interval, Period, Unit, ends_month
from fitfrac.data.periods import NOMINAL_ORIGIN as NOMINAL_ORIGIN
from fitfrac.data.stored import data_fields, data_to_dict, series_to_dict
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.support.errors import InputError
from fitfrac.support.options import DateLike as DateLike

if TYPE_CHECKING:
    import pandas as pd

SERIES_NAMES = ("cases", "deaths", "recovered", "active")


@dataclass(frozen=True, eq=False)
class Series:
    """One counted quantity. Observation i covers days (start[i], end[i]]; days that none covers are unknown.

    `values` (n,) are new counts per interval after repairs, or for "active" the level at t = end[i].
    `total` is as published, and `before` is the count known to precede day 0. All are counts, even if the file
    held rates `per` so many people. `history` is there if the file had report dates or versions.
    """

    name: str
    start: Ints
    end: Ints
    values: Floats
    column: str = ""
    read_as: str = "incident"
    total: float = 0.0
    before: float = 0.0
    per: float | None = None
    history: History | None = None

    @property
    def is_level(self) -> bool:
        """Whether the values count people in a state, not events in an interval."""
        return self.name == "active" or self.read_as == "level"

    @property
    def resolution(self) -> float | None:
        """A tenth of the smallest value above 0, if the series is a measurement, such as a concentration."""
        is_measured = self.is_level and self.name not in SERIES_NAMES and not self.per and (self.values % 1).any()
        return float(self.values[self.values > 0].min()) / 10 if is_measured else None

    def __len__(self) -> int:
        return len(self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and series_to_dict(self) == series_to_dict(other)


@dataclass(frozen=True, repr=False)
class CaseData:
    """The series to fit for one place, with its population and whatever was repaired in reading it.

    Attributes
    ----------
    name : str
        What results call the data.
    origin : date
        The first day of the first interval. Day 0 is its start.
    days : int
        The end of the last input row, even a blank one, in days from `origin`. Forecasts start there.
    interval_days : int
        The days that each of the latest rows covers.
    series : mapping
        Each counted quantity by name, the leading one first. `to_frame` gives them as a table.
    population : float or None
        The number of people.
    population_source : str
        Where that number came from.
    region : str or None
        The region that was taken from the file.
    notes : tuple of str
        How the file was read, and every repair.
    credit : str
        Who published a built-in data set.
    dated : bool
        Whether the rows had dates, and not just numbers.
    first_row : int or None
        The end of the first input row. It is 0 or less when that row is blank or only a baseline.
    warnings : tuple of str
        Those of the `notes` that cast doubt on any result.
    disease : str or None
        The disease profile of a built-in data set.
    inputs : tuple
        The imports and covariates, which may run on past the last row.
    """

    name: str
    origin: dt.date
    days: int
    interval_days: int
    series: Mapping[str, Series]
    population: float | None = None
    population_source: str = ""
    region: str | None = None
    notes: tuple[str, ...] = ()
    credit: str = ""
    dated: bool = True
    first_row: int | None = None
    warnings: tuple[str, ...] = ()
    disease: str | None = None
    inputs: tuple[Input, ...] = ()
    # Lets a window keep only its own repairs. It is not stored, so a window of restored data lists them all.
    _repairs: tuple[Repair, ...] = field(default=(), compare=False)
    # The data of which a fit was given only these latest rows. Reporting delays and seasons are learnt from them all.
    _whole: CaseData | None = field(default=None, compare=False)

    @property
    def start(self) -> dt.date:
        """The date of the first row."""
        if self.first_row is not None:
            return self.date_of(self.first_row)
        return self.date_of(min(int(series.end[0]) for series in self.series.values()))

    @property
    def end(self) -> dt.date:
        """The date of the last row."""
        return self.date_of(self.days)

    @property
    def period(self) -> Period:
        """The day, week, month or other period that each of the latest rows covers."""
        last = self.end.toordinal()
        # Four weeks may end with February, and a count of 30 days with any month.
        first = last - self.days + int(leading_of(self).start[-1])
        is_calendar = self.interval_days != 28 and ends_month(first)
        interval = Interval.ending(last, self.interval_days) if is_calendar else Interval(self.interval_days)
        return Period(interval, self.origin, self.days, self.dated)

    def date_of(self, t: int) -> dt.date:
        """Return the date that ends at time `t`.

        Parameters
        ----------
        t : int
            Days since the start of the first interval.
        """
        return self.origin + dt.timedelta(days=int(t) - 1)

    def label(self, date: dt.date) -> str:
        """Write a date as the file did: in ISO form, or as a day number if the data are undated.

        Parameters
        ----------
        date : date
            The date to write.
        """
        return day_label(date, dated=self.dated)

    def window(self, start: DateLike | None = None, end: DateLike | None = None) -> CaseData:
        """Return the rows dated from `start` to `end` inclusive, with day 0 moved to the first of them.

        Parameters
        ----------
        start : date, str or int, optional
            The first day to use, as YYYY-MM-DD. Default: the first row.
        end : date, str or int, optional
            The last day to use. Default: the last row.
        """
        if start is None and end is None:
            return self
        first, last = self._time_of(start, "start"), self._time_of(end, "end")
        kept = {name: rows_within(series.start, series.end, first, last) for name, series in self.series.items()}
        for name, rows in kept.items():
            if not rows.any():
                raise InputError(
                    f"{self.name} has no counts of {name} from {start or 'its start'} to {end or 'its end'}. "
                    f"It runs from {self.label(self.start)} to {self.label(self.end)}: "
                    "choose --start and --end within that."
                )
        shift = 0 if first is None else min(int(self.series[name].start[rows][0]) for name, rows in kept.items())
        series = {name: _cut(self.series[name], rows, shift) for name, rows in kept.items()}
        leading = next(iter(series.values()))
        zero = self.origin.toordinal() - 1 + shift
        interval = usual_interval(leading.end - leading.start, zero + int(leading.end[-1]))
        days = self.days - shift
        if last is not None and last < self.days:
            # Blank rows count, but a week that the cut leaves unfinished does not.
            observed = max(int(one.end[-1]) for one in series.values())
            ends = interval.after(zero + observed, np.arange((last - shift - observed) // interval.days + 2)) - zero
            days = int(ends[ends <= last - shift][-1])
        window = replace(
            self,
            origin=self.origin + dt.timedelta(days=shift),
            days=days,
            interval_days=interval.days,
            series=series,
            first_row=self.first_row if first is None else None,
            inputs=self.inputs if last is None else tuple(one.until(zero - shift + last) for one in self.inputs),
            _whole=None if last is not None and last < self.days else self._whole,
        )
        return self._with_own_notes(window, first, last)

    def as_of(self, date: DateLike) -> CaseData:
        """Return the data as they stood on `date`, if the file had report dates or versions.

        Parameters
        ----------
        date : date or str
            The last day of publication to take.
        """
        day = (as_date(date, "as-of", dated=self.dated) - self.origin).days + 1
        if leading_of(self).history is None:
            raise InputError(f"{self.name} has no report dates or versions. Cut its dates with window(end=...).")
        stood = {name: _as_it_stood(series, day) for name, series in self.series.items()}
        series = {name: one for name, one in stood.items() if one is not None}
        if len(series) < len(stood):
            raise InputError(f"{self.name} had no counts yet on {date}. Choose a later date.")
        last = int(next(iter(series.values())).end[-1])
        inputs = tuple(one.as_of(self.date_of(day).toordinal()) for one in self.inputs)
        earlier = replace(self, series=series, inputs=inputs, _whole=None)
        return self._with_own_notes(earlier, None, None).window(end=self.date_of(last))

    def to_frame(self) -> pd.DataFrame:
        """Return a row per observation, with its series, date, length in days and value in the file's own unit."""
        import pandas as pd

        one_day = np.timedelta64(1, "D")
        day_before = np.datetime64(self.origin, "D") - one_day
        parts = [
            pd.DataFrame(
                {
                    "date": day_before + one.end * one_day,
                    "series": name,
                    "days": one.end - one.start,
                    "value": one.values * unit_of(self, name).factor,
                }
            )
            for name, one in self.series.items()
        ]
        return pd.concat(parts, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        """Return everything as JSON-safe values. `from_dict` restores it exactly."""
        return data_to_dict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> CaseData:
        """Restore what `to_dict` returned.

        Parameters
        ----------
        stored : dict
            What `to_dict` returned.
        """
        try:
            return cls(**data_fields(stored, Series))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            raise InputError(f"The stored data are damaged ({error}). Load the case file again.") from error

    @classmethod
    def from_counts(
        cls,
        cases: ArrayLike | None,
        *,
        population: float | None,
        origin: dt.date = NOMINAL_ORIGIN,
        interval: int = 1,
        name: str = "simulated",
        **other_series: ArrayLike,
    ) -> CaseData:
        """Build data from new counts (n,) for consecutive intervals of equal length. NaN marks an unknown count.

        Parameters
        ----------
        cases : array_like or None
            The new cases in each interval, with shape (n,).
        population : float or None
            The number of people.
        origin : date, optional
            The first day of the first interval. The default is a nominal date.
        interval : int, default 1
            The days that each count covers.
        name : str, default "simulated"
            What results call the data.
        **other_series : array_like
            Further series by name, such as `deaths`.
        """
        given = ({} if cases is None else {"cases": cases}) | other_series
        counts = {key: np.asarray(values, dtype=float) for key, values in given.items()}
        if not counts:
            raise InputError("No counts were given. Give cases, or deaths=, recovered= or active=.")
        series = {key: _regular_series(key, values, interval) for key, values in counts.items()}
        days = interval * max(len(values) for values in counts.values())
        return cls(name, origin, days, interval, series, population, "" if population is None else "given")

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(series)} counts of {name}" for name, series in self.series.items())
        people = "no population" if self.population is None else f"population {self.population:,.0f}"
        span = f"{self.start} to {self.end}" if self.dated else f"{self.days} days"
        return f"<CaseData {self.name}: {span}, {counts}, {people}>"

    def _with_own_notes(self, window: CaseData, first: int | None, last: int | None) -> CaseData:
        """Give a window, which runs from time `first` to `last`, the notes that concern its own rows."""
        span = [None if t is None else self.origin.toordinal() + t - 1 for t in (first, last)]
        stale = {*sentences(self._repairs), *remarks(self)}
        if (span[0] or 0) > self.start.toordinal():
            stale |= {note for note in self.notes if note.startswith(FIRST_TOTAL)}
        notes, warnings = (tuple(text for text in own if text not in stale) for own in (self.notes, self.warnings))
        repairs = [repair for repair in self._repairs if repair.is_within(*span)]
        return with_repairs(replace(window, notes=notes, warnings=warnings), repairs)

    def _time_of(self, when: DateLike | None, flag: str) -> int | None:
        return None if when is None else (as_date(when, flag, dated=self.dated) - self.origin).days + 1


def leading_of(data: CaseData) -> Series:
    """Return the first series, which is forecast by default."""
    return next(iter(data.series.values()))


def unit_of(data: CaseData, name: str) -> Unit:
    """Return the unit in which the user gave a series, with the factor from its counts to that unit."""
    return replace(Unit.of(data.series[name].per, data.population), resolution=data.series[name].resolution)


def whole_of(data: CaseData) -> CaseData:
    """Return all the data up to the same last day, of which these may be only the latest rows."""
    return data._whole or data


def with_population(data: CaseData, population: float | None, source: str) -> CaseData:
    """Give data a population. Counts that come from rates follow it; until there is one, they are the rates."""
    series = dict(data.series)
    for name, one in data.series.items():
        if one.per and population:
            scale = population / (data.population or one.per)
            history = one.history and replace(one.history, change=one.history.change * scale)
            sizes = {key: getattr(one, key) * scale for key in ("values", "total", "before")}
            series[name] = replace(one, history=history, **sizes)
    return replace(data, series=series, population=population, population_source=source)


def with_levels(data: CaseData, states: Collection[str]) -> CaseData:
    """Take the `states` for levels, where they were read without a model and only guessed to be counts or totals."""
    series = dict(data.series)
    for name in series.keys() & set(states):
        one = series[name]
        if not one.is_level and read_header(one.column).kind != "incident":
            values = one.before + one.values.cumsum() if one.read_as == "cumulative" else one.values
            series[name] = replace(one, values=values, read_as="level", total=float(values[-1]), before=0.0)
    return data if series == data.series else replace(data, series=series)


def with_repairs(data: CaseData, repairs: Sequence[Repair]) -> CaseData:
    """Add these repairs, and remarks on the intervals, to the notes and warnings."""
    notes = dict.fromkeys([*data.notes, *sentences(repairs), *remarks(data)])
    warnings = (*data.warnings, *sentences(repairs, GRAVE))
    return replace(data, notes=tuple(notes), warnings=warnings, _repairs=tuple(repairs))


def as_date(when: DateLike, flag: str, *, dated: bool = True, side: str | None = None) -> dt.date:
    """Return the value of --start or --end as a date. Undated data take day numbers too, day 1 being nominal.

    A year or a month stands for its first day as a start, and for its last as an end. For other flags, `side` says
    which it is.
    """
    text, side = str(when).strip(), side or flag
    try:
        if dated and side in ("start", "end") and re.fullmatch(r"\d{4}(-\d\d)?", text):
            first = dt.date(int(text[:4]), int(text[5:] or 1), 1)
            last = dt.date.fromordinal(int((MONTH if text[5:] else YEAR).after(first.toordinal() - 1)))
            return first if side == "start" else last
        if not dated and text.lstrip("-").isdecimal():
            return NOMINAL_ORIGIN + dt.timedelta(days=int(text) - 1)
        return dt.datetime.fromisoformat(text).date()
    except (OverflowError, ValueError):
        example = "2020-03-31" if dated else "a day number such as 30"
        raise InputError(f"--{flag} {text!r} is not a date. Write it as {example}.") from None


def day_label(date: dt.date, *, dated: bool) -> str:
    """Write a date in ISO form, or a nominal one as its day number."""
    return date.isoformat() if dated else f"day {(date - NOMINAL_ORIGIN).days + 1}"


def rows_within(start: Ints, end: Ints, first: int | None, last: int | None) -> Bools:
    """Mark the intervals (start, end] whose dates run from `first` to `last`.

    A weekly row dated `first` is kept whole. A longer catch-up that reaches back past `first` is not kept.
    """
    keep = np.ones(len(end), dtype=bool) if last is None else end <= last
    if first is not None:
        lengths = end - start
        # January is a tenth longer than February.
        ordinary = lengths <= 1.11 * np.maximum(np.append(lengths[1:], lengths[-1:]), np.append(0, lengths[:-1]))
        keep &= (end >= first) & ((start >= first - 1) | ordinary)
    return keep


def usual_interval(lengths: Ints, last: int) -> Interval:
    """Return the calendar period that ends on day ordinal `last`, or else the commonest of the latest lengths."""
    calendar = Interval.ending(last, int(lengths[-1]))
    if calendar in (MONTH, QUARTER, YEAR) and ends_month(last - lengths[-1]) and (lengths[-2:] != 28).any():
        return calendar
    # Two weekly reports show a change of rhythm, and three of any other length.
    run = 2 if lengths[-1] == 7 else 3
    if len(lengths) >= run and lengths[-1] > 1 and (lengths[-run:] == lengths[-1]).all():
        return Interval(int(lengths[-1]))
    values, counts = np.unique(lengths[-9:], return_counts=True)
    return Interval(int(values[counts.argmax()]))


def _cut(series: Series, rows: Bools, shift: int) -> Series:
    values = series.values[rows]
    before = 0.0 if series.is_level else series.before + float(series.values[: rows.argmax()].sum())
    total = float(values[-1] if series.is_level else values.sum()) + (before if series.read_as == "cumulative" else 0)
    start, end = series.start[rows] - shift, series.end[rows] - shift
    history = series.history and series.history.of_counts(series.end[rows], shift)
    return replace(series, start=start, end=end, values=values, before=before, total=total, history=history)


def _as_it_stood(series: Series, day: int) -> Series | None:
    """Return the counts that were over and published by `day`, if any were. A negative one is unknown."""
    if series.history is not None:
        history = series.history.until(day)
        series = replace(series, values=history.known_on(history.latest, series.end), history=history)
    rows = (series.end <= day) & (series.values >= 0)
    return _cut(replace(series, values=np.nan_to_num(series.values)), rows, 0) if rows.any() else None


def _regular_series(name: str, counts: Floats, interval: int) -> Series:
    known = ~np.isnan(counts)
    if counts.ndim != 1 or not known.any() or np.isinf(counts).any() or (counts < 0).any():
        raise InputError(f"The {name} must be one list of finite counts, none of them negative.")
    end = interval * (np.flatnonzero(known).astype(np.int64) + 1)
    values = counts[known]
    read_as, total = ("level", values[-1]) if name == "active" else ("incident", values.sum())
    return Series(name, end - interval, end, values, name, read_as, float(total))
