"""Counts by date and report date: whether each row adds to a count or restates it, and the history that they make."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitfrac.data.cells.date_column import NO_DAY
from fitfrac.data.cells.words import Header
from fitfrac.data.history import History
from fitfrac.data.layout.reports import ReportDates
from fitfrac.data.meaning.figures import NO_FIGURES, Figures
from fitfrac.data.meaning.repairs import Count
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.support.errors import InputError

# Of a date's successive rows, additions often fall by this much, and totals so far hardly ever.
_DEEP_FALL = 0.7
_SELDOM, _OFTEN = 0.05, 0.2


@dataclass(frozen=True)
class Entries:
    """Rows (n,) in any order, dated as in `Figures`, with the day ordinal of each one's report if the file gives it."""

    days: Ints
    lengths: Ints
    values: Floats
    reported: Ints | None
    repairs: tuple[tuple[str, int, str], ...] = ()

    @property
    def report_days(self) -> Ints:
        """The days of the reports, NO_DAY where there is none."""
        return np.full(len(self.days), NO_DAY) if self.reported is None else self.reported

    def rows(self, kept: Bools | Ints) -> "Entries":
        """Return some of the rows."""
        return Entries(self.days[kept], self.lengths[kept], self.values[kept], self.report_days[kept], self.repairs)

    def published_by(self, day: int | None) -> "Entries":
        """Return the rows that are known to have been published by a day. Rows without any report dates all stay."""
        if day is None or self.reported is None:
            return self
        return self.rows((self.reported != NO_DAY) & (self.reported <= day))

    def in_order(self) -> "Entries":
        """Return the rows by date, and then by report."""
        return self.rows(np.lexsort((self.report_days, self.days)))


NO_ENTRIES = Entries(NO_FIGURES.days, NO_FIGURES.lengths, NO_FIGURES.values, None)


def refuse_early_reports(entries: Entries, place: Callable[[int], str]) -> None:
    """Refuse a count that was reported before its period began."""
    # A row that does not say how long it is may be a week, and a week may be reported before it is over.
    gaps = np.diff(np.unique(entries.days))
    lengths = np.where(entries.lengths > 0, entries.lengths, gaps.min() if len(gaps) else 1)
    early = (entries.report_days != NO_DAY) & (entries.report_days <= entries.days - lengths)
    for row in np.flatnonzero(early & (np.nan_to_num(entries.values) != 0)).tolist():
        raise InputError(
            f"{place(row).rpartition(', column ')[0]}: the report date is before the row's own date. "
            "Correct the row, or check which columns --date and --report-date name."
        )


def of_cases(entries: Entries, written: Ints) -> Entries:
    """Treat the cases of a line list that are reported before their date as `written`: a slip that most lists have."""
    if entries.reported is None:
        return entries
    early = (entries.reported != NO_DAY) & (entries.reported < written)
    days = np.unique(entries.days[early]).tolist()
    repairs = tuple(("early report", day, "") for day in days)
    return replace(entries, reported=np.where(early, written, entries.reported), repairs=repairs)


def are_additions(
    samples: Sequence[Entries], header: Header, reports: ReportDates, given: str | None, name: str
) -> bool:
    """Tell additions, which dwindle as a date grows old, from totals so far, which settle."""
    earlier, later = [np.empty(0)], [np.empty(0)]
    for entries in (sample.rows(~np.isnan(sample.values)).in_order() for sample in samples):
        follows = (np.diff(entries.days) == 0) & (np.diff(entries.report_days) > 0) & (entries.values[:-1] > 0)
        earlier.append(entries.values[:-1][follows])
        later.append(entries.values[1:][follows])
    before, after = np.concatenate(earlier), np.concatenate(later)
    falls, rises = int((after < _DEEP_FALL * before).sum()), int((after > before).sum())
    is_negative = (after < 0).sum() > 0.005 * len(after)
    if reports.are_versions:
        # Lists of changed values hold many small counts that were corrected, but lose little in all.
        return bool(is_negative or (falls > _OFTEN * len(after) and after.sum() < 0.8 * before.sum()))
    if falls > _OFTEN * len(after) or is_negative or len(after) == 0:
        return True
    if header.kind == "cumulative" or given == "cumulative":
        return False
    if given == "incident" or falls > max(_SELDOM * len(after), 0.3 * rises):
        return True
    if falls <= _SELDOM * len(after) and len(after) >= 10 and rises >= 3:
        return False
    raise InputError(
        f"{name}: each row could be what {reports.column!r} added to its date, or that date's total so far. "
        "Say which with --incident or --cumulative."
    )


