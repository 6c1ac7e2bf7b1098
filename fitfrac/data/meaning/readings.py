"""Published figures by date: one strand's, or the sum of several."""

from dataclasses import dataclass

import numpy as np

from fitfrac.data import limits
from fitfrac.data.cells.date_column import lacks_year, with_weeks_placed, with_year
from fitfrac.data.cells.numbers import parse_numbers
from fitfrac.data.layout.panel import Cells, Panel
from fitfrac.data.meaning.log import Log
from fitfrac.data.notes import figure
from fitfrac.data.options import ReadSettings
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError

# A sum may lack parts that together hold no more than this share of it.
_NEGLIGIBLE_SHARE = 0.02


@dataclass(frozen=True)
class Figures:
    """Values (n,) on rising day ordinals (n,), NaN where a row is blank. `repeats` describes each repeated date."""

    days: Ints
    values: Floats
    repeats: tuple[tuple[int, str], ...] = ()

    @property
    def known(self) -> Floats:
        """The values that are not blank."""
        return self.values[~np.isnan(self.values)]

    def on(self, days: Ints) -> Floats:
        """Return the values on these days, NaN where there is no row."""
        if len(self.days) == 0:
            return np.full(len(days), np.nan)
        rows = np.minimum(np.searchsorted(self.days, days), len(self.days) - 1)
        return np.where(self.days[rows] == days, self.values[rows], np.nan)

    def until(self, last: int | None) -> "Figures":
        """Return the rows up to a day."""
        kept = self.days <= last if last is not None else slice(None)
        return Figures(self.days[kept], self.values[kept], self.repeats)


def read_figures(panel: Panel, strand: int, measure: int, settings: ReadSettings) -> Figures:
    """Parse one measure of one strand, in date order and with each date once."""
    cells = panel.fetch(strand, measure)
    if cells is None:
        return Figures(np.empty(0, dtype=np.int64), np.empty(0))
    days, values = _days(cells, panel, settings), parse_numbers(cells.texts, panel.style, cells.place)
    # 'Later' means later in time, so a file that runs newest first is turned round.
    direction = -1 if np.sign(np.diff(days)).sum() < 0 else 1
    order = np.arange(len(days))[::direction]
    order = order[np.argsort(days[order], kind="stable")]
    if (np.diff(days[order]) > 0).all():
        return Figures(days[order], values[order])
    return _without_repeats(days[order], values[order], settings, cells.place(0).rpartition(", column ")[2], panel.name)


def add_up(parts: list[Figures], cumulative: bool, log: Log) -> Figures:
    """Sum several strands. A part that has not begun counts as zero, and a large one that is missing spoils the day."""
    for part in parts:
        for day, detail in part.repeats:
            log.repair("duplicate", day, detail)
    if len(parts) == 1:
        return parts[0]
    days = _all_days(parts)
    values = np.full(len(days), np.nan)
    for era in _eras(parts):
        values = np.fmax(values, _sum_on(days, era, cumulative, log))
    return Figures(days, values)


def _all_days(parts: list[Figures]) -> Ints:
    return np.unique(np.concatenate([part.days for part in parts]))


def _eras(parts: list[Figures]) -> list[list[Figures]]:
    """Group the parts whose dates overlap. Provinces that take over from a national row replace it."""
    spans = [(part.days[~np.isnan(part.values)], part) for part in parts if len(part.known)]
    eras: list[list[Figures]] = []
    end = -1
    for days, part in sorted(spans, key=lambda span: span[0][0]):
        if days[0] > end:
            eras.append([])
        eras[-1].append(part)
        end = max(end, int(days[-1]))
    return eras


