"""Moving day 0 to before the first row."""

import datetime as dt
from dataclasses import replace

import numpy as np

from fitfrac.data.notes import FIRST_TOTAL, figure
from fitfrac.data.series import CaseData, DateLike, Series, as_date
from fitfrac.support.errors import InputError

# An origin may precede the data by the longest of these.
_MOST_DAYS, _MOST_INTERVALS, _MOST_LENGTHS = 365, 100, 2


def from_origin(data: CaseData, origin: DateLike) -> CaseData:
    """Start the clock on the day that an outbreak began. A first running total is then the count since that day."""
    date = as_date(origin, "origin", dated=data.dated, side="start")
    if not data.dated and not str(origin).strip().lstrip("-").isdecimal():
        raise InputError(f"--origin {origin} is a date, but the data have none. Give a day number, such as -5.")
    if date > data.origin:
        raise InputError(
            f"--origin {origin} is after the data begin, on {data.label(data.origin)}. "
            "Give an earlier date, or cut the data with --start."
        )
    gap = (data.origin - date).days
    most = max(_MOST_DAYS, _MOST_INTERVALS * data.interval_days, _MOST_LENGTHS * data.days)
    if gap > most:
        raise InputError(
            f"--origin {origin} is {gap:,} days before the data begin, on {data.label(data.origin)}, "
            f"and these data allow at most {most:,}. Check {'its year' if data.dated else 'the number'}."
        )
    moved = days_earlier(data, gap)
    totals = {name: _from_day_0(one) for name, one in moved.series.items() if _has_first_total(one)}
    notes = [note for note in data.notes if not (totals and note.startswith(FIRST_TOTAL))]
    notes += [
        f"{FIRST_TOTAL} {name}, {figure(one.values[0])}, was taken as the count since the origin, {data.label(date)}."
        for name, one in totals.items()
    ]
    return replace(moved, series={**moved.series, **totals}, notes=tuple(notes))


def days_earlier(data: CaseData, days: int) -> CaseData:
    """Return the same data with day 0 so many days earlier. Nothing is known of those days."""
    if days <= 0:
        return data
    if (data.origin - dt.date.min).days < days + 7:
        raise InputError(
            f"{data.name} begins on {data.origin}, too early for any calendar to go back. Check its dates."
        )
    series = {
        name: replace(
            one,
            start=one.start + days,
            end=one.end + days,
            history=one.history and one.history.of_counts(one.end, -days),
        )
        for name, one in data.series.items()
    }
    first_row = None if data.first_row is None else data.first_row + days
    origin = data.origin - dt.timedelta(days=days)
    return replace(data, origin=origin, days=data.days + days, series=series, first_row=first_row)


def _has_first_total(series: Series) -> bool:
    return series.read_as == "cumulative" and series.start[0] > 0


def _from_day_0(series: Series) -> Series:
    """Let the first total cover all the days since day 0, whether it was read as a baseline or as one row's count."""
    if not series.before:
        return replace(series, start=np.append(0, series.start[1:]))
    start, end = np.append(0, series.start), np.append(series.start[0], series.end)
    return replace(series, start=start, end=end, values=np.append(series.before, series.values), before=0.0)
