"""Figures as PNG, SVG or PDF, without pyplot and so without a display."""

import io
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.text import Text

from fitfrac.reporting.figures.style import SIZE
from fitfrac.reporting.saving import check_folder
from fitfrac.support.errors import unknown_name
from fitfrac.support.files import write_atomically

Drawing = Callable[[Axes], object] | Figure
# Without dates, the same results give the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": {"CreationDate": None, "Creator": None},
}
# SVG keeps real text, which the viewer shapes in any script; PDF embeds TrueType, which journals ask for.
_WHILE_SAVING: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "fitfrac", "pdf.fonttype": 42}


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    """Return an empty figure that pyplot does not know of, so it never needs closing."""
    return Figure(figsize=size, layout="constrained")


def quick_figure(draw: Callable[[Axes], object]) -> Figure:
    """Draw within fixed margins, which hold a legend of one row. Fitting them would take half of a figure's time."""
    figure = Figure(figsize=SIZE)
    figure.set_layout_engine("none")
    ax = figure.add_axes((0.15, 0.14, 0.815, 0.78))
    draw(ax)
    ax.yaxis.set_label_coords(0.035, 0.53, figure.transFigure)
    return figure


def as_figure(drawing: Drawing, size: tuple[float, float] = SIZE) -> Figure:
    """Return the figure itself, or a new one on whose axes the function has drawn."""
    if isinstance(drawing, Figure):
        return drawing
    figure = new_figure(size)
    drawing(figure.add_subplot())
    return figure


def figure_bytes(drawing: Drawing, kind: str, size: tuple[float, float] = SIZE) -> bytes:
    """Render a figure, or a function that draws on the axes it is given, as "png", "svg" or "pdf"."""
    if kind not in _METADATA:
        raise unknown_name("figure format", kind, _METADATA)
    figure = as_figure(drawing, size)
    if kind != "svg" and (lacking := _add_fallback_fonts(figure)):
        warnings.warn(
            f"No installed font has {lacking!r}, so a {kind.upper()} figure shows boxes. "
            "Use --figures svg, or install a font for that script.",
            stacklevel=2,
        )
    content = io.BytesIO()
    with _saving():
        figure.savefig(content, format=kind, dpi=200, metadata=_METADATA[kind])
    return content.getvalue()


def page_svg(figure: Figure) -> bytes:
    """Render a figure that no user holds. `savefig` would draw it twice, the first time only to lay it out."""
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis) if not axis.get_label_text()):
        # Even an empty label is placed by measuring every tick, unless it has a place already.
        axis.set_label_coords(0.5, 0.5)
    content = io.BytesIO()
    with _saving():
        FigureCanvasSVG(figure).print_svg(content, metadata=_METADATA["svg"])  # type: ignore[no-untyped-call]
    return content.getvalue()


def save_figure(drawing: Drawing, path: str | os.PathLike[str], size: tuple[float, float] = SIZE) -> None:
    """Save a figure in the format that the ending of `path` names."""
    path = Path(path)
    content = figure_bytes(drawing, path.suffix.lower().lstrip("."), size)
    write_atomically(check_folder(path.parent) / path.name, content)


@contextmanager
def _saving() -> Iterator[None]:
    with matplotlib.rc_context(_WHILE_SAVING), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _add_fallback_fonts(figure: Figure) -> str:
    """Draw scripts that matplotlib's own font lacks with any installed font, and return the characters none has."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        families = {character: _family_with(character) for character in text.get_text() if not character.isascii()}
        lacking |= {character for character, family in families.items() if family is None}
        if extra := sorted({family for family in families.values() if family}):
            text.set_fontfamily([*text.get_fontfamily(), *extra])
    return "".join(sorted(lacking))


@cache
def _family_with(character: str) -> str | None:
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name != "DejaVu Sans", font.name))
    for font in fonts:
        usable = font.style == "normal" and "Last Resort" not in font.name and Path(font.fname).exists()
        if usable and font_manager.get_font(font.fname).get_char_index(ord(character)):
            return font.name
    return None
