"""The whole job: fit, order, comparison, forecast and backtest, on one page."""

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.linalg import LinAlgError

from fitfrac.api.arguments import Data, defaults_as_none, split_options
from fitfrac.api.backtest import Backtest, read_with_past
from fitfrac.api.compare import Comparison
from fitfrac.api.fit import Fit
from fitfrac.api.forecast import Forecast
from fitfrac.api.order import Order
from fitfrac.data.series import CaseData
from fitfrac.forecasting.backtest import begin_backtest
from fitfrac.forecasting.export import QUANTILE_COLUMNS, forecast_csv
from fitfrac.forecasting.forecaster import forecast_data, forecast_fit
from fitfrac.forecasting.horizon import check_horizon
from fitfrac.forecasting.window import check_window, report_window
from fitfrac.inference.draws import draw_posterior, undrawn
from fitfrac.inference.settings import LAPLACE, MCMC, FitSettings, build_problem
from fitfrac.reporting import fit_text, summary
from fitfrac.reporting.cautions import warnings_of
from fitfrac.reporting.display import Block, Displayed, Verbatim
from fitfrac.reporting.documents import document
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.forecast_text import forecast_sentences, forecast_table
from fitfrac.reporting.saving import check_folder, check_formats, check_targets, write_together
from fitfrac.reporting.tables import Table
from fitfrac.reporting.terminal_plot import terminal_plot
from fitfrac.selection.candidates import fit_candidates
from fitfrac.selection.comparison.contest import compare_candidates
from fitfrac.selection.order.assessment import begin_order
from fitfrac.support.crew import begin, crew
from fitfrac.support.errors import FitfracError
from fitfrac.support.options import (
    DateLike,
    Definition,
    Duration,
    FigureFormat,
    Method,
    Operator,
    OtherOptions,
    PathLike,
    TableFormat,
    Transmission,
)
from fitfrac.support.resuming import resumable

_Part = TypeVar("_Part")
_BACKTEST_ORIGINS = 8


class Report(Displayed):
    """Everything that `report` found. A part that the data could not support is None, and `missing` says why."""

    def __init__(self, findings: Findings, call: str) -> None:
        self._findings, self._call = findings, call

    @property
    def fit(self) -> Fit:
        """The fit to all the data, or to the latest part of a long series, such as three years of weekly counts."""
        return Fit(self._findings.main_fit)

    @property
    def forecast(self) -> Forecast | None:
        """The forecast. It continues `fit`, unless a `window` was given."""
        return Forecast(self._findings.forecast) if self._findings.forecast else None

    @property
    def order(self) -> Order | None:
        """The order of `fit`, with its profile."""
        return Order(self._findings.order) if self._findings.order else None

    @property
    def comparison(self) -> Comparison | None:
        """Integer against fractional models, with the verdict."""
        return Comparison(self._findings.comparison) if self._findings.comparison else None

    @property
    def backtest(self) -> Backtest | None:
        """The scores of forecasts from the latest periods."""
        return Backtest(self._findings.backtest) if self._findings.backtest else None

    @property
    def missing(self) -> dict[str, str]:
        """Why each absent part was left out."""
        return dict(self._findings.missing)

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the fit or the forecast, in plain words."""
        findings = self._findings
        own = warnings_of(findings.fit_cautions)
        # Only where there are two fits must a warning say which it is about.
        label = "Forecast: " if findings.forecast and findings.forecast.fit is not findings.main_fit else ""
        forecast = [label + text for text in summary.forecast_doubts(findings) if text not in own]
        # A user who fixed the order needs no warning that it was not estimated.
        chosen = () if findings.main_fit.settings.alpha is None else ("order", "comparison")
        absent = [f"The {part} was left out. {why}" for part, why in findings.missing.items() if part not in chosen]
        return [*own, *forecast, *absent]

    def save(self, folder: PathLike, *, figures: FigureFormat | None = None, tables: TableFormat | None = None) -> Path:
        """Write report.html and forecast.csv into `folder`, and return the page's path.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        figures : {"png", "svg", "pdf"}, optional
            Also save the page's figures as files.
        tables : {"csv", "markdown", "latex"}, optional
            Also save the page's tables as files.
        """
        check_formats(figures, tables)
        return write_together(check_folder(folder), self._files(self._call, figures, tables), "report")[0]

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac report --json` prints: each part as its own command prints it."""
        findings = self._findings
        parts = {name: getattr(findings, name) for name in ("fit", "order", "comparison", "forecast", "backtest")}
        return {
            "summary": f"{summary.headline(findings)} {summary.verdict_sentence(findings)}",
            "verdict": findings.comparison.verdict if findings.comparison else None,
            **{name: document(part) if part else None for name, part in parts.items()},
            "missing": self.missing,
            "warnings": list(self.warnings),
        }

    def _files(self, command: str, figures: str | None, tables: str | None) -> dict[str, str | bytes]:
        from fitfrac.reporting.page import page_extras, render_page

        findings = self._findings
        # With no forecast the file is still replaced, or an earlier run's would pass for this one's.
        quantiles = forecast_csv(findings.forecast) if findings.forecast else Table(QUANTILE_COLUMNS, []).to_csv()
        page = render_page(findings, command)
        return {"report.html": page, "forecast.csv": quantiles, **page_extras(findings, figures, tables)}

    def _blocks(self) -> Sequence[Block]:
        findings, fit, ahead = self._findings, self._findings.main_fit, self._findings.forecast
        estimates = fit_text.parameter_table(fit, fit_text.main_names(fit))
        fitted: list[Block] = [
            estimates,
            f"{fit_text.fit_sentence(fit)} {fit_text.basis_sentences(fit)}",
            summary.verdict_sentence(findings),
        ]
        if ahead is None:
            return fitted
        coming = np.median(ahead.expected_ahead(), axis=1)
        chart = terminal_plot(ahead.data, ahead.completed(), ahead=coming)
        return [*fitted, " ".join(forecast_sentences(ahead)), forecast_table(ahead), Verbatim(chart)]


