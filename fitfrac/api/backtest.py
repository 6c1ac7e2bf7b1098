"""Scoring past forecasts."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from fitfrac.api.fit import OtherOptions, split_options
from fitfrac.api.load import as_data, open_for
from fitfrac.data.series import CaseData
from fitfrac.forecasting.backtest import DEFAULT_ORIGINS, BacktestResult, begin_backtest
from fitfrac.forecasting.horizon import check_horizon
from fitfrac.forecasting.window import check_window
from fitfrac.inference.settings import FitSettings
from fitfrac.models.definition import Model
from fitfrac.reporting.cautions import warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.documents import document
from fitfrac.reporting.forecast_text import backtest_sentences, backtest_table
from fitfrac.support.crew import crew

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Backtest(Displayed):
    """Past forecasts of the fractional and integer models, a flat baseline and a trend rule. Made by `backtest`."""

    def __init__(self, result: BacktestResult) -> None:
        self._result = result

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the comparison, in plain words."""
        return warnings_of(self._result.cautions)

    def summary(self, *, by_horizon: bool = True) -> pd.DataFrame:
        """Return mean scores by forecaster and days ahead: WIS and its three parts, log WIS, MAE and coverage."""
        return self._result.summary(by_horizon)

    def forecasts(self) -> pd.DataFrame:
        """Return a row per forecaster, origin and horizon: what was observed, the scores and the 23 quantiles."""
        return self._result.forecasts()

    def plot(self, ax: Axes | None = None, *, forecaster: str | None = None, log: bool = True) -> Axes:
        """Draw one forecaster's past forecasts over what happened."""
        from fitfrac.reporting.figures.backtest import plot_backtest

        return plot_backtest(self._result, ax, forecaster=forecaster, log=log)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac backtest --json` prints."""
        return document(self._result)

    def _blocks(self) -> Sequence[Block]:
        return [" ".join(backtest_sentences(self._result)), backtest_table(self._result)]


def backtest(
    data: Any,
    horizon: int | None = None,
    *,
    model: str | os.PathLike[str] | None = None,
    method: str | None = None,
    population: float | str | os.PathLike[str] | None = None,
    seed: int | None = None,
    origins: int = DEFAULT_ORIGINS,
    every: int | None = None,
    window: int | str | None = None,
    **options: Unpack[OtherOptions],
) -> Backtest:
    """Forecast from each of the latest `origins` dates, `every` days apart, and score the results.

    By default they are a week apart, or one period of longer data. Each forecast sees only the rows up to its origin,
    as they stood then if the file has versions. Options are those of `forecast`; the method defaults to laplace.
    """
    reading, fitting = split_options(options, model=model, method=method, population=population, seed=seed)
    horizon = check_horizon(horizon)
    settings, days = FitSettings.from_options(fitting, method="laplace"), check_window(window)
    loaded, known_until = read_with_past(data, settings.model, reading)
    with crew(fitting.get("jobs"), __name__):
        return Backtest(begin_backtest(loaded, settings, horizon, origins, every, days, known_until)())


def read_with_past(
    data: Any, model: Model, reading: Mapping[str, Any]
) -> tuple[CaseData, Callable[[dt.date], CaseData] | None]:
    """Load data, with a way to read it as it stood on a date, so that no repair of the past uses later rows."""
    if isinstance(data, CaseData):
        return as_data(data, model, **reading), None
    file = open_for(model, data, reading)
    return file.read(), lambda end: file.as_of(end).until(end).read()