def _sum_on(days: Ints, parts: list[Figures], cumulative: bool, log: Log) -> Floats:
    total, missing, reported = np.zeros(len(days)), np.zeros(len(days)), np.zeros(len(days), dtype=bool)
    sizes = np.array([np.abs(part.known).max(initial=0) if cumulative else np.abs(part.known).sum() for part in parts])
    for part, share in zip(parts, sizes / max(sizes.sum(), 1e-300), strict=True):
        values = part.on(days)
        known = ~np.isnan(values)
        latest = np.maximum.accumulate(np.arange(len(days)) * known)
        total += np.nan_to_num(values[latest] if cumulative else values)
        missing += share * (~known & np.logical_or.accumulate(known))
        reported |= known
    usable = reported & (missing <= _NEGLIGIBLE_SHARE)
    for day in days[usable & (missing > 0)].tolist():
        log.repair("part missing", day)
    if usable.sum() < reported.sum() / 2:
        raise InputError(
            f"On most dates, some of the {len(parts):,} series to be summed have no row. If a missing row means no "
            "cases, add --blanks zero. Otherwise choose one series with --region or --where."
        )
    return np.where(usable, total, np.nan)


def rough_sum(parts: list[Figures]) -> Figures:
    """Sum the parts with blanks as zeros, which is good enough to judge what the figures are."""
    if len(parts) == 1:
        return parts[0]
    days = _all_days(parts)
    total = np.full(len(days), np.nan)
    for part in parts:
        values = part.on(days)
        total = np.where(np.isnan(total), values, total + np.nan_to_num(values))
    return Figures(days, total)


def with_zeros(parts: list[Figures], cumulative: bool) -> list[Figures]:
    """Read blanks and absent dates as no new counts, for --blanks zero."""
    days = _all_days(parts)
    if len(days) > 1:
        days = np.arange(days[0], days[-1] + 1, np.gcd.reduce(np.diff(days)))
    filled = []
    for part in parts:
        values = part.on(days)
        latest = np.maximum.accumulate(np.arange(len(days)) * ~np.isnan(values))
        filled.append(Figures(days, np.nan_to_num(values[latest] if cumulative else values), part.repeats))
    return filled


def _days(cells: Cells, panel: Panel, settings: ReadSettings) -> Ints:
    days = cells.days
    if lacks_year(days):
        if settings.year is None:
            raise InputError(
                f"{panel.name}: the dates have no year. Give the year of the earliest row, as in --year 2020."
            )
        days = with_year(days, settings.year)
    elif panel.dates.bare_weeks:
        days = with_weeks_placed(days, settings.year, panel.dates.bare_weeks)
    distinct = np.unique(days)
    gaps = np.diff(distinct)
    for gap, day in ((0, distinct[0]), (-1, distinct[-1])) if len(gaps) > 3 else ():
        if gaps[gap] > max(300, 20 * np.median(gaps)) and len(panel.strands) == 1:
            place = cells.place(int(np.argmax(days == day))).rpartition(", column ")[0]
            raise InputError(
                f"{place}: this row's date is {gaps[gap]:,} days from any other. Correct it or remove the row."
            )
    limits.require_within(panel.name, int(distinct[-1] - distinct[0]), limits.MAX_DAYS, "days from first date to last")
    return days


def _without_repeats(days: Ints, values: Floats, settings: ReadSettings, column: str, name: str) -> Figures:
    distinct, firsts = np.unique(days, return_index=True)
    known = ~np.isnan(values)
    if settings.duplicates == "sum":
        sums = np.add.reduceat(np.where(known, values, 0), firsts)
        return Figures(distinct, np.where(np.logical_or.reduceat(known, firsts), sums, np.nan))
    latest = np.maximum.reduceat(np.where(known, np.arange(len(days)), -1), firsts)
    kept = np.where(latest >= 0, values[latest], np.nan)
    low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    conflicts = int((high > low).sum())
    if settings.duplicates is None and conflicts > max(3, len(distinct) // 4):
        raise InputError(
            f"{name}: {conflicts:,} dates have several rows that differ in {column}. If they are separate series, name "
            "the column that tells them apart with --region-column or --where. Otherwise give --duplicates sum or last."
        )
    repeated = np.flatnonzero(np.diff(firsts, append=len(days)) > 1)
    details = [f"{figure(low[i])} and {figure(high[i])}" if high[i] > low[i] else "same count" for i in repeated]
    return Figures(distinct, kept, tuple(zip(distinct[repeated].tolist(), details, strict=True)))
