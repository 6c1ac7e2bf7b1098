"""Tables with a column for each date and a row for each place."""

from collections import defaultdict

import numpy as np

from fitfrac.data.cells.date_column import NO_DAY, parse_dates
from fitfrac.data.cells.numbers import NumberStyle
from fitfrac.data.cells.text import clean, shown
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.table import FileTable, cell_type
from fitfrac.data.layout.coverage import find_dating
from fitfrac.data.layout.keys import Key, other_key, other_key_candidates, place_keys
from fitfrac.data.layout.panel import Cells, Measure, Panel
from fitfrac.data.options import ReadSettings
from fitfrac.support.errors import InputError


def wide_panel(table: FileTable, settings: ReadSettings, style: NumberStyle) -> Panel:
    """Make each row a strand. No header says what is counted, so the file's name and titles are asked."""
    types = [cell_type(name) for name in table.header]
    kind = "date" if "date" in types else "number"
    dated = [position for position in range(len(types)) if types[position] == kind]
    if not dated:
        raise InputError(
            f"{table.name}: the dates in its header do not line up with the rows below. Correct the header."
        )
    title = table.header[0] if kind == "number" else ""
    dates = parse_dates([table.header[p] for p in dated], title, f"{table.name}, header", settings)
    for position in np.array(dated)[dates.days == NO_DAY]:
        raise InputError(f"{table.name}: the header {shown(table.header[position])} is not a date. Correct it.")
    rest = [position for position in range(len(types)) if types[position] != kind]
    keys = _keys(table, rest, settings)
    members = _rows_by_label(table, list(keys), dated)
    labels, groups = list(members), list(members.values())
    people = [position for position in rest if "population" in read_header(table.header[position]).roles]

    def fetch(strand: int, measure: int) -> Cells:
        rows = groups[strand]
        positions = dated if measure == 0 else [people[measure - 1]]
        own = dates.at(np.tile(np.arange(len(positions)), len(rows)))

        def place(i: int) -> str:
            row, column = divmod(i, len(positions))
            return f"{table.place(rows[row])}, column {shown(table.header[positions[column]])}"

        texts = [row[position] for row in table.rows(rows) for position in positions]
        topics = [label for label, key in zip(labels[strand], keys.values(), strict=True) if not key.level]
        return Cells(own.days, own.lengths, texts, place, about=" ".join(topics))

    measures = [Measure(counted_name(table)), *(Measure(table.header[p], p + 1) for p in people)]
    return Panel(
        table.name,
        "dates across",
        "the header",
        dates,
        find_dating(dates, title, table.name, settings),
        list(keys.values()),
        labels,
        measures,
        fetch,
        style,
        dates.notes,
    )


def _rows_by_label(table: FileTable, keys: list[int], dated: list[int]) -> dict[tuple[str, ...], list[int]]:
    """Return the rows of counts under each set of labels."""
    # A footnote has text but no counts; the latest date may be blank, so several are tried.
    probes = sorted({dated[0], dated[len(dated) // 2], *dated[-3:]})
    encoded = table.grid.columns([*keys, *probes], table.first)
    columns = [[column.texts[code] for code in column.codes.tolist()] for column in encoded]
    members = defaultdict(list)
    for row, cells in enumerate(zip(*columns, strict=True), start=table.first):
        if "number" in map(cell_type, cells[len(keys) :]) or "number" in map(
            cell_type, table.grid.rows([row])[0][dated[0] :]
        ):
            members[tuple(map(clean, cells[: len(keys)]))].append(row)
    if not members:
        raise InputError(f"{table.name} has dates across its header, but no counts below them.")
    return members


def _keys(table: FileTable, positions: list[int], settings: ReadSettings) -> dict[int, Key]:
    keys = place_keys(table, positions, settings)
    for position in other_key_candidates(table, [position for position in positions if position not in keys]):
        key = other_key(table, position, keys)
        # In a wide table, other text is another name for the row's place.
        is_alias = key.level is None and not read_header(key.name).roles & {"stratum", "topic"}
        keys[position] = Key(key.name, "place", is_code=True) if is_alias else key
    for position in (table.position(column) for column, _ in settings.where):
        keys.setdefault(position, Key(table.header[position], None))
    return keys


def counted_name(table: FileTable) -> str:
    """Name the counts from words such as 'cumulative deaths' in the corner cell, the titles or the file's name."""
    for text in (table.header[0], table.titles, table.name):
        header = read_header(text)
        if header.per and text != table.name:
            return f"{header.series or 'cases'} per {header.per:.0f}"
        if header.series is None:
            continue
        kind = {"cumulative": "cumulative ", "incident": "new "}.get(header.kind or "", "") * (text != table.name)
        if {"cases", "deaths"} <= header.roles:
            return f"{kind}cases"
        return kind + ("confirmed" if "confirmed" in header.roles and header.series == "cases" else header.series)
    return "counts"
