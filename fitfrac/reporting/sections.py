"""The sections of a page in their order, with those on the forecast, the data and the method."""

import importlib.metadata
import platform
from functools import cache, partial

from fitfrac.data.series import unit_of
from fitfrac.forecasting.nowcast import NowcastResult
from fitfrac.forecasting.result import ForecastResult
from fitfrac.models.equations import equations
from fitfrac.reporting import fit_text, forecast_text
from fitfrac.reporting.cautions import notes_of, warnings_of
from fitfrac.reporting.display import Verbatim
from fitfrac.reporting.figures import forecast as forecast_figures
from fitfrac.reporting.figures.backtest import plot_backtest
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.fit_sections import checks_section, fit_picture, fit_section
from fitfrac.reporting.layout import Picture, Section, absent
from fitfrac.reporting.methods import methods_paragraph
from fitfrac.reporting.nouns import measure, noun
from fitfrac.reporting.nowcast_text import nowcast_table
from fitfrac.reporting.numbers import count
from fitfrac.reporting.order_sections import comparison_section, constant_section, order_section
from fitfrac.reporting.season_section import season_section
from fitfrac.reporting.summary import forecast_doubts
from fitfrac.reporting.tables import Table
from fitfrac.support.version import VERSION

_LIBRARIES = ("numpy", "scipy", "numba", "lmfit", "emcee", "arviz", "matplotlib")


def opening(findings: Findings) -> tuple[Picture, Table | None]:
    """Return the figure and the table of the first screen."""
    result = findings.forecast
    if result is None:
        return fit_picture(findings.main_fit, next(iter(findings.data.series)), log=False), None
    picture = _forecast_picture(result, result.series[0], log=False, whole=findings.fit is not None)
    return picture, forecast_text.forecast_table(result, brief=True)


def sections(findings: Findings, command: str, *, brief: bool) -> list[Section]:
    """Return the sections that follow the first screen. A brief page keeps the tables and one more figure."""
    parts = [
        _forecast(findings, brief),
        season_section(findings, brief),
        fit_section(findings, brief),
        order_section(findings),
        comparison_section(findings),
        constant_section(findings),
    ]
    parts += [_backtest(findings), None if brief else checks_section(findings.main_fit), _data(findings)]
    return [*filter(None, parts), _method(findings, command)]


def _forecast_picture(result: ForecastResult, series: str, *, log: bool, whole: bool = False) -> Picture:
    data, last = result.data, result.rows(series=series)[-1]
    return Picture(
        f"forecast-{series}{'-log' * log}",
        partial(forecast_figures.plot_forecast, result, series=series, log=log, whole=whole),
        f"Reported {measure(data, series)} and the forecast for {data.period.length(result.horizon)}"
        f"{' on a log scale' * log}. The median for its last whole {result.summary.noun} is "
        f"{count(last['median'], unit_of(data, series))}.",
        "On a log scale, steady growth or decline is a straight line."
        if log
        else f"Reported {noun(series)} and the forecast. Darker bands are likelier."
        + " The nowcast, with its 95% range, is what the last counts will become."
        * bool(len(result.still_to_come[series])),
    )


