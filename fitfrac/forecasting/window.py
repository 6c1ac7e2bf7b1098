"""The part of a series that a forecast fits: its recent past, summed into blocks that are free of weekday effects."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, pairwise, repeat

import numpy as np

from fitfrac.data.checks import MIN_POINTS
from fitfrac.data.series import CaseData, Series
from fitfrac.forecasting.calendar import day_name
from fitfrac.forecasting.reports import FEWEST_DAYS_FOR_PATTERN, Reports, read_reports
from fitfrac.support.arrays import Ints

WINDOW_DAYS, WINDOW_INTERVALS = 70, 26
# In days, latest first, then weeks. The last few days say most about the present rate of growth.
_RECENT_BLOCKS = (2, 2, 3, 2, 2, 3, 3, 4)


@dataclass(frozen=True, eq=False)
class Window:
    """`data` to fit, and the `reports` behind each series that was summed into blocks, both on the window's clock."""

    data: CaseData
    reports: Mapping[str, Reports]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def usual_length(data: CaseData) -> int:
    """Return the days to fit: ten weeks, or more where that would hold few reports or no cases."""
    leading = next(iter(data.series.values()))
    first = min(data.days - max(WINDOW_DAYS, WINDOW_INTERVALS * data.interval_days), *leading.start[-2 * MIN_POINTS :])
    counted = leading.start[leading.values > 0]
    if counted.size:
        first = min(first, counted[-1] - 4 * max(7, data.interval_days))
    return data.days - max(int(first), 0)


def recent_window(data: CaseData, length: int, in_blocks: Collection[str]) -> Window:
    """Return the last `length` days, with the series that `in_blocks` names summed into blocks."""
    first = max(data.days - length, 0)
    leading, series, rhythms, notes = next(iter(data.series)), {}, {}, list[str]()
    for name, whole in data.series.items():
        one = whole
        if name in in_blocks and not whole.is_level and data.days >= FEWEST_DAYS_FOR_PATTERN:
            reports = read_reports(whole, data.days, data.interval_days)
            blocks = _blocks(whole, reports, first)
            if len(blocks) >= min(MIN_POINTS, len(whole)) and blocks.values.any():
                one, rhythms[name] = blocks, reports
                notes += _repairs(data, name, reports, first)
        kept = one.end > first
        if whole.is_level and name in in_blocks and data.days >= FEWEST_DAYS_FOR_PATTERN:
            # Neighbouring levels share nearly all their errors, so each would be counted many times over.
            kept &= np.isin(one.end, _edges(one.end, first))
        if kept.any() and (name == leading or one.values[kept].any()):
            series[name] = replace(one, start=one.start[kept], end=one.end[kept], values=one.values[kept])
        else:
            notes.append(f"There are no {name} in the fitted window, so they are not forecast.")
    shift = min((int(one.start[0]) for one in series.values()), default=0)
    cut = replace(
        data,
        origin=data.origin + dt.timedelta(days=shift),
        days=data.days - shift,
        first_row=None,
        series={name: _shifted(one, shift) for name, one in series.items()},
    )
    moved = {name: _moved(rhythms[name], shift) for name in series if name in rhythms}
    return Window(cut, moved, tuple(notes), tuple(_late_jump(data, leading, rhythms.get(leading))))


def _edges(ends: Ints, first: int) -> list[int]:
    """Return the edges of the blocks, earliest first. They fall on `ends`, so that no report is split."""
    edges, aim = [int(ends[-1])], int(ends[-1])
    for size in chain(_RECENT_BLOCKS, repeat(7)):
        aim -= size
        edge = int(ends[np.abs(ends - aim).argmin()])
        if edge < edges[-1]:
            edges.append(edge)
        if aim <= max(first, ends[0]):
            break
    return edges[::-1]


def _blocks(series: Series, reports: Reports, first: int) -> Series:
    exposure, rows = reports.exposure, []
    for low, high in pairwise(_edges(np.union1d(reports.start, reports.end), first)):
        inside = (reports.start >= low) & (reports.end <= high)
        if inside.any():
            start, end = reports.start[inside][0], reports.end[inside][-1]
            rows.append((start, end, reports.values[inside].sum() * (end - start) / exposure[inside].sum()))
    starts, ends, values = np.array(rows).reshape(-1, 3).T
    return replace(series, start=starts.astype(np.int64), end=ends.astype(np.int64), values=values)


def _shifted(series: Series, shift: int) -> Series:
    # The window's model starts afresh, with nothing counted so far.
    before = 0.0 if shift else series.before
    total = float(series.values[-1] if series.is_level else series.values.sum())
    return replace(series, start=series.start - shift, end=series.end - shift, before=before, total=total)


def _moved(reports: Reports, shift: int) -> Reports:
    kept = reports.start >= shift
    return Reports(
        reports.start[kept] - shift,
        reports.end[kept] - shift,
        reports.values[kept],
        np.roll(reports.shares, -shift),
        np.roll(reports.silent, -shift),
    )


def _late_jump(data: CaseData, name: str, reports: Reports | None) -> Iterator[str]:
    if reports and reports.end[-1] in reports.evened:
        yield (
            f"The last report of {name}, on {day_name(data, reports.end[-1])}, is far above those before it, and was "
            "taken for a backlog. If the rise is real, this forecast is too low: make it again after the next report."
        )


def _repairs(data: CaseData, name: str, reports: Reports, first: int) -> Iterator[str]:
    if evened := [day_name(data, end) for end in reports.evened if end > first]:
        listed = ", ".join(evened[-5:]) + (f" and {len(evened) - 5} earlier" if len(evened) > 5 else "")
        yield f"Reports of {name} far out of line, as after a backlog or a holiday, were evened out: {listed}."
    if reports.end[-1] < data.days:
        last = day_name(data, reports.end[-1])
        yield f"The last real report of {name} is that of {last}. What follows it was taken as not yet reported."
    elif reports.blank:
        yield f"Zeros among many {name} were read as days with no report, and joined to the next report."
