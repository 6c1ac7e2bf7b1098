from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fitfrac
from fitfrac.forecasting.result import ForecastResult, Interval, Trend
from fitfrac.reporting.cautions import _sampler_stalled
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.fit_text import parameter_table, subject
from fitfrac.reporting.forecast_text import forecast_sentences, forecast_table
from fitfrac.reporting.nouns import noun
from fitfrac.reporting.numbers import count
from fitfrac.reporting.order_text import comparison_table, error_table, order_sentences
from fitfrac.reporting.summary import cards, headline, verdict_sentence
from fitfrac.reporting.terminal_plot import terminal_plot
from fitfrac.selection.order.assessment import OrderResult
from fitfrac.selection.order.profile import Profile

QUICK = {"method": "laplace", "draws": 200, "transmission": "constant"}
GROWING = fitfrac.CaseData.from_counts(np.round(20 * 1.06 ** np.arange(28)), population=1e9)


@pytest.fixture(scope="module")
def weighed():
    return fitfrac.fit(GROWING, model="sir", **QUICK)._result


@pytest.mark.parametrize(("peak", "is_in_conflict"), [(0.33, True), (0.8, False)])
def test_orders_that_the_data_favour_and_the_prior_excludes_are_named(weighed, peak, is_in_conflict):
    orders, fit = np.linspace(0.1, 1, 91), replace(weighed)
    fit.estimates["alpha"] = fit.estimates["alpha"]._replace(estimate=1.0, lower=0.3, upper=1.0)
    text = " ".join(order_sentences(OrderResult(fit, Profile(orders, -0.5 * ((orders - peak) / 0.05) ** 2), ())))
    assert "rejects alpha = 1" in text
    # The default prior, beta(12, 4), has 0.4% of its mass below 0.43.
    for phrase in ("the data and the prior disagree", "from 0.23 to 0.43", "chance of under 1%", "--prior alpha=flat"):
        assert (phrase in text) == is_in_conflict
    assert ("still holds 1" in text) != is_in_conflict


def test_a_rise_with_no_announced_peak_is_not_said_to_turn(monkeypatch):
    result = fitfrac.forecast(GROWING, model="sir", alpha=1, **QUICK)._result
    assert "the median rises to" in " ".join(forecast_sentences(result))
    rows = result.rows()
    rows[-1] |= {"median": 1.0, "lower_95": 0.0, "upper_95": 9000.0}
    monkeypatch.setattr(ForecastResult, "rows", lambda _: rows)
    text = " ".join(forecast_sentences(result))
    assert "do not show when the rise will end" in text
    assert "the 95% range is 0 to 9,000" in text
    assert "median" not in text


@pytest.mark.parametrize(("alpha", "rt", "is_explained"), [(0.8, 0.6, True), (0.8, 1.5, False), (1, 0.6, False)])
def test_a_rise_beside_an_rt_below_1_is_explained_by_memory(monkeypatch, alpha, rt, is_explained):
    result = fitfrac.forecast(GROWING, model="sir", alpha=alpha, **QUICK)._result
    monkeypatch.setattr(ForecastResult, "reproduction_now", lambda _: Interval(rt, rt / 2, 2 * rt))
    assert ("where Rt crosses 1" in " ".join(forecast_sentences(result))) == is_explained


@pytest.mark.parametrize(("orders", "phrase"), [({"I": 0.8}, "It was not"), ({"I": 0.8, "R": 0.9}, "They were not")])
def test_the_orders_of_compartments_agree_in_number(orders, phrase):
    fit = fitfrac.fit(GROWING, model="sir", alpha=orders, **QUICK)._result
    assert phrase in verdict_sentence(Findings(fit=fit))


def test_a_users_series_and_a_numbered_region_read_as_nouns():
    assert [*map(noun, ("north", "cases", "young_cases", "recovered"))] == [
        "north counts",
        "cases",
        "young_cases",
        "recoveries",
    ]
    data = replace(GROWING, name="measles_2001.csv", region="1")
    assert subject(data) == "region 1 (measles_2001.csv)"
    assert subject(data, opening=True) == "Region 1 (measles_2001.csv)"
    assert subject(replace(data, region="Niamey")) == "Niamey (measles_2001.csv)"


@pytest.mark.parametrize(
    ("column", "is_named"), [("SierraLeone_Cases", True), ("Artibonite", True), ("new_cases", False), ("count", False)]
)
def test_a_column_that_says_more_than_what_it_counts_is_named(column, is_named):
    rows = pd.DataFrame({"date": pd.date_range("2014-06-01", periods=6), column: [5, 3, 8, 2, 9, 4]})
    assert (column in subject(fitfrac.load(rows, cases=column))) == is_named


