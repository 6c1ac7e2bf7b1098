"""One batched log density: data, model, priors, transmission and observations joined over the solver.

A point is a row of standard normal coordinates, so `z` has shape (batch, size): the space's free quantities, then
those of the transmission process. A point that cannot be solved has NaN expected counts and log density -inf.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.models.clock import Grid
from fitfrac.models.definition import Model, Values
from fitfrac.models.dynamics import Trajectories
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.orders import order_name, with_own_orders
from fitfrac.models.priors import Prior
from fitfrac.models.stages import solve_in_stages
from fitfrac.objective.inputs import Covariate, Imports, covariates_of, imports_of
from fitfrac.objective.observation.likelihoods import Likelihood
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.points import Points, Setup
from fitfrac.objective.space import Space, noise_name
from fitfrac.objective.transmission.curves import Curve
from fitfrac.objective.transmission.process import Process
from fitfrac.support.arrays import Floats, Ints

# Keeps the log of an expected count finite where the model predicts nobody.
_SMALLEST_EXPECTED = 1e-8
# Points times days in one call: larger batches fall out of the processor's cache.
_BATCH_CELLS = 60_000


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that defines a posterior. Observations are stacked in the order of `observations`.

    Each latent period is solved in so many `stages`.
    """

    data: CaseData
    model: Model
    fractional_operator: FractionalOperator
    space: Space
    transmission: Process
    observations: Mapping[str, Observation]
    steps_per_day: float  # below 1 for a slow model
    stages: int = 1

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each coordinate."""
        return (*self.space.names, *(f"curve_{index}" for index in range(self.transmission.size)))

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.names)

    @property
    def leading(self) -> Observation:
        """The first series, which is forecast by default."""
        return next(iter(self.observations.values()))

    @property
    def population(self) -> float:
        """The number of people, which building the problem has checked is known."""
        return float(self.data.population or np.nan)

    @property
    def step(self) -> float:
        """The solver's step, in the model's unit of time."""
        return 1 / (self.steps_per_day * self.model.unit_days)

    @property
    def counted_share(self) -> float:
        """The share of the population that the leading series shows to be immune."""
        return float(self._setup.counted[0][-1])

    @cached_property
    def covariates(self) -> tuple[Covariate, ...]:
        """The columns that move transmission, on top of its curve."""
        return covariates_of(self.data)

    @cached_property
    def imports(self) -> Imports | None:
        """The cases that were infected elsewhere, if the data have any."""
        return imports_of(self.data, self.model, self.leading)

    @cached_property
    def order_names(self) -> tuple[str, ...]:
        """The quantities that are orders: those of single compartments, or else alpha."""
        own = with_own_orders(self.model, {*self.space.fixed, *self.space.names})
        return tuple(map(order_name, own)) or ("alpha",)

    @property
    def is_fractional(self) -> bool:
        """Whether an order may be below 1."""
        return any(self.space.fixed.get(name) != 1 for name in self.order_names)

    @cached_property
    def widths(self) -> Floats:
        """Roughly the e-folds that a unit of each coordinate spans, for sizing steps."""
        return np.array([one.prior.width for one in self.space.coordinates] + [1.0] * self.transmission.size)

    @cached_property
    def observed(self) -> Floats:
        """Every observation, with shape (observations,)."""
        return np.concatenate([one.counts for one in self.observations.values()])

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Where each series lies among the stacked observations."""
        ends = np.cumsum([0, *(len(one.counts) for one in self.observations.values())])
        return {name: slice(int(ends[i]), int(ends[i + 1])) for i, name in enumerate(self.observations)}

    @cached_property
    def noise_names(self) -> dict[str, str]:
        """The noise parameter of each series that has one."""
        noise = self.leading.likelihood.noise_name
        return {name: noise_name(noise, name, self.leading.name) for name in self.observations} if noise else {}

    @cached_property
    def spread_columns(self) -> Ints:
        """The coordinates that set a spread: each series' noise, then the roughness of transmission."""
        spreads = [*self.noise_names.values(), *["curve_0"] * bool(self.transmission.roughness_sd)]
        return np.flatnonzero([name in spreads for name in self.names])

    @cached_property
    def mean_columns(self) -> Ints:
        """The other coordinates, which move the expected counts."""
        return np.setdiff1d(np.arange(self.size), self.spread_columns)

    @cached_property
    def curve_columns(self) -> Ints:
        """Those of the mean columns that shape transmission."""
        return self.mean_columns[self.mean_columns >= len(self.space.names)]

    @cached_property
    def driver_columns(self) -> Ints:
        """The rates, the order and the reporting fraction: what the counts say little of, and the rest adjust to."""
        drivers = {*self.model.parameters, *self.order_names, "reporting"} - {self.model.transmission}
        return np.flatnonzero([name in drivers for name in self.names])

    @property
    def typical(self) -> Points:
        """The one point with alpha = 1, and all else at its prior's median."""
        return self.fixing("alpha", 1.0).at(np.zeros((1, self.size)))

    @cached_property
    def by_row(self) -> "Problem":
        """This problem with an observation for each row of the data, as it was published."""
        rows = {name: one.by_row(self.data.series[name]) for name, one in self.observations.items()}
        return replace(self, observations=rows)

    def fixing(self, name: str, value: float) -> "Problem":
        """Return this problem with one quantity held at `value`."""
        return replace(self, space=self.space.fixing(name, value))

    def with_priors(self, priors: Mapping[str, Prior]) -> "Problem":
        """Return this problem with other priors for some of its free quantities."""
        coordinates = tuple(replace(one, prior=priors.get(one.name, one.prior)) for one in self.space.coordinates)
        return replace(self, space=replace(self.space, coordinates=coordinates))

    def at(self, z: Floats) -> Points:
        """Return the model's quantities at the points `z`."""
        return Points(self._setup, self.space.values(z))

    def with_spreads(self, z: Floats, spreads: Floats) -> Floats:
        """Return the points with other spreads (batch, spreads), and the same transmission."""
        moved = z.copy()
        moved[:, self.spread_columns] = spreads
        if self.transmission.roughness_sd:
            moved[:, self.curve_columns] *= (self.roughness(z) / self.roughness(moved))[:, None]
        return moved

    def roughness(self, z: Floats) -> Floats:
        """Return the multiplier (batch,) on the curve's coordinates."""
        sd = self.transmission.roughness_sd
        return np.exp(sd * z[:, len(self.space.names)]) if sd else np.ones(len(z))

    def log_transmission(self, z: Floats, days: int) -> Floats:
        """Return the log multiplier on R0, with shape (days + 1, batch)."""
        with np.errstate(all="ignore"):
            return self._curve(z, self.at(z), Grid.of(days, 1))

    def solve(self, z: Floats, days: int, log_transmission: Floats | None = None) -> Trajectories:
        """Solve from day 0, recording everything. `log_transmission` (days + 1, batch) replaces the fitted curve."""
        points = self.at(z)
        with np.errstate(all="ignore"):
            curve = self._curve(z, points, Grid.of(days, 1)) if log_transmission is None else log_transmission
            return self._solve(points, days, curve)

    def reproduction(self, points: Points, log_transmission: Floats, states: Values | None) -> Floats:
        """Return Rt (days + 1, batch) along `states`. Without those, it is for the state before an outbreak."""
        model, rates, power = points.at_rest[0], dict(points.at_rest[1]), self.model.r0_power
        uninfected = model.pool_sizes(rates, self.population) if states is None else states
        moved = log_transmission + points.log_effect(np.arange(float(len(log_transmission))).clip(1))
        rates[model.transmission] = rates[model.transmission] * np.exp(moved / power)
        rt = model.rt(rates, self.population, uninfected, np.arange(len(log_transmission), dtype=float)[:, None])
        return np.where(np.isfinite(rt), rt, np.nan)

    def daily(self, series: str, trajectories: Trajectories, points: Points) -> Floats:
        """Return a series' expected reports (days, batch), before weekday effects. Levels are at the day's end."""
        reported = np.where(trajectories.ok, points.reported(series), np.nan)
        return self.observations[series].daily(trajectories) * reported

    @property
    def is_endemic(self) -> bool:
        """Whether the model starts at or near its endemic equilibrium."""
        return self._setup.equilibrium is not None

    def expected(self, z: Floats) -> Floats:
        """Return the expected value of each observation, with shape (observations, batch)."""
        # Finding equilibria costs about as much for few points as for all of the sampler's walkers.
        batch = max(_BATCH_CELLS // self.data.days // 32, 4 if self.is_endemic else 2) * 32
        parts = [self._expected(z[first : first + batch]) for first in range(0, len(z), batch)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def noise(self, z: Floats) -> dict[str, Floats]:
        """Return each series' noise parameter, with shape (batch,). It is 1 where the likelihood has none."""
        noise = {}
        for series in self.observations:
            name = self.noise_names.get(series, "")
            if name in self.names:
                noise[series] = self.space.prior(name).from_standard(z[:, self.names.index(name)])
            else:
                noise[series] = np.full(len(z), self.space.fixed.get(name, 1.0))
        return noise

    def residuals(self, z: Floats, expected: Floats | None = None) -> Floats:
        """Return signed deviance residuals, with shape (observations, batch)."""
        with np.errstate(all="ignore"):
            return np.concatenate([one.residuals(mean, noise) for one, mean, noise in self._by_series(z, expected)])

    def variances(self, z: Floats, expected: Floats) -> Floats:
        """Return each observation's variance, with shape (observations, batch)."""
        return np.vstack([one.variance(mean, noise) for one, mean, noise in self._by_series(z, expected)])

    def pointwise_log_likelihood(self, z: Floats, expected: Floats | None = None) -> Floats:
        """Return each observation's log likelihood, with shape (observations, batch)."""
        with np.errstate(all="ignore"):
            series = self._by_series(z, expected)
            parts = [one.saturated(noise) - one.half_deviance(mean, noise) for one, mean, noise in series]
            logs = np.concatenate(parts)
        return np.where(np.isfinite(logs), logs, -np.inf)

    def log_density(self, z: Floats, expected: Floats | None = None) -> Floats:
        """Return the log posterior (batch,), less the normal prior's constant. Known `expected` spare the solve."""
        density: Floats = self.pointwise_log_likelihood(z, expected).sum(axis=0) - 0.5 * np.einsum("ij,ij->i", z, z)
        return density

    def replicate(self, z: Floats, rng: np.random.Generator) -> Floats:
        """Draw the observations afresh at each point, with shape (observations, batch). Unsolvable points are NaN."""
        expected = self.expected(z)
        series = self._by_series(z, np.nan_to_num(expected))
        draws = [one.sample(mean, one.own_noise(noise), rng) for one, mean, noise in series]
        return np.where(np.isnan(expected), np.nan, np.vstack(draws))

    @cached_property
    def _setup(self) -> Setup:
        return Setup(
            self.model,
            self.fractional_operator,
            self.population,
            self.leading,
            self.space,
            self.stages,
            self.covariates,
        )

    def _by_series(self, z: Floats, expected: Floats | None) -> Iterator[tuple[Likelihood, Floats, Floats]]:
        expected = self.expected(z) if expected is None else expected
        for name, noise in self.noise(z).items():
            yield self.observations[name].likelihood, expected[self.rows[name]], noise

    def _curve(self, z: Floats, points: Points, grid: Grid) -> Floats:
        curve = self.transmission.log_multiplier(z[:, len(self.space.names) :], points, grid)
        # Phases and ramps are stated for the transmission parameter, and a drift for the growth of cases.
        return curve if isinstance(self.transmission, Curve) else points.routes.to_multiplier(curve)

    def _solve(self, points: Points, days: int, curve: Floats | None, **recording: Any) -> Trajectories:
        # The curve is the change in log R0, so that its priors mean the same in every model.
        power, arrivals, grid = self.model.r0_power, None, Grid.of(days, self.steps_per_day)
        curve = None if curve is None else grid.at_ticks(curve)
        if self.covariates:
            # The solver takes the curve at the midnights between days.
            curve = np.add(0.0 if curve is None else curve, points.log_effect(grid.times.astype(float) + 0.5))
        if self.imports:
            people = self.imports.arrivals(days)[:, None] / points.reported(self.leading.name)
            arrivals = self.imports.compartment, people
        return solve_in_stages(
            self.model,
            self.stages,
            points.parameters,
            points.initial,
            points.orders,
            population=self.population,
            days=days,
            steps_per_day=self.steps_per_day,
            fractional_operator=self.fractional_operator,
            transmission=None if curve is None else np.exp(curve if power == 1 else curve / power),
            settled=self.is_endemic,
            arrivals=arrivals,
            **recording,
        )

    def _expected(self, z: Floats) -> Floats:
        days, observables = self.data.days, [one.observable for one in self.observations.values()]
        states = [name for one in observables for name in one.compartments]
        flows = [name for one in observables for name in one.flows]
        with np.errstate(all="ignore"):
            points, grid = self.at(z), Grid.of(days, self.steps_per_day)
            curve = self._curve(z, points, grid) if self.transmission.size else None
            solved = self._solve(points, days, curve, states=states, flows=flows, by_day=False)
            blocks = [
                one.expected(solved, grid, points.lateness(name)) * points.reported(name)
                for name, one in self.observations.items()
            ]
            expected: Floats = np.maximum(np.concatenate(blocks), _SMALLEST_EXPECTED)
        expected[:, ~solved.ok] = np.nan
        return expected
