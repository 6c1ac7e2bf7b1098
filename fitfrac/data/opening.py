"""From whatever the user gives to a panel."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from fitfrac.data import limits
from fitfrac.data.cells.numbered import is_year
from fitfrac.data.cells.numbers import NumberStyle, decimal_mark_in
from fitfrac.data.cells.text import fold, quoted, shown
from fitfrac.data.cells.words import TIME_ROLES, read_header
from fitfrac.data.files import records
from fitfrac.data.files.decoding import as_utf8
from fitfrac.data.files.delimited import text_grid
from fitfrac.data.files.grids import CellGrid, FrameGrid, as_text
from fitfrac.data.files.source import is_workbook, read_bytes
from fitfrac.data.files.table import cell_type, find_name, find_table
from fitfrac.data.files.workbook import read_sheets
from fitfrac.data.layout.columns import arranged, named_measure
from fitfrac.data.layout.crosstab import melted
from fitfrac.data.layout.line_list import line_list_panel
from fitfrac.data.layout.long import long_panel
from fitfrac.data.layout.panel import Panel, with_named_measures
from fitfrac.data.layout.persons import is_line_list
from fitfrac.data.layout.wide import wide_panel
from fitfrac.data.options import ReadSettings, Source
from fitfrac.support.errors import InputError, unknown_name


def open_grids(source: Source, settings: ReadSettings) -> tuple[str, dict[str, CellGrid], tuple[str, ...]]:
    """Return a source's name, its grids by sheet name ('' if it has no sheets), and notes on how it was read."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame | pandas.Series):
        return "the DataFrame", {"": _frame_grid(source, "The DataFrame")}, ()
    if not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        raise InputError(
            f"Cannot read data from a {type(source).__name__}. Give a path, a built-in name or a DataFrame."
        )
    name, content = read_bytes(source)
    if is_workbook(content):
        return name, dict(read_sheets(content, name)), ()
    if records.is_parquet(content):
        return name, {"": _frame_grid(records.parquet_frame(content, name), name)}, ()
    named = [settings.region, settings.date, *settings.columns.values()]
    text, notes = as_utf8(content, name, settings.encoding, [one for one in named if isinstance(one, str)])
    del content
    if records.is_json(text):
        return name, {"": _frame_grid(records.json_frame(text.decode(), name), name)}, notes
    return name, {"": text_grid(text, name)}, notes


def open_panel(source: Source, settings: ReadSettings, series: str = "cases") -> Panel:
    """Read a source as far as its labels and dates. `series` is what to look for among a workbook's sheets."""
    name, grids, notes = open_grids(source, settings)
    if "" not in grids:
        return _best_sheet(grids, name, settings, series)
    panel = _panel(grids[""], name, settings)
    return replace(panel, notes=notes + panel.notes)


def is_file(text: str | os.PathLike[str]) -> bool:
    """Whether a path exists, without failing on text that could not be one."""
    try:
        return Path(text).expanduser().exists()
    except (OSError, RuntimeError, ValueError):
        return False


def _frame_grid(frame: Any, name: str) -> FrameGrid:
    limits.require_within(name, len(frame), limits.MAX_ROWS, "rows")
    if frame.ndim == 1:
        frame = frame.to_frame("cases" if frame.name is None else frame.name)
    index = frame.index
    # Unnamed integers are row numbers, unless nothing else could be the time.
    numbered = index.dtype.kind in "iu" and index.name is None
    has_time = any(read_header(str(column)).roles & TIME_ROLES for column in frame.columns)
    if numbered and len(index) and is_year(index.min()) and is_year(index.max()) and not has_time:
        frame, numbered = frame.rename_axis("year"), False
    if not numbered or (frame.shape[1] == 1 and cell_type(as_text(next(iter(frame.iloc[:, 0]), ""))) != "date"):
        frame = frame.rename_axis("time") if numbered else frame
        frame = frame.reset_index(allow_duplicates=True, names=[level or "" for level in frame.index.names])
    if frame.shape[1] == 0:
        raise InputError(f"{name} is empty. It needs a column of dates and a column of counts.")
    return FrameGrid(frame)


def _panel(grid: CellGrid, name: str, settings: ReadSettings) -> Panel:
    table = find_table(grid, name)
    numbers = (row[p] for row in table.sample for p, kind in enumerate(table.types) if kind == "number")
    style = NumberStyle(settings.decimal, decimal_mark_in(numbers) if grid.delimiter else None, grid.delimiter)
    if is_line_list(table, settings):
        return line_list_panel(table, settings)
    table = melted(table) or table
    panel = (wide_panel if table.dates_across else long_panel)(table, settings, style)
    return arranged(with_named_measures(panel, [column for column, _ in settings.where]), settings)


def _best_sheet(sheets: dict[str, CellGrid], name: str, settings: ReadSettings, series: str) -> Panel:
    """Take the sheet that the user names, or else the only one that has the series."""
    titles = list(sheets)
    if settings.sheet is not None:
        numbered = {str(number): title for number, title in enumerate(titles, start=1)}
        found = find_name(settings.sheet, titles)
        if found is None and settings.sheet not in numbered:
            raise unknown_name(f"sheet of {name}:", settings.sheet, titles)
        titles = [numbered[settings.sheet] if found is None else titles[found]]
    titles = [title for title in titles if fold(title) == fold(settings.region or "")] or titles
    panels, errors = {}, []
    for title in titles:
        try:
            panels[title] = _panel(
                sheets[title], name if len(sheets) == 1 else f"{name} (sheet {shown(title)})", settings
            )
        except InputError as error:
            errors.append((len(sheets[title]), error))
    if not panels:
        raise max(errors, key=lambda pair: pair[0])[1] if errors else InputError(f"{name} has no visible sheet.")
    merits = {title: _sheet_merit(title, panel, settings, series) for title, panel in panels.items()}
    best = [title for title in panels if merits[title] == max(merits.values())]
    if len(best) > 1:
        raise InputError(f"{name} has series on several sheets. Choose one with --sheet: {quoted(best, 20)}.")
    return panels[best[0]]


def _sheet_merit(title: str, panel: Panel, settings: ReadSettings, series: str) -> tuple[int, bool, bool, bool, bool]:
    named = sum(isinstance(name, str) and named_measure(panel, name) is not None for name in settings.columns.values())
    headers = [measure.header for measure in panel.measures if measure.filled and not measure.header.is_other]
    about = read_header(title)
    is_plain = "derived" not in about.roles and (about.series in (None, series) or series in about.roles)
    has_column = any(header.series == series and not header.qualifiers for header in headers)
    return named, is_plain and has_column, is_plain and about.series == series, is_plain, bool(headers)
