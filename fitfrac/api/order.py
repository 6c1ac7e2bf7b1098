"""Estimating the order."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any, Unpack

from fitfrac.api.arguments import Data, defaults_as_none, split_options
from fitfrac.api.fit import Fit, load_fit
from fitfrac.api.load import as_data
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import FitSettings
from fitfrac.inference.storage import is_saved_fit
from fitfrac.reporting.cautions import warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.documents import document
from fitfrac.reporting.order_text import order_sentences, order_table, variant_table
from fitfrac.selection.candidates import fit_model
from fitfrac.selection.order.assessment import OrderResult, assess_order, require_free_order
from fitfrac.selection.order.bootstrap import check_replicates
from fitfrac.selection.order.sensitivity import Variant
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


class Order(Displayed):
    """The order alpha by posterior and by profile, and how it moves with other choices. Made by `order`."""

    def __init__(self, result: OrderResult) -> None:
        self._result = result

    @property
    def estimate(self) -> float | None:
        """The best order, or None where the data cannot tell."""
        return self._result.estimate

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval: the posterior's, or the profile's where that reaches a bound with no prior mass."""
        return self._result.interval

    @property
    def status(self) -> str:
        """`estimated`, `at-one`, `at-lower-bound`, `at-upper-bound` or `undetermined`."""
        return self._result.status

    @property
    def fit(self) -> Fit:
        """The fit behind the posterior."""
        return Fit(self._result.fit)

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the order or its fit, in plain words."""
        return warnings_of([*self._result.cautions, *self._result.fit.cautions])

    def summary(self) -> "pd.DataFrame":
        """Return estimate, lower and upper (95%) by method: posterior, profile and, if it was run, bootstrap."""
        import pandas as pd

        frame = pd.DataFrame.from_dict(self._result.intervals(), orient="index", columns=["estimate", "lower", "upper"])
        return frame.rename_axis("method")

    def profile(self) -> "pd.DataFrame":
        """Return a row per order tried, with twice the log Bayes factor against it."""
        import pandas as pd

        return pd.DataFrame({"alpha": self._result.profile.orders.copy(), "ratio": self._result.profile.ratios})

    def sensitivity(self) -> "pd.DataFrame":
        """Return the order after each change to the start date, the transmission curve or the priors."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self._result.variants), columns=[field.name for field in fields(Variant)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the evidence for each order over the posterior.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.order import plot_order

        return plot_order(self._result, ax)

    def plot_sensitivity(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the order after each change.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.order import plot_variants

        return plot_variants(self._result, ax)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac order --json` prints."""
        return document(self._result)

    def _blocks(self) -> Sequence[Block]:
        return [" ".join(order_sentences(self._result)), order_table(self._result), variant_table(self._result)]


@defaults_as_none
def order(
    data: Data | Fit,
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
    bootstrap: int | None = None,
    checkpoint: PathLike | None = None,
    **options: Unpack[OtherOptionsAndJobs],
) -> Order:
    """Estimate the fractional order alpha, with its posterior and the evidence for each order.

    Whether the memory is real is a question for `compare`.

    Parameters
    ----------
    data : CaseData, str, path, DataFrame, Series or Fit
        What `load` returns, or anything that it takes. A `Fit`, or the folder of a saved one, is used as it stands, and
        takes no option of reading or fitting.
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
        Fix the order, in (0, 1], or the orders of single compartments. That leaves nothing to estimate, so it is
        refused here.
    operator : {"caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"}, default "caputo"
        The fractional derivative.
    transmission : {"auto", "constant", "phases", "ramps", "smooth"}, default "auto"
        How transmission changes over time.
    method : {"mcmc", "laplace", "least-squares"}, default "mcmc"
        The estimator.
    seed : int, default 1
        The seed of the random numbers.
    bootstrap : int, optional
        Add a parametric bootstrap with this many replicates.
    checkpoint : str or path, optional
        A folder for the sampler's state. An interrupted run continues when it is called again.
    **options
        Any other keyword of `fit`, such as `set`, `prior` or `likelihood`, or of `load`, such as `cases`.

    Returns
    -------
    Order
        The estimate, its interval and profile, and how it moves with other choices.

    Examples
    --------
    >>> import fitfrac
    >>> quick = {"model": "sir", "transmission": "constant", "method": "laplace"}
    >>> order = fitfrac.order("boarding-school-1978", set={"reporting": 1, "gamma": 0.5}, **quick)
    >>> list(order.summary().index)
    ['posterior', 'profile']
    """
    reading, fitting = split_options(locals())
    replicates = check_replicates(bootstrap)
    with resumable(checkpoint, "order"):
        return Order(assess_order(_fit_of(data, reading, fitting), replicates))


def _fit_of(data: Any, reading: dict[str, Any], fitting: dict[str, Any]) -> FitResult:
    if isinstance(data, Fit) or is_saved_fit(data):
        if given := reading | fitting:
            raise InputError(f"A finished fit keeps its own settings. Leave out {', '.join(given)}, or give the data.")
        return (data if isinstance(data, Fit) else load_fit(data))._result
    settings = FitSettings.from_options(fitting)
    require_free_order(settings)
    return fit_model(as_data(data, settings.model, **reading), settings)
