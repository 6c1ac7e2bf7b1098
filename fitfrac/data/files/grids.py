"""Rows of text cells, from delimited text, a sheet or a DataFrame.

Cells are split out only when asked for, so one region of a large file costs little more than finding its lines.
"""

import csv
import math
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from fitfrac.data import limits
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import InputError

Value = TypeVar("Value", bound=Hashable)
WIDE_SPACE = "  "
# Below this many lines, importing Arrow costs more than its parser saves.
_MANY_LINES = 50_000
# Text is searched in blocks, so that no mask is as large as the file.
_BYTES_IN_A_BLOCK, _LINES_IN_A_BLOCK = 2**20, 2**13
_WIDE_SPACE = re.compile(r"\s{2,}|\t")


class Column(NamedTuple):
    """A column as `codes` (rows,) into its distinct `texts`, which are in order of appearance."""

    codes: Ints
    texts: list[str]

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Column":
        """Encode cells."""
        return cls(*factorise(cells))

    @classmethod
    def blank(cls, rows: int) -> "Column":
        """Return a column of empty cells."""
        return cls(np.broadcast_to(np.int64(0), rows), [""])

    def mapped(self, change: Callable[[str], str]) -> "Column":
        """Return the column with each text changed, which may merge some."""
        merged = Column.of(list(map(change, self.texts)))
        return Column(merged.codes[self.codes], merged.texts)


def factorise(values: Sequence[Value]) -> tuple[Ints, list[Value]]:
    """Return each value's index among the distinct values, and those in order of appearance."""
    index = {value: code for code, value in enumerate(dict.fromkeys(values))}
    return np.fromiter(map(index.__getitem__, values), np.int64, len(values)), list(index)


class CellGrid(Protocol):
    """Rows of cells, which may differ in length."""

    @property
    def delimiter(self) -> str:
        """What separated the cells, or '' if they were never joined."""

    def __len__(self) -> int: ...

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        """Return these rows whole."""

    def columns(self, positions: Sequence[int], first: int) -> list[Column]:
        """Return these columns from row `first` on, blank where a row is short."""


class Lines(Sequence[str]):
    """The lines of a text, cut out only when asked for. A million strings would cost more than parsing them."""

    def __init__(self, text: bytes | Iterable[str], name: str = "The text") -> None:
        self._content = text if isinstance(text, bytes) else "\n".join(text).encode()
        # The last line break, and the marks with which old systems end a file, open no further line.
        self._size = max(len(self._content) - 4096, 0) + len(self._content[-4096:].rstrip(b"\0\x1a\n"))
        self._codes = np.frombuffer(self._content, np.uint8, self._size)
        breaks: list[Ints] = []
        for at in range(0, self._size, _BYTES_IN_A_BLOCK):
            breaks.append(np.flatnonzero(self._codes[at : at + _BYTES_IN_A_BLOCK] == ord("\n")) + at)
            limits.require_within(name, sum(map(len, breaks)) + 1, limits.MAX_ROWS, "rows")
        # Line i lies between edges i and i + 1.
        self._edges = np.concatenate([[-1], *breaks, [self._size]])

    def __len__(self) -> int:
        return len(self._edges) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        index = range(len(self))[index]
        return self._content[self._edges[index] + 1 : self._edges[index + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return iter(str(self.since(0), "utf-8").split("\n"))

    def since(self, first: int) -> memoryview:
        """Return the bytes from a line on, without copying them."""
        return memoryview(self._content)[self._edges[first] + 1 : self._size]

    def longest(self) -> str:
        """Return the longest line."""
        return str(self[int(np.diff(self._edges).argmax())])

    def with_odd_quotes(self) -> list[int]:
        """Return the indices of the lines that leave a quote open."""
        if b'"' not in self._content:
            return []
        odd: list[int] = []
        for first in range(0, len(self), _LINES_IN_A_BLOCK):
            starts = self._edges[first : first + _LINES_IN_A_BLOCK + 1] + 1
            quotes = np.flatnonzero(self._codes[starts[0] : starts[-1]] == ord('"'))
            odd += (first + np.flatnonzero(np.diff(np.searchsorted(quotes, starts - starts[0])) & 1)).tolist()
        return odd


@dataclass(frozen=True)
class TextGrid:
    """Delimited text. Row i begins on line i + 1; the further lines of a quoted cell are left as empty rows."""

    lines: Lines
    delimiter: str

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        return [split_line(self.lines[index], self.delimiter) for index in indices]

    def columns(self, positions: Sequence[int], first: int) -> list[Column]:
        if first >= len(self):
            return _transposed([], positions)
        needed, delimiter = max(positions) + 1, self.delimiter
        if len(self) - first > _MANY_LINES and " " not in delimiter and (found := self._by_arrow(positions, first)):
            return found
        return _transposed((split_line(line, delimiter, needed) for line in self.lines[first:]), positions)

    def _by_arrow(self, positions: Sequence[int], first: int) -> list[Column] | None:
        """Split the lines in compiled code, which can be done if each is a row and all are equally wide."""
        import pyarrow as arrow
        from pyarrow import csv as arrow_csv

        names = [f"f{position}" for position in positions]
        try:
            table = arrow_csv.read_csv(
                arrow.py_buffer(self.lines.since(first)),
                arrow_csv.ReadOptions(autogenerate_column_names=True, use_threads=False),
                arrow_csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, arrow.dictionary(arrow.int32(), arrow.string())),
                    include_columns=list(dict.fromkeys(names)),
                    include_missing_columns=True,
                ),
            )
        except arrow.ArrowException:
            return None
        if table.num_rows != len(self) - first:
            return None
        # Only a column that the lines do not reach has nulls.
        encoded = (None if table[name].null_count else table[name].combine_chunks() for name in names)
        return [
            Column(np.from_dlpack(one.indices).astype(np.int64), one.dictionary.to_pylist())
            if one is not None
            else Column.blank(table.num_rows)
            for one in encoded
        ]


@dataclass(frozen=True)
class SheetGrid:
    """The cells of a worksheet."""

    cells: list[list[str]]
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, indices: Iterable[int]) -> list[list[str]]:
        return [self.cells[index] for index in indices]

    def columns(self, positions: Sequence[int], first: int) -> list[Column]:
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

    def columns(self, positions: Sequence[int], first: int) -> list[Column]:
        columns = []
        for position in positions:
            if position >= self.frame.shape[1]:
                columns.append(Column.blank(len(self) - first))
                continue
            column = self.frame.iloc[first - 1 :, position]
            try:
                codes, values = column.factorize(use_na_sentinel=False)
            except TypeError:  # Lists and the like cannot be hashed.
                codes, values = column.map(as_text).factorize()
            columns.append(Column(codes, list(values)).mapped(as_text))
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
        return f"{value.start_time.date()} to {value.end_time.date()}"  # type: ignore[attr-defined]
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
            f"A line of {len(line):,} characters cannot be split ({error}). Correct its quotes."
        ) from error


def _transposed(rows: Iterable[list[str]], positions: Sequence[int]) -> list[Column]:
    # One flat list, since a tuple for every row would keep the garbage collector busy.
    flat: list[str] = []
    padding = [""] * (max(positions) + 1)
    pick = itemgetter(*positions, positions[0])
    for row in rows:
        flat.extend(pick(row if len(row) >= len(padding) else row + padding))
    return [Column.of(flat[offset :: len(positions) + 1]) for offset in range(len(positions))]
