"""Solving a model for a batch of parameter values. This is the hot path of every fit."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fitfrac.models.clock import Grid
from fitfrac.models.definition import Model, Values
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.orders import order_of
from fitfrac.models.waiting_time import marked, ordinary_exit_rates, with_marks
from fitfrac.solvers.system import DRIVE, SOURCE, SolverBatch, Stay, System, parameter_name, state_name, stay_derivative
from fitfrac.support.arrays import Bools, Floats
from fitfrac.symbolic.expressions import ZERO, symbol

if TYPE_CHECKING:
    from fitfrac.solvers.trapezoid import Trapezoid

_CAPUTO = FractionalOperator()


class Trajectories(NamedTuple):
    """Where `ok` is False, a member overflowed, went negative or did not converge, and its numbers mean nothing."""

    states: Mapping[str, Floats]  # (days + 1, batch); day 0 is after any jump at t = 0
    flows: Mapping[str, Floats]  # (days, batch): the ordinary integral of the flow over each day
    ok: Bools  # (batch,)


def solve(
    model: Model,
    parameters: Values,
    initial: Floats,
    alpha: Floats,
    *,
    population: float,
    days: int,
    steps_per_day: float,
    fractional_operator: FractionalOperator = _CAPUTO,
    transmission: Floats | None = None,
    arrivals: tuple[str, Floats] | None = None,
    settled: bool = False,
    states: Sequence[str] | None = None,
    flows: Sequence[str] | None = None,
    by_day: bool = True,
) -> Trajectories:
    """Solve from `initial` (compartments, batch) at the orders `alpha`, without validating any value.

    `alpha` is (batch,), or (compartments, batch) to give each compartment its own.
    `transmission` (days + 1, batch) multiplies the transmission parameter, linearly between whole days.
    `arrivals` is a compartment and the people a day (days + 1, batch) who enter it from outside, likewise linear.
    With `settled` the start has lasted for ever, as at an equilibrium. Otherwise waiting-time's stays begin on day 0.
    `states` and `flows` name what to record; None records all. Days are days, whatever the model's unit of time.
    Without `by_day`, the records are left at the ticks of the grid.
    """
    states = model.compartments if states is None else tuple(dict.fromkeys(states))
    flows = tuple(flow.name for flow in model.flows) if flows is None else tuple(dict.fromkeys(flows))
    batch_size = initial.shape[1]
    initial = _shaped(initial, (len(model.compartments), batch_size))
    alpha = _shaped(alpha, initial.shape if np.ndim(alpha) > 1 else (batch_size,))
    grid, entry = Grid.of(days, steps_per_day), None
    curves: list[Floats | float] = [] if transmission is None else [transmission]
    if arrivals is not None:
        entry, curves = arrivals[0], [curves[0] if curves else 1.0, arrivals[1] * model.unit_days]
    drives = [_shaped(grid.at_ticks(np.asarray(curve)), (grid.ticks + 1, batch_size)) for curve in curves]
    drive = np.vstack(drives) if drives[1:] else next(iter(drives), None)
    batch = batch_of(model, parameters, initial, alpha, population, fractional_operator)
    if settled := settled and fractional_operator.keeps_count:
        batch = _with_past(model, batch)
    solver = solver_of(model, fractional_operator, states, flows, entry, settled)
    solution = solver(batch, grid.ticks, grid.steps_per_tick, drive, day=grid.tick / model.unit_days)
    levels = map(grid.levels, solution.states) if by_day else solution.states
    sums = map(grid.sums, solution.integrals) if by_day else solution.integrals
    return Trajectories(dict(zip(states, levels, strict=True)), dict(zip(flows, sums, strict=True)), solution.ok)


def batch_of(
    model: Model,
    parameters: Values,
    initial: Floats,
    alpha: Floats,
    population: Floats | float,
    fractional_operator: FractionalOperator,
) -> SolverBatch:
    """The problems that `system_of(model)` is solved for."""
    rates = fractional_operator.rates(model, parameters, alpha, population)
    table = np.empty((len(model.parameters) + 1, initial.shape[1]))
    for row, name in enumerate(model.parameters):
        table[row] = rates[name]
    table[-1] = population
    return SolverBatch(initial, table, fractional_operator.form(alpha))


def _with_past(model: Model, batch: SolverBatch) -> SolverBatch:
    """Add two parameters for each infected compartment: its first size X, and that constant's mu^(1 - alpha) X."""
    values, rows = dict(zip([*model.parameters, "N"], batch.parameters, strict=True)), [*batch.parameters]
    for name, rate in ordinary_exit_rates(model).items():
        size = batch.initial[model.compartments.index(name)]
        rows += [size, size * rate.evaluate(values) ** (1 - order_of(model, batch.form.order, name))]
    return batch._replace(parameters=np.array(rows))


@lru_cache(maxsize=64)
def system_of(
    model: Model, fractional_operator: FractionalOperator = _CAPUTO, entry: str | None = None, settled: bool = False
) -> System:
    """The model with its names replaced by numbers. N follows the parameters, and the outputs are the flows.

    `entry` is the compartment that arrivals enter, if there are any. A `settled` system reads those of `_with_past`.
    """
    fractional_operator.check(model)
    numbered = {name: symbol(state_name(index)) for index, name in enumerate(model.compartments)}
    numbered |= {name: symbol(parameter_name(index)) for index, name in enumerate([*model.parameters, "N"])}
    numbered[model.transmission] *= symbol(DRIVE)
    stays, count = list[Stay](), len(model.parameters) + 1
    if fractional_operator.keeps_count:
        for name, rate in ordinary_exit_rates(model).items():
            past, resting = (symbol(parameter_name(count + row)) if settled else ZERO for row in range(2))
            stay, count = Stay(model.compartments.index(name), rate.substitute(numbered), past), count + 2 * settled
            numbered[marked(name)] = stay_derivative(len(stays), stay) + resting
            stays.append(stay)
        model = with_marks(model)
    slopes = [model.net_rate(name).substitute(numbered) for name in model.compartments]
    if entry:
        slopes[model.compartments.index(entry)] += symbol(SOURCE)
    outputs = tuple(flow.rate.substitute(numbered) for flow in model.flows)
    return System(tuple(slopes), outputs, count, tuple(stays))


@lru_cache(maxsize=256)
def solver_of(
    model: Model,
    fractional_operator: FractionalOperator,
    states: tuple[str, ...],
    flows: tuple[str, ...],
    entry: str | None = None,
    settled: bool = False,
) -> "Trapezoid":
    """The compiled solver that records these states and flows."""
    from fitfrac.solvers.trapezoid import Trapezoid  # Listing or analysing a model needs no solver.

    flow_names = [flow.name for flow in model.flows]
    recorded = [model.compartments.index(name) for name in states], [flow_names.index(name) for name in flows]
    return Trapezoid(system_of(model, fractional_operator, entry, settled), *recorded)


def _shaped(values: Floats, shape: tuple[int, ...]) -> Floats:
    """A contiguous, writable array of exactly this shape, since compiled code would read past a smaller one."""
    values = np.asarray(values, dtype=float)
    if values.shape == shape and values.flags.carray:
        return values
    return np.array(np.broadcast_to(values, shape), order="C")
