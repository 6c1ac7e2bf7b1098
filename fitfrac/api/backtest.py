"""Scoring past forecasts."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from fitfrac.api.arguments import Data, defaults_as_none, split_options
from fitfrac.api.load import as_data, open_for
from fitfrac.data.series import CaseData
from fitfrac.forecasting.backtest import BacktestResult, begin_backtest
from fitfrac.forecasting.horizon import check_horizon
from fitfrac.forecasting.window import check_window
from fitfrac.inference.settings import FitSettings
from fitfrac.models.definition import Model
from fitfrac.reporting.cautions import warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.documents import document
from fitfrac.reporting.forecast_text import backtest_sentences, backtest_table
from fitfrac.support.crew import crew
from fitfrac.support.options import (
    DateLike,
    Definition,
    Duration,
    Method,
    Operator,
    OtherOptions,
    PathLike,
    Transmission,
)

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

    def summary(self, *, by_horizon: bool = True) -> "pd.DataFrame":
        """Return mean scores by forecaster and days ahead: WIS and its three parts, log WIS, MAE and coverage.

        Parameters
        ----------
        by_horizon : bool, default True
            Give a row for each number of days ahead, and not only one for each forecaster.
        """
        return self._result.summary(by_horizon)

    def forecasts(self) -> "pd.DataFrame":
        """Return a row per forecaster, origin and horizon: what was observed, the scores and the 23 quantiles."""
        return self._result.forecasts()

    def plot(self, ax: "Axes | None" = None, *, forecaster: str | None = None, log: bool = True) -> "Axes":
        """Draw one forecaster's past forecasts over what happened.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        forecaster : str, optional
            A name from `summary`. Default: the first.
        log : bool, default True
            Use a logarithmic scale for the counts.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.backtest import plot_backtest

        return plot_backtest(self._result, ax, forecaster=forecaster, log=log)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac backtest --json` prints."""
        return document(self._result)

    def _blocks(self) -> Sequence[Block]:
        return [" ".join(backtest_sentences(self._result)), backtest_table(self._result)]


@defaults_as_none
def backtest(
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
    method: Method | None = "laplace",
    seed: int | None = 1,
    origins: int = 12,
    every: int | None = None,
    window: int | str | None = None,
    jobs: int | None = None,
    **options: Unpack[OtherOptions],
) -> Backtest:
    """Forecast from past dates, and score the results against what happened and against simple baselines.

    Each forecast sees only the rows up to its origin, as they stood then if the file has versions.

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
    method : {"mcmc", "laplace", "least-squares"}, default "laplace"
        The estimator.
    seed : int, default 1
        The seed of the random numbers.
    origins : int, default 12
        How many past forecasts to make.
    every : int, optional
        The days between past forecasts. Default: 7, or one longer period.
    window : int or "all", optional
        How many of the latest days to fit. Default: about 84.
    jobs : int, optional
        The most processes to use. Default: one for each core, up to 4.
    **options
        Any other keyword of `fit`, such as `set`, `prior` or `likelihood`, or of `load`, such as `cases`.

    Returns
    -------
    Backtest
        Every past forecast, with its scores.

    Examples
    --------
    >>> import fitfrac
    >>> scores = fitfrac.backtest("malaysia-phase3", 7, origins=1, window=28, alpha=1, transmission="constant", jobs=1)
    >>> "wis" in scores.summary().columns
    True
    """
    reading, fitting = split_options(locals())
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
