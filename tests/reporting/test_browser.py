"""The page in a real browser."""

import base64
import re
from xml.etree import ElementTree

import pytest

PHONE, DESKTOP = {"width": 375, "height": 740}, {"width": 1280, "height": 760}
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def visit(browser, report_folder):
    """The open page, and everything that it said or asked for while loading."""
    page, events = browser.new_page(offline=True), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("dialog", lambda dialog: (events.append("dialog"), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto((report_folder / "report.html").as_uri())
    return page, events


def test_it_loads_offline_with_no_message_and_no_other_request(visit):
    page, events = visit
    assert events == [page.url]


def test_every_figure_is_drawn_and_has_alt_text(visit):
    images = visit[0].evaluate("[...document.images].map(image => [image.naturalWidth, image.alt])")
    assert len(images) >= 12
    assert all(width > 0 and len(alt) > 20 for width, alt in images)


@pytest.mark.parametrize("screen", [PHONE, DESKTOP])
def test_pointing_at_the_tallest_point_shows_its_date_and_count(visit, report, screen):
    page, table = visit[0], report.fit.fitted()
    page.set_viewport_size(screen)
    plot = page.locator("#fit .plot").first
    svg = ElementTree.fromstring(base64.b64decode(plot.locator("img").get_attribute("src").partition(",")[2]))
    points = next(marks for group in svg.findall(".//{*}g") if len(marks := group.findall("{*}use")) == len(table))
    tallest, row = min(points, key=lambda mark: float(mark.get("y"))), table.loc[table["observed"].idxmax()]
    scale = plot.bounding_box()["width"] / float(svg.get("viewBox").split()[2])
    plot.hover(position={axis: scale * float(tallest.get(axis)) for axis in "xy"})
    shown = page.evaluate("getComputedStyle(document.querySelector('.values i:hover'), '::after').content")
    assert f"Week to {row['date'].day} {row['date']:%b %Y}" in shown
    assert f"Reported: {row['observed']:,.0f}" in shown
    assert page.evaluate(OVERFLOW) == 0


def test_a_name_stays_text(visit, awkward_name):
    page = visit[0]
    assert awkward_name in page.inner_text("h1")
    assert awkward_name in page.title()
    assert page.locator("script").count() == 0


@pytest.mark.parametrize("screen", [{"width": 320, "height": 568}, PHONE, {"width": 768, "height": 1024}, DESKTOP])
def test_nothing_overflows(visit, screen):
    page = visit[0]
    page.set_viewport_size(screen)
    assert page.evaluate(OVERFLOW) == 0


@pytest.mark.parametrize(
    ("screen", "parts"), [(PHONE, [".cards", "#trust h2"]), (DESKTOP, ["#trust", "#answer .pair table"])]
)
def test_the_answer_and_the_doubts_are_on_the_first_screen(visit, screen, parts):
    page = visit[0]
    page.set_viewport_size(screen)
    for part in parts:
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= screen["height"], part


def test_it_prints_on_a4_with_nothing_cut_off(visit):
    page = visit[0]
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert 3 <= len(sizes) <= 10
    assert [float(side) for side in sizes[0]] == pytest.approx([595.3, 841.9], abs=1)
    page.emulate_media(media="print")
    # A4 less its margins is 182 mm wide.
    page.set_viewport_size({"width": 688, "height": 1009})
    overflow = page.evaluate(OVERFLOW)
    page.emulate_media(media="screen")
    assert overflow == 0
