import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitfrac.reporting.numbers import count, percent, rounded, significant, with_interval


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.78123, 0.71049, 0.85991), "0.78 (0.71 to 0.86)"),
        ((0.78123, 0.78011, 0.78244), "0.7812 (0.7801 to 0.7824)"),
        ((12345.6, 9876.5, 15432.1), "12,300 (9,900 to 15,400)"),
        ((0.00123, 0.0000456, 0.0345), "0.0012 (4.6e-5 to 0.035)"),
        ((-0.0004, -0.051, 0.062), "0.00 (-0.05 to 0.06)"),
        ((6.779, 3.388, 15.06), "6.8 (3.4 to 15)"),
        ((0.1, 0.1, 0.1), "0.100"),
        ((2.5, math.nan, math.nan), "2.50"),
        ((2.5, 1.0, math.inf), "2.50 (1.00 to inf)"),
    ],
)
def test_an_estimate_keeps_the_digits_that_its_interval_supports(values, text):
    assert with_interval(*values) == text


@settings(derandomize=True, deadline=None)
@given(st.floats(1e-9, 1e13), st.floats(1e-6, 100), st.floats(0, 1))
def test_rounding_moves_a_value_by_little_of_the_width_and_keeps_the_order(lower, stretch, place):
    width = lower * stretch
    exact = (lower + place * width, lower, lower + width)
    shown = [float(text.replace(",", "")) for text in rounded(*exact)]
    assert shown == pytest.approx(exact, abs=0.11 * width, rel=0)
    assert 0 < shown[1] <= shown[0] <= shown[2]


def test_significant_digits_survive_a_carry():
    assert [significant(value) for value in (0.9996, 99960, 0, math.nan)] == ["1.00", "100,000", "0", "n/a"]


def test_people_are_whole():
    assert [count(value) for value in (0.3, 7.6, 9.7, 15.2, 123456)] == ["0", "8", "10", "15", "120,000"]


def test_a_chance_is_never_certain():
    assert [percent(share) for share in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]
