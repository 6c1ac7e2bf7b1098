"""Tables with a row for each date, or for each date and place."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fitfrac.data.cells.date_column import NO_DAY, Dates
from fitfrac.data.cells.numbered import time_number
from fitfrac.data.cells.numbers import NumberStyle
from fitfrac.data.cells.text import listing, shown
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.grids import Column
from fitfrac.data.files.table import FileTable, cell_type, find_name
from fitfrac.data.layout import keys as key_columns
from fitfrac.data.layout import row_dates
from fitfrac.data.layout.coverage import Dating, find_dating, side_by_week_numbers
from fitfrac.data.layout.keys import Key, Labels
from fitfrac.data.layout.panel import ACROSS_KEY, Cells, Measure, Panel
from fitfrac.data.layout.reports import ReportDates, read_report_dates, report_column
from fitfrac.data.layout.time_axis import TimeAxis, find_time_axis, publication_rank
from fitfrac.data.options import ReadSettings
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import InputError


def long_panel(table: FileTable, settings: ReadSettings, style: NumberStyle) -> Panel:
    """Date every row and sort the rows into strands. Counts are left unread until a strand is asked for."""
    axis = find_time_axis(table, settings)
    reported = report_column(table, axis, settings)
    named = {find_name(column, table.header) for column in settings.columns.values() if isinstance(column, str)}
    rest = [p for p in range(len(table.header)) if p in named or p not in (*axis.used, reported)]
    unclaimed = [position for position in rest if position not in named]
    keys = key_columns.place_keys(table, unclaimed, settings)
    for position in (table.position(column) for column, _ in settings.where if column != ACROSS_KEY):
        keys.setdefault(position, Key(table.header[position], None))
    wanted = [*axis.used, *keys] or [0]
    columns = dict(zip(wanted, table.grid.columns(wanted, table.first), strict=True))

    dates = row_dates.date_rows(table, axis, columns, settings)
    left_out = _undated_rows(table, axis, columns, dates)
    rows = np.flatnonzero(dates.days != NO_DAY)
    times = key_columns.combined(dates.days[rows] - dates.days[rows].min(), dates.lengths[rows])
    labels = {position: key_columns.read_labels(columns[position], rows) for position in keys}
    strands = _split_into_strands(table, unclaimed, keys, labels, rows, times, settings)
    reports = None
    if reported is not None and _tells_versions(table, reported, key_columns.repeats(strands, times), settings):
        reports = read_report_dates(table, reported, table.grid.columns([reported], table.first)[0], dates, settings)
        delays = (reports.days - dates.days)[rows]
        # Where the headers do not tell the two apart, the earlier date is the row's own.
        is_open = not (settings.date or settings.report_date or publication_rank(read_header(reports.column)))
        if is_open and len(axis.used) == 1 and np.mean(delays < 0) > 10 * np.mean(delays > 0):
            swapped = replace(settings, date=str(reported + 1), report_date=str(axis.columns[0] + 1))
            return long_panel(table, swapped, style)
    place = next(iter(keys), None)
    if place is not None and place in columns and settings.duplicates is None:
        labels[place], strands = key_columns.kept_apart(labels[place], columns[place], rows, strands, times)
    members = key_columns.members_of(strands)
    counts = [position for position in rest if position not in keys and table.types[position] != "date"]
    return Panel(
        name=table.name,
        layout="long",
        date_column=row_dates.title_of(table, axis),
        dates=dates,
        dating=_dating(table, axis, columns, dates, settings),
        keys=list(keys.values()),
        strands=[tuple(labels[p].names[labels[p].codes[own[-1]]] for p in keys) for own in members],
        measures=[_measure(table, position) for position in counts],
        fetch=_fetcher(table, dates, reports, [rows[own] for own in members], counts),
        style=style,
        notes=dates.notes,
        left_out=left_out,
        reports=reports,
    )


def _measure(table: FileTable, position: int) -> Measure:
    sign = "%" * any(row[position].rstrip().endswith("%") for row in table.sample[:20])
    return Measure(table.header[position], position + 1, table.types[position] == "number", sign)


def _fetcher(
    table: FileTable, dates: Dates, reports: ReportDates | None, members: list[Ints], counts: list[int]
) -> Callable[[int, int], Cells]:
    headers = map(read_header, table.header)
    topics = [
        position
        for position, header in enumerate(headers)
        if table.types[position] == "text" and ("topic" in header.roles or {"metric", "variable"} & {*header.words})
    ]

    @lru_cache(maxsize=4)
    def cells_of(strand: int) -> list[list[str]]:
        return table.rows((members[strand] + table.first).tolist())

    def fetch(strand: int, measure: int) -> Cells:
        position, own, rows = counts[measure], members[strand], cells_of(strand)
        return Cells(
            dates.days[own],
            dates.lengths[own],
            [row[position] for row in rows],
            lambda i: f"{table.place(int(own[i]) + table.first)}, column {shown(table.header[position])}",
            table.header[position],
            None if reports is None else reports.days[own],
            " ".join(rows[-1][topic] for topic in topics),
        )

    return fetch


def _tells_versions(table: FileTable, position: int, repeats: int, settings: ReadSettings) -> bool:
    """Whether a second column of dates matters: dates come again, or the user asks for a version."""
    least = 1 if publication_rank(read_header(table.header[position])) else max(2, len(table.grid) // 20)
    return repeats >= least or settings.report_date is not None or settings.as_of is not None


def _dating(
    table: FileTable, axis: TimeAxis, columns: dict[int, Column], dates: Dates, settings: ReadSettings
) -> Dating:
    title, beside = row_dates.title_of(table, axis), None
    if axis.week is not None and not dates.lengths.any() and not read_header(title).roles & {"start", "end"}:
        weeks = columns[axis.week].mapped(lambda text: re.sub(r"\d{4}\D+|\D+\d{4}", "", text))
        numbers = np.array([time_number(text) for text in weeks.texts])[weeks.codes]
        beside = side_by_week_numbers(dates.days, numbers, table.header[axis.week], table.name, settings)
    return find_dating(dates, title, table.name, settings, beside)


def _undated_rows(table: FileTable, axis: TimeAxis, columns: dict[int, Column], dates: Dates) -> tuple[str, ...]:
    """Describe the rows of counts that have no date."""
    last = int(np.flatnonzero(dates.days != NO_DAY)[-1])
    left_out = [
        table.place(row + table.first).rpartition(", ")[2]
        for row in np.flatnonzero(dates.days == NO_DAY).tolist()
        if _is_lost_count(table, axis, row + table.first, row_dates.written_date(axis, columns, row), row > last)
    ]
    if len(left_out) > max(3, len(dates.days) // 4):
        raise InputError(
            f"{table.name}: {len(left_out):,} rows have counts but no date ({listing(left_out, 3)}). Date every row."
        )
    return tuple(left_out)


def _is_lost_count(table: FileTable, axis: TimeAxis, row: int, date: str, is_footer: bool) -> bool:
    """Whether an undated row holds counts. Totals, notes and repeated headers do not; a garbled date is refused."""
    cells = table.grid.rows([row])[0]
    numbers = [p for p, cell in enumerate(cells) if p not in axis.columns and cell_type(cell) == "number"]
    if not numbers or cells[0].startswith("#") or read_header(date).roles & {"total", "derived", "note"}:
        return False
    if date[:1].isdigit() or (any(map(str.isdigit, date)) and not is_footer) or cell_type(date) == "date":
        raise InputError(
            f"{table.place(row)}: {shown(date)} is not a date. Correct it, or give its pattern with --date-format."
        )
    if len(cells) > len(table.header) and "date" in map(cell_type, cells) and not is_footer:
        table.rows([row])
    return not is_footer


def _split_into_strands(
    table: FileTable,
    positions: list[int],
    keys: dict[int, Key],
    labels: dict[int, Labels],
    rows: Ints,
    days: Ints,
    settings: ReadSettings,
) -> Ints:
    """Give each row a strand, adding to `keys` and `labels` any column that is needed to make dates unique."""
    strands = np.zeros(len(rows), dtype=np.int64)
    repeated = key_columns.repeats(strands, days)
    demanded = {
        table.position(name)
        for name in [settings.region_column, *dict(settings.where)]
        if name not in (None, ACROSS_KEY)
    }
    for order, position in enumerate(list(keys)):
        if order == 0:
            labels[position] = key_columns.carried_down(labels[position])
        codes = labels[position].codes
        finer = key_columns.combined(strands, codes)
        fewer = key_columns.repeats(finer, days)
        is_row_number = keys[position].is_code and finer.max() >= max(len(rows) // 2, 3)
        in_blocks = order == 0 and np.count_nonzero(np.diff(codes)) < len(labels[position].names) <= len(rows) // 2
        if position in demanded or ((fewer < repeated or in_blocks) and not is_row_number):
            strands, repeated = finer, fewer
        elif finer.max() > strands.max() and (is_row_number or strands.max() == 0):
            # It varies within one series, so it describes rows and not places.
            del keys[position]
    # A column of sources or notes tells series apart only if most dates come twice.
    rest = [position for position in positions if position not in keys]
    candidates = key_columns.other_key_candidates(table, rest, with_notes=repeated > len(rows) // 4)
    if repeated < 2 or not candidates:
        return strands
    columns = table.grid.columns(candidates, table.first)
    read = [key_columns.carried_down(key_columns.read_labels(column, rows)) for column in columns]
    # Twice, as a column that splits few rows stands out only once the others have split theirs.
    for position, found in 2 * list(zip(candidates, read, strict=True)):
        if repeated < 2:
            break
        finer = key_columns.combined(strands, found.codes)
        fewer = key_columns.repeats(finer, days)
        if repeated - fewer >= max(2, repeated // 20) and finer.max() < len(rows) // 2:
            keys[position], labels[position] = key_columns.other_key(table, position, keys), found
            strands, repeated = finer, fewer
    return strands
