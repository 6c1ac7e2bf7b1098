"""What each section of a page holds. Figures and tables are named, so that they can be saved as files too."""

import importlib.metadata
import platform
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

from fitfrac.forecasting.result import ForecastResult
from fitfrac.inference.result import FitResult
from fitfrac.models.equations import equations
from fitfrac.reporting import fit_text, forecast_text
from fitfrac.reporting.display import Verbatim
from fitfrac.reporting.figures import fit as fit_figures
from fitfrac.reporting.figures import forecast as forecast_figures
from fitfrac.reporting.figures import posterior
from fitfrac.reporting.figures.backtest import plot_backtest
from fitfrac.reporting.figures.style import SIZE
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.forecast_text import noun
from fitfrac.reporting.tables import Table
from fitfrac.support.version import VERSION

_LIBRARIES = ("numpy", "scipy", "numba", "lmfit", "emcee", "arviz", "matplotlib")


class Picture(NamedTuple):
    """A figure. `alt` says what it shows to a reader who cannot see it, and `caption` how to read it."""

    name: str
    draw: Callable[[Any], object]
    alt: str
    caption: str
    size: tuple[float, float] = SIZE


@dataclass(frozen=True)
class Section:
    """Shown in this order: text, warnings, pictures, tables, and a quiet footnote."""

    anchor: str
    title: str
    text: Sequence[str | Verbatim] = ()
    warnings: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: dict[str, Table] = field(default_factory=dict)
    footnote: str = ""


def opening(findings: Findings) -> tuple[Picture, Table | None]:
    """Return the figure and the table of the first screen."""
    result = findings.forecast
    if result is None:
        return _fit_picture(findings.main_fit, next(iter(findings.data.series)), log=False), None
    return _forecast_picture(result, result.series[0], log=False), forecast_text.forecast_table(result)


def sections(findings: Findings, command: str, *, brief: bool) -> list[Section]:
    """Return the sections that follow the first screen. A brief page keeps the tables and one more figure."""
    parts = [_forecast(findings, brief), _fit(findings, brief), _order(findings), _comparison(findings)]
    parts += [_backtest(findings), None if brief else _checks(findings.main_fit), _data(findings)]
    return [*filter(None, parts), _method(findings, command)]


def _absent(findings: Findings, part: str, title: str) -> Section | None:
    reason = findings.missing.get(part)
    return None if reason is None else Section(part, title, [f"This part was left out. {reason}"])


def _forecast_picture(result: ForecastResult, series: str, *, log: bool) -> Picture:
    last = result.rows(series=series)[-1]
    return Picture(
        f"forecast-{series}{'-log' * log}",
        partial(forecast_figures.plot_forecast, result, series=series, log=log),
        f"Reported {noun(series)} and the forecast for {result.horizon} days{' on a log scale' * log}. "
        f"The last {last['days']} days have a median of {last['median']:,.0f}.",
        "On a log scale, steady growth or decline is a straight line."
        if log
        else f"Reported {noun(series)} and the forecast. Darker bands are likelier.",
    )


def _forecast(findings: Findings, brief: bool) -> Section | None:
    result = findings.forecast
    if result is None:
        return _absent(findings, "forecast", "Forecast")
    leading, *others = result.series
    pictures = [] if brief else [_forecast_picture(result, leading, log=True)]
    pictures.append(
        Picture(
            "reproduction",
            partial(forecast_figures.plot_reproduction, result),
            f"Rt over time. It is {result.reproduction_now().estimate:.2f} at the end of the data.",
            "Rt is how many people each case infects. With an order below 1, cases need not turn exactly at Rt = 1.",
        )
    )
    pictures += [_forecast_picture(result, name, log=False) for name in others if not brief]
    tables = {f"forecast-{name}": forecast_text.forecast_table(result, name) for name in others}
    if result.scenarios:
        alt = f"Expected {noun(leading)} under {len(result.paths)} scenarios."
        caption = "Each scenario's median and 50% band, from the same draws."
        pictures.append(Picture("scenarios", partial(forecast_figures.plot_scenarios, result), alt, caption))
        tables["scenarios-summary"] = forecast_text.scenario_table(result)
    own_fit = result.fit is not findings.main_fit
    made = "The forecast has a fit of its own, in which transmission keeps drifting." if own_fit else ""
    return Section(
        "forecast",
        "Projection" if result.is_projection else "Forecast",
        [" ".join(forecast_text.forecast_sentences(result)), " ".join([made, *result.notes]).strip()],
        result.warnings,
        pictures,
        tables,
        fit_text.diagnostics_sentence(result.fit) if own_fit else "",
    )


