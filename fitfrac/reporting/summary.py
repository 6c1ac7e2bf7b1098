"""The first screen of a page: the answer, and any reason for distrust, for a reader who knows no statistics."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fitfrac.forecasting.backtest import FLAT, FRACTIONAL, INTEGER, BacktestResult, period_totals
from fitfrac.forecasting.calendar import day_name
from fitfrac.forecasting.result import ForecastResult
from fitfrac.inference.cautions import remarks
from fitfrac.inference.result import FitResult
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.fit_text import fit_sentence
from fitfrac.reporting.forecast_text import forecast_table, noun
from fitfrac.reporting.numbers import count, percent, rounded
from fitfrac.reporting.tables import Table

# With a few dozen outcomes, ranges that are right would seldom hold fewer than this.
_POOR_COVERAGE = 0.75
# A smaller difference from the baseline is noise in a short backtest.
_CLEAR_DIFFERENCE = 0.1
_FEWEST_TO_JUDGE = 8
_ALL_BUT_CERTAIN = 0.95


class Card(NamedTuple):
    """One finding: what it is, its value in a word or a number, and a line that explains it."""

    title: str
    value: str
    detail: str


class Doubts(NamedTuple):
    """The grave warnings on one thing, each cut to its first sentence, and the section that has them in full."""

    about: str
    anchor: str
    reasons: list[str]


def headline(findings: Findings) -> str:
    """Return the answer in a sentence or two."""
    result = findings.forecast
    if result is None:
        return fit_sentence(findings.main_fit)
    counted, trend, first = noun(result.series[0]), result.trend(), result.rows()[0]
    hedge = "" if max(trend.chance_rising, 1 - trend.chance_rising) >= _ALL_BUT_CERTAIN else "probably "
    course = f"{counted.capitalize()} are {hedge}{trend.direction}."
    if trend.direction == "unclear":
        course = f"It is unclear whether {counted} are rising or falling."
    return f"{course} Expect about {count(first['median'])} {_first_period(result)}."


def cards(findings: Findings) -> list[Card]:
    """Return the main findings."""
    if findings.forecast is None:
        return [_estimate_card(findings.main_fit, "R0", "R0 (infections per case)"), _order_card(findings)]
    shown = [_expected_card(findings.forecast), _trend_card(findings.forecast)]
    if findings.backtest or "backtest" in findings.missing:
        shown.append(_record_card(findings.backtest))
    return [*shown, _order_card(findings)]


def weekly_table(result: ForecastResult) -> Table:
    """Return the forecast's table cut to fit a phone: each period's last day, the median, and two of the ranges."""
    full = forecast_table(result)
    period, *names = full.header
    rows = [(when.split(" to ")[-1], median, half, most) for when, median, half, _, most in full.rows]
    return Table((period if period == "Day" else f"{period} to", *names[:2], names[-1]), rows, full.title)


def doubts(findings: Findings) -> list[Doubts]:
    """Return the reasons for distrust that a decision must not miss. Mild remarks are left to their sections."""
    found = []
    if findings.forecast:
        untested = ["It could not be tested on past data."] if "backtest" in findings.missing else []
        found.append(Doubts("Forecast", "forecast", _first_sentences(forecast_doubts(findings)) + untested))
    elif "forecast" in findings.missing:
        found.append(Doubts("Forecast", "forecast", ["None could be made.", findings.missing["forecast"]]))
    if findings.fit:
        grave = by_gravity(findings.fit_warnings, findings.fit)[0]
        if findings.forecast and findings.forecast.fit is findings.fit:
            own = [text for text in grave if text not in findings.fit.warnings]
            grave = ["The faults of the forecast's fit apply here too.", *own] if own != grave else own
        found.append(Doubts("Order and parameters", "fit", _first_sentences(grave)))
    return found


def verdict_sentence(findings: Findings) -> str:
    """Say what the order is and whether it is supported."""
    card = _order_card(findings)
    return f"{card.title}: {card.value[0].lower()}{card.value[1:]}. {card.detail}"


def by_gravity(warnings: Sequence[str], fit: FitResult) -> tuple[list[str], list[str]]:
    """Split warnings into the grave ones, and the remarks that only limit what single parameters of `fit` mean."""
    mild = remarks(fit)
    return [text for text in warnings if text not in mild], [text for text in warnings if text in mild]


def forecast_doubts(findings: Findings) -> list[str]:
    """Return the grave reasons to distrust the forecast, in full."""
    result = findings.forecast
    return [*by_gravity(result.warnings, result.fit)[0], *_poor_record(findings.backtest)] if result else []


def _first_sentences(texts: Sequence[str]) -> list[str]:
    return [re.split(r"(?<=[.?]) (?=[A-Z])", text)[0] for text in texts]


def _first_period(result: ForecastResult) -> str:
    days, data = result.week, result.data
    end = day_name(data, data.days + days)
    if days == 1 or data.series[result.series[0]].is_level:
        return f"on {end}"
    return f"in the {'week' if days == 7 else f'{days} days'} to {end}"


def _expected_card(result: ForecastResult) -> Card:
    first, data, series = result.rows()[0], result.data, result.data.series[result.series[0]]
    span = "week" if result.week == 7 else "day" if result.week == 1 else f"{result.week} days"
    when = f"on {day_name(data, data.days + result.week)}" if series.is_level else f"in the next {span}"
    detail = f"95% range {count(first['lower_95'])} to {count(first['upper_95'])}."
    latest = float(period_totals(series, np.array([data.days]), result.week)[0])
    if np.isfinite(latest):
        detail += f" The last {'count was' if series.is_level else f'{span} had'} {latest:,.0f}."
    return Card(f"{noun(series.name).capitalize()} {when}", f"About {count(first['median'])}", detail)


def _trend_card(result: ForecastResult) -> Card:
    trend = result.trend()
    falling = trend.direction == "falling"
    chance = percent(1 - trend.chance_rising if falling else trend.chance_rising)
    detail = f"The chance of an underlying {'fall' if falling else 'rise'} in the next week is {chance}."
    return Card("Trend", trend.direction.capitalize(), detail)


def _record(backtest: BacktestResult) -> tuple[float, float, int]:
    """Return the model's error relative to the flat baseline's, its 95% coverage, and the number of outcomes."""
    rows = {row["forecaster"]: row for row in backtest.rows(by_horizon=False)}
    model = rows.get(FRACTIONAL) or rows[INTEGER]
    return (model["wis"] + 1e-9) / (rows[FLAT]["wis"] + 1e-9), model["coverage_95"], model["targets"]


def _record_card(backtest: BacktestResult | None) -> Card:
    title = "Past forecasts"
    if backtest is None:
        return Card(title, "Not tested", "No backtest could be made.")
    ratio, coverage, outcomes = _record(backtest)
    held = f"95% ranges held {round(coverage * outcomes)} of {outcomes} outcomes."
    if outcomes < _FEWEST_TO_JUDGE:
        return Card(title, "Too few to judge", held)
    if abs(ratio - 1) <= _CLEAR_DIFFERENCE:
        return Card(title, "Middling", f"As good as assuming no change. {held}")
    if ratio > 1:
        return Card(title, "Poor", f"{ratio:.1f} times the error of assuming no change. {held}")
    value = "Good" if coverage >= _POOR_COVERAGE else "Mixed"
    return Card(title, value, f"{1 - ratio:.0%} less error than assuming no change. {held}")


def _poor_record(backtest: BacktestResult | None) -> Iterator[str]:
    if backtest is None:
        return
    ratio, coverage, outcomes = _record(backtest)
    if outcomes >= _FEWEST_TO_JUDGE and ratio > 1 + _CLEAR_DIFFERENCE:
        yield "Recent forecasts of these data did worse than assuming no change."
    if outcomes >= _FEWEST_TO_JUDGE and coverage < _POOR_COVERAGE:
        yield f"The 95% ranges of recent forecasts held only {coverage:.0%} of outcomes, so these may be too narrow."


def _estimate_card(fit: FitResult, name: str, title: str, remark: str = "") -> Card:
    one = fit.estimates[name]
    if one.status == "fixed":
        return Card(title, f"{one.estimate:.4g}", "Given, not estimated.")
    middle, lower, upper = rounded(one.estimate, one.lower, one.upper)
    return Card(
        title, middle, f"95% interval {lower} to {upper}{f'; {one.note}' if one.note else ''}. {remark}".strip()
    )


def _order_card(findings: Findings) -> Card:
    title, order, comparison = "Memory (fractional order)", findings.order, findings.comparison
    if comparison is None:
        return _estimate_card(findings.main_fit, "alpha", title, "Not tested against 1, the ordinary model.")
    if order is None:
        fitted = f"The order is taken as {findings.main_fit.estimates['alpha'].estimate:.2g}"
    elif order.estimate is None:
        fitted = "There is no best order"
    elif order.estimate == 1:
        fitted = "The best order is 1"
    else:
        fitted = "The order fits as {} ({} to {})".format(*rounded(order.estimate, *order.interval))
    if comparison.verdict == "fractional":
        return Card(title, "Supported", f"{fitted}. No ordinary model that was tried explains the data as well.")
    if comparison.verdict == "integer":
        link = "and" if order and order.estimate in (None, 1) else "but"
        changing = comparison.finalists[0][1].problem.transmission.size > 0
        rival = "changing transmission explains the data without memory" if changing else "the data need no memory"
        return Card(title, "Not supported", f"{fitted}, {link} {rival}.")
    return Card(title, "Undecided", f"{fitted}. The data cannot tell fractional from ordinary.")