@defaults_as_none
def report(
    data: Data,
    horizon: int | None = None,
    *,
    region: str | None = None,
    population: float | PathLike | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    model: Definition | None = "seir",
    disease: Definition | None = None,
    generation_time: Duration | None = None,
    delay: Duration | None = None,
    truncation: Duration | str | None = None,
    alpha: float | Mapping[str, float] | None = None,
    operator: Operator | None = "caputo",
    transmission: Transmission | None = "auto",
    method: Method | None = "mcmc",
    seed: int | None = 1,
    window: int | str | None = None,
    jobs: int | None = None,
    out: PathLike | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[OtherOptions],
) -> Report:
    """Fit, estimate the order, compare integer with fractional models, forecast, and backtest the latest periods.

    Parameters
    ----------
    data : CaseData, str, path, DataFrame or Series
        What `load` returns, or anything that it takes.
    horizon : int, optional
        How many days to forecast. Default: 28, or 6 months or 3 years to suit longer periods.
    region : str, optional
        The region to take from a file that has several. Default: the file's only one.
    population : float, str or path, optional
        The number of people, such as 32.4e6, or a column or file of them. Default: found from the file.
    start : date, str or int, optional
        The first day to use, as YYYY-MM-DD. Default: the first row.
    end : date, str or int, optional
        The last day to use. Default: the last row.
    model : str, path or dict, default "seir"
        A name from `fitfrac models`, or a TOML file. A dict with that file's keys serves too.
    disease : str, path or dict, optional
        The profile that gives the default priors: a name from `fitfrac diseases`, or a TOML file. A dict with that
        file's keys serves too. Default: a built-in data set's own, or else general.
    generation_time : float or (mean, sd), optional
        The days from one infection to the next. Default: the disease's.
    delay : float or (mean, sd), optional
        The days from infection to the date in the file. Default: the model's own flow.
    truncation : float, (mean, sd) or "none", optional
        The days from the date in the file to publication. Default: learnt from the file.
    alpha : float or dict, optional
        Fix the order, in (0, 1], or the orders of single compartments. Default: estimated.
    operator : {"caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"}, default "caputo"
        The fractional derivative.
    transmission : {"auto", "constant", "phases", "ramps", "smooth"}, default "auto"
        How transmission changes over time.
    method : {"mcmc", "laplace", "least-squares"}, default "mcmc"
        The estimator.
    seed : int, default 1
        The seed of the random numbers.
    window : int or "all", optional
        How many of the latest days to fit. It gives the forecast a fit of its own. By default the forecast continues
        the report's one fit.
    jobs : int, optional
        The most processes to use. Default: one for each core, up to 4.
    out : str or path, optional
        A folder in which to save the page, as `Report.save` does.
    checkpoint : str or path, optional
        A folder for the sampler's state. An interrupted run continues when it is called again.
    **options
        Any other keyword of `fit`, such as `set`, `prior` or `likelihood`, or of `load`, such as `cases`.

    Returns
    -------
    Report
        Each part as its own function returns it, and a page that `Report.save` writes.

    Examples
    --------
    >>> import fitfrac
    >>> report = fitfrac.report("boarding-school-1978", 7, alpha=1, transmission="constant", method="laplace", jobs=1)
    >>> report.forecast.horizon
    7
    >>> report.order is None  # The order was fixed, and `report.missing` says so.
    True
    """
    reading, fitting = split_options(locals())
    settings = FitSettings.from_options(fitting)
    horizon = check_horizon(horizon)
    days = check_window(window)
    folder = None if out is None else check_folder(out)
    check_targets([folder / "forecast.csv"] if folder else [], [data, *reading.values()])
    loaded, known_until = read_with_past(data, settings.model, reading)
    build_problem(report_window(loaded, settings), settings)
    call = _call(data, {"horizon": horizon, "window": window, **reading, **fitting})
    with resumable(checkpoint or folder, "report"), crew(fitting.get("jobs"), __name__):
        made = Report(_investigate(loaded, known_until, settings, horizon, days), call)
        if folder is not None:
            made.save(folder)
    return made


