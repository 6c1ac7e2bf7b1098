"""Fitting a model to data, and the fit that comes back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from fitfrac.api.arguments import Data, defaults_as_none, split_options
from fitfrac.api.load import as_data
from fitfrac.data.series import CaseData
from fitfrac.forecasting.export import fitted_reproduction_table
from fitfrac.forecasting.scenarios import Scenarios
from fitfrac.inference.exports import as_arviz, as_lmfit, fitted_table
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import Diagnostics
from fitfrac.inference.settings import FitSettings
from fitfrac.inference.storage import read_fit, save_fit
from fitfrac.reporting import fit_text
from fitfrac.reporting.cautions import notes_of, warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.documents import document
from fitfrac.reporting.memory_text import chance_sentence
from fitfrac.reporting.saving import check_folder
from fitfrac.selection.candidates import fit_model
from fitfrac.support.errors import InputError
from fitfrac.support.options import (
    DateLike,
    Definition,
    Duration,
    Likelihood,
    Method,
    Normalisation,
    Operator,
    PathLike,
    ReadOptions,
    Transmission,
    Units,
)
from fitfrac.support.resuming import resumable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from fitfrac.api.analyze import Analysis
    from fitfrac.api.forecast import Forecast


class Fit(Displayed):
    """A fitted model: estimates with intervals, diagnostics and warnings. Made by `fit` or `load_fit`."""

    def __init__(self, result: FitResult) -> None:
        self._result = result

    @property
    def data(self) -> CaseData:
        """The data that were fitted."""
        return self._result.problem.data

    @property
    def diagnostics(self) -> Diagnostics:
        """`converged`, and for MCMC `rhat_max` and `ess_min`."""
        return self._result.diagnostics

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the fit, in plain words."""
        return warnings_of(self._result.cautions)

    @property
    def chance_of_memory(self) -> float | None:
        """The posterior probability that alpha is below 1. None where that was not weighed, as for a fixed order."""
        return self._result.chance_of_memory

    def summary(self) -> "pd.DataFrame":
        """Return a row per parameter: estimate, lower and upper (95%), sd, status, prior and note."""
        return self._result.summary()

    def draws(self) -> "pd.DataFrame":
        """Return the posterior draws, with a column per parameter."""
        import pandas as pd

        return pd.DataFrame({name: np.array(values) for name, values in self._result.parameter_draws.items()})

    def fitted(self) -> "pd.DataFrame":
        """Return a row per observation, with its expected value, 95% predictive band and deviance residual."""
        return fitted_table(self._result)

    def reproduction_number(self) -> "pd.DataFrame":
        """Return Rt for each fitted day: the median and the bands, as `Forecast.reproduction_number` does."""
        return fitted_reproduction_table(self._result)

    def forecast(
        self, horizon: int | None = None, *, scenarios: Scenarios | None = None, seed: int | None = None
    ) -> "Forecast":
        """Continue this fit for `horizon` days, with its memory. Transmission drifts, unless chosen constant.

        Parameters
        ----------
        horizon : int, optional
            How many days to forecast. Default: 28, or 6 months or 3 years to suit longer periods.
        scenarios : str, list of str or dict, optional
            Changes in transmission, such as "-30% from 2020-07-10". A dict gives them names.
        seed : int, optional
            The seed of the random numbers. Default: the fit's own.
        """
        from fitfrac.api.forecast import continue_fit

        return continue_fit(self._result, horizon, scenarios=scenarios, seed=seed)

    def analyze(self) -> "Analysis":
        """Derive R0, the equilibria, their stability and the sensitivity indices, with posterior intervals."""
        from fitfrac.api.analyze import analyze

        return analyze(self)

    def plot(self, ax: "Axes | None" = None, *, series: str | None = None, log: bool = False) -> "Axes":
        """Draw the data, the fitted curve, and the bands that should hold 50% and 95% of the counts.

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
        from fitfrac.reporting.figures.fit import plot_fit

        return plot_fit(self._result, ax, series=series, log=log)

    def plot_transmission(self, ax: "Axes | None" = None) -> "Axes":
        """Draw transmission over time, as R0 and Rt.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.fit import plot_transmission

        return plot_transmission(self._result, ax)

    def plot_residuals(self, ax: "Axes | None" = None, *, series: str | None = None) -> "Axes":
        """Draw the deviance residuals over time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        series : str, optional
            Which series. Default: cases, or else the first that was fitted.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.fit import plot_residuals

        return plot_residuals(self._result, ax, series=series)

    def plot_priors(self, ax: Any = None) -> Any:
        """Draw each posterior over its prior.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or array of them, optional
            One axes to divide into panels, or one for each panel. By default a new figure is made.

        Returns
        -------
        numpy.ndarray
            The panels' axes.
        """
        from fitfrac.reporting.figures.posterior import plot_priors

        return plot_priors(self._result, ax)

    def plot_traces(self, ax: Any = None) -> Any:
        """Draw the sampler's traces.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or array of them, optional
            One axes to divide into panels, or one for each panel. By default a new figure is made.

        Returns
        -------
        numpy.ndarray
            The panels' axes.
        """
        from fitfrac.reporting.figures.posterior import plot_traces

        return plot_traces(self._result, ax)

    def plot_corner(self, ax: Any = None) -> Any:
        """Draw each pair of the main parameters.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or array of them, optional
            One axes to divide into panels, or one for each panel. By default a new figure is made.

        Returns
        -------
        numpy.ndarray
            The panels' axes.
        """
        from fitfrac.reporting.figures.posterior import plot_corner

        return plot_corner(self._result, ax)

    def to_arviz(self) -> Any:
        """Return the posterior and the prior, with their predictions, for ArviZ.

        Each independent ensemble of the sampler is a chain. The prior has up to 1,000 draws: those at which the model
        cannot be solved are left out. Each series is indexed by its dates, such as `cases_date`. Where transmission
        changes, `curve` is the log of its multiplier on R0.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The container of ArviZ 0.x or 1.x, with the groups `posterior`, `posterior_predictive`, `log_likelihood`,
            `prior`, `prior_predictive` and `observed_data`.
        """
        return as_arviz(self._result)

    def to_lmfit(self) -> Any:
        """Return lmfit's result at the best optimum, with each parameter's value and standard error."""
        return as_lmfit(self._result)

    def save(self, folder: PathLike) -> Path:
        """Write `fit.json` into `folder`, for `load_fit`, and return its path.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        """
        return save_fit(self._result, self.warnings, check_folder(folder))

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac fit --json` prints."""
        return document(self._result)

    def _blocks(self) -> Sequence[Block]:
        result = self._result
        return [
            fit_text.parameter_table(result),
            f"{chance_sentence(result)} {fit_text.disease_sentence(result)}".strip(),
            f"{fit_text.fit_sentence(result)} {fit_text.diagnostics_sentence(result)}",
            " ".join([fit_text.convention_sentence(result), *notes_of(result.cautions)]),
        ]


