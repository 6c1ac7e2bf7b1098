import html
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import fitfrac
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.readouts import Readout, add_daily_readouts, columns, reported
from fitfrac.reporting.html import image


def daily(days, label):
    data, times = fitfrac.CaseData.from_counts(np.ones(days), population=1e6), np.arange(1, days + 1)

    def draw(ax):
        ax.plot(style.when(data, times), times)
        add_daily_readouts(ax, data, times, Readout(label, times))

    return draw


def test_the_forecast_reads_as_its_table_does(report):
    text = columns(report.forecast.plot(Figure().add_subplot()))[-1][1]
    last = report.forecast._result.rows()[-1]
    assert text.startswith("Week to 25 Apr 2021\nForecast: ")
    shown = [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", text.partition(":")[2])]
    assert shown == pytest.approx([last["median"], last["lower_95"], last["upper_95"]], rel=0.01)


def test_a_long_series_is_thinned_and_keeps_its_last_day():
    ax = Figure().add_subplot()
    daily(1000, "Rt")(ax)
    assert 100 < len(columns(ax)) <= 150
    assert columns(ax)[-1][1] == "26 Sep 2022\nRt: 1000.00"


def test_a_row_over_several_days_is_called_an_average():
    data = fitfrac.CaseData.from_counts(np.ones(9), population=1e6)
    usual, averaged = reported(data, "cases", np.array([5.0, 4.0]), np.array([1.0, 3.0]))
    np.testing.assert_array_equal([usual.values, averaged.values], [[5, np.nan], [np.nan, 4]])
    assert averaged.label == "Reported, average a day"


def test_a_label_stays_text():
    label = '"><script>alert(1)</script>'
    element = image(daily(9, label), "alt")
    assert "<script" not in element
    assert html.unescape(re.search('data-v="([^"]*)"', str(element))[1]) == f"1 Jan 2020\n{label}: 1.00"
