import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fitfrac
from fitfrac.forecasting.backtest import FLAT, FRACTIONAL
from fitfrac.inference.cautions import cautions
from fitfrac.inference.sampling.convergence import Diagnostics
from fitfrac.reporting import summary
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.methods import methods_paragraph
from fitfrac.reporting.page import page_extras, render_page
from fitfrac.selection.order.profile import Profile
from fitfrac.support.cautions import note, worded


@pytest.fixture(scope="module")
def page(report_folder):
    return (report_folder / "report.html").read_text(encoding="utf-8")


def first_screen(page):
    return html.unescape(re.sub("<[^>]*>", " ", page[page.index('id="answer"') : page.index("<nav")]))


def test_the_sections_come_in_the_order_of_need(page):
    anchors = re.findall(r'<section[^>]* id="(\w+)"', page)
    assert anchors == [
        "answer",
        "forecast",
        "fit",
        "order",
        "comparison",
        "constant",
        "backtest",
        "checks",
        "data",
        "method",
    ]
    assert set(re.findall(r'href="#(\w+)"', page)) <= set(anchors)


def test_an_ordinary_wave_past_its_peak_is_called_falling_and_not_fractional(page):
    assert re.search("Cases are (probably )?falling", first_screen(page))
    assert re.search("Not supported|Undecided", first_screen(page))


def test_the_headline_is_the_median_in_the_csv(page, report_folder):
    quantiles = pd.read_csv(report_folder / "forecast.csv").query("series == 'cases' and quantile == 0.5")
    shown = re.search(r"Expect about ([\d,]+) in the week to 4 Apr 2021", first_screen(page))[1]
    assert quantiles["date"].iloc[0] == "2021-04-04"
    assert float(shown.replace(",", "")) == pytest.approx(quantiles["value"].iloc[0], rel=0.05)


def test_it_ends_with_what_remakes_it(page):
    ending = html.unescape(page[page.index('id="method"') :])
    for needed in ("D^alpha S = ", "The seed is 1.", "fitfrac.report(data, ", f"fitfrac {fitfrac.__version__}"):
        assert needed in ending


def test_every_warning_is_on_the_page(report):
    doubtful = fitfrac.report(
        report.fit.data, model="sir", method="laplace", likelihood="poisson", transmission="constant"
    )
    text = html.unescape(re.sub("</?code>", "", render_page(doubtful._findings, brief=True)))
    assert doubtful.warnings
    assert all(re.split("Run `|`", warning.removeprefix("Forecast: "))[0] in text for warning in doubtful.warnings)


def test_the_first_screen_has_the_estimates_and_the_generation_time(page):
    assert all(
        re.search(rf"\b{name}\s+[\d.]+\s+[\d.]+ to ", first_screen(page)) for name in ("beta", "gamma", "alpha", "R0")
    )
    assert "rest on a generation time of" in first_screen(page)


def test_a_saved_table_holds_no_formula(report_folder):
    assert ",'=1+1," in (report_folder / "tables" / "data.csv").read_text(encoding="utf-8")


def test_a_fit_that_did_not_converge_says_so_on_the_first_screen_and_beside_its_numbers(report):
    stalled = replace(report.fit._result, diagnostics=Diagnostics(converged=False))
    page = render_page(Findings(fit=replace(stalled, cautions=cautions(stalled))), brief=True)
    assert "Reasons for distrust" in first_screen(page)
    assert "did not converge" in first_screen(page)
    assert "No check found" not in first_screen(render_page(with_fit(report, cautions=cautions(stalled)), brief=True))
    assert re.search("<td>R0</td>.*not converged", page)


def everywhere(findings):
    """Return each paragraph or card that gives the chance of memory, in the terminal, the JSON and the page."""
    made, page = fitfrac.Report(findings, ""), html.unescape(render_page(findings, brief=True))
    texts = [*repr(made).split("\n\n"), made.to_dict()["summary"], *re.findall("<(?:p|dd)>(.*?)</", page, re.S)]
    return [text for text in texts if "chance of memory" in text]


def with_fit(report, **changes):
    findings = report._findings
    fit = replace(findings.fit, **changes)
    return replace(
        findings, fit=fit, **{name: replace(getattr(findings, name), fit=fit) for name in ("order", "forecast")}
    )


def test_stalled_chains_spoil_the_order_and_the_forecast_but_not_the_verdict(report):
    findings = with_fit(report, diagnostics=Diagnostics(False, 1.0101, 300, 8, 40, 0.3, 4, 32))
    assert ["not from its chains" in text for text in everywhere(findings)] == [True] * 6
    assert summary.cards(findings)[0].value == summary.cards(report._findings)[0].value
    assert "from a fit that did not converge. The chance" in summary.verdict_sentence(findings)
    assert "did not converge" in summary.headline(findings)
    assert "R-hat is at most 1.011" in render_page(findings, brief=True)
    files = page_extras(findings, None, "markdown")
    assert all("not converged" in files[f"tables/{name}.md"] for name in ("order", "forecast-cases", "parameters"))
    assert not any("converge" in text for text in everywhere(report._findings))


