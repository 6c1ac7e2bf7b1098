"""Tables whose time is split between a column and the header, such as a row a year with a column a month."""

import math
import re
from dataclasses import replace

from fitfrac.data import limits
from fitfrac.data.cells.dates import month_number
from fitfrac.data.cells.numbered import is_year, named_interval, time_number
from fitfrac.data.cells.text import clean
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.grids import SheetGrid
from fitfrac.data.files.table import FileTable, cell_type, spread
from fitfrac.data.layout.time_axis import date_columns, season_year
from fitfrac.data.layout.wide import counted_name
from fitfrac.data.periods import DAY, YEAR

_DELAY = re.compile(r"(?i)(?:d|delay|lag|value)?[_ ]?(\d+)[dw]?")
_BY_COUNT = {4: "quarter", 12: "month", 26: "fortnight", 52: "week", 53: "week"}


def melted(table: FileTable) -> FileTable | None:
    """Return such a table with a row for each of its counts, or None if it is of another kind."""
    part, across = _across(table)
    if not across:
        return None
    limits.require_within(table.name, len(across) * len(table.grid), limits.MAX_ROWS, "rows")
    people = [p for p, name in enumerate(table.header) if "population" in read_header(name).roles]
    timed = [
        p for p, name in enumerate(table.header) if named_interval(read_header(name)) and cell_type(name) == "text"
    ]
    kept = [p for p, kind in enumerate(table.types) if p not in across and (kind != "number" or p in people + timed)]
    indices = list(range(table.first, len(table.grid)))
    rows, origins = [], []
    for index, row in zip(indices, table.rows(indices), strict=True):
        filled = [position for position in across if clean(row[position])]
        for position in across if any(cell_type(row[position]) == "number" for position in filled) else ():
            rows.append([*(row[p] for p in kept), across[position], row[position]])
            origins.append(index)
    if part in ("year", "season"):
        by_column = sorted(range(len(rows)), key=lambda row: row % len(across))
        rows, origins = [rows[row] for row in by_column], [origins[row] for row in by_column]
    # Blank cells at the end are times that have not come yet, and some months lack some days.
    order = sorted(range(len(rows)), key=lambda row: _time(rows[row], table, kept, part))
    while order and not clean(rows[order[-1]][-1]):
        order.pop()
    order = [row for row in sorted(order) if part not in ("day", "delay", "report date") or clean(rows[row][-1])]
    if not order:
        return None
    rows, types = [rows[row] for row in order], [table.types[position] for position in kept]
    return replace(
        table,
        grid=SheetGrid(rows),
        header=[*(table.header[position] for position in kept), part, counted_name(table)],
        first=0,
        types=[*types, cell_type(rows[0][-2]), "number"],
        sample=[rows[row] for row in spread(0, len(rows), 300)],
        dates_across=False,
        source=(table, [origins[row] for row in order]),
    )


def _across(table: FileTable) -> tuple[str, dict[int, str]]:
    """Return the part of the time that runs across the header, and its value in each column."""
    names = dict(enumerate(table.header))
    headers = {p: read_header(name) for p, name in names.items() if cell_type(name) == "text"}
    down = {named_interval(header) for header in headers.values() if header.series is None and not header.qualifiers}
    numbers = {p: number for p, name in names.items() if math.isfinite(number := time_number(name)) and number % 1 == 0}
    has_years = YEAR in down or any("season" in header.roles for header in headers.values())
    if date_columns(table):
        dates = {position: name for position, name in names.items() if cell_type(name) == "date"}
        delays = {p: found[1] for p, name in names.items() if (found := _DELAY.fullmatch(name))}
        if len(delays) > 2 and list(map(int, delays.values())) == list(range(len(delays))):
            return "delay", delays
        return "report date", dates if len(dates) > 2 and table.dates_across else {}
    seasons = {position: name for position, name in names.items() if season_year(name)}
    if down - {None, YEAR} and not has_years:
        years = {position: names[position] for position, number in numbers.items() if is_year(number)}
        return ("season", seasons) if len(seasons) > 1 else ("year", years if len(years) > 1 else {})
    if not has_years or len(numbers) < 3 or max(numbers.values()) > 53:
        return "", {}
    first = names[next(iter(numbers))]
    marked = "month" if month_number(first) else {"q": "quarter", "w": "week", "m": "month"}.get(first[0].lower())
    part = marked or (DAY.noun if down - {None, YEAR} else _BY_COUNT.get(len(numbers)))
    return part or "", {position: f"{number:.0f}" for position, number in numbers.items() if part}


def _time(row: list[str], table: FileTable, kept: list[int], part: str) -> tuple[float, float]:
    """Order the cells by year and then by the smaller part, as far as their numbers tell."""
    named = [cell for cell, p in zip(row, kept, strict=False) if named_interval(read_header(table.header[p]))]
    numbers = [season_year(cell) or time_number(cell) for cell in (*named[:1], row[-2])]
    if len(numbers) < 2 or part in ("season", "day") or not all(map(math.isfinite, numbers)):
        return 0, 0
    return (numbers[1], numbers[0]) if part == "year" else (numbers[0], numbers[1])
