"""Finding the header and the first row of data among titles, blank rows and footers."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fitfrac.data import limits
from fitfrac.data.cells.dates import date_readings
from fitfrac.data.cells.numbered import LAST_SERIAL, is_year, time_number
from fitfrac.data.cells.numbers import number_readings
from fitfrac.data.cells.text import clean, fold, shown
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.grids import CellGrid, FrameGrid
from fitfrac.support.errors import InputError, unknown_name

_HEAD_ROWS = 200
_SAMPLE_CELLS = 12_000


@dataclass(frozen=True)
class FileTable:
    """A grid with named columns, whose data begin on row `first`. `types` and `sample` come from a spread of rows."""

    name: str
    grid: CellGrid
    header: list[str]
    first: int
    types: list[str]
    sample: list[list[str]]
    dates_across: bool
    titles: str
    # For a table that was rearranged: the table as written, and the row of it from which each row came.
    source: "tuple[FileTable, list[int]] | None" = None

    def position(self, column: str) -> int:
        """Return the position of the column that the user names, by its header or its number."""
        found = find_name(column, self.header)
        if found is None and column.isdecimal() and len(column) < 9 and 1 <= int(column) <= len(self.header):
            return int(column) - 1
        if found is None:
            raise unknown_name(f"column of {self.name}:", column, self.header)
        return found

    def place(self, row: int) -> str:
        """Say where a row is, for a message."""
        if self.source:
            return self.source[0].place(self.source[1][row])
        if isinstance(self.grid, FrameGrid):
            return f"{self.name}, row {row}"
        return f"{self.name}, {'line' if self.grid.delimiter else 'row'} {row + 1}"

    def rows(self, indices: Sequence[int]) -> list[list[str]]:
        """Return rows of data at the header's width, refusing any whose cells cannot be matched to the header."""
        rows, width = self.grid.rows(indices), len(self.header)
        spaced = self.grid.delimiter in (" ", "  ")
        for index, row in zip(indices, rows, strict=True):
            # Extra cells after a closing column of notes shift nothing.
            spills = len(row) > width and self.grid.delimiter and any(map(clean, row[width:]))
            if (spills and (spaced or not self._ends_in_notes(row))) or (spaced and 1 < len(row) < width):
                raise InputError(
                    f"{self.place(index)} has {len(row)} cells, but the table has {width} columns. "
                    "Put quotes around any cell that holds the separator, and write NA for a blank between spaces."
                )
        return [row if len(row) >= width else row + [""] * (width - len(row)) for row in rows]

    def _ends_in_notes(self, row: list[str]) -> bool:
        last = len(self.header) - 1
        if self.types[last] == "number":
            return cell_type(next(filter(clean, row[last + 1 :]))) == "text"
        return cell_type(row[last]) == "text"


def find_name(wanted: str, names: Sequence[str]) -> int | None:
    """Return the position of a name: as written if it is there, and otherwise in any case or spacing."""
    for form in (str, fold):
        target = form(clean(wanted))
        found = [position for position, name in enumerate(names) if form(name) == target]
        if len(found) > 1:
            raise InputError(
                f"Several columns are called {shown(wanted)}. Give the column's number in place of its name."
            )
        if found:
            return found[0]
    return None


def cell_type(cell: str) -> str:
    """Return 'blank', 'number', 'date' or 'text'."""
    if readings := number_readings(cell):
        return "blank" if math.isnan(next(iter(readings.values()))) else "number"
    return "text" if date_readings(cell) is None else "date"


