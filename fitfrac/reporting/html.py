"""Figures as HTML elements that hold the picture itself."""

import base64
import re

from markupsafe import Markup

from fitfrac.reporting.figures.render import Drawing, figure_bytes
from fitfrac.reporting.figures.style import SIZE

# A figure with a great many marks is smaller, and quicker to show, as pixels.
_LARGEST_SVG = 400_000


def image(drawing: Drawing, alt: str, size: tuple[float, float] = SIZE) -> Markup:
    """Return an <img> element that holds the figure itself."""
    kind, content = "svg+xml", _compact(figure_bytes(drawing, "svg", size))
    if len(content) > _LARGEST_SVG:
        kind, content = "png", figure_bytes(drawing, "png", size)
    return Markup('<img alt="{}" src="data:image/{};base64,{}">').format(alt, kind, base64.b64encode(content).decode())


def _compact(svg: bytes) -> bytes:
    """Drop the indentation, and the digits of coordinates beyond a hundredth of a point."""

    def shorten(attribute: re.Match[bytes]) -> bytes:
        return re.sub(rb"\s+", b" ", re.sub(rb"(\.\d\d)\d+", rb"\1", attribute[0]))

    def shorten_tag(tag: re.Match[bytes]) -> bytes:
        return re.sub(rb' (?:d|x|y)="[^"]*"', shorten, tag[0])

    return re.sub(rb">\n\s*<", b"><", re.sub(rb"<(?:path|use) [^>]*>", shorten_tag, svg))