def _fit_picture(fit: FitResult, series: str, *, log: bool) -> Picture:
    return Picture(
        f"fit-{series}{'-log' * log}",
        partial(fit_figures.plot_fit, fit, series=series, log=log),
        f"Reported {noun(series)}, {fit_text.span(fit.problem.data)}, with the fitted curve{' on a log scale' * log}.",
        "The fit on a log scale, which shows small counts."
        if log
        else f"Reported {noun(series)} and the fit. The bands should hold 50% and 95% of the points.",
    )


def _fit(findings: Findings, brief: bool) -> Section:
    fit = findings.main_fit
    pictures = [_fit_picture(fit, name, log=log) for name in fit.problem.data.series for log in (False, True)]
    pictures.append(
        Picture(
            "transmission",
            partial(fit_figures.plot_transmission, fit),
            f"The reproduction numbers R0 and Rt over time, with {fit.problem.transmission.kind} transmission.",
            "Transmission over time. Where Rt parts from R0, the model is running out of people to infect.",
        )
    )
    if fit.problem.space.names:
        alt = f"Prior and posterior of {', '.join(fit.problem.space.names)}."
        caption = "What was assumed, and what was found. Where the two match, the data added nothing."
        pictures.append(Picture("priors", partial(posterior.plot_priors, fit), alt, caption, posterior.grid_size(fit)))
    text = [f"{fit_text.fit_sentence(fit)} {fit_text.diagnostics_sentence(fit)}"]
    # Without a forecast, the first of these figures opens the page.
    shown = [] if brief else pictures if findings.forecast else pictures[1:]
    warnings = findings.fit.warnings if findings.fit else ()
    tables = {"parameters": fit_text.parameter_table(fit)}
    return Section("fit", "Fit and parameters", text, warnings, shown, tables, fit_text.convention_sentence(fit))


def _order(findings: Findings) -> Section | None:
    order = findings.order
    if order is None:
        return _absent(findings, "order", "The order")
    from fitfrac.reporting import order_text
    from fitfrac.reporting.figures.order import plot_order, plot_variants

    meaning = (
        "The order, alpha, says how much the epidemic's past acts on its present. At 1 the model is the ordinary one, "
        "with no memory; lower orders give slower rises and longer tails."
    )
    interval = "{:.2f} to {:.2f}".format(*order.interval)
    pictures = [
        Picture(
            "order",
            partial(plot_order, order),
            f"Profile likelihood and posterior of the order. Its 95% interval is {interval}.",
            "How well each order fits when everything else is refitted, beside the posterior.",
        ),
        Picture(
            "order-sensitivity",
            partial(plot_variants, order),
            f"The order and its interval under {len(order.variants)} other choices of start, transmission and prior.",
            "An order that moves with these choices is not a property of the epidemic.",
        ),
    ]
    text = [meaning, " ".join(order_text.order_sentences(order))]
    return Section("order", "The order", text, order.warnings, pictures, {"order": order_text.order_table(order)})


