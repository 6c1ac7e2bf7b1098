"""Solve a model, once or as a sweep."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fitfrac.models.catalog import load_model
from fitfrac.models.definition import PERSON_TO_PERSON
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.simulation import SimulationResult, run_simulation
from fitfrac.models.sweep import given_values, make_sweep
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.tables import Table
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import unknown_name
from fitfrac.support.options import Definition, Normalisation, Operator, Scheme, Units

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_RUNS_SHOWN = 40
_CASES = ("new_cases", "cumulative_cases")


class AccuracyWarning(UserWarning):
    """The step of a simulation leaves an error that may matter."""


def simulate(
    model: Definition = "seir",
    parameters: Mapping[str, ArrayLike] | None = None,
    *,
    initial: Mapping[str, ArrayLike] | Sequence[Mapping[str, float]] | None = None,
    population: ArrayLike | None = None,
    days: int | None = None,
    alpha: ArrayLike | Mapping[str, ArrayLike] = 1.0,
    operator: Operator = "caputo",
    normalisation: Normalisation = "standard",
    units: Units = "as-written",
    scheme: Scheme = "trapezoid",
    step: float | None = None,
    set: Mapping[str, ArrayLike] | None = None,
    paired: bool = True,
) -> "Simulation":
    """Solve a model, once or as a sweep, and return its compartments at whole days.

    Whatever is left out comes from the model's example. Lists for `alpha`, parameters, initial sizes or `population`
    run as one batch. In a model with another `time_unit`, `days`, `step` and the result's times are in that unit.

    Parameters
    ----------
    model : str, path or dict, default "seir"
        A name from `fitfrac models`, or a TOML file. A dict with that file's keys serves too.
    parameters : dict, optional
        Values, or lists of values, that replace the model's own.
    initial : dict or list of dict, optional
        The compartments on day 0. Those left out start at 0.
    population : float or list of float, optional
        The number of people. With `initial`, the default is the sum of the compartments.
    days : int, optional
        How long a run lasts, in the model's unit of time. Default: its example's.
    alpha : float, list of float or dict, default 1.0
        The order, in (0, 1]. A dict such as ``{"E": 0.8, "I": 0.9}`` gives compartments their own, and the others 1.
    operator : {"caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"}, default "caputo"
        The fractional derivative.
    normalisation : {"standard", "one"}, default "standard"
        Atangana-Baleanu's B(alpha).
    units : {"as-written", "power"}, default "as-written"
        Use rates as written, or raise each to alpha.
    scheme : str, default "trapezoid"
        The numerical scheme: "trapezoid", "pece", "toufik-atangana", "flmm-bdf2", "flmm-trapezoid" or
        "flmm-newton-gregory".
    step : float, optional
        The solver's step, such as 1/16. By default it is halved until the solution settles. A given step that is too
        coarse brings a warning, or a `ComputationError` where the result would be useless or negative.
    set : dict, optional
        The command line's name for `parameters`.
    paired : bool, default True
        Read lists side by side, not in every combination.

    Returns
    -------
    Simulation
        The trajectories, indexed by name, as in ``run["I"]``.

    Examples
    --------
    >>> import fitfrac
    >>> run = fitfrac.simulate("sir", {"beta": 0.5, "gamma": 0.2}, initial={"S": 990, "I": 10}, alpha=[0.8, 1], days=60)
    >>> run["I"].shape
    (2, 61)
    >>> run["I"].argmax(axis=1).tolist()  # Memory delays the peak.
    [23, 17]
    """
    definition = load_model(model)
    sweep = make_sweep(definition, given_values(parameters, set), initial, population, alpha, paired=paired)
    result = run_simulation(definition, sweep, FractionalOperator(operator, normalisation, units), days, step, scheme)
    for text in result.solver_warnings:
        warnings.warn(text, AccuracyWarning, stacklevel=2)
    return Simulation(result)


class Simulation(Displayed):
    """The result of `simulate`. `run["I"]` has days + 1 values, or the shape (runs, days + 1) for a sweep.

    Besides compartments, it can be indexed by "new_cases", "cumulative_cases" and the names of flows. New cases and
    flows are sums over the day that ends at each time, and 0 on day 0.
    """

    def __init__(self, result: SimulationResult) -> None:
        self._result = result

    def __getitem__(self, name: str) -> Floats:
        return self._per_run(self._series(name))

    def __contains__(self, name: object) -> bool:
        return name in self._names()

    def __iter__(self) -> Iterator[str]:
        return iter(self.compartments)

    @property
    def compartments(self) -> tuple[str, ...]:
        """The names of the compartments."""
        return self._result.model.compartments

    @property
    def t(self) -> Ints:
        """The times, from 0, in the model's unit."""
        return np.arange(self._result.days + 1)

    @property
    def step(self) -> float:
        """The step that was used, in the model's unit. Where it was chosen for each run, the smallest."""
        return self._result.step

    @property
    def jump(self) -> dict[str, Floats]:
        """Each compartment's jump at t = 0, which day 0 includes. Caputo's derivative has none."""
        return dict(zip(self.compartments, map(self._per_run, self._result.jump()), strict=True))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to read the numbers with care."""
        return self._result.warnings()

    def summary(self) -> "pd.DataFrame":
        """A row for each run: what was varied, R0, the day and size of the peak of I, and cumulative cases."""
        import pandas as pd

        return pd.DataFrame(self._result.summary()).rename_axis("run")

    def to_frame(self) -> "pd.DataFrame":
        """A row for each run and day: what was varied, the compartments, and new and cumulative cases."""
        import pandas as pd

        sweep, days = self._result.sweep, self.t
        settings = {"run": np.arange(len(sweep.alpha)), **sweep.named_orders, **sweep.differences()}
        columns = {name: values.repeat(len(days)) for name, values in settings.items()}
        columns[self._result.model.time_unit] = np.tile(days, len(sweep.alpha))
        return pd.DataFrame(columns | {name: self._series(name).T.ravel() for name in (*self.compartments, *_CASES)})

    def plot(self, ax: "Axes | None" = None, *, series: str | Sequence[str] | None = None) -> "Axes":
        """Draw the trajectories over time.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        series : str or list of str, optional
            What to draw. Default: every compartment of a single run, or I of each run of a sweep.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from fitfrac.reporting.figures.simulation import plot_simulation

        names = [series] if isinstance(series, str) else series or ()
        return plot_simulation(self._result, ax, curves={name: self._series(name) for name in names})

    def to_dict(self) -> dict[str, Any]:
        """The settings, and for each run its summary, inputs and trajectories."""
        result, sweep = self._result, self._result.sweep
        groups = {
            "parameters": {name: np.broadcast_to(value, sweep.alpha.shape) for name, value in sweep.parameters.items()},
            "initial": dict(zip(self.compartments, sweep.initial, strict=True)),
            "jump": dict(zip(self.compartments, result.jump(), strict=True)),
            "trajectories": {name: self._series(name).T for name in (*self.compartments, *_CASES)},
        }
        summary = {**result.summary(), "population": np.broadcast_to(sweep.population, sweep.alpha.shape)}
        runs = [
            _pick(summary, run) | {key: _pick(group, run) for key, group in groups.items()}
            for run in range(len(sweep.alpha))
        ]
        settings: dict[str, Any] = {
            "model": result.model.name,
            **vars(result.fractional_operator),
            "scheme": result.scheme,
        }
        settings |= {"time_unit": result.model.time_unit, "step": result.step, "days": result.days}
        return {**settings, "runs": runs, "warnings": list(self.warnings)}

    def _blocks(self) -> Sequence[Block]:
        result, summary = self._result, self._result.summary()
        runs, jump = len(result.sweep.alpha), np.abs(result.jump()).max(axis=1)
        unit, sizes = result.model.time_unit, np.unique(result.sweep.population)
        people = (
            f", with N = {sizes[0]:,.10g}"
            if len(sizes) == 1
            else f", with N from {sizes[0]:,.10g} to {sizes[-1]:,.10g}"
        )
        titles = {f"peak_{unit}": f"peak {unit}", "peak_size": f"peak of {' + '.join(result.infectious)}"}
        titles |= {"R0": "R0 (one leg)", PERSON_TO_PERSON: "person to person"} if result.model.legs > 1 else {}
        titles["total_drift"] = "drift of the total"
        header = [titles.get(name, name.replace("cumulative_", "cumulative ")) for name in summary]
        blocks: list[Block] = [
            f"{result.model.name} over {result.days:,} {unit}s{people}. {result.fractional_operator.describe(unit)}. "
            f"Solved by the {result.scheme} scheme at {round(1 / result.step):,} step(s) a {unit}.",
            Table(header, [list(_pick(summary, run).values()) for run in range(min(runs, _RUNS_SHOWN))]),
        ]
        if runs > _RUNS_SHOWN:
            blocks.append(f"These are the first {_RUNS_SHOWN} of {runs:,} runs.")
        if jump.any():
            blocks.append(
                f"With this operator the solution jumps at t = 0, by up to {jump.max():,.4g} in "
                f"{self.compartments[jump.argmax()]}. {unit.capitalize()} 0 is the state after the jump."
            )
        return blocks

    def _names(self) -> tuple[str, ...]:
        return (*self.compartments, *_CASES, *(flow.name for flow in self._result.model.flows))

    def _series(self, name: str) -> Floats:
        """(days + 1, runs)."""
        result = self._result
        if name in self.compartments:
            return np.asarray(result.states[self.compartments.index(name)])
        if name not in self:
            raise unknown_name("series", name, self._names())
        if name in _CASES:
            return result.new_cases() if name == "new_cases" else result.new_cases().cumsum(axis=0)
        return result.daily((name,))

    def _per_run(self, values: Floats) -> Floats:
        return values.T if self._result.sweep.varied else values.T[0]


def _pick(columns: Mapping[str, Any], run: int) -> dict[str, Any]:
    return {name: values[run].tolist() for name, values in columns.items()}