def _forecast(findings: Findings, brief: bool) -> Section | None:
    result = findings.forecast
    if result is None:
        return absent(findings, "forecast", "Forecast")
    leading, *others = result.series
    pictures = [] if brief else [_forecast_picture(result, leading, log=True)]
    pictures.append(
        Picture(
            "reproduction",
            partial(forecast_figures.plot_reproduction, result),
            f"Rt over time. It is {result.reproduction_now().estimate:.2f} at the end of the data.",
            "Rt is how many people each case infects, dated by infection. Its last days rest on little data. "
            "With an order below 1, cases need not turn exactly at Rt = 1.",
        )
    )
    pictures += [_forecast_picture(result, name, log=False) for name in others if not brief]
    tables = {f"forecast-{name}": forecast_text.forecast_table(result, name) for name in result.series}
    if len(result.still_to_come[leading]):
        tables["nowcast"] = nowcast_table(NowcastResult(result))
    if result.scenarios:
        alt = f"Expected {noun(leading)} under {len(result.paths)} scenarios."
        caption = "Each scenario's median and 50% band, from the same draws."
        pictures.append(Picture("scenarios", partial(forecast_figures.plot_scenarios, result), alt, caption))
        tables["scenarios-summary"] = forecast_text.scenario_table(result)
    own_fit = result.fit is not findings.main_fit
    made = "As --window asks, the forecast has a fit of its own." if own_fit else ""
    notes = notes_of(one for one in result.cautions if own_fit or one not in result.fit.cautions)
    return Section(
        "forecast",
        "Projection" if result.is_projection else "Forecast",
        [" ".join(forecast_text.forecast_sentences(result)), " ".join([made, *notes]).strip()],
        warnings=forecast_doubts(findings),
        pictures=pictures,
        tables=tables,
        footnote=fit_text.diagnostics_sentence(result.fit) if own_fit else "",
    )


def _backtest(findings: Findings) -> Section | None:
    title, backtest = "Past forecasts", findings.backtest
    if backtest is None:
        return absent(findings, "backtest", title)
    alt = f"{len(backtest.origins)} past forecasts drawn over the {noun(backtest.series.name)} that followed."
    caption = "Past forecasts over what happened, on a log scale. Bands are drawn only where they do not overlap."
    picture = Picture("backtest", partial(plot_backtest, backtest), alt, caption)
    return Section(
        "backtest",
        title,
        [" ".join(forecast_text.backtest_sentences(backtest))],
        warnings=warnings_of(backtest.cautions),
        pictures=[picture],
        tables={"backtest": forecast_text.backtest_table(backtest, by_horizon=False)},
        footnote="WIS, the weighted interval score, charges for wide ranges and for misses: lower is better.",
    )


def _data(findings: Findings) -> Section:
    data = findings.data
    origin = f" ({data.population_source})" if data.population_source else ""
    subject = fit_text.subject(data, opening=True)
    text = [f"{subject}, {fit_text.span(data)}. The population is {data.population:,.0f}{origin}."]
    text += [f"Source: {data.credit}"] if data.credit else []
    text += data.notes or ["The counts needed no repair."]
    rows = [
        (f"{name} {unit.words}".strip(), one.column, one.read_as, len(one), one.total * unit.factor)
        for name, one in data.series.items()
        for unit in [unit_of(data, name)]
    ]
    table = Table(("Series", "Column", "Read as", "Rows", "Total as published"), rows)
    return Section("data", "Data and repairs", text, tables={"data": table})


def _method(findings: Findings, command: str) -> Section:
    fit = findings.main_fit
    problem = fit.problem
    text: list[str | Verbatim] = [
        "That paragraph is written to be pasted into a paper. The equations and the priors follow.",
        f"{problem.model.name}: {problem.model.description.rstrip('.')}. "
        f"{problem.fractional_operator.describe(problem.model.time_unit)}. "
        f"The likelihood is {problem.leading.errors}, and the solver's step is {1 / problem.steps_per_day:.3g} days.",
        Verbatim("\n".join(equations(problem.model, problem.fractional_operator))),
        f"The seed is {fit.settings.seed}." + (" To make this page again:" if command else ""),
        *([Verbatim(command)] if command else []),
    ]
    return Section(
        "method",
        "Methods, and how to remake this",
        text,
        quotation=methods_paragraph(findings),
        tables={"priors": fit_text.prior_table(fit)},
        footnote=_versions(),
    )


@cache
def _versions() -> str:
    # numba is absent where it has no wheel.
    found = {name: next(iter(importlib.metadata.distributions(name=name)), None) for name in _LIBRARIES}
    libraries = ", ".join(f"{name} {one.version}" for name, one in found.items() if one)
    return f"Made by fitfrac {VERSION}, with Python {platform.python_version()}, {libraries}."
