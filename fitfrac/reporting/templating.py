"""Self-contained HTML from the templates: no script, no outside request, and every value escaped."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from fitfrac.reporting.display import block_html
from fitfrac.reporting.text import printable
from fitfrac.support.version import VERSION

# A command between backticks, or a flag with its value where that cannot be mistaken for a word of the sentence.
_CODE = re.compile(
    r"`fitfrac [^`]*`|"
    r"(?<![\w-])--(?:(?:transmission|method|likelihood) [a-z-]+|[a-z][a-z-]*(?: \d+(?:[.-]\d+)*\b| \w+=\w+)?)"
)


def render(template: str, **values: Any) -> str:
    """Fill in a template from the `templates` folder."""
    return "".join(render_in_parts(template, **values))


def render_in_parts(template: str, **values: Any) -> Iterator[str]:
    """Yield a page piece by piece, so that a long one is never held whole."""
    return map(printable, _environment().get_template(template).generate(version=VERSION, **values))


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
    """Set flags and commands as code, which also stops a line from breaking between a flag's dashes."""
    return Markup(_CODE.sub(lambda found: f"<code>{found[0].strip('`')}</code>", str(escape(text))))
