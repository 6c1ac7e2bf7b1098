"""Completing the counts that are still arriving."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from fitfrac.api.arguments import Data, defaults_as_none, split_options
from fitfrac.api.fit import Fit
from fitfrac.api.load import as_data
from fitfrac.forecasting.nowcast import NowcastResult, nowcast_data
from fitfrac.forecasting.result import BANDS
from fitfrac.forecasting.window import check_window
from fitfrac.inference.settings import LAPLACE, FitSettings
from fitfrac.reporting.cautions import notes_of, warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.documents import document
from fitfrac.reporting.nowcast_text import nowcast_sentences, nowcast_table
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

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LEVELS = tuple(sorted(BANDS.values()))


class Nowcast(Displayed):
    """What the incomplete last counts will become. Made by `nowcast`."""

    def __init__(self, result: NowcastResult) -> None:
        self._result = result

    @property
    def fit(self) -> Fit:
        """The fit that says how many cases to expect where few are in yet. Its data are the fitted window."""
        return Fit(self._result.forecast.fit)

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the nowcast, in plain words."""
        return warnings_of(self._result.cautions)

    def quantiles(self, levels: ArrayLike = _LEVELS, rolling: int = 7) -> "pd.DataFrame":
        """Return a row per date up to the last, and a column per level. Each path is summed before they are taken.

        Parameters
        ----------
        levels : array_like, optional
            Probabilities from 0 to 1. Default: the median and the ends of the 50, 80 and 95% bands.
        rolling : int, default 7
            The days to sum over, rounded to whole rows. 1 gives each count by itself.
        """
        return self._result.quantiles(levels, rolling)

    def summary(self, rolling: int = 1) -> "pd.DataFrame":
        """Return a row per incomplete count: start, end, so_far, median, and the 50, 80 and 95% bands.

        Parameters
        ----------
        rolling : int, default 1
            The days to sum over, rounded to whole rows. 1 gives each count by itself.
        """
        import pandas as pd

        return pd.DataFrame(self._result.rows(rolling))

    def plot(self, ax: "Axes | None" = None, *, rolling: int = 7) -> "Axes":
        """Draw the counts so far, and the bands of what they will become.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        rolling : int, default 7
            The days to sum over, rounded to whole rows. 1 gives each count by itself.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.forecast import plot_nowcast

        return plot_nowcast(self._result, ax, rolling=rolling)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac nowcast --json` prints."""
        return document(self._result)

    def _blocks(self) -> Sequence[Block]:
        result = self._result
        return [" ".join(nowcast_sentences(result)), nowcast_table(result), " ".join(notes_of(result.cautions))]


@defaults_as_none
def nowcast(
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
    method: Method | None = "laplace",
    seed: int | None = 1,
    window: int | str | None = None,
    **options: Unpack[OtherOptionsAndJobs],
) -> Nowcast:
    """Say what the incomplete last counts will become, with bands.

    How counts fill in is learnt from the report dates or versions in `data`, or given by `truncation`. The population
    may be left out.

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
        Fix the order, in (0, 1], or the orders of single compartments. Default: estimated.
    operator : {"caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"}, default "caputo"
        The fractional derivative.
    transmission : {"auto", "constant", "phases", "ramps", "smooth"}, default "auto"
        How transmission changes over time.
    method : {"mcmc", "laplace", "least-squares"}, default "laplace"
        The estimator.
    seed : int, default 1
        The seed of the random numbers.
    window : int or "all", optional
        How many of the latest days to fit. Default: about 84.
    **options
        Any other keyword of `fit`, such as `set`, `prior` or `likelihood`, or of `load`, such as `cases`.

    Returns
    -------
    Nowcast
        Each incomplete count as it stands, and what it will become.

    Examples
    --------
    >>> import fitfrac
    >>> nowcast = fitfrac.nowcast("malaysia-phase3", truncation=(2, 1.5), window=28, alpha=1, transmission="constant")
    >>> last = nowcast.summary().iloc[-1]
    >>> print(last["median"] > last["so_far"])
    True
    """
    reading, fitting = split_options(locals())
    settings, days = FitSettings.from_options(fitting, method=LAPLACE), check_window(window)
    return Nowcast(nowcast_data(as_data(data, settings.model, **reading), settings, days))
