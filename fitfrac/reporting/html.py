"""Self-contained HTML from the templates: no script, no outside request, and every value escaped."""

import base64
import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from fitfrac.reporting.display import block_html
from fitfrac.reporting.figures.render import Drawing, figure_bytes
from fitfrac.reporting.figures.style import SIZE
from fitfrac.reporting.text import printable
from fitfrac.support.version import VERSION

# A figure with a great many marks is smaller, and quicker to show, as pixels.
_LARGEST_SVG = 400_000


def render(template: str, **values: Any) -> str:
    """Fill in a template from the `templates` folder."""
    return printable(_environment().get_template(template).render(version=VERSION, **values))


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


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fitfrac.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["block"] = lambda block: Markup(block_html(block))
    environment.filters["with_flags"] = _with_flags
    return environment


def _with_flags(text: str) -> Markup:
    """Set command-line flags as code, which also stops a line from breaking between their dashes."""
    return Markup(re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"<code>\g<0></code>", str(escape(text))))
