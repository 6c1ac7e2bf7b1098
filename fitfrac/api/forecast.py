"""Forecasting from data or from a fit, and the forecast that comes back."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from fitfrac.api.arguments import Data, defaults_as_none, split_options
from fitfrac.api.fit import Fit, load_fit
from fitfrac.api.load import as_data
from fitfrac.data.series import CaseData
from fitfrac.forecasting import export
from fitfrac.forecasting.forecaster import forecast_data, forecast_fit
from fitfrac.forecasting.horizon import check_horizon
from fitfrac.forecasting.result import BANDS, ForecastResult, Interval, Peak, Trend
from fitfrac.forecasting.scenarios import Scenarios
from fitfrac.forecasting.window import check_window
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import FitSettings
from fitfrac.inference.storage import is_saved_fit
from fitfrac.models.catalog import load_model
from fitfrac.reporting.cautions import notes_of, warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.documents import document
from fitfrac.reporting.fit_text import disease_sentence
from fitfrac.reporting.forecast_text import forecast_sentences, forecast_table, scenario_table
from fitfrac.support.errors import InputError
from fitfrac.support.options import (
    DateLike,
    Definition,
    Duration,
    Method,
    Operator,
    OtherOptionsAndJobs,
    PathLike,
    Transmission,
)
from fitfrac.support.resuming import resumable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LEVELS = tuple(sorted(BANDS.values()))


class Forecast(Displayed):
    """Paths of future counts, with parameter uncertainty and reporting noise. Made by `forecast` or `Fit.forecast`.

    Its methods return only whole periods. For monthly or longer data, a `period` of about 30, 91 or 365 days is a
    calendar one. Data given as rates get results, and take thresholds, in the same unit.
    """

    def __init__(self, result: ForecastResult) -> None:
        self._result = result

    @property
    def fit(self) -> Fit:
        """The fit that the forecast continues. Its data are the fitted window."""
        return Fit(self._result.fit)

    @property
    def horizon(self) -> int:
        """The days forecast, which are a whole number of the data's intervals."""
        return self._result.horizon

    @property
    def notes(self) -> Sequence[str]:
        """Which window was fitted, and which accidents of reporting were allowed for."""
        return notes_of(self._result.cautions)

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the forecast or its fit, in plain words."""
        return warnings_of(self._result.cautions)

    def quantiles(
        self,
        levels: ArrayLike = _LEVELS,
        period: int | None = None,
        *,
        series: str | None = None,
        cumulative: bool = False,
        scenario: str | None = None,
    ) -> "pd.DataFrame":
        """Return a row per period, indexed by its last day, and a column per level.

        Each path is summed over the period before quantiles are taken.

        Parameters
        ----------
        levels : array_like, optional
            Probabilities from 0 to 1. Default: the median and the ends of the 50, 80 and 95% bands.
        period : int, optional
            The days to sum over. Default: the data's own interval.
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        cumulative : bool, default False
            Give running totals, which include the counts reported so far.
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return self._result.quantiles(levels, period, series, cumulative, scenario)

    def summary(
        self, period: int | None = None, *, series: str | None = None, scenario: str | None = None
    ) -> "pd.DataFrame":
        """Return a row per week or longer period: start, end, days, median, and the 50, 80 and 95% bands.

        Parameters
        ----------
        period : int, optional
            The days to sum over. Default: a week, or the data's own interval if that is longer.
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return self._result.table(period, series, scenario)

    def trend(self, *, series: str | None = None, scenario: str | None = None) -> Trend:
        """What is happening now: `direction` (rising, falling or unclear), `chance_rising`, daily `growth_rate`.

        Parameters
        ----------
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return self._result.trend(series, scenario)

    def peak(self, *, series: str | None = None, scenario: str | None = None) -> Peak:
        """Return the highest expected day ahead: `date`, `earliest`, `latest` (95%) and `size`.

        `chance_passed` is the chance that it is the first day, and `chance_later` that it is the last. For monthly or
        longer data it is the highest period, dated by its last day.

        Parameters
        ----------
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return self._result.peak(series, scenario)

    def chance_above(
        self, threshold: float, period: int | None = None, *, series: str | None = None, scenario: str | None = None
    ) -> float:
        """Return the chance that the count in some period of the horizon is above `threshold`.

        Parameters
        ----------
        threshold : float
            A count, or a rate if the data were rates.
        period : int, optional
            The days to sum over. Default: the data's own interval.
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return float(self._result.chance_above(threshold, period, series, scenario)[-1])

    def reproduction_number(self, *, scenario: str | None = None) -> "pd.DataFrame":
        """Return Rt for each day, or each calendar period's end, of the fitted window and the horizon, with bands.

        Parameters
        ----------
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return export.reproduction_table(self._result, scenario)

    def growth_rate(self, *, series: str | None = None, scenario: str | None = None) -> "pd.DataFrame":
        """Return the daily growth rate of expected counts over the fitted window and the horizon, with bands.

        Parameters
        ----------
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return export.growth_table(self._result, series, scenario)

    def scenarios(self, *, series: str | None = None) -> "pd.DataFrame":
        """Return a row per scenario: the expected `total` over the horizon and the count `averted`, with 95% limits.

        Parameters
        ----------
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        """
        import pandas as pd

        outcomes = self._result.outcomes(series)
        columns = [
            f"{name}{'' if end == 'estimate' else f'_{end}'}"
            for name in ("total", "averted")
            for end in Interval._fields
        ]
        rows = [(*total, *averted) for total, averted in outcomes.values()]
        return pd.DataFrame(rows, index=pd.Index(list(outcomes), name="scenario"), columns=columns)

    def draws(self, period: int | None = None, *, scenario: str | None = None) -> "pd.DataFrame":
        """Return every path: a row per draw and period, and a column per series.

        Parameters
        ----------
        period : int, optional
            The days to sum over. Default: the data's own interval.
        scenario : str, optional
            The name of a scenario. Default: no change.
        """
        return export.draws_table(self._result, period, scenario)

    def to_hubverse(
        self,
        *,
        location: str | None = None,
        target: str | None = None,
        reference_date: dt.date | str | None = None,
        series: str | None = None,
    ) -> "pd.DataFrame":
        """Return weekly quantiles in the hubverse model-output format. Save them with `.to_csv(path, index=False)`.

        Parameters
        ----------
        location : str, optional
            The hub's code for the place. Default: the region's name.
        target : str, optional
            The hub's name for what is forecast. Default: "wk inc case", or the like for another series.
        reference_date : date or str, optional
            The date of the hub's round. Default: the next after the data.
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        """
        return export.hubverse_table(self._result, location, target, reference_date, series)

    def plot(self, ax: "Axes | None" = None, *, series: str | None = None, log: bool = False) -> "Axes":
        """Draw the recent counts, the fit and the forecast's bands.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        log : bool, default False
            Use a logarithmic scale for the counts.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.forecast import plot_forecast

        return plot_forecast(self._result, ax, series=series, log=log)

    def plot_reproduction_number(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Rt over the fitted window and the horizon.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.forecast import plot_reproduction

        return plot_reproduction(self._result, ax)

    def plot_scenarios(self, ax: "Axes | None" = None, *, series: str | None = None, log: bool = False) -> "Axes":
        """Draw the scenarios side by side.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.
        log : bool, default False
            Use a logarithmic scale for the counts.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.forecast import plot_scenarios

        return plot_scenarios(self._result, ax, series=series, log=log)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac forecast --json` prints."""
        return document(self._result)

    def _blocks(self) -> Sequence[Block]:
        result = self._result
        return [
            " ".join(forecast_sentences(result)),
            *(forecast_table(result, name) for name in result.series),
            *([scenario_table(result)] if result.scenarios else []),
            " ".join([disease_sentence(result.fit), *self.notes]),
        ]


def continue_fit(
    fit: FitResult, horizon: int | None = None, *, scenarios: Scenarios | None = None, seed: int | None = None
) -> Forecast:
    """Forecast by continuing a fit, with its own transmission."""
    checked = FitSettings.from_options({"seed": seed}, seed=fit.settings.seed).seed
    return Forecast(forecast_fit(fit, check_horizon(horizon), scenarios, checked))


@defaults_as_none
def forecast(
    data: Data | Fit,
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
    scenarios: Scenarios | None = None,
    window: int | str | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[OtherOptionsAndJobs],
) -> Forecast:
    """Forecast new counts with bands, from a model fitted to the latest data.

    Parameters
    ----------
    data : CaseData, str, path, DataFrame, Series or Fit
        What `load` returns, or anything that it takes. A `Fit`, or the folder of a saved one, is continued as it is,
        with its own seed unless `seed` is given. It takes no other option of reading or fitting.
    horizon : int, optional
        How many days to forecast. It is rounded up to whole periods of the data. Default: 28, or 6 months or 3 years to
        suit longer periods.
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
    scenarios : str, list of str or dict, optional
        Changes in transmission, such as "-30% from 2020-07-10". A dict gives them names.
    window : int or "all", optional
        How many of the latest days to fit. Default: about 84.
    checkpoint : str or path, optional
        A folder for the sampler's state. An interrupted run continues when it is called again.
    **options
        Any other keyword of `fit`, such as `set`, `prior` or `likelihood`, or of `load`, such as `cases`.

    Returns
    -------
    Forecast
        Paths of future counts, with their quantiles, the trend and Rt.

    Examples
    --------
    >>> import fitfrac
    >>> forecast = fitfrac.forecast("malaysia-phase3", 14, window=28, alpha=1, transmission="smooth", method="laplace")
    >>> forecast.quantiles([0.025, 0.5, 0.975], period=7).shape
    (2, 3)
    """
    reading, fitting = split_options(locals())
    horizon = check_horizon(horizon)
    subject = subject_of(data, reading, model)
    if isinstance(subject, CaseData):
        with resumable(checkpoint, "forecast"):
            return Forecast(
                forecast_data(subject, FitSettings.from_options(fitting), horizon, scenarios, check_window(window))
            )
    fitting.pop("seed", None)
    _refuse_beside_fit(fitting | {"window": window})
    return continue_fit(subject._result, horizon, scenarios=scenarios, seed=seed)


def subject_of(source: Any, reading: Mapping[str, Any], model: Definition | None) -> CaseData | Fit:
    """Return the data or the fit that `source` stands for."""
    if not (isinstance(source, Fit) or is_saved_fit(source)):
        return as_data(source, None if model is None else load_model(model), **reading)
    _refuse_beside_fit(reading)
    return source if isinstance(source, Fit) else load_fit(source)


def _refuse_beside_fit(options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        if value is not None and value is not False:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"A fit is continued as it is, so {flag} cannot apply. Leave it out, or give the data.")
