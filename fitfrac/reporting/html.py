"""Figures as HTML elements that hold the picture itself, and its values for the style sheet to show on hover."""

import base64
import re
from itertools import pairwise

from markupsafe import Markup, escape
from matplotlib.axes import Axes

from fitfrac.reporting.figures.readouts import columns
from fitfrac.reporting.figures.render import Drawing, as_figure, figure_bytes, page_svg
from fitfrac.reporting.figures.style import SIZE

# A figure with a great many marks is smaller, and quicker to show, as pixels.
_LARGEST_SVG = 400_000
# A strip's width is a whole number of these parts of the axes.
_PARTS = 2000
_PLACES = re.compile(rb'<path (?:id="\w*" )?d="[^"]*"|<use [^>]*? y="[^"]*"')
_SPARE_DIGITS = re.compile(rb"(?<=\.\d\d)\d+")
_MARKS = re.compile(rb'<use [^>]*?( style="[^"]*")/>(?:<use [^>]*?\1/>)+')


def image(drawing: Drawing, alt: str, size: tuple[float, float] = SIZE) -> Markup:
    """Return an <img> element that holds the figure itself, under the strips that give its values."""
    figure = as_figure(drawing, size)
    kind, content = "svg+xml", _compact(page_svg(figure))
    if len(content) > _LARGEST_SVG:
        kind, content = "png", figure_bytes(figure, "png")
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    strips = Markup().join(map(_strips, figure.axes))
    return Markup('<div class="plot"><img alt="{}" src="{}">{}</div>').format(alt, source, strips)


def _strips(ax: Axes) -> Markup:
    """Cover laid-out axes with a strip for each date, which reaches halfway to its neighbours."""
    found = columns(ax)
    if not found:
        return Markup()
    places = [place for place, _ in found]
    middles = [(one + other) / 2 for one, other in pairwise(places)] or [min(places[0] + 0.02, 1.0)]
    # The outer strips are centred on their dates too, so that they do not claim an empty part of the plot.
    first, last = max(2 * places[0] - middles[0], 0.0), min(2 * places[-1] - middles[-1], 1.0)
    edges = [round(_PARTS * edge) for edge in (first, *middles, last)[: len(places) + 1]]
    strips = "".join(
        f'<i style="flex:{right - left}" data-v="{escape(text)}"></i>'
        for (left, right), (_, text) in zip(pairwise(edges), found, strict=True)
    )
    box = ax.get_position()
    start, end = (box.x0 + box.width * edge / _PARTS for edge in (edges[0], edges[-1]))
    inset = " ".join(f"{gap:.2%}" for gap in (1 - box.y1, 1 - end, box.y0, start))
    # Screen readers have the alt text and the tables, and would drown in these.
    return Markup('<div class="values" aria-hidden="true" style="inset:{}">{}</div>').format(inset, Markup(strips))


def _compact(svg: bytes) -> bytes:
    """Drop the indentation, unused names, repeated styles, and digits beyond a hundredth of a point."""

    def shorten(places: re.Match[bytes]) -> bytes:
        return b" ".join(_SPARE_DIGITS.sub(b"", places[0]).split())

    svg = re.sub(rb">\n\s*<", b"><", _PLACES.sub(shorten, svg))
    svg = _MARKS.sub(lambda marks: b"<g%b>%b</g>" % (marks[1], marks[0].replace(marks[1], b"")), svg)
    return re.sub(rb'<g id="[^"]*"', b"<g", svg)
