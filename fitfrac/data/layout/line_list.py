"""Tables with a row for each case. Only their dates and the labels that choose rows are ever read."""

from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from fitfrac.data.cells.date_column import NO_DAY, Dates
from fitfrac.data.cells.numbers import NumberStyle
from fitfrac.data.cells.text import clean, quoted, shown
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.grids import Column
from fitfrac.data.files.table import FileTable, cell_type, find_name
from fitfrac.data.layout import keys as key_columns
from fitfrac.data.layout import row_dates
from fitfrac.data.layout.coverage import distinct_days, find_dating
from fitfrac.data.layout.keys import Key, Labels
from fitfrac.data.layout.panel import LINE_LIST, Cells, Measure, Panel
from fitfrac.data.layout.persons import case_dates, date_rank, is_private, require_impersonal
from fitfrac.data.layout.reports import ReportDates, read_report_dates
from fitfrac.data.layout.time_axis import TimeAxis, date_columns, find_time_axis
from fitfrac.data.options import ReadSettings
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import InputError


def line_list_panel(table: FileTable, settings: ReadSettings) -> Panel:
    """Sort the cases into strands. The first measure counts them by their date, and each other by another column's."""
    _refuse_options_for_counts(table, settings)
    axis = _axis(table, settings)
    if not axis.columns:
        raise InputError(f"{table.name} has no dates for its cases. Name their column with --date.")
    others = [position for position in date_columns(table) if position not in axis.used]
    reported, keys = _report_column(table, others, axis, settings), _keys(table, settings)
    wanted = [*axis.used, *keys, *([] if reported is None else [reported]), len(table.header)]
    columns = dict(zip(wanted, table.grid.columns(wanted, table.first), strict=True))
    # Here an interval is what the cases are summed over.
    interval, settings, title = settings.interval, replace(settings, interval=None), row_dates.title_of(table, axis)
    dates = row_dates.date_rows(table, axis, columns, settings)
    undated = _count_undated(table, axis, columns, dates)
    reports = None if reported is None else read_report_dates(table, reported, columns[reported], dates, settings)
    cases = _Cases(
        table, dates, reports, [key_columns.read_labels(columns[p], slice(None)) for p in keys], others, settings
    )
    missing = f"{undated:,} of {undated + np.count_nonzero(dates.days != NO_DAY):,} cases"
    warnings = (f"{missing} have no {shown(title)}, so the counts are too low.",) * (undated > 0.05 * len(dates.days))
    note = f"Each row was counted as one case, by {shown(title)}. Days without a case are zeros."
    if interval and interval.months and not settings.as_of:
        note += f" The last {interval.noun} may be unfinished; --end leaves it out."
    return Panel(
        name=table.name,
        layout=LINE_LIST,
        date_column=title,
        dates=dates,
        dating=find_dating(dates, title, table.name, settings),
        keys=list(keys.values()),
        strands=cases.strands,
        measures=[Measure("new cases"), *(Measure(table.header[p], p + 1, filled=False) for p in others)],
        fetch=lru_cache(maxsize=4)(cases.tally),
        style=NumberStyle(),
        notes=(note + " --date chooses another column." * bool(others), *dates.notes, *warnings),
        left_out=(missing,) * bool(undated),
        reports=reports,
        warnings=warnings,
        pooled=cases.pooled,
    )


class _Cases:
    """The rows of a line list. `strands` are the sets of labels that its dated cases have."""

    def __init__(
        self,
        table: FileTable,
        dates: Dates,
        reports: ReportDates | None,
        labels: list[Labels],
        others: list[int],
        settings: ReadSettings,
    ) -> None:
        self._table, self._reports, self._others, self._settings = table, reports, others, settings
        self._dates = {0: dates}
        self._groups = reduce(key_columns.combined, (one.codes for one in labels)) if labels else None
        self._pools: list[tuple[int, ...]] = [(0,)]
        self.strands: list[tuple[str, ...]] = [()]
        if self._groups is not None:
            examples = _example_rows(self._groups, np.flatnonzero(dates.days != NO_DAY)).tolist()
            self._pools = [(int(self._groups[row]),) for row in examples]
            self.strands = [tuple(one.names[one.codes[row]] for one in labels) for row in examples]

    def pooled(self, strands: list[int]) -> int:
        """Return a number under which `tally` counts these strands together."""
        if len(strands) == 1:
            return strands[0]
        self._pools.append(tuple(self._pools[strand][0] for strand in strands))
        return len(self._pools) - 1

    def tally(self, strand: int, measure: int) -> Cells | None:
        """Count a strand's cases by date, and those of the first measure by report date too."""
        dates, reports = self._dates_of(measure), None if measure else self._reports
        chosen = dates.days != NO_DAY
        if self._groups is not None and len(self._pools[strand]) < len(self.strands):
            chosen &= np.isin(self._groups, self._pools[strand])
        if not chosen.any():
            return None
        rows = slice(None) if chosen.all() else np.flatnonzero(chosen)
        days, lengths = dates.days[rows], dates.lengths[rows]
        groups, reported = days - days.min(), None if reports is None else reports.days[rows]
        if reported is not None:
            releases = np.zeros(int(reported.max()) + 2, dtype=np.int32)
            releases[distinct_days(reported)] = 1
            groups = key_columns.combined(groups, np.cumsum(releases, dtype=np.int32)[reported] + (reported == NO_DAY))
        examples, counts = _example_rows(groups, slice(None)), np.bincount(groups)
        name = self._table.header[self._others[measure - 1]] if measure else "one row a case"
        reported = None if reported is None else reported[examples]
        return Cells(
            days[examples], lengths[examples], counts[counts > 0].astype(float), lambda _: name, name, reported
        )

    def _dates_of(self, measure: int) -> Dates:
        if measure not in self._dates:
            table, position = self._table, self._others[measure - 1]
            column = table.grid.columns([position], table.first)[0]
            self._dates[measure] = row_dates.other_dates(table, position, column, self._settings, self._dates[0])
        return self._dates[measure]


