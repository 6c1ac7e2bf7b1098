"""What a command leaves behind: files in the output folder, text or JSON on standard output, warnings on error."""

import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fitfrac.reporting.display import Displayed, as_text
from fitfrac.reporting.saving import check_folder, check_formats, strict_json, write_together
from fitfrac.reporting.tables import SUFFIXES, render_table
from fitfrac.reporting.text import printable, wrapped
from fitfrac.support.errors import FitfracError
from fitfrac.support.options import FigureFormat, TableFormat

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from fitfrac.reporting.findings import Findings

_DEFAULT_ROOT = Path("fitfrac-output")
_FILES_NAMED = 6


class Output:
    """Collects a command's files, which are written together once it has succeeded.

    The folder is checked at once, before any long work. Without a folder, adding a file does nothing.
    """

    def __init__(
        self,
        folder: str | Path | None,
        words: Sequence[str] = (),
        figures: FigureFormat | None = None,
        tables: TableFormat | None = None,
    ) -> None:
        check_formats(figures, tables)
        self.folder = None if folder is None else check_folder(folder)
        self.command = shlex.join(["fitfrac", *words])
        self.figures, self.tables = figures, tables
        # Raised after the result is printed, by a command that has something to show although it failed.
        self.failure: FitfracError | None = None
        # The files that a command has saved by itself, to be named with the rest.
        self.written: list[Path] = []
        self.if_stopped = "Stopped. Earlier results are untouched."
        self._files: dict[str, str | bytes] = {}

    def add(self, name: str, content: str | bytes) -> None:
        """Add a file, by its name within the folder."""
        self._files[name] = content

    def add_figure(self, stem: str, draw: "Callable[[Axes], object] | Figure") -> None:
        """Add a figure, or a function that draws on axes, in the format of --figures (PNG without it)."""
        if self.folder is not None:
            from fitfrac.reporting.figures.render import figure_bytes

            kind = self.figures or "png"
            self.add(f"{stem}.{kind}", figure_bytes(draw, kind))

    def add_table(self, stem: str, table: Any) -> None:
        """Add a `Table` or a DataFrame in the format of --tables (CSV without it)."""
        if self.folder is not None:
            kind = self.tables or "csv"
            self.add(stem + SUFFIXES[kind], render_table(table, kind))

    def add_page(self, name: str, findings: "Findings") -> None:
        """Add an HTML page, and its figures and tables as files if --figures and --tables ask for them."""
        from fitfrac.reporting.page import page_extras, render_page

        self.add(name, render_page(findings, self.command))
        self._files |= page_extras(findings, self.figures, self.tables)

    def write(self, name: str, inputs: Sequence[object]) -> list[Path]:
        """Write the files in place of those that the command `name` wrote there before, and return their paths."""
        if self.folder is None or not self._files:
            return self.written
        return self.written + write_together(self.folder, self._files, name, inputs)


def default_folder(command: str, flags: Mapping[str, Any]) -> Path:
    """Name a folder after the data (or else the model), the region and the command."""
    subject = flags.get("source") or flags.get("model")
    words = [Path(subject).stem if isinstance(subject, str) else None, flags.get("region")]
    label = re.sub(r"\W+", "-", " ".join(word for word in words if isinstance(word, str)))[:50].strip("-")
    return _DEFAULT_ROOT / f"{label}-{command}".strip("-").lower()


def show(result: Displayed, written: Sequence[Path], *, as_json: bool) -> None:
    """Print a result on standard output, and its warnings and the files written on standard error."""
    print(strict_json(result.to_dict()) if as_json else as_text(result), flush=True)
    for warning in result.warnings:
        tell(f"Warning: {warning}")
    if written:
        more = f" and {len(written) - _FILES_NAMED} more files" if len(written) > _FILES_NAMED else ""
        print(printable(f"Wrote {', '.join(map(str, written[:_FILES_NAMED]))}{more}"), file=sys.stderr)


def tell(message: str) -> None:
    """Print a message on standard error."""
    print(wrapped(message, sys.stderr, indent="  "), file=sys.stderr)


@contextmanager
def logged_warnings(*, plain: bool) -> Iterator[None]:
    """With `plain`, print Python's warnings as one plain line each, without the file and source line."""
    with warnings.catch_warnings():
        if plain:
            warnings.showwarning = lambda message, *rest, **more: tell(f"Warning: {message}")
        yield