@pytest.mark.parametrize(
    ("checks", "named"),
    [((1.05, 900, 60), "R-hat"), ((1.0, 90, 60), "effective"), ((1.0, 900, 4), "autocorr"), ((1.0, 900, 60), "region")],
)
def test_a_stalled_sampler_names_only_the_check_that_failed(checks, named):
    text = _sampler_stalled(*checks)
    assert [word for word in ("R-hat", "effective", "autocorr", "region") if word in text] == [named]


@pytest.mark.parametrize(
    ("days", "heading"), [(60, "Cases per day"), (130, "Cases per day, averaged over up to 2 days")]
)
def test_the_terminal_chart_says_when_its_bars_are_means(days, heading):
    data = fitfrac.CaseData.from_counts(np.arange(days) % 7, population=1e4)
    assert terminal_plot(data, data.series["cases"]).splitlines()[0] == heading


def test_the_comparisons_csv_files_keep_their_released_first_column(outbreak):
    result = fitfrac.compare(outbreak(1, seed=0, days=28), method="laplace")._result
    assert all(table(result).to_csv().startswith("Rival,") for table in (comparison_table, error_table))


@pytest.mark.parametrize(
    ("direction", "rising", "said", "chance"),
    [
        ("falling", 0.06, "probably falling", "a fall is 94%"),
        ("falling", 0.052, "falling", "a fall is 95%"),
        ("rising", 0.8, "probably rising", "a rise is 80%"),
        ("rising", 0.999, "rising", "a rise is over 99%"),
        ("unclear", 0.4, "unclear", "a rise is 40%"),
    ],
)
def test_the_card_the_headline_and_the_text_give_one_trend(monkeypatch, weighed, direction, rising, said, chance):
    result = fitfrac.Fit(weighed).forecast()._result
    monkeypatch.setattr(ForecastResult, "trend", lambda _: Trend(direction, rising, Interval(0.0, -0.1, 0.1)))
    card, text = cards(Findings(forecast=result))[1], forecast_sentences(result)[0]
    assert card.value == said.capitalize()
    assert all(f"is {said}" in one or f"are {said}" in one for one in (headline(Findings(forecast=result)), text))
    assert all(chance in one for one in (card.detail, text))


def meanings(**options):
    return {row[0]: row[-1] for row in parameter_table(fitfrac.fit(GROWING, **QUICK, **options)._result).rows}


@pytest.mark.parametrize(
    ("options", "delta", "gamma"),
    [
        ({"alpha": 1}, "day", "day"),
        ({"alpha": 0.8}, "day^alpha", "day^alpha"),
        ({"alpha": 0.8, "units": "power"}, "day", "day"),
        ({"alpha": {"I": 0.8}}, "day", "day^alpha_I"),
        ({"alpha": 0.8, "operator": "waiting-time"}, "day", "day^alpha"),
    ],
)
def test_a_rate_has_the_power_of_its_own_order(options, delta, gamma):
    found = meanings(model="sirs", **options)
    assert (found["delta"], found["gamma"]) == (f"waning of immunity, per {delta}", f"recovery, per {gamma}")


@pytest.mark.parametrize(("share", "beta"), [({"value": 0.5, "unit": "none"}, "per week"), (0.5, "")])
def test_a_rate_is_in_the_models_unit_of_time_and_a_share_has_none(share, beta):
    model = {
        "format": 2,
        "time_unit": "week",
        "compartments": ["S", "I", "R"],
        "infected": ["I"],
        "parameters": {"beta": 2, "gamma": 1, "masked": share},
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": "beta * (1 - masked) * S * I / N"},
            "recovery": {"from": "I", "to": "R", "rate": "gamma * I"},
        },
        "observed": {"cases": {"flows": ["infection"]}},
    }
    found = meanings(model=model, alpha=1)
    assert [found[name] for name in ("beta", "gamma", "masked")] == [beta, "per week", ""]


@pytest.mark.parametrize(
    ("interval", "horizon", "label", "days"),
    [
        (8, 28, "30 Apr to 7 May 2020", 8),
        (4, 28, "13 Mar to 16 Mar 2020 (4 days only)", 4),
        (1, 8, "20 Jan 2020 (1 day only)", 1),
        (7, 28, "15 Apr to 21 Apr 2020", 7),
        (7, 119, "15 Jul to 21 Jul 2020 (7 days only)", 7),
    ],
)
def test_the_table_reaches_the_horizon(interval, horizon, label, days):
    data = fitfrac.CaseData.from_counts(np.arange(100, 220, 10), population=1e9, interval=interval)
    result = fitfrac.forecast(data, horizon, model="sir", alpha=1, **QUICK)._result
    last = np.median(result.pick()[1].reported["cases"][result.horizon - days : result.horizon].sum(axis=0))
    assert forecast_table(result).rows[-1][:2] == (label, count(last))
