"""Rows of text cells, from delimited text, a sheet or a DataFrame.

Cells are split out only when asked for, so one region of a large file costs little more than finding its lines.
"""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Protocol

from fitfrac.support.errors import InputError

WIDE_SPACE = "  "
_WIDE_SPACE = re.compile(r"\s{2,}|\t")


class Grid(Protocol):
    """Rows of cells, which may differ in length."""

    @property
    def delimiter(self) -> str:
        """What separated the cells, or '' if they were never joined."""

    def __len__(self) -> int: ...

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        """Return these rows whole."""

    def columns(self, positions: Sequence[int], first: int) -> list[list[str]]:
        """Return these columns from row `first` on, blank where a row is short."""


@dataclass(frozen=True)
class TextGrid:
    """Delimited text. Row i begins on line i + 1; the further lines of a quoted cell are left as empty rows."""

    lines: list[str]
    delimiter: str

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        return [split_line(self.lines[index], self.delimiter) for index in indices]

    def columns(self, positions: Sequence[int], first: int) -> list[list[str]]:
        needed, delimiter = max(positions) + 1, self.delimiter
        return _transposed((split_line(line, delimiter, needed) for line in self.lines[first:]), positions)


@dataclass(frozen=True)
class SheetGrid:
    """The cells of a worksheet."""

    cells: list[list[str]]
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        return [self.cells[index] for index in indices]

    def columns(self, positions: Sequence[int], first: int) -> list[list[str]]:
        return _transposed(self.cells[first:], positions)


@dataclass(frozen=True)
class FrameGrid:
    """A DataFrame, with its column names as row 0."""

    frame: Any
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.frame) + 1

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        wanted = list(indices)
        body = iter(self.frame.iloc[[index - 1 for index in wanted if index]].to_numpy(dtype=object).tolist())
        return [list(map(as_text, next(body) if index else self.frame.columns)) for index in wanted]

    def columns(self, positions: Sequence[int], first: int) -> list[list[str]]:
        columns = []
        for position in positions:
            column = self.frame.iloc[:, position]
            codes, values = (column.map(as_text) if column.dtype == object else column).factorize()
            texts = [*map(as_text, values), ""]
            columns.append([as_text(column.name), *(texts[code] for code in codes.tolist())][first:])
        return columns


def as_text(value: object) -> str:
    """Write a typed cell as text that can be read in only one way."""
    if isinstance(value, str):
        return value
    if isinstance(value, tuple):
        return " ".join(map(as_text, value)).strip()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if hasattr(value, "end_time"):
        return str(value.end_time.date())
    text = str(value)
    # A fourth decimal keeps 1.234 from being taken for 1234.
    return "" if text in ("NaT", "<NA>") else text + "0" if text[-4:-3] == "." else text.removesuffix(".0")


def split_line(line: str, delimiter: str, most: int = -1) -> list[str]:
    """Split a line into cells. Cells past the first `most` may be left joined."""
    if delimiter == WIDE_SPACE:
        return _WIDE_SPACE.split(line.strip())
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter, most)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader((line,), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(
            f"The line that begins {line[:40]!r} cannot be split ({error}). Correct its quotes."
        ) from error


def _transposed(rows: Iterable[list[str]], positions: Sequence[int]) -> list[list[str]]:
    # One flat list, since a tuple for every row would keep the garbage collector busy.
    flat: list[str] = []
    padding = [""] * (max(positions) + 1)
    pick = itemgetter(*positions, positions[0])
    for row in rows:
        flat.extend(pick(row if len(row) >= len(padding) else row + padding))
    return [flat[offset :: len(positions) + 1] for offset in range(len(positions))]
