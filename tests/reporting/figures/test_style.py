from xml.etree import ElementTree

import matplotlib
import pytest

from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.render import figure_bytes


def drawing(name):
    def draw(ax):
        style.axes(ax).plot([0, 5, 300], label=style.plain(name))
        style.label(ax, title=name)
        style.count_axis(ax, log=True)
        style.legend(ax)

    return draw


@pytest.mark.parametrize("name", ["<script>", "=1+1", "$x^$", r"a\$b$", "العراق", "東京都", "_hidden"])
def test_a_name_stays_text_in_the_title_and_the_legend(name):
    svg = ElementTree.fromstring(figure_bytes(drawing(name), "svg"))
    assert [text.text.strip() for text in svg.findall(".//{*}text")].count(name) == 2


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_each_format_is_repeatable_and_changes_no_setting(kind, start):
    before = dict(matplotlib.rcParams.copy())
    content = figure_bytes(drawing("Iraq"), kind)
    assert content.startswith(start)
    assert content == figure_bytes(drawing("Iraq"), kind)
    assert dict(matplotlib.rcParams.copy()) == before
