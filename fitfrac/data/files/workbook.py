"""The sheets of an .xlsx workbook."""

import io
import warnings
from typing import Any

from fitfrac.data import limits
from fitfrac.data.files.grids import SheetGrid, as_text
from fitfrac.support.errors import InputError


def read_sheets(content: bytes, name: str) -> dict[str, SheetGrid]:
    """Return every visible sheet by name. A formula gives the value that was saved with it."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            # It warns of styles and extensions that have no bearing on values.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            return _grids([sheet for sheet in book.worksheets if sheet.sheet_state == "visible"], name)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in the zip, XML or cell parsers.
        raise InputError(f"{name} is not a readable .xlsx workbook ({error!r}). Save it again, or as CSV.") from error


def _grids(sheets: list[Any], name: str) -> dict[str, SheetGrid]:
    grids, cells = {}, 0
    for sheet in sheets:
        # Some programs declare a size that is far too small or too large.
        sheet.reset_dimensions()
        rows = []
        for row in sheet.iter_rows(values_only=True):
            cells += max(len(row), 1)
            limits.require_within(name, cells, limits.MAX_WORKBOOK_CELLS, "cells in a workbook")
            rows.append([as_text(value) for value in row])
        grids[str(sheet.title)] = SheetGrid(rows)
    return grids