def _comparison(findings: Findings) -> Section | None:
    title, comparison = "Fractional or ordinary?", findings.comparison
    if comparison is None:
        return _absent(findings, "comparison", title)
    from fitfrac.reporting import order_text
    from fitfrac.reporting.figures.order import plot_evidence, plot_rivals

    pictures = [
        Picture(
            "evidence",
            partial(plot_evidence, comparison),
            f"The evidence for each of {len(comparison.rows)} rival models. The verdict is {comparison.verdict}.",
            "Evidence rewards a close fit and charges for flexibility.",
        ),
        Picture(
            "rivals",
            partial(plot_rivals, comparison),
            "The data with the best ordinary and the best fractional curve.",
            "Changing transmission can imitate memory, so ordinary models are allowed it too.",
        ),
    ]
    tables = {"comparison": order_text.comparison_table(comparison), "errors": order_text.error_table(comparison)}
    text = [" ".join(order_text.comparison_sentences(comparison))]
    return Section("comparison", title, text, comparison.warnings, pictures, tables)


def _backtest(findings: Findings) -> Section | None:
    title, backtest = "Past forecasts", findings.backtest
    if backtest is None:
        return _absent(findings, "backtest", title)
    alt = f"{len(backtest.origins)} past forecasts drawn over the {noun(backtest.series.name)} that followed."
    picture = Picture("backtest", partial(plot_backtest, backtest), alt, "Past forecasts over what happened.")
    return Section(
        "backtest",
        title,
        [" ".join(forecast_text.backtest_sentences(backtest))],
        backtest.warnings,
        [picture],
        {"backtest": forecast_text.backtest_table(backtest, by_horizon=False)},
        "WIS, the weighted interval score, charges for wide ranges and for misses: lower is better.",
    )


def _checks(fit: FitResult) -> Section:
    return Section("checks", "Checks on the fit", pictures=list(_check_pictures(fit)))


def _check_pictures(fit: FitResult) -> Iterator[Picture]:
    for name in fit.problem.data.series:
        yield Picture(
            f"residuals-{name}",
            partial(fit_figures.plot_residuals, fit, series=name),
            f"Deviance residuals of the {noun(name)} over time.",
            "Residuals should scatter about 0. Long runs on one side mean that the model misses the shape.",
        )
    if not fit.problem.space.names:
        return
    if fit.diagnostics.ensembles:
        yield Picture(
            "traces",
            partial(posterior.plot_traces, fit),
            f"Traces of the sampler, which {'converged' if fit.diagnostics.converged else 'did not converge'}.",
            "One walker, and the band of 90% of them, for each ensemble. All should overlap, with no drift.",
            posterior.grid_size(fit),
        )
    yield Picture(
        "corner",
        partial(posterior.plot_corner, fit),
        "The joint posterior of each pair of the main parameters.",
        "The regions that hold 50% and 95% of the posterior. A thin, slanted one means that two parameters trade off.",
        posterior.CORNER_SIZE,
    )


def _data(findings: Findings) -> Section:
    data = findings.data
    origin = f" ({data.population_source})" if data.population_source else ""
    text = [f"{fit_text.subject(data)}, {fit_text.span(data)}. The population is {data.population:,.0f}{origin}."]
    text += [f"Source: {data.credit}"] if data.credit else []
    text += data.notes or ["The counts needed no repair."]
    rows = [(name, one.column, one.read_as, len(one), one.total) for name, one in data.series.items()]
    table = Table(("Series", "Column", "Read as", "Rows", "Total as published"), rows)
    return Section("data", "Data and repairs", text, tables={"data": table})


def _method(findings: Findings, command: str) -> Section:
    fit = findings.main_fit
    problem = fit.problem
    text: list[str | Verbatim] = [
        f"{problem.model.name}: {problem.model.description.rstrip('.')}. {problem.calculus.describe()}. The likelihood is "
        f"{problem.likelihood}, and the solver's step is {1 / problem.steps_per_day:.3g} days.",
        Verbatim("\n".join(equations(problem.model, problem.calculus))),
        f"The seed is {fit.settings.seed}." + (" To make this page again:" if command else ""),
        *([Verbatim(command)] if command else []),
    ]
    return Section(
        "method",
        "Model and how to remake this",
        text,
        tables={"priors": fit_text.prior_table(fit)},
        footnote=_versions(),
    )


@cache
def _versions() -> str:
    libraries = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _LIBRARIES)
    return f"Made by fitfrac {VERSION}, with Python {platform.python_version()}, {libraries}."