@defaults_as_none
def fit(
    data: Data,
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
    set: Mapping[str, float] | None = None,
    prior: Mapping[str, str] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    likelihood: Likelihood | None = "negative-binomial",
    breakpoints: Sequence[DateLike] | None = None,
    season: float | str | None = "auto",
    origin: DateLike | None = None,
    normalisation: Normalisation | None = "standard",
    units: Units | None = "as-written",
    draws: int | None = None,
    max_steps: int | None = 10_000,
    step: float | None = None,
    jobs: int | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[ReadOptions],
) -> Fit:
    """Estimate a model's parameters and its fractional order jointly, with intervals.

    By default the evidence decides whether transmission changed and whether there is memory. None, for any keyword,
    stands for its default.

    Parameters
    ----------
    data : CaseData, str, path, DataFrame or Series
        What `load` returns, or anything that it takes.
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
        Fix the order, in (0, 1], or the orders of single compartments. For those, give a dict such as ``{"E": 0.8, "I":
        0.9}``; the other compartments then have 1. Default: estimated.
    operator : {"caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"}, default "caputo"
        The fractional derivative.
    transmission : {"auto", "constant", "phases", "ramps", "smooth"}, default "auto"
        How transmission changes over time. "auto" weighs a constant rate against the drift of "smooth". It means
        "phases" if there are `breakpoints`, and "constant" for least squares.
    method : {"mcmc", "laplace", "least-squares"}, default "mcmc"
        The estimator. "mcmc" samples the posterior, "laplace" approximates it in a fraction of the time, and
        "least-squares" finds one optimum, as most papers do.
    seed : int, default 1
        The seed of the random numbers.
    set : dict, optional
        Fix parameters at these values. For example, ``{"gamma": 1 / 7}``.
    prior : dict, optional
        Replace a parameter's prior, with a text such as 'lognormal(0.2, 0.3)'. The keys are the parameters' names.
        Default: the disease's and the model's.
    bounds : dict, optional
        Keep parameters within limits. For example, ``{"R0": (1, 5)}``. Default: the model's.
    likelihood : {"negative-binomial", "poisson", "gaussian", "cumulative"}, default "negative-binomial"
        The noise in the counts. "cumulative" is least squares on running totals.
    breakpoints : list of dates, optional
        The days on which new phases of transmission start. Default: searched for, with phases.
    season : float, "auto" or "none", default "auto"
        The cycle that a long series teaches, in days; auto is a year.
    origin : date, str or int, optional
        The day on which the outbreak began, if before the first row. Default: the start of the data.
    normalisation : {"standard", "one"}, default "standard"
        Atangana-Baleanu's B(alpha).
    units : {"as-written", "power"}, default "as-written"
        Use rates as written, or raise each to alpha.
    draws : int, optional
        How many posterior draws to keep. Default: 4,096 with mcmc, or else up to 1,000.
    max_steps : int, default 10000
        Stop the sampler after this many steps.
    step : float, optional
        The solver's step, such as 1/16. Default: chosen for accuracy.
    jobs : int, optional
        The most processes to use. A fit uses one, and takes this so that one set of options can serve every function.
    checkpoint : str or path, optional
        A folder for the sampler's state. An interrupted run continues when it is called again.
    **options
        Any other keyword of `load`, such as `cases`, `deaths` or `date_format`.

    Returns
    -------
    Fit
        The estimates, their posterior draws, diagnostics and warnings.

    Examples
    --------
    >>> import fitfrac
    >>> fit = fitfrac.fit("boarding-school-1978", model="sir", alpha=1, transmission="constant", method="laplace")
    >>> r0 = fit.summary().loc["R0"]
    >>> print(1 < r0["lower"] < r0["estimate"] < r0["upper"])
    True
    """
    reading, fitting = split_options(locals())
    settings = FitSettings.from_options(fitting)
    with resumable(checkpoint, "fit"):
        return Fit(fit_model(as_data(data, settings.model, **reading), settings))


def load_fit(folder: PathLike) -> Fit:
    """Open a saved fit, from this release or any earlier one.

    Parameters
    ----------
    folder : str or path
        Where `Fit.save` or `fitfrac fit --out` wrote it.

    Returns
    -------
    Fit
        The fit as it was saved, with its data and its model.

    Examples
    --------
    >>> import fitfrac
    >>> fit = fitfrac.fit("boarding-school-1978", model="sir", alpha=1, transmission="constant", method="laplace")
    >>> fit.save("school").name
    'fit.json'
    >>> fitfrac.load_fit("school").summary().equals(fit.summary())
    True
    """
    opened = Fit(read_fit(Path(folder)))
    try:
        opened.to_dict()
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"The warnings saved in {folder} are damaged ({error!r}). Run `fitfrac fit` again.") from error
    return opened
