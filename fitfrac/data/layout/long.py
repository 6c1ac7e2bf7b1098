"""Tables with a row for each date, or for each date and place."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fitfrac.data.cells.date_column import NO_DAY, Dates, parse_dates
from fitfrac.data.cells.numbers import NumberStyle
from fitfrac.data.cells.text import clean, listing, shown
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.table import Table, cell_type, find_name
from fitfrac.data.layout import keys as key_columns
from fitfrac.data.layout.keys import Labels
from fitfrac.data.layout.panel import ACROSS_KEY, Cells, Key, Measure, Panel
from fitfrac.data.layout.time_axis import TimeAxis, find_time_axis
from fitfrac.data.options import ReadSettings
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import InputError


def long_panel(table: Table, settings: ReadSettings, style: NumberStyle) -> Panel:
    """Date every row and sort the rows into strands. Counts are left unread until a strand is asked for."""
    axis = find_time_axis(table, settings)
    named = {find_name(column, table.header) for column in settings.columns.values() if isinstance(column, str)}
    rest = [position for position in range(len(table.header)) if position not in axis.columns]
    unclaimed = [position for position in rest if position not in named]
    keys = key_columns.place_keys(table, unclaimed, settings)
    for position in (table.position(column) for column, _ in settings.where if column != ACROSS_KEY):
        keys.setdefault(position, Key(table.header[position], None))
    wanted = [*axis.columns, *keys] or [0]
    columns = dict(zip(wanted, table.grid.columns(wanted, table.first), strict=True))

    dates, left_out = _date_rows(table, axis, [columns[position] for position in axis.columns or [0]], settings)
    rows = np.flatnonzero(dates.days != NO_DAY)
    days = dates.days[rows]
    labels = {position: key_columns.read_labels(columns[position], rows) for position in keys}
    strands = _split_into_strands(table, unclaimed, keys, labels, rows, days, settings)
    place = next(iter(keys), None)
    if place is not None and place in columns and settings.duplicates is None:
        labels[place], strands = key_columns.kept_apart(labels[place], columns[place], rows, strands, days)
    order = np.argsort(strands, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(strands[order])) + 1)
    counts = [position for position in rest if position not in keys and table.types[position] != "date"]

    @lru_cache(maxsize=4)
    def cells_of(strand: int) -> list[list[str]]:
        return table.rows((rows[members[strand]] + table.first).tolist())

    def fetch(strand: int, measure: int) -> Cells:
        position, own = counts[measure], members[strand]
        texts = [row[position] for row in cells_of(strand)]
        column = shown(table.header[position])
        return Cells(
            days[own],
            texts,
            lambda i: f"{table.place(int(rows[own[i]]) + table.first)}, column {column}",
            table.header[position],
        )

    return Panel(
        name=table.name,
        layout="long",
        date_column=", ".join(table.header[position] for position in axis.columns),
        dates=dates,
        keys=list(keys.values()),
        strands=[tuple(labels[p].names[labels[p].codes[own[-1]]] for p in keys) for own in members],
        measures=[Measure(table.header[p], p + 1, table.types[p] == "number") for p in counts],
        fetch=fetch,
        style=style,
        notes=axis.notes + dates.notes,
        left_out=left_out,
    )


def _date_rows(
    table: Table, axis: TimeAxis, columns: list[list[str]], settings: ReadSettings
) -> tuple[Dates, tuple[str, ...]]:
    """Return a day for every row, and a description of the rows of counts that have none."""
    if not axis.columns:
        last = max((row for row, cell in enumerate(columns[0]) if cell_type(cell) == "number"), default=-1)
        codes, cells = np.arange(last + 1), [str(row + 1) for row in range(last + 1)]
    elif len(columns) == 1:
        codes, cells = key_columns.factorise(columns[0])
    else:
        codes, parts = key_columns.factorise(list(zip(*map(_carried_down, columns), strict=True)))
        cells = [axis.join(part) for part in parts]
    title = ", ".join(table.header[position] for position in axis.columns)
    place = f"{table.name}, column {shown(title)}"
    given = settings.date_format if not axis.date_format or len(columns) == 1 else None
    dates = parse_dates(cells, title, place, given or axis.date_format, settings.year, axis.weeks)
    days = dates.days[codes]
    undated = np.flatnonzero(days == NO_DAY)
    if len(undated) == len(days):
        raise InputError(
            f"{place}: no dates could be read, such as {shown(next(filter(clean, cells), ''))}. "
            "Name the column of dates with --date, or give a pattern such as --date-format '%d/%m/%Y'."
        )
    last = int(np.flatnonzero(days != NO_DAY)[-1])
    left_out = [
        table.place(row + table.first).rpartition(", ")[2]
        for row in undated.tolist()
        if _is_lost_count(table, axis, row + table.first, clean(cells[codes[row]]), is_footer=row > last)
    ]
    if len(left_out) > max(3, len(days) // 4):
        raise InputError(
            f"{place}: {len(left_out):,} rows have counts but no date ({listing(left_out, 3)}). Date every row."
        )
    return replace(dates, days=days), tuple(left_out)


def _carried_down(cells: list[str]) -> list[str]:
    labels = key_columns.carried_down(key_columns.read_labels(cells, np.arange(len(cells))))
    return [labels.names[code] for code in labels.codes.tolist()]


def _is_lost_count(table: Table, axis: TimeAxis, row: int, date: str, is_footer: bool) -> bool:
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
    table: Table,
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
    for position, cells in zip(candidates, table.grid.columns(candidates, table.first), strict=True):
        found = key_columns.carried_down(key_columns.read_labels(cells, rows))
        finer = key_columns.combined(strands, found.codes)
        fewer = key_columns.repeats(finer, days)
        if repeated - fewer >= max(2, repeated // 20) and finer.max() < len(rows) // 2:
            keys[position], labels[position] = key_columns.other_key(table, position, keys), found
            strands, repeated = finer, fewer
    return strands
