"""Sphinx's settings. The site must work from file:// and ask no other host for anything."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.util import logging

import fitfrac

project, release = "fitfrac", fitfrac.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints"]
# Otherwise --flag would be printed with a dash.
smartquotes = False

myst_enable_extensions = ["deflist", "dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
myst_update_mathjax = False

# Docstrings put code between single backticks.
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"fitfrac {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_use_index = False
# A summary is fetched from its page, which browsers forbid on file://.
html_show_search_summary = False
FETCHED = re.compile(r"""(?:\bsrc=|<link [^>]*href=|url\(|@import )["']?(?:https?:)?//[^"')]*""")


def write_mathml(translator, node):
    """Write a formula as MathML, which browsers draw without a script or a download."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if unknown := re.findall(r"\\[A-Za-z]+", mathml):
        logging.getLogger(__name__).warning("unknown in a formula: %s", " ".join(unknown), location=node)
    # The converter takes these for variables, which get no space round them.
    mathml = re.sub(r"<mi>(sinh?|cos|exp|log|&#x0007E;)</mi>", r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', mathml)
    translator.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def refuse_other_hosts(app, error):
    """Warn of any script, style, font or picture that would have to be fetched."""
    for path in app.outdir.rglob("*"):
        if path.suffix in (".html", ".css") and (found := FETCHED.search(path.read_text(encoding="utf-8"))):
            logging.getLogger(__name__).warning("%s would not work offline: %s", path.name, found[0])


def setup(app):
    app.connect("build-finished", refuse_other_hosts)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.add_lexer("csv", TextLexer)
