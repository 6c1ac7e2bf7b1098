"""Comparing integer with fractional models."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from fitfrac.api.arguments import Data, defaults_as_none, split_options
from fitfrac.api.load import as_data
from fitfrac.inference.settings import FitSettings
from fitfrac.reporting.cautions import warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.documents import comparison_rows, document
from fitfrac.reporting.memory_text import reason
from fitfrac.reporting.order_text import comparison_sentences, comparison_table, error_table
from fitfrac.selection.comparison.contest import ComparisonResult, compare_candidates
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


class Comparison(Displayed):
    """Integer and fractional models, scored, with a verdict. Made by `compare`."""

    def __init__(self, result: ComparisonResult) -> None:
        self._result = result

    @property
    def verdict(self) -> str:
        """`fractional`, `integer` or `undecided`."""
        return self._result.verdict

    @property
    def reason(self) -> str:
        """Why, in a sentence."""
        return reason(self._result)

    @property
    def warnings(self) -> Sequence[str]:
        """Reasons to distrust the comparison, in plain words."""
        return warnings_of(self._result.cautions)

    def summary(self) -> "pd.DataFrame":
        """Return a row per model, by falling evidence, with its estimates and every score."""
        import pandas as pd

        frame = pd.DataFrame(comparison_rows(self._result)).set_index("name")
        scores = frame.loc[:, "alpha":"held_out"].columns
        return frame.astype(dict.fromkeys(scores, float)).assign(
            breakpoints=frame["breakpoints"].map(" ".join), warnings=frame["warnings"].map(" ".join)
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each model's evidence.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.order import plot_evidence

        return plot_evidence(self._result, ax)

    def plot_fits(self, ax: "Axes | None" = None, *, log: bool = False) -> "Axes":
        """Draw the data with the best integer and the best fractional curve.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        log : bool, default False
            Use a logarithmic scale for the counts.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.order import plot_finalists

        return plot_finalists(self._result, ax, log=log)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac compare --json` prints."""
        return document(self._result)

    def _blocks(self) -> Sequence[Block]:
        result = self._result
        return [" ".join(comparison_sentences(result)), comparison_table(result), error_table(result)]


@defaults_as_none
def compare(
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
    models: Sequence[Definition] | None = None,
    operators: Sequence[Operator] | None = None,
    **options: Unpack[OtherOptionsAndJobs],
) -> Comparison:
    """Set integer against fractional orders, each with every kind of transmission, and give a verdict.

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
        How transmission changes over time. Every kind competes here, whatever this says.
    method : {"mcmc", "laplace", "least-squares"}, default "laplace"
        The estimator. "mcmc" adds PSIS-LOO to the scores.
    seed : int, default 1
        The seed of the random numbers.
    models : list of str, path or dict, optional
        Several models to compare. They join `model` if that is given, and otherwise are the whole list.
    operators : list of str, optional
        Several derivatives to compare. They join `operator` in the same way.
    **options
        Any other keyword of `fit`, such as `set`, `prior` or `likelihood`, or of `load`, such as `cases`.

    Returns
    -------
    Comparison
        The verdict, its reason, and every model's scores.

    Examples
    --------
    >>> import fitfrac
    >>> comparison = fitfrac.compare("boarding-school-1978", model="sir", alpha=0.7, set={"reporting": 1, "gamma": 0.5})
    >>> comparison.verdict
    'integer'
    """
    reading, fitting = split_options(locals())
    models, operators = _listed(models), _listed(operators)
    firsts = {name: listed[0] for name, listed in (("model", models), ("operator", operators)) if listed}
    settings = FitSettings.from_options(fitting, method="laplace", **firsts)
    return Comparison(
        compare_candidates(as_data(data, settings.model, **reading), settings, models=models, operators=operators)
    )


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [name.strip() for name in given.split(",") if name.strip()]
    is_one = isinstance(given, Mapping) or not isinstance(given, Iterable)
    return [] if given is None else [given] if is_one else list(given)
