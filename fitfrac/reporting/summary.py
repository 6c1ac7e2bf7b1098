"""The first screen of a page: the answer, and any reason for distrust, for a reader who knows no statistics."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fitfrac.data.series import unit_of
from fitfrac.forecasting.backtest import FLAT, FRACTIONAL, INTEGER, BacktestResult
from fitfrac.forecasting.result import ForecastResult
from fitfrac.inference.result import NOT_CONVERGED, FitResult
from fitfrac.reporting.cautions import first_sentence, warnings_of
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.fit_text import fit_sentence, stalled_sentence
from fitfrac.reporting.forecast_text import course, first_period, last_total, trend_words
from fitfrac.reporting.memory_text import caveat, chance_sentence, reason, verdict_mark
from fitfrac.reporting.nouns import measure, noun
from fitfrac.reporting.numbers import count, percent, rounded, significant, with_interval
from fitfrac.selection.comparison.verdict import UNDECIDED, UNLIKELY
from fitfrac.selection.order.assessment import UNDETERMINED
from fitfrac.support.cautions import Caution, warning

# With a few dozen outcomes, ranges that are right would seldom hold fewer than this.
_POOR_COVERAGE = 0.75
# A smaller difference from the baseline is noise in a short backtest.
_CLEAR_DIFFERENCE = 0.1
_FEWEST_TO_JUDGE = 8
_VERDICTS = {
    "fractional": ("Supported", ", and no ordinary model that was tried does as well"),
    "integer": ("Not supported", ": the data need none"),
    UNDECIDED: ("Undecided", ": the data neither show it nor rule it out"),
}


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
    unit = unit_of(result.data, result.series[0])
    expected = f"{count(result.rows()[0]['median'], unit)} {unit.words}".strip()
    return f"{course(result)}. Expect about {expected} {first_period(result)}. {stalled_sentence(result.fit)}".strip()


def cards(findings: Findings) -> list[Card]:
    """Return the main findings."""
    if findings.forecast is None:
        title = (
            "R0 (for one leg of the cycle)"
            if findings.main_fit.problem.model.legs > 1
            else "R0 (if nobody were immune)"
        )
        return [_estimate_card(findings.main_fit, "R0", title), _order_card(findings)]
    shown = [_order_card(findings), _trend_card(findings.forecast), _expected_card(findings.forecast)]
    if findings.backtest or "backtest" in findings.missing:
        shown.append(_record_card(findings.backtest))
    return shown


def doubts(findings: Findings) -> list[Doubts]:
    """Return the reasons for distrust, each once."""
    found = []
    if findings.fit:
        found.append(Doubts("Fit", "fit", list(map(first_sentence, warnings_of(findings.fit_cautions)))))
    if findings.forecast:
        untested = ["It could not be tested on past data."] if "backtest" in findings.missing else []
        found.append(Doubts("Forecast", "forecast", [*map(first_sentence, forecast_doubts(findings)), *untested]))
    elif "forecast" in findings.missing:
        found.append(Doubts("Forecast", "forecast", ["None could be made.", findings.missing["forecast"]]))
    return found


def verdict_sentence(findings: Findings) -> str:
    """Say what the order is and whether it is supported."""
    card = _order_card(findings)
    return f"{card.title}: {card.value[0].lower()}{card.value[1:]}. {card.detail}"


def forecast_doubts(findings: Findings) -> list[str]:
    """Return the reasons to distrust the forecast in full, but for those that the page gives for its fit."""
    result = findings.forecast
    if result is None:
        return []
    said = warnings_of(findings.fit.cautions) if findings.fit else []
    return [text for text in warnings_of([*result.cautions, *_poor_record(findings.backtest)]) if text not in said]


def _expected_card(result: ForecastResult) -> Card:
    first, data, series = result.rows()[0], result.data, result.data.series[result.series[0]]
    span, unit = result.summary.noun, unit_of(data, series.name)
    when = first_period(result) if series.is_level or data.period.is_named else f"in the next {span}"
    detail = f"95% range {count(first['lower_95'], unit)} to {count(first['upper_95'], unit)}."
    latest = last_total(result)
    if np.isfinite(latest):
        figure = significant(latest) if unit.per or unit.resolution else f"{latest:,.0f}"
        detail += f" The last {'count was' if series.is_level else f'{span} had'} {figure}"
        detail += " so far." if len(result.still_to_come[series.name]) else "."
    return Card(f"{measure(data, series.name).capitalize()} {when}", f"About {count(first['median'], unit)}", detail)


def _trend_card(result: ForecastResult) -> Card:
    direction, chance = trend_words(result.trend())
    detail = f"{chance.capitalize()}. Rt is {with_interval(*result.reproduction_now())}."
    return Card(f"{noun(result.series[0]).capitalize()} now", direction.capitalize(), detail)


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


def _poor_record(backtest: BacktestResult | None) -> Iterator[Caution]:
    if backtest is None:
        return
    ratio, coverage, outcomes = _record(backtest)
    # One surprise in the data spoils both scores, so they share a warning.
    worse = ratio if ratio > 1 + _CLEAR_DIFFERENCE else None
    held = round(coverage * outcomes) if coverage < _POOR_COVERAGE else None
    if outcomes >= _FEWEST_TO_JUDGE and (worse or held is not None):
        yield warning("poor-record", origins=len(backtest.origins), ratio=worse, held=held, outcomes=outcomes)


def _estimate_card(fit: FitResult, name: str, title: str, remark: str = "") -> Card:
    one = fit.estimates[name]
    if one.status == "fixed":
        return Card(title, f"{one.estimate:.4g}", "Given, not estimated.")
    middle, lower, upper = rounded(one.estimate, one.lower, one.upper)
    limits = "; ".join(filter(None, [f"95% interval {lower} to {upper}", one.note]))
    return Card(title, middle, f"{limits}. {remark}".strip())


def _order_card(findings: Findings) -> Card:
    title, fit, comparison = "Memory (fractional order)", findings.main_fit, findings.comparison
    if own := fit.settings.own_orders:
        each = "; ".join(f"{name} is {_order(fit, name)}" for name in own)
        they = "They were" if len(own) > 1 else "It was"
        return Card(title, "By compartment", f"{each}. {they} not tested against 1, the ordinary model.")
    if comparison is None:
        return _estimate_card(fit, "alpha", title, chance_sentence(fit) or "Not tested against 1, the ordinary model.")
    decision, quoted = comparison.decision, fit
    # Where memory is supported, the order to quote is that of the model that won.
    if (
        decision.verdict == "fractional"
        and fit.problem.transmission.kind != decision.fractional.problem.transmission.kind
    ):
        quoted = comparison.finalists[1][1]
    fitted = f"The order is {'taken as ' * (quoted.estimates['alpha'].status == 'fixed')}{_order(quoted, 'alpha')}."
    if quoted is fit and findings.order and findings.order.status == UNDETERMINED:
        fitted = f"The data say little of the order, which is {_order(fit, 'alpha')}."
    value, why = _VERDICTS[decision.verdict]
    if decision.verdict == "integer" and decision.integer.problem.transmission.size:
        why = ": changing transmission explains the data"
    grounds = f"The chance of memory is {percent(decision.chance)}{why}. {caveat(fit, comparison)}"
    if decision.verdict == UNDECIDED and decision.chance >= UNLIKELY:
        grounds = reason(comparison, fit)
    return Card(title, value + verdict_mark(fit, comparison), f"{fitted} {grounds}".strip())


def _order(fit: FitResult, name: str) -> str:
    one = fit.estimates[name]
    return with_interval(*one[:3]) + ", from a fit that did not converge" * (NOT_CONVERGED in one.note)
