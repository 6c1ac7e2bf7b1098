"""R0, equilibria, stability and sensitivity, for given values or for a fit."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fitfrac.analysis.export import analysis_to_dict
from fitfrac.analysis.inputs import ONE_ORDER, chosen_setting, chosen_state
from fitfrac.analysis.outbreak import Outbreak
from fitfrac.analysis.posterior import Spread, spread_of
from fitfrac.analysis.result import AnalysisResult, Point, analyse
from fitfrac.analysis.setting import Setting
from fitfrac.analysis.surface import Range, default_pair, default_range, surface_of
from fitfrac.api.arguments import defaults_as_none
from fitfrac.models.catalog import BUILT_IN, load_model
from fitfrac.models.definition import Model
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.sweep import given_values
from fitfrac.reporting.analysis_text import analysis_blocks, analysis_warnings
from fitfrac.reporting.cautions import warnings_of
from fitfrac.reporting.display import Block, Displayed
from fitfrac.support.errors import InputError, unknown_name
from fitfrac.support.options import Definition, Normalisation, Operator, Outcome, Units
from fitfrac.support.threads import one_thread

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from fitfrac.api.fit import Fit
    from fitfrac.inference.result import FitResult


@dataclass(frozen=True)
class Equilibrium:
    """A state of rest, and whether the model returns to it.

    Attributes
    ----------
    kind : str
        Which state it is, such as disease-free or endemic.
    state : dict
        Each compartment's size. A count that keeps growing, such as the dead, is NaN.
    eigenvalues : list of complex
        Those of the Jacobian there.
    stability : {"stable", "unstable", "undecided"}
        The verdict at the order in force.
    reason : str
        Why, in words.
    critical_order : float
        The order below which it is stable, or 0 if there is none.
    """

    kind: str
    state: dict[str, float]
    eigenvalues: list[complex]
    stability: str
    reason: str
    critical_order: float


class Analysis(Displayed):
    """What a model's equations imply for one set of values, with intervals if they come from a fit."""

    def __init__(
        self, result: AnalysisResult, spread: Spread | None, notes: list[str], fit: "FitResult | None" = None
    ) -> None:
        self._result, self._spread, self._notes, self._fit = result, spread, notes, fit

    @property
    def R0(self) -> float:
        """The basic reproduction number, with everyone susceptible."""
        return self._result.r0

    @property
    def Rc(self) -> float:
        """The reproduction number at the disease-free equilibrium. It is R0 unless, say, some are vaccinated there."""
        return self._result.rc

    @property
    def formula(self) -> str:
        """R0 in the model's parameters."""
        return self._result.full_formula

    @property
    def sensitivity(self) -> dict[str, float]:
        """Each parameter's normalised index: the % change in R0 for a 1% rise."""
        return dict(self._result.sensitivity)

    @property
    def equilibria(self) -> list[Equilibrium]:
        """The disease-free equilibrium, then the endemic ones, the least infected first."""
        return [self._public(point) for point in self._result.equilibria]

    @property
    def at(self) -> Equilibrium | None:
        """The linearisation at the state given as `at`."""
        return self._public(self._result.given) if self._result.given else None

    @property
    def bifurcation(self) -> str:
        """How endemic equilibria arise at the threshold: forward, backward, detached or none."""
        return self._result.diagram.kind

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the analysis, and those of the fit behind it."""
        return (*warnings_of(self._fit.cautions if self._fit else ()), *analysis_warnings(self._result))

    def summary(self) -> "pd.DataFrame":
        """Return a row for each number, with its estimate and, from a fit, `lower` and `upper` (95%)."""
        from fitfrac.analysis.frames import summary_frame

        return summary_frame(self._result, self._spread)

    def branches(self) -> "pd.DataFrame":
        """Return the bifurcation diagram's points: branch, R0, each compartment and stability."""
        from fitfrac.analysis.frames import branch_frame

        return branch_frame(self._result)

    @one_thread
    def global_sensitivity(
        self,
        ranges: Mapping[str, Range | None] | None = None,
        output: Outcome = "R0",
        method: Literal["prcc", "sobol"] = "prcc",
        *,
        runs: int = 10_000,
        days: int | None = None,
        seed: int = 0,
    ) -> "pd.DataFrame":
        """Return a row for each parameter: its index as `estimate`, with `lower` and `upper` (95%).

        The parameters vary independently and uniformly over their ranges, all at once.

        Parameters
        ----------
        ranges : dict, optional
            The parameters to vary, and alpha, as in ``{"beta": (0.2, 0.6)}``. For a fit, None in place of a range
            stands for that prior, and no `ranges` for every prior.
        output : {"R0", "peak_size", "cumulative_cases"}, default "R0"
            The quantity whose global sensitivity is wanted.
        method : {"prcc", "sobol"}, default "prcc"
            Partial rank correlations, or first-order Sobol indices with a further column of `total` ones.
        runs : int, default 10000
            How many sets of values to try.
        days : int, optional
            How long a run lasts, in the model's unit of time. Default: its example's.
        seed : int, default 0
            The seed of the random numbers.
        """
        import pandas as pd

        from fitfrac.analysis.global_sensitivity import global_indices, quantile_tables
        from fitfrac.inference.implied import prior_quantiles

        setting, outbreak = self._result.setting, self._outbreak()
        tables = quantile_tables(setting, ranges, prior_quantiles(self._fit) if self._fit else {})
        outbreak = outbreak if days is None else outbreak._replace(days=days)
        columns = global_indices(setting, tables, outbreak, output, method, runs, seed)
        table = pd.DataFrame(columns, index=pd.Index(list(tables), name="parameter"))
        table.attrs = {"output": output, "method": method}
        return table

    def plot_global_sensitivity(self, table: "pd.DataFrame", ax: "Axes | None" = None) -> "Axes":
        """Draw a table from `global_sensitivity` as a bar chart.

        Parameters
        ----------
        table : DataFrame
            What `global_sensitivity` returned.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.outbreaks import plot_global_sensitivity

        if not {"estimate", "lower", "upper"} <= set(getattr(table, "columns", ())):
            raise InputError("plot_global_sensitivity draws a table. Pass it what global_sensitivity returns.")
        return plot_global_sensitivity(table, ax)

    def plot_phase(
        self, ax: "Axes | None" = None, *, over: Sequence[str] | None = None, days: int | None = None
    ) -> "Axes":
        """Draw a phase portrait: runs from several starts, and the equilibria.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        over : pair of str, optional
            The two compartments, such as ``("S", "I")``.
        days : int, optional
            How long a run lasts, in the model's unit of time. Default: its example's.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.analysis.portrait import portrait_of
        from fitfrac.reporting.figures.outbreaks import plot_portrait

        return plot_portrait(self._result, portrait_of(self._result, self._outbreak(), over, days), ax)

    def plot_sensitivity(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the sensitivity indices as a bar chart.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.analysis import plot_sensitivity

        return plot_sensitivity(self._result, self._spread, ax)

    def plot_contour(
        self,
        ax: "Axes | None" = None,
        *,
        over: Sequence[str] | Mapping[str, Range | None] | None = None,
        number: Literal["R0", "Rc"] = "R0",
    ) -> "Axes":
        """Draw R0, or Rc, over two parameters.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        over : pair of str or dict, optional
            The two parameters, such as ``("beta", "nu")``, or with ranges ``{"beta": (0, 1), "nu": None}``.
        number : {"R0", "Rc"}, default "R0"
            Which reproduction number.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.analysis import plot_surface

        if number not in ("R0", "Rc"):
            raise unknown_name("reproduction number", number, ("R0", "Rc"))
        ranges = self._ranges(default_pair(self._result, number) if over is None else over)
        return plot_surface(self._result, surface_of(self._result, self._spread, number, ranges), self._spread, ax)

    def plot_bifurcation(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the infected at every equilibrium against R0.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.analysis import plot_bifurcation

        return plot_bifurcation(self._result, self._spread, ax)

    def plot_eigenvalues(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the eigenvalues in the complex plane, with the region that is unstable at this order.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.analysis import plot_eigenvalues

        if self._result.setting.field.only_at_rest:
            raise InputError("The waiting-time operator has no eigenvalues to draw. Use plot_phase, or simulate.")
        return plot_eigenvalues(self._result, self._spread, ax)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac analyze --json` prints."""
        remarks = {"notes": list(self._notes), "warnings": list(self.warnings)}
        return analysis_to_dict(self._result, self._spread) | remarks

    def _blocks(self) -> Sequence[Block]:
        return analysis_blocks(self._result, self._spread, self._notes)

    def _outbreak(self) -> Outbreak:
        """Runs are those of the model's example. From a fit they have its start, and last at least as long as it."""
        model = self._result.setting.model
        if self._fit is None:
            return Outbreak(None, model.days)
        start = np.nanmedian(self._fit.over_draws(lambda problem, z: problem.at(z).initial), axis=1)
        fitted = math.ceil(self._fit.problem.data.days / model.unit_days)
        return Outbreak(dict(zip(model.compartments, start.tolist(), strict=True)), max(model.days, fitted))

    def _public(self, point: Point) -> Equilibrium:
        state = dict(zip(self._result.setting.model.compartments, point.state.tolist(), strict=True))
        stability, _, reason = point.verdict
        return Equilibrium(point.kind, state, point.eigenvalues.tolist(), stability, reason, point.critical_order)

    def _ranges(self, over: Sequence[str] | Mapping[str, Range | None]) -> dict[str, Range]:
        given = dict(over) if isinstance(over, Mapping) else dict.fromkeys([over] if isinstance(over, str) else over)
        if len(given) != 2:
            raise InputError("A contour needs two different parameters, as in --contour beta,gamma.")
        ranges = {}
        for name, ends in given.items():
            if name not in self._result.sensitivity:
                raise unknown_name("parameter", name, self._result.sensitivity)
            ranges[name] = default_range(self._result, self._spread, name) if ends is None else ends
            if np.shape(ranges[name]) != (2,) or not 0 < ranges[name][1] - ranges[name][0] < math.inf:
                raise InputError(f"The range of {name} is {ends!r}. Give two finite numbers, the lower first.")
        return ranges


@defaults_as_none
@one_thread
def analyze(
    model: "Definition | Fit" = "seir",
    parameters: Mapping[str, float] | None = None,
    *,
    set: Mapping[str, float] | None = None,
    alpha: float | None = None,
    population: float | None = None,
    operator: Operator | None = "caputo",
    normalisation: Normalisation | None = "standard",
    units: Units | None = "as-written",
    at: Mapping[str, float] | None = None,
) -> Analysis:
    """Derive R0, its sensitivity, every equilibrium and its stability.

    Parameters
    ----------
    model : str, path, dict or Fit, default "seir"
        A name from `fitfrac models`, or a TOML file. A dict with that file's keys serves too. A `Fit`, or the folder of
        a saved one, brings its own values and gives intervals. It takes no other argument but `at`.
    parameters : dict, optional
        Values that replace the model's own.
    set : dict, optional
        The command line's name for `parameters`.
    alpha : float, optional
        The order, in (0, 1]. Default: 1.
    population : float, optional
        The number of people. Default: that of the model's example.
    operator : {"caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"}, default "caputo"
        The fractional derivative.
    normalisation : {"standard", "one"}, default "standard"
        Atangana-Baleanu's B(alpha).
    units : {"as-written", "power"}, default "as-written"
        Use rates as written, or raise each to alpha.
    at : dict, optional
        Also give the eigenvalues at this state.

    Returns
    -------
    Analysis
        R0 as a number and a formula, the sensitivity indices and the equilibria.

    Examples
    --------
    >>> import fitfrac
    >>> analysis = fitfrac.analyze("sir", {"beta": 0.5, "gamma": 0.2})
    >>> round(analysis.R0, 6)
    2.5
    """
    named = {"operator": operator, "normalisation": normalisation, "units": units}
    conventions = {name: value for name, value in named.items() if value is not None}
    values, fit = given_values(parameters, set), _as_fit(model)
    if fit is None:
        definition = load_model(model)  # type: ignore[arg-type]
        setting, notes = chosen_setting(definition, FractionalOperator(**conventions), values, alpha, population)
        return Analysis(analyse(setting, chosen_state(definition, at)), None, notes)
    if conventions or any(one is not None for one in (values, alpha, population)):
        raise InputError("A fit brings its own model and values. Leave them out, or analyse a model with --model.")
    centre, posterior = _fitted(fit)
    result = analyse(centre, chosen_state(centre.model, at), fit.estimates["R0"].upper)
    return Analysis(result, spread_of(result, posterior), _fit_notes(fit), fit)


def _as_fit(source: object) -> "FitResult | None":
    if isinstance(source, Model) or (isinstance(source, str) and source.lower() in BUILT_IN):
        return None
    if isinstance(source, str | os.PathLike) and not (os.path.isdir(source) or Path(source).suffix == ".json"):  # noqa: PTH112
        return None
    from fitfrac.api.fit import Fit, load_fit

    fit = load_fit(source) if isinstance(source, str | os.PathLike) else source
    return fit._result if isinstance(fit, Fit) else None


def _fitted(fit: "FitResult") -> tuple[Setting, Setting]:
    """Return the fit's estimates, with the transmission rate that gives its estimate of R0, and its draws."""
    if fit.settings.own_orders:
        raise InputError(ONE_ORDER)
    problem = fit.problem
    model, spoken_for = problem.model, {*fit.coordinates, *problem.space.fixed}
    given = {name: fit.parameter_draws[name] for name in model.parameters if name in spoken_for | {model.transmission}}
    posterior = Setting(
        model, problem.fractional_operator, given, fit.parameter_draws["alpha"], problem.population, for_fit=True
    )
    estimates = {name: np.array([one.estimate]) for name, one in fit.estimates.items()}
    centre = replace(posterior, given={name: estimates[name] for name in given}, alpha=estimates["alpha"])
    with np.errstate(all="ignore"):
        return centre.with_r0(fit.estimates["R0"].estimate), posterior


def _fit_notes(fit: "FitResult") -> list[str]:
    notes = [f"The values are those fitted to {fit.problem.data.name}, and brackets hold 95% intervals."]
    if fit.problem.transmission.size:
        notes.append("Transmission changes in this fit. Everything here is for its rate on day 0.")
    return notes