def _investigate(
    data: CaseData,
    known_until: Callable[[dt.date], CaseData] | None,
    settings: FitSettings,
    horizon: int | None,
    window: int | None,
) -> Findings:
    missing: dict[str, str] = {}

    def attempt(part: str, work: Callable[[], _Part]) -> _Part | None:
        try:
            return work()
        except FitfracError as error:
            missing[part] = str(error)
        except LinAlgError as error:
            missing[part] = f"Its computation failed ({error}). Try another --seed, or a shorter period."
        return None

    quick = replace(settings, draws=None, method=LAPLACE if settings.method == MCMC else settings.method)
    ahead, fitted = horizon and min(horizon, data.period.default_horizon), report_window(data, settings)
    # Only the forecast needs the posterior's draws, so other processes can do the rest meanwhile.
    backtesting = attempt(
        "backtest", lambda: begin_backtest(data, quick, ahead, _BACKTEST_ORIGINS, None, window, known_until)
    )
    searched = undrawn(fit_candidates(fitted, settings), settings.for_data(fitted))
    comparing = begin(partial(compare_candidates, searched.problem.data, quick, fit=searched))
    ordering = attempt("order", lambda: begin_order(searched))
    fit = draw_posterior(searched.candidates, searched.settings)
    forecast = attempt(
        "forecast",
        lambda: (
            forecast_data(data, settings, horizon, None, window) if window else forecast_fit(fit, horizon, data=data)
        ),
    )
    order = attempt("order", partial(ordering, fit)) if ordering else None
    comparison = attempt("comparison", comparing)
    backtest = attempt("backtest", backtesting) if backtesting else None
    missing = {part: missing[part] for part in ("forecast", "order", "comparison", "backtest") if part in missing}
    return Findings(forecast, fit, order, comparison, backtest, missing)


def _call(data: Any, options: Mapping[str, Any]) -> str:
    """Write the Python call that remakes a report. An object that has no short spelling is shown by its role."""

    def spelt(name: str, value: Any) -> str:
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        return repr(value) if isinstance(value, str | int | float | dict | list | tuple) else name

    keywords = [f"{name}={spelt(name, value)}" for name, value in options.items() if value is not None]
    return f"fitfrac.report({', '.join([spelt('data', data), *keywords])})"