def merged(values: Floats, firsts: Ints, summed: Bools | bool) -> tuple[Floats, Floats, Floats]:
    """Return one value for each run of rows that starts at `firsts`, its sum or its last, and the run's extremes."""
    known = ~np.isnan(values)
    latest = np.maximum.reduceat(np.where(known, np.arange(len(values)), -1), firsts)
    kept = np.where(summed, np.add.reduceat(np.nan_to_num(values), firsts), values[latest])
    return np.where(latest >= 0, kept, np.nan), np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)


def as_changes(entries: Entries, duplicates: str | None, name: str) -> Entries:
    """Turn totals so far into what each report changed. A blank changes nothing."""
    if len(entries.days) == 0:
        return entries
    entries = entries.in_order()
    firsts = np.flatnonzero(np.append(True, (np.diff(entries.days) > 0) | (np.diff(entries.report_days) > 0)))
    values, low, high = merged(entries.values, firsts, duplicates == "sum")
    if duplicates is None and (high > low).sum() > max(3, len(firsts) // 4):
        raise InputError(
            f"{name}: one version has several rows for the same dates. Name the column that tells them apart with "
            "--region-column or --where."
        )
    entries, known = entries.rows(firsts), ~np.isnan(values)
    follows = np.append(False, np.diff(entries.days[known]) == 0)[: known.sum()]
    values[known] -= np.where(follows, np.roll(values[known], 1), 0)
    return replace(entries, values=values)


def summed(changes: Entries) -> Figures:
    """Return each date's count after these changes."""
    days, firsts, rows = np.unique(changes.days, True, True)
    is_known = np.bincount(rows, ~np.isnan(changes.values), len(days)) > 0
    sums = np.bincount(rows, np.nan_to_num(changes.values), len(days))
    return Figures(days, np.where(is_known, np.round(sums, 9), np.nan), changes.lengths[firsts])


def history_of(
    parts: Sequence[Entries], counts: Sequence[Count], published: Figures, read_as: str, like: History
) -> History:
    """Give `like` the changes that made these counts. `published` are the figures that the counts were made from."""
    columns = zip(*((part.days, part.report_days, part.values) for part in parts), strict=True)
    days, reported, change = map(np.concatenate, columns)
    used = (reported != NO_DAY) & ~np.isnan(change) & np.isin(days, published.days)
    days, reported, change = days[used], reported[used], change[used]
    starts, ends, values = np.array(counts, dtype=float).reshape(-1, 3).T
    rows = np.minimum(np.searchsorted(ends, days), len(ends) - 1)
    inside = (days == ends[rows]) if read_as != "incident" else (starts[rows] < days) & (days <= ends[rows])
    first_seen = np.full(len(ends), np.inf)
    np.minimum.at(first_seen, rows[days == ends[rows]], reported[days == ends[rows]])
    entries = [(rows[inside], reported[inside], change[inside])]
    if read_as == "cumulative":
        # A change to a total comes off the count that follows it, unless the total starts again there.
        after = np.minimum(np.searchsorted(starts, days), len(ends) - 1)
        follows = (days == starts[after]) & (values != published.on(ends.astype(np.int64)))[after]
        entries.append((after[follows], reported[follows], -change[follows]))
    rows, reported, change = (np.concatenate(column) for column in zip(*entries, strict=True))
    if not like.absent_is_zero:
        reported = np.maximum(reported, np.nan_to_num(first_seen, posinf=0)[rows].astype(np.int64))
    width = int(reported.max(initial=0)) + 1
    keys, groups = np.unique(rows * width + reported, return_inverse=True)
    change, rows = np.round(np.bincount(groups, change, len(keys)), 9), keys // width
    kept = (change != 0) | (np.diff(rows, prepend=-1) > 0)
    return replace(like, end=ends[rows[kept]].astype(np.int64), reported=keys[kept] % width, change=change[kept] + 0.0)
