"""Putting a region's series on one time axis, whose day 0 is the start of the first interval."""

import datetime as dt
from collections.abc import Mapping

import numpy as np

from fitfrac.data.meaning.track import Track
from fitfrac.data.series import CaseData, Series, rows_within
from fitfrac.support.errors import InputError

_LONG_WAIT = 14


def assemble(name: str, tracks: Mapping[str, Track], first: int | None) -> CaseData:
    """Return the counts from day ordinal `first` on. The first track leads: its rows set the dates."""
    series = {key: _on_ordinals(name, key, track, first) for key, track in tracks.items()}
    leading = next(iter(tracks.values()))
    zero = min(int(one.start[0]) for one in series.values())
    shifted = {
        key: Series(key, one.start - zero, one.end - zero, one.values, one.column, one.read_as, one.total, one.before)
        for key, one in series.items()
    }
    return CaseData(
        name=name,
        origin=dt.date.fromordinal(zero + 1),
        days=int(leading.rows[-1]) - zero,
        interval_days=leading.interval,
        series=shifted,
        dated=leading.log.dated,
        first_row=int(leading.rows[leading.rows >= (first or 0)][0]) - zero,
    )


def remarks(data: CaseData) -> list[str]:
    """Say what a user should know of the intervals, though nothing was repaired."""
    notes = []
    for name, series in data.series.items():
        lengths = series.end - series.start
        unknown = data.days - int(series.start[0]) - int(lengths.sum())
        if unknown > 0 and not series.is_level:
            notes.append(f"No count of {name} covers {unknown:,} of the days. They are unknown, not zero.")
        if lengths.min() != lengths.max() and not series.is_level:
            notes.append(
                f"Counts of {name} cover from {lengths.min()} to {lengths.max()} days each, and keep those intervals."
            )
        if (series.values % 1 != 0).any():
            notes.append(f"Some {name} are not whole numbers. Check that they are counts, not rates or averages.")
    leading = next(iter(data.series.values()))
    onset = int((leading.values > 0).argmax())
    if leading.start[onset] >= _LONG_WAIT and data.dated:
        notes.append(
            f"The first {leading.start[onset]:,} days have no {leading.name}. A model's memory starts on day 0, so "
            f"consider --start {data.date_of(int(leading.end[onset]))}."
        )
    return notes


def _on_ordinals(name: str, key: str, track: Track, first: int | None) -> Series:
    start, end = (np.array([count[part] for count in track.counts], dtype=np.int64) for part in (0, 1))
    values = np.array([count.value for count in track.counts])
    kept = rows_within(start, end, first, None)
    if not kept.any():
        raise InputError(
            f"{name} has too few points: no count of {key} is left in {track.column!r}. "
            "Give more rows, or widen --start and --end."
        )
    before = 0.0 if key == "active" else track.baseline + float(values[: kept.argmax()].sum())
    return Series(key, start[kept], end[kept], values[kept] + 0.0, track.column, track.read_as, track.total, before)
