from xml.etree import ElementTree

import matplotlib
import pytest

from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.render import figure_bytes, new_figure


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


def test_a_legend_reads_along_its_rows():
    figure = new_figure()
    ax = figure.add_subplot()
    for name in "abcde":
        ax.plot([0, 1], label=name)
    style.legend(ax, columns=3)
    figure.draw_without_rendering()
    boxes = {text.get_text(): text.get_window_extent() for text in ax.get_legend().get_texts()}
    rows = sorted(boxes, key=lambda name: -boxes[name].y0)
    assert [sorted(row, key=lambda name: boxes[name].x0) for row in (rows[:3], rows[3:])] == [list("abc"), list("de")]


def test_characters_that_no_font_has_get_one_plain_warning():
    with pytest.warns(UserWarning, match="--figures svg") as caught:
        figure_bytes(drawing("\U000e0fff\U000e0ffe"), "png")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("rt", "scale", "is_from_zero"),
    [([3, 0.7], "linear", True), ([50, 0.7], "log", False), ([1.02, 0.98], "linear", False)],
)
def test_the_side_of_1_can_be_read_whatever_the_range_of_rt(rt, scale, is_from_zero):
    ax = style.axes(new_figure().add_subplot())
    ax.plot(rt)
    style.reproduction_axis(ax, max(rt))
    low, high = ax.get_ylim()
    assert (ax.get_yscale(), low == 0) == (scale, is_from_zero)
    assert low <= min(rt) < max(rt) <= high
