"""The whole job: fit, order, comparison, forecast and backtest, on one page."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.linalg import LinAlgError

from fitfrac.api.backtest import Backtest, read_with_past
from fitfrac.api.compare import Comparison
from fitfrac.api.fit import Fit, OtherOptions, split_options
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
        forecast = [f"Forecast: {text}" for text in summary.forecast_doubts(findings) if text not in own]
        # A user who fixed the order needs no warning that it was not estimated.
        chosen = () if findings.main_fit.settings.alpha is None else ("order", "comparison")
        absent = [f"The {part} was left out. {why}" for part, why in findings.missing.items() if part not in chosen]
        return [*own, *forecast, *absent]

    def save(self, folder: str | os.PathLike[str], *, figures: str | None = None, tables: str | None = None) -> Path:
        """Write report.html and forecast.csv into `folder`, and return the page's path.

        `figures` (png, svg or pdf) and `tables` (csv, markdown or latex) also save those of the page as files.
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
            f"{fit_text.fit_sentence(fit)} {fit_text.disease_sentence(fit)}",
            summary.verdict_sentence(findings),
        ]
        if ahead is None:
            return fitted
        coming = np.median(ahead.expected_ahead(), axis=1)
        chart = terminal_plot(ahead.data, ahead.completed(), ahead=coming)
        return [*fitted, " ".join(forecast_sentences(ahead)), forecast_table(ahead), Verbatim(chart)]


def report(
    data: Any,
    horizon: int | None = None,
    *,
    model: str | os.PathLike[str] | None = None,
    method: str | None = None,
    population: float | str | os.PathLike[str] | None = None,
    seed: int | None = None,
    window: int | str | None = None,
    out: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Unpack[OtherOptions],
) -> Report:
    """Fit, estimate the order, compare integer with fractional, forecast, and backtest the latest periods.

    With `out`, the page is saved in that folder, as by `Report.save`. Other options are those of `fit` and `forecast`.
    """
    reading, fitting = split_options(options, model=model, method=method, population=population, seed=seed)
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
