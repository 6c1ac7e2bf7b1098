"""A compartment model as data: compartments, the flows between them, parameters, and what is observed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from fitfrac.models.clock import DAYS_IN
from fitfrac.models.priors import Prior
from fitfrac.support.arrays import Floats
from fitfrac.symbolic.elimination import solve_sparse
from fitfrac.symbolic.expressions import ZERO, Expression, apply, number, symbol, total

Values = Mapping[str, Floats | float]
SparseMatrix = dict[tuple[int, int], Expression]

# The kinds of unit, as a daily model writes them. In any other, its own unit of time stands for the day.
PER_DAY, PEOPLE_PER_DAY, NO_UNIT = UNITS = ("per day", "people per day", "none")
PERSON_TO_PERSON = "R0_person_to_person"
STANDARD_SERIES = ("cases", "deaths", "recovered", "active")
# As a share of the slowest rate. A smaller one would make second differences rough in the parameters.
_SLOW_GROWTH, _THREE_RATES = 0.003, np.array([-1.0, 0.0, 1.0])
# A rate per head is taken with at least this share of the population infected, and is 0 where nobody is susceptible.
_FEW, _NOT_ZERO = 1e-9, 1e-300
# No model file can use this name.
_GROWTH = "_growth"


def unit_words(kind: str, time_unit: str) -> str:
    """One of `UNITS` as it is written in a model with this unit of time."""
    return kind.replace("day", time_unit)


@dataclass(frozen=True)
class Parameter:
    """`default` gives the value in simulations and `fit_default` in fits; both may use N and earlier parameters."""

    name: str
    value: float  # `default`, at the model's own population
    default: Expression
    fit_default: Expression
    description: str = ""
    prior: Prior | None = None  # None holds it fixed in fits; the transmission parameter is always fitted
    bounds: tuple[float, float] = (0.0, math.inf)
    unit: str = PER_DAY
    follows_disease: bool = False  # fitted under the prior that the disease's profile gives it

    @property
    def is_rate(self) -> bool:
        """Whether it is raised to alpha under the "power" convention for units."""
        return self.unit != NO_UNIT


@dataclass(frozen=True)
class Flow:
    """People per unit of time from `source` to `target`, where None is the outside."""

    name: str
    source: str | None
    target: str | None
    rate: Expression  # in compartments, parameters, N and t
    is_infection: bool
    written: Expression  # the rate before the file's definitions were put in
    memory: bool = True  # False keeps it ordinary under the waiting-time operator, as natural death is


@dataclass(frozen=True)
class Observable:
    """A sum of flows or of compartments. With `share`, only a fitted share of it is the series.

    Without `own_reporting` it is reported as the leading series is. `reporting` is the file's value or prior.
    """

    flows: tuple[str, ...] = ()
    compartments: tuple[str, ...] = ()
    share: bool = False
    own_reporting: bool = False
    reporting: Prior | float | None = None
    of_people: bool = True

    @property
    def has_any_unit(self) -> bool:
        """Whether it may be a measurement, such as a concentration, so that its reporting is a scale of any size."""
        return self.own_reporting and (bool(self.compartments) or not self.of_people)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A validated model. Two models are equal when their TOML text is."""

    name: str
    description: str
    source: str
    compartments: tuple[str, ...]
    pools: Mapping[str, Expression]  # the susceptible compartments, and their sizes before an outbreak
    homes: Mapping[str, str]  # for each compartment that flows join to a pool, the first such pool
    people: tuple[str, ...]  # the compartments that N counts, which leaves out vectors and reservoirs
    infected: tuple[str, ...]
    flows: tuple[Flow, ...]
    parameters: Mapping[str, Parameter]
    observables: Mapping[str, Observable]
    transmission: str
    definitions: Mapping[str, Expression]
    population: float  # with `initial` and `days`, the example that a simulation runs by default
    initial: Mapping[str, float]
    days: int  # in `time_unit`, as are the rates, t and the derivative
    time_unit: str = "day"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.source == other.source

    def __hash__(self) -> int:
        return hash(self.source)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.compartments)}>"

    @property
    def unit_days(self) -> float:
        """The days in its unit of time."""
        return DAYS_IN[self.time_unit]

    @property
    def susceptible(self) -> str:
        """The main susceptible compartment, and usually the only one."""
        return next(iter(self.pools))

    @property
    def infections(self) -> tuple[str, ...]:
        """The flows that infect people."""
        return tuple(flow.name for flow in self.flows if flow.is_infection and flow.target in self.people)

    def pool_sizes(self, parameters: Values, population: Floats | float) -> dict[str, Floats | float]:
        """The susceptible compartments before an outbreak."""
        return {name: size.evaluate({**parameters, "N": population}) for name, size in self.pools.items()}

    @property
    def uses_time(self) -> bool:
        """Whether a rate depends on t, so that moving day 0 would move a campaign or a season."""
        return any("t" in flow.rate.names for flow in self.flows)

    def complete(self, given: Values, population: Floats | float, *, for_fit: bool = True) -> dict[str, Floats | float]:
        """Add the parameters that are not `given`, at their values for fits or else for simulations."""
        values: dict[str, Floats | float] = {**given, "N": population}
        for name, parameter in self.parameters.items():
            if name not in values:
                values[name] = (parameter.fit_default if for_fit else parameter.default).evaluate(values)
        del values["N"]
        return values

    def flow_rates(self, parameters: Values, states: Floats, population: float, t: float = 0.0) -> Floats:
        """The flows (flows, batch) at `states` (compartments, batch)."""
        values = {**parameters, **dict(zip(self.compartments, states, strict=True)), "N": population, "t": t}
        rates = [flow.rate.evaluate(values) for flow in self.flows]
        return np.array(np.broadcast_arrays(states[0], *rates)[1:], dtype=float)

    def net_rate(self, compartment: str, *, as_written: bool = False) -> Expression:
        """The right-hand side of one compartment's equation."""
        net = ZERO
        for flow in self.flows:
            rate = flow.written if as_written else flow.rate
            if flow.target == compartment:
                net += rate
            elif flow.source == compartment:
                net -= rate
        return net

    @cached_property
    def next_generation(self) -> tuple[SparseMatrix, SparseMatrix]:
        """F (new infections) and V (transitions) over `infected`, before an outbreak, in the parameters and N.

        After van den Driessche and Watmough (2002), doi:10.1016/S0025-5564(02)00108-6.
        """
        return self._linearised({**dict.fromkeys((*self.compartments, "t"), ZERO), **self.pools})

    def r0(self, parameters: Values, population: Floats | float) -> Floats:
        """The spectral radius of F V^-1, in the shape that the parameters broadcast to."""
        return self._reproduction(self.next_generation, {**parameters, "N": population})

    def person_to_person(self, parameters: Values, population: Floats | float) -> Floats:
        """The people infected by one person, directly or through vectors. With vectors alone it is R0 squared.

        It is the type reproduction number of Roberts and Heesterbeek (2003), doi:10.1098/rspb.2003.2339.
        """
        return self._reproduction(self._among_people, {**parameters, "N": population})

    @cached_property
    def _among_people(self) -> tuple[SparseMatrix, SparseMatrix]:
        """F and V where the infection of a vector is only a stage on the way to the next person."""
        new, moved = self.next_generation
        passing = {at: entry for at, entry in new.items() if self.infected[at[0]] not in self.people}
        kept = {at: entry for at, entry in new.items() if at not in passing}
        return kept, moved | {at: moved.get(at, ZERO) - entry for at, entry in passing.items()}

    @cached_property
    def r0_power(self) -> float:
        """The k of R0 ~ transmission^k, or 1 if there is none. It is 1/2 for one leg of a cycle through vectors."""
        rates = (self.parameters[self.transmission].value or 1.0) * np.array([0.25, 0.5, 1.0])
        with np.errstate(all="ignore"):
            r0 = self.r0(self.complete({self.transmission: rates}, self.population), self.population)
            low, high = np.diff(np.log2(r0)).round(9).tolist()
        return float(high) if 0 < high < math.inf and math.isclose(low, high, rel_tol=1e-6) else 1.0

    @cached_property
    def has_one_route(self) -> bool:
        """Whether the transmission parameter multiplies every new infection."""
        return all(one.substitute({self.transmission: ZERO}) == ZERO for one in self.next_generation[0].values())

    def generation_time(self, parameters: Values, population: Floats | float) -> tuple[Floats, Floats]:
        """The mean and variance of the days from an infection to those that it causes, in the ordinary model.

        With vectors it is one leg of the cycle. They are the first two derivatives of log R by the growth rate
        (Wallinga and Lipsitch 2007, doi:10.1098/rspb.2006.3754).
        """
        values = {**parameters, "N": population}
        with np.errstate(all="ignore"):
            step = _SLOW_GROWTH * reduce(np.minimum, self.exit_rates(parameters, population).values())
            # One pass serves the three growth rates, along a new first axis.
            rates = np.multiply.outer(_THREE_RATES, step * np.ones(_shape(values)))
            falling, steady, growing = np.log(self._reproduction(self._growing, values | {_GROWTH: rates}))
            daily = step / self.unit_days
            return (falling - growing) / (2 * daily), (falling + growing - 2 * steady) / daily**2

    def response_days(self, parameters: Values, population: Floats | float, days: float) -> Floats:
        """The relative rise in transmission that makes cases grow e-fold in `days`, times those days.

        It is the generation time of a single stage. It is far shorter where a few fall ill after decades, as with TB.
        """
        growing = self._reproduction(self._growing, {**parameters, "N": population, _GROWTH: self.unit_days / days})
        return (self.r0(parameters, population) / growing - 1) * days

    def exit_rates(self, parameters: Values, population: Floats | float) -> dict[str, Floats | float]:
        """The total rate at which each infected compartment is left, before an outbreak, per `time_unit`."""
        moved, values = self.next_generation[1], {**parameters, "N": population}
        return {name: moved[row, row].evaluate(values) for row, name in enumerate(self.infected)}

    @cached_property
    def legs(self) -> int:
        """The infections in a cycle from person to person: 2 where it passes through vectors."""
        return 1 + any(flow.is_infection and flow.target not in self.people for flow in self.flows)

    @cached_property
    def renews(self) -> bool:
        """Whether susceptible people are replaced, by births or by loss of immunity."""
        return any(flow.target in self.pools and flow.target in self.people for flow in self.flows)

    @cached_property
    def _growing(self) -> tuple[SparseMatrix, SparseMatrix]:
        new, moved = self.next_generation
        return new, {at: entry + symbol(_GROWTH) if at[0] == at[1] else entry for at, entry in moved.items()}

    def rt(self, parameters: Values, population: float, states: Values, t: Floats | float) -> Floats:
        """R0's counterpart after `t` days, at `states`. Those left out are 0."""
        values = {**parameters, **dict.fromkeys(self.compartments, 0.0), **states, "N": population}
        values |= {name: np.maximum(values[name], _FEW * population) for name in self._saturating}
        return self._reproduction(self._per_head, values | {"t": t / self.unit_days})

    @cached_property
    def _per_head(self) -> tuple[SparseMatrix, SparseMatrix]:
        return self._linearised(dict.fromkeys(self.infected, ZERO), per_head=True)

    @cached_property
    def _saturating(self) -> set[str]:
        """The infected compartments that still count in the rates per head."""
        return {name for part in self._per_head for one in part.values() for name in one.names} & {*self.infected}

    def _slopes(self, flow: Flow, disease_free: Mapping[str, Expression], per_head: bool) -> dict[str, Expression]:
        """Return a flow's slopes before an outbreak. Those of an infection `per_head` shrink as it saturates."""
        exact = {name: flow.rate.derivative(name) for name in self.infected}
        slopes = {name: slope for name, one in exact.items() if (slope := one.substitute(disease_free)) != ZERO}
        if not (per_head and flow.is_infection and any(one.names & {*self.infected} for one in exact.values())):
            return slopes
        linear = total(slope * symbol(name) for name, slope in slopes.items())
        kept = (flow.rate - flow.rate.substitute(disease_free)) / apply("max", linear, number(_NOT_ZERO))
        return {name: slope * kept for name, slope in slopes.items()}

    def _linearised(
        self, disease_free: Mapping[str, Expression], per_head: bool = False
    ) -> tuple[SparseMatrix, SparseMatrix]:
        index = {name: position for position, name in enumerate(self.infected)}
        new: SparseMatrix = {}
        moved: SparseMatrix = {(row, row): ZERO for row in index.values()}
        for flow in self.flows:
            for name, slope in self._slopes(flow, disease_free, per_head).items():
                column = index[name]
                if flow.source in index:
                    entry = index[flow.source], column
                    moved[entry] = moved.get(entry, ZERO) + slope
                if flow.target in index:
                    entry = index[flow.target], column
                    matrix, change = (new, slope) if flow.is_infection else (moved, -slope)
                    matrix[entry] = matrix.get(entry, ZERO) + change
        return new, moved

    def _reproduction(self, matrices: tuple[SparseMatrix, SparseMatrix], values: Values) -> Floats:
        with np.errstate(all="ignore"):
            new, moved = ({at: entry.evaluate(values) for at, entry in part.items()} for part in matrices)
            # Only compartments that receive new infections contribute eigenvalues other than zero.
            entries = sorted({row for row, _ in new})
            offspring: list[Any] = []
            for entry in entries:
                arrival = [float(row == entry) for row in range(len(self.infected))]
                stay = solve_sparse(moved, arrival, lambda pivot: np.divide(1.0, pivot))
                offspring += [sum(new[at] * stay[at[1]] for at in new if at[0] == row) for row in entries]
        radius = np.asarray(sum(offspring), dtype=float) if len(entries) < 2 else _radius(offspring, len(entries))
        shape = _shape(values)
        return radius if radius.ndim >= len(shape) else np.full(shape, radius)


def _shape(values: Values) -> tuple[int, ...]:
    return max((getattr(value, "shape", ()) for value in values.values()), key=len, default=())


def _radius(entries: list[Floats], size: int) -> Floats:
    if size == 2:
        # Rt is wanted for each day of each path, where LAPACK would take ten times as long.
        a, b, c, d = entries
        half, gap = (a + d) / 2, ((a - d) / 2) ** 2 + b * c
        with np.errstate(all="ignore"):
            radius = np.where(gap >= 0, np.abs(half) + np.sqrt(gap), np.sqrt(half**2 - gap))
        return np.where(np.isfinite(radius), radius, np.nan)
    flat = np.stack(np.broadcast_arrays(*entries), axis=-1)
    finite = np.isfinite(flat).all(axis=-1)
    matrices = np.where(finite[..., None], flat, 0.0).reshape(*finite.shape, size, size)
    return np.where(finite, np.abs(np.linalg.eigvals(matrices)).max(axis=-1), np.nan)