@pytest.mark.parametrize("is_fractional", [False, True])
def test_a_stalled_search_at_either_order_spoils_the_verdict_though_the_draws_are_sound(report, is_fractional):
    candidates = [
        replace(one, optima=(replace(one.optima[0], converged=False), *one.optima[1:]))
        if one.problem.is_fractional == is_fractional
        else one
        for one in report._findings.fit.candidates
    ]
    findings = with_fit(report, candidates=tuple(candidates))
    assert ["unreliable: the search" in text for text in everywhere(findings)] == [True] * 6
    assert summary.cards(findings)[0].value.endswith(" (unreliable)")
    assert "unreliable" in fitfrac.Fit(findings.fit).to_dict()["notes"][-1]
    assert ["unreliable" in methods_paragraph(one) for one in (findings, report._findings)] == [True, False]


@pytest.mark.parametrize(("spread", "is_vague"), [(0.02, False), (1.0, True)])
def test_an_order_that_the_data_cannot_tell_says_so_on_the_first_screen(report, spread, is_vague):
    findings, orders = with_fit(report), np.linspace(0.1, 1, 91)
    findings.fit.estimates["alpha"] = findings.fit.estimates["alpha"]._replace(lower=0.9)
    order = replace(findings.order, profile=Profile(orders, -0.5 * ((orders - 1) / spread) ** 2))
    assert ("say little of the order" in summary.verdict_sentence(replace(findings, order=order))) == is_vague


def test_remarks_alone_raise_no_alarm(report):
    fit = report.fit._result
    assert summary.doubts(Findings(fit=replace(fit, cautions=(note("blocks", series="cases"),))))[0].reasons == []


def test_a_bad_record_is_a_reason_for_distrust_and_a_good_one_is_not(report):
    findings, backtest = report._findings, report.backtest._result

    outcomes = np.isfinite(backtest.observed).sum()

    def doubts(factor):
        exact = np.nan_to_num(backtest.observed)[..., None] * np.linspace(0.9, 1.1, 23)
        quantiles = {**backtest.quantiles, FRACTIONAL: factor * exact, FLAT: 2 * exact}
        scored = fitfrac.Report(replace(findings, backtest=replace(backtest, quantiles=quantiles)), "")
        return [text for text in scored.warnings if text.startswith("This way of forecasting")]

    (both,), (narrow,) = doubts(5), doubts(1.2)
    assert "times that of assuming no change" in both
    assert "no change" not in narrow
    assert all(f"95% ranges held only 0 of {outcomes} outcomes" in text for text in (both, narrow))
    assert doubts(1) == []


def test_a_brief_page_needs_only_a_forecast(report):
    page = render_page(Findings(forecast=report.forecast._result), brief=True)
    assert page.count("<img") == 2
    assert "The chance of memory" in first_screen(page)
    assert 'id="comparison"' not in page


@pytest.mark.parametrize("part", ["", "fit", "forecast", "order", "comparison", "backtest"])
def test_each_result_prints_in_a_terminal_and_a_notebook(report, part):
    result = getattr(report, part) if part else report
    assert all(warning in repr(result) for warning in result.warnings)
    assert "<table" in result._repr_html_()
    assert "<script" not in result._repr_html_()


def test_a_report_with_no_forecast_says_so_and_leaves_no_stale_one(report, tmp_path, monkeypatch):
    monkeypatch.setattr("fitfrac.reporting.page.image", lambda *picture: "")
    (tmp_path / "forecast.csv").write_text("last week's")
    findings = replace(report._findings, forecast=None, missing={"forecast": "It could not be solved."})
    page = fitfrac.Report(findings, "").save(tmp_path).read_text(encoding="utf-8")
    assert "None could be made. It could not be solved." in first_screen(page)
    assert (tmp_path / "forecast.csv").read_text() == "date,series,quantile,value\n"


def test_advice_sets_flags_with_their_values_as_code(report):
    advice = "Try --transmission smooth, --set a=1 or --start 2020-03-05 and `fitfrac inspect`, not <b>."
    page = render_page(Findings(fit=replace(report.fit._result, cautions=(worded(advice),))), brief=True)
    assert re.findall("<code>(.*?)</code>", page[page.index('id="fit"') :])[-4:] == [
        "--transmission smooth",
        "--set a=1",
        "--start 2020-03-05",
        "fitfrac inspect",
    ]
    assert "<b>" not in page
