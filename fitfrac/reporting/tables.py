"""Tables for the terminal, web pages, spreadsheets and papers. A user's text stays text in each.

pandas writes these formats too, but loads slowly, needs tabulate for Markdown, and lets formulas through into CSV.
"""

import csv
import datetime
import html
import io
import math
import numbers
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fitfrac.reporting.numbers import significant
from fitfrac.reporting.text import printable

SUFFIXES = {"csv": ".csv", "markdown": ".md", "latex": ".tex"}
_NUMBER = re.compile(r"[-+]?(\d[\d,]*\.?\d*|\.\d+)(e[-+]?\d+)?%?")
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers or dates. Floats are shown to four digits, and written in full to CSV."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    csv_names: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_frame(cls, frame: Any, title: str = "") -> "Table":
        """Take a DataFrame, with its index unless that only numbers the rows."""
        if any(frame.index.names) or frame.index.dtype.kind != "i":
            frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
        cells = frame.astype(object).where(frame.notna(), None)
        return cls([str(name) for name in frame.columns], list(cells.itertuples(index=False, name=None)), title)

    def to_text(self) -> str:
        """Aligned columns for a terminal."""
        from rich import box, console, table, text

        header, rows, numeric = self._shown()
        grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for index, name in enumerate(header):
            grid.add_column(text.Text(name), justify="right" if numeric[index] else "left", overflow="fold")
        for row in rows:
            grid.add_row(*map(text.Text, row))
        # Prose may wrap to fit the terminal, but a number or a name is never broken.
        needed = sum(max(min(len(cell), 40) for cell in column) + 2 for column in zip(header, *rows, strict=True))
        page = io.StringIO()
        width = max(shutil.get_terminal_size((120, 24)).columns, needed)
        console.Console(file=page, width=width, color_system=None, force_jupyter=False).print(grid)
        lines = [printable(self.title), *page.getvalue().replace("\u2500", "-").splitlines()]
        return "\n".join(line.rstrip() for line in lines if line.strip())

    def to_html(self) -> str:
        """A <table> element, whose numeric cells have the class "number"."""
        header, rows, numeric = self._shown()

        def line(cells: list[str], tag: str) -> str:
            marks = [' class="number"' if right else "" for right in numeric]
            pairs = zip(cells, marks, strict=True)
            return f"<tr>{''.join(f'<{tag}{mark}>{html.escape(cell)}</{tag}>' for cell, mark in pairs)}</tr>\n"

        caption = f"<caption>{html.escape(printable(self.title))}</caption>" if self.title else ""
        body = "".join(line(row, "td") for row in rows)
        # The classes stop notebooks from reading text between dollar signs as mathematics.
        opening = '<table class="tex2jax_ignore mathjax_ignore">'
        return f"{opening}{caption}<thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>"

    def to_csv(self) -> str:
        """CSV in which text that a spreadsheet would run as a formula starts with an apostrophe."""
        page, header = io.StringIO(), [self.csv_names.get(name, name) for name in self.header]
        csv.writer(page, lineterminator="\n").writerows(map(_csv_cell, row) for row in (header, *self.rows))
        return page.getvalue()

    def to_markdown(self) -> str:
        """A pipe table."""
        header, rows, numeric = self._shown()
        lines = [[re.sub(r"([\\`*_|<>\[\]$&~])", r"\\\1", cell) for cell in row] for row in (header, *rows)]
        lines.insert(1, ["---:" if right else "---" for right in numeric])
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def to_latex(self) -> str:
        """A tabular environment that needs no package."""
        header, rows, numeric = self._shown()
        escapes = str.maketrans(_LATEX)
        head, *body = (" & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in (header, *rows))
        opening = rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}"
        return "\n".join([opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])

    def _shown(self) -> tuple[list[str], list[list[str]], list[bool]]:
        """Return the header and rows as text, and which columns hold numbers."""
        header, *rows = ([_shown_cell(cell) for cell in row] for row in (self.header, *self.rows))
        columns = [[row[index] for row in rows if row[index] not in ("", "n/a")] for index in range(len(header))]
        return header, rows, [bool(cells) and all(map(_NUMBER.fullmatch, cells)) for cells in columns]


def render_table(table: Any, kind: str) -> str:
    """Return a `Table` or a DataFrame as "csv", "markdown" or "latex"."""
    writers = {"csv": Table.to_csv, "markdown": Table.to_markdown, "latex": Table.to_latex}
    return writers[kind](table if isinstance(table, Table) else Table.from_frame(table))


def _is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, numbers.Real) and math.isnan(cell))


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return "" if _is_missing(cell) else printable(str(cell))


def _shown_cell(cell: Any) -> str:
    if str(cell) in ("True", "False") and not isinstance(cell, str):
        return "yes" if cell else "no"
    if isinstance(cell, numbers.Real) and not _is_missing(cell):
        value = float(cell)
        whole = value.is_integer() or abs(value) >= 1000
        return f"{value:,.0f}" if whole and abs(value) < 1e12 else significant(value, 4)
    return re.sub(r"[\t\n]", " ", _as_text(cell))


def _csv_cell(cell: Any) -> str:
    text = _as_text(cell)
    risky = isinstance(cell, str) and text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text