def _example_rows(groups: Ints, rows: Ints | slice) -> Ints:
    """Return one of `rows` from each group that they have."""
    examples = np.full(int(groups.max()) + 1, -1)
    examples[groups[rows]] = np.arange(len(groups), dtype=np.int32)[rows]
    return examples[examples >= 0]


def _refuse_options_for_counts(table: FileTable, settings: ReadSettings) -> None:
    if settings.kind == "cumulative" or settings.per or settings.rolling:
        raise InputError(f"{table.name} has a row for each case. Leave out --cumulative, --per and --rolling.")
    for series, column in settings.columns.items():
        found = find_name(column, table.header) if isinstance(column, str) else None
        if found is not None and series in settings.inputs:
            raise InputError(
                f"{table.name} has a row for each case. Give --{series.split()[0]} a file of its own, as FILE:COLUMN."
            )
        if found is not None and (series == "cases" or table.types[found] != "date"):
            raise InputError(f"{table.name} has a row for each case, and no counts in {shown(column)}. Leave it out.")


def _axis(table: FileTable, settings: ReadSettings) -> TimeAxis:
    reported = None if settings.report_date is None else table.position(settings.report_date)
    dated = [position for position in case_dates(table) if position != reported] or case_dates(table)
    if settings.date is not None and find_name(settings.date, table.header) is not None:
        return TimeAxis((table.position(settings.date),))
    if settings.date is not None or not dated:
        return find_time_axis(table, settings)
    ranks = [date_rank(read_header(table.header[position])) for position in dated]
    if ranks[0] > 6 or ranks[1:2] == ranks[:1]:
        names = [table.header[position] for position, rank in zip(dated, ranks, strict=True) if rank == ranks[0]]
        raise InputError(f"{table.name} has a row for each case. Say with --date which date to count: {quoted(names)}.")
    return TimeAxis((dated[0],))


def _report_column(table: FileTable, others: list[int], axis: TimeAxis, settings: ReadSettings) -> int | None:
    if settings.report_date is not None:
        return table.position(settings.report_date)
    own = date_rank(read_header(table.header[axis.columns[0]])) if axis.columns else 0
    later = {
        rank: position for position in others[::-1] if (rank := date_rank(read_header(table.header[position]))) > own
    }
    return later.get(4, later.get(3))


def _keys(table: FileTable, settings: ReadSettings) -> dict[int, Key]:
    """Return the columns of places, and those that the user chooses rows by. None of them may tell people apart."""
    open_to_view = [position for position in range(len(table.header)) if not is_private(table, position)]
    chosen_by = [require_impersonal(table, name) for name, _ in settings.where]
    asked = None if settings.region_column is None else require_impersonal(table, settings.region_column)
    keys = key_columns.place_keys(table, open_to_view, settings)
    keys = {p: key for p, key in keys.items() if read_header(key.name).level or not key.is_code or p == asked}
    return {position: Key(table.header[position], None) for position in chosen_by} | keys


def _count_undated(table: FileTable, axis: TimeAxis, columns: dict[int, Column], dates: Dates) -> int:
    """Count the cases without a date, and refuse a row that is out of line. Its cells are never shown."""
    spill = columns[len(table.header)]
    if any(map(clean, spill.texts)):
        table.rows(
            (np.flatnonzero(np.array([bool(clean(text)) for text in spill.texts])[spill.codes]) + table.first).tolist()
        )
    rows = np.flatnonzero(dates.days == NO_DAY)
    column, title = columns[axis.columns[0]], row_dates.title_of(table, axis)
    garbled = np.array([cell_type(text) != "blank" and any(map(str.isdigit, text)) for text in column.texts])
    last = len(dates.days) - 1 - int(np.argmax(dates.days[::-1] != NO_DAY))
    for row in rows[garbled[column.codes[rows]] & (rows < last)].tolist():
        raise InputError(
            f"{table.place(row + table.first)}: {shown(title)} holds no date. Correct it, or leave it blank."
        )
    days = distinct_days(dates.days)
    for gap, day in ((0, days[0]), (-1, days[-1])) if len(days) > 4 else ():
        if np.diff(days)[gap] > max(300, 20 * np.median(np.diff(days))) and (dates.days == day).sum() == 1:
            place = table.place(int(np.argmax(dates.days == day)) + table.first)
            raise InputError(f"{place}: this case's date is far from any other. Correct it or remove the row.")
    # Empty rows and notes are no cases. Among very many undated rows they are too few to matter.
    examined = table.grid.rows((rows[-2000:] + table.first).tolist())
    return len(rows) - sum(sum(map(bool, map(clean, row))) < min(2, len(table.header)) for row in examined)