def spread(first: int, stop: int, count: int) -> list[int]:
    """Return up to `count` indices: a run from `first`, and the rest evenly to `stop`."""
    run = min(first + count // 3, stop)
    even = np.linspace(run, stop - 1, count - count // 3).astype(int).tolist() if run < stop else []
    return sorted({*range(first, run), *even})


def find_table(grid: CellGrid, name: str) -> FileTable:
    """Locate the table in a grid."""
    filled = ((index, row) for index in range(len(grid)) for row in grid.rows([index]) if any(map(str.strip, row)))
    head = dict(islice(filled, _HEAD_ROWS if not isinstance(grid, FrameGrid) else 12))
    if not head:
        raise InputError(f"{name} is empty. It needs a column of dates and a column of counts.")
    limits.require_within(name, max(map(len, head.values())), limits.MAX_COLUMNS, "columns")
    head = {index: _uncommented(row) for index, row in head.items()}
    types = _column_types(_sample(grid, min(head), head))
    across = next((index for index, row in islice(head.items(), 30) if _is_row_of_dates(row, types)), None)
    # In a line list, dates stand below the dates too.
    if across is not None and sum(_is_row_of_dates(row, types) for row in head.values()) > max(1, len(head) // 10):
        across = None
    if across is not None or isinstance(grid, FrameGrid):
        header_row: int | None = across or 0
        first = (across or 0) + 1
    else:
        first = _first_data_row(head, types, name)
        header_row = _header_row({index: row for index, row in head.items() if index < first}, len(types))
        first = first if header_row is None else header_row + 1
    sample = _sample(grid, first, head)
    if not sample:
        raise InputError(f"{name} has a header but no rows. It needs a row for each date.")
    width = Counter(map(len, sample)).most_common(1)[0][0] if grid.delimiter else max(map(len, sample))
    header = _names(head.get(header_row, []) if header_row is not None else [], width, sample, grid.delimiter, name)
    sample = [(row + [""] * len(header))[: len(header)] for row in sample]
    titles = " ".join(" ".join(row) for index, row in head.items() if index < (header_row or 0))[:200]
    types = [
        "date" if kind == "number" and _holds_dates_as_numbers(header[p], [row[p] for row in sample[:20]]) else kind
        for p, kind in enumerate(_column_types(sample))
    ]
    return FileTable(name, grid, header, first, types, sample, across is not None, titles)


def _uncommented(row: list[str]) -> list[str]:
    """Drop a leading '#', behind which numerical programs write their header."""
    if not row[0].startswith("#"):
        return row
    rest = row[0].lstrip("# ")
    return [rest, *row[1:]] if rest or len(row) == 1 else row[1:] if read_header(row[1]).roles else row


def _sample(grid: CellGrid, first: int, head: dict[int, list[str]]) -> list[list[str]]:
    count = min(max(_SAMPLE_CELLS // max(map(len, head.values())), 12), 300)
    # Rows known to be filled are included, in case most of the grid is blank.
    indices = {*spread(first, len(grid), count), *[index for index in head if index >= first][-count // 3 :]}
    rows = grid.rows(sorted(indices))
    return [row for row in rows if any(map(str.strip, row)) and not (row[0].startswith("#") and row[0][1:2] in " #")]


def _column_types(rows: list[list[str]]) -> list[str]:
    """Return each column's commonest type, judged on the rows that hold a number or a date."""
    typed = [types for types in ([cell_type(cell) for cell in row] for row in rows) if {"number", "date"} & {*types}]
    tallies: list[Counter[str]] = [Counter() for _ in range(max(map(len, typed or rows), default=0))]
    for types in typed:
        for tally, kind in zip(tallies, types, strict=False):
            tally[kind] += kind != "blank"
    return [max(("blank", "date", "number", "text"), key=tally.__getitem__) for tally in tallies]


def _holds_dates_as_numbers(title: str, cells: list[str]) -> bool:
    """Whether a column that is named as dates holds serial numbers, dates such as 20200331, or Unix times."""
    header = read_header(title)
    is_named = header.roles & {"date", "version", "start", "end"} or "onset" in header.words
    # 'Cases to date' and 'deaths by date' are counts.
    if not is_named or header.kind or {"to", "by"} & {*header.words} or (header.series and "cases" in header.words):
        return False
    numbers = [number for number in map(time_number, cells) if math.isfinite(number)]
    ranges = ((20_000, LAST_SERIAL), (19e6, 22e6), (1e8, 1e14))
    return bool(numbers) and any(low < min(numbers) and max(numbers) < high for low, high in ranges)


def _is_row_of_dates(row: list[str], types: list[str]) -> bool:
    """Whether this is the header of a table whose dates run across."""
    kinds = [cell_type(cell) for cell in row]
    filled = len(kinds) - kinds.count("blank")
    if kinds.count("date") >= max(3, 0.3 * filled):
        dates = [position for position, kind in enumerate(kinds) if kind == "date"]
        in_full = all(sum(map(str.isdigit, row[position])) > 4 for position in dates)
        return kinds[dates[0] :].count("number") == 0 and (in_full or "date" not in types[: dates[0]])
    # Serial or day numbers: evenly spaced, after a label.
    numbers = [max(number_readings(cell).values()) for cell, kind in zip(row, kinds, strict=True) if kind == "number"]
    are_years = all(map(is_year, numbers)) and bool(read_header(row[0]).roles - {"total", "year"})
    if (
        len(numbers) < max(2 if are_years else 5, 0.5 * filled)
        or kinds[0] == "number"
        or "date" in types
        or max(map(abs, numbers)) > 1e9
    ):
        return False
    return bool(
        set(np.diff(numbers)) in ({1.0}, {7.0}, {-1.0}, {-7.0})
        or 1900_00_00 < min(numbers) <= max(numbers) < 2100_00_00
    )


def _first_data_row(head: dict[int, list[str]], types: list[str], name: str) -> int:
    def is_data(row: list[str]) -> bool:
        pairs = [
            (usual, cell_type(cell)) for usual, cell in zip(types, row, strict=False) if usual in ("number", "date")
        ]
        words = sum(kind == "text" for _, kind in pairs)
        if ("date", "date") in pairs:
            return True
        return not any(usual == "date" for usual, _ in pairs) and pairs.count(("number", "number")) > words

    fitting = [index for index, row in head.items() if is_data(row)]
    if not fitting:
        raise InputError(f"{name} has no rows of dates and counts. Check that it is the right file or sheet.")
    # A date or a number among the titles is followed by the real header.
    for index, row in islice(head.items(), 30):
        if index > fitting[0] and not is_data(row) and sum(other < index for other in fitting) <= 3:
            named = sum(bool(read_header(cell).roles) for cell in row)
            if named >= min(2, len(types)) and index < fitting[-1] and row not in [head[i] for i in head if i < index]:
                return next(other for other in fitting if other > index)
    return fitting[0]


def _header_row(above: dict[int, list[str]], width: int) -> int | None:
    """Choose the row that best names the columns: a full one, with known words, and near the data."""

    def merit(index: int) -> tuple[int, int, int]:
        cells = [cell for cell in above[index] if clean(cell)]
        fullness = min(len(cells), width) - max(len(cells) - width, 0)
        return fullness + sum(bool(read_header(cell).roles) for cell in cells[:width]), fullness, index

    candidates = [index for index, row in above.items() if width == 1 or any(map(clean, row[1:]))]
    return max(candidates, key=merit, default=None)


def _names(cells: list[str], width: int, sample: list[list[str]], delimiter: str, name: str) -> list[str]:
    names = [clean(cell) for cell in cells]
    full = [row for row in sample if len(row) == width]
    if names and len(names) == width - 1 and full and all(clean(row[-1]) for row in full):
        # R leaves its row names out of the header.
        numbered = [clean(row[0]) for row in full[:3]] == ["1", "2", "3"] and not read_header(names[0]).roles & {
            "day",
            "week",
        }
        if numbered or (
            cell_type(full[0][0]) == "date"
            and not any("date" in read_header(n).roles for n in names)
            and read_header(names[0]).series
        ):
            names.insert(0, "index" if numbered else "date")
    if names and delimiter in (" ", "  ") and len(names) != width:
        if width != 2 or len(names) < 2:
            raise InputError(
                f"{name}: spaces split the header into {len(names)} names, but the rows into {width} cells. "
                "Separate the columns with commas or tabs, or put quotes around text that holds spaces."
            )
        names = [names[0], " ".join(names[1:])]
    names += [""] * (width - len(names) if not (names and delimiter) else 0)
    return [text or f"column {position + 1}" for position, text in enumerate(names)]
