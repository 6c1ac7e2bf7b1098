"""One batched log density: data, model, priors and observation model joined over the solver.

A point is a row of standard normal coordinates, so `z` has shape (lanes, size): the space's free quantities, then the
coefficients of the transmission curve. A lane that cannot be solved has NaN expected counts and log density -inf.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.models.calculus import Calculus
from fitfrac.models.definition import Model, Values
from fitfrac.models.dynamics import Trajectories, solve
from fitfrac.objective.likelihoods import LIKELIHOODS, Likelihood
from fitfrac.objective.space import Space, initial_name, noise_name, share_name
from fitfrac.objective.targets import Target, make_target
from fitfrac.objective.transmission import Transmission
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError

# Keeps the log of an expected count finite where the model predicts nobody.
_SMALLEST_EXPECTED = 1e-8
# Lanes times days in one call: larger batches fall out of the processor's cache.
_BATCH_CELLS = 60_000


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that defines a posterior."""

    data: CaseData
    model: Model
    calculus: Calculus
    space: Space
    transmission: Transmission
    likelihood: str
    steps_per_day: int

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each coordinate."""
        return (*self.space.names, *(f"curve_{index}" for index in range(self.transmission.size)))

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.names)

    @cached_property
    def widths(self) -> Floats:
        """Roughly the e-folds that a unit of each coordinate spans, for sizing steps."""
        return np.array([one.prior.width for one in self.space.coordinates] + [1.0] * self.transmission.size)

    @cached_property
    def targets(self) -> dict[str, Target]:
        """What each series is matched to. Observations are stacked in this order."""
        return {name: make_target(series, self.model) for name, series in self.data.series.items()}

    @cached_property
    def observed(self) -> Floats:
        """Every observation, with shape (observations,)."""
        return np.concatenate([target.observed for target in self.targets.values()])

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Where each series lies among the stacked observations."""
        ends = np.cumsum([0, *(len(target.observed) for target in self.targets.values())])
        return {name: slice(int(ends[i]), int(ends[i + 1])) for i, name in enumerate(self.targets)}

    @cached_property
    def likelihoods(self) -> dict[str, Likelihood]:
        """The observation model of each series."""
        return {name: LIKELIHOODS[self.likelihood](target.observed) for name, target in self.targets.items()}

    @cached_property
    def noise_names(self) -> dict[str, str]:
        """The noise parameter of each series that has one."""
        noise, leading = LIKELIHOODS[self.likelihood].noise_name, next(iter(self.data.series))
        return {name: noise_name(noise, name, leading) for name in self.data.series} if noise else {}

    @cached_property
    def noise_columns(self) -> Ints:
        """The coordinates that move only the noise."""
        return np.flatnonzero([name in self.noise_names.values() for name in self.names])

    @cached_property
    def mean_columns(self) -> Ints:
        """The coordinates that move the expected counts."""
        return np.flatnonzero([name not in self.noise_names.values() for name in self.names])

    def fixing(self, name: str, value: float) -> "Problem":
        """Return this problem with one quantity held at `value`."""
        return replace(self, space=self.space.fixing(name, value))

    def carry_over(self, z: Floats, source: "Problem") -> Floats:
        """Return points of this problem that resemble the points `z` of a related one, as starts for a search."""
        carried = np.zeros((len(z), self.size))
        for column, coordinate in enumerate(self.space.coordinates):
            if coordinate.name in source.space.fixed:
                if not (coordinate.times or coordinate.per):
                    value = source.space.fixed[coordinate.name]
                    carried[:, column] = np.clip(coordinate.prior.to_standard(value), -2.0, 2.0)
            elif coordinate.name in source.names:
                carried[:, column] = z[:, source.names.index(coordinate.name)]
        if self.transmission.size and source.transmission.size:
            basis = self.transmission.basis(self.data.days)
            curves = source.log_transmission(z, self.data.days)
            # The ridge stops a stiff curve from straining to copy a rough one.
            gram = basis.T @ basis + 0.01 * np.eye(self.transmission.size)
            carried[:, len(self.space.names) :] = np.linalg.solve(gram, basis.T @ curves).T
        return carried

    def parameters(self, z: Floats) -> dict[str, Floats]:
        """Return every quantity, free, fixed or derived, each of shape (lanes,). beta and R0 are those of day 0."""
        with np.errstate(all="ignore"):
            values = self._values(z)
            if "R0" not in values:
                values["R0"] = self._r0(values, values["alpha"])
        return values

    def log_transmission(self, z: Floats, days: int) -> Floats:
        """Return the log multiplier on transmission, and so on R0, with shape (days + 1, lanes)."""
        return self._curve(z, days, self._values(z) if self.transmission.pull else {})

    def solve(self, z: Floats, days: int, log_transmission: Floats | None = None) -> Trajectories:
        """Solve from day 0, recording everything. `log_transmission` (days + 1, lanes) replaces the fitted curve."""
        with np.errstate(all="ignore"):
            curve = self.log_transmission(z, days) if log_transmission is None else log_transmission
            return self._solve(self._values(z), days, self._multiplier(curve))

    def reproduction(self, parameters: Mapping[str, Floats], log_transmission: Floats, states: Values | None) -> Floats:
        """Return Rt (days + 1, lanes) along `states`. Without those, it is for the state before an outbreak."""
        model, rates = self.model, self._rates(parameters, parameters["alpha"])
        uninfected = model.pool_sizes(rates, self.population) if states is None else states
        rates[model.transmission] = rates[model.transmission] * self._multiplier(log_transmission)
        rt = model.rt(rates, self.population, uninfected, np.arange(len(log_transmission), dtype=float)[:, None])
        return np.where(np.isfinite(rt), rt, np.nan)

    def daily(self, series: str, trajectories: Trajectories, parameters: Mapping[str, Floats]) -> Floats:
        """Return a series' expected reports for each day, with shape (days, lanes). Levels are at the day's end."""
        return self.targets[series].daily(trajectories) * _scale(series, parameters)

    def expected(self, z: Floats) -> Floats:
        """Return the expected value of each observation, with shape (observations, lanes)."""
        parts = [self._expected(batch) for batch in self._batches(z)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def noise(self, z: Floats) -> dict[str, Floats]:
        """Return each series' noise parameter, with shape (lanes,). It is 1 where the likelihood has none."""
        noise = {}
        for series in self.data.series:
            name = self.noise_names.get(series, "")
            if name in self.names:
                column = self.names.index(name)
                noise[series] = self.space.coordinates[column].prior.from_standard(z[:, column])
            else:
                noise[series] = np.full(len(z), self.space.fixed.get(name, 1.0))
        return noise

    def residuals(self, z: Floats, expected: Floats | None = None) -> Floats:
        """Return signed deviance residuals, with shape (observations, lanes)."""
        with np.errstate(all="ignore"):
            return np.vstack([one.residuals(mean, noise) for one, mean, noise in self._by_series(z, expected)])

    def pointwise_log_likelihood(self, z: Floats) -> Floats:
        """Return each observation's log likelihood, with shape (observations, lanes)."""
        with np.errstate(all="ignore"):
            parts = [one.saturated(noise) - one.half_deviance(mean, noise) for one, mean, noise in self._by_series(z)]
        return _impossible_where_undefined(np.vstack(parts))

    def log_likelihood(self, z: Floats, expected: Floats | None = None) -> Floats:
        """Return the log likelihood, with shape (lanes,). Known expected values spare the solve."""
        if expected is None:
            return np.concatenate([self.log_likelihood(batch, self._expected(batch)) for batch in self._batches(z)])
        total = np.zeros(len(z))
        with np.errstate(all="ignore"):
            for one, mean, noise in self._by_series(z, expected):
                total += one.saturated_total(noise) - one.half_deviance(mean, noise).sum(axis=0)
        return _impossible_where_undefined(total)

    def log_density(self, z: Floats, expected: Floats | None = None) -> Floats:
        """Return the log posterior, with shape (lanes,), leaving out the normal prior's constant."""
        density: Floats = self.log_likelihood(z, expected) - 0.5 * np.einsum("ij,ij->i", z, z)
        return density

    def replicate(self, z: Floats, rng: np.random.Generator) -> Floats:
        """Draw the observations afresh at each point, with shape (observations, lanes). Unsolvable lanes are NaN."""
        expected = self.expected(z)
        draws = [one.sample(np.nan_to_num(mean), noise, rng) for one, mean, noise in self._by_series(z, expected)]
        return np.where(np.isnan(expected), np.nan, np.vstack(draws))

    @cached_property
    def population(self) -> float:
        """The number of people, which building the problem has checked is known."""
        return float(self.data.population or np.nan)

    @cached_property
    def _basis(self) -> Floats:
        return self.transmission.basis(self.data.days)

    def _curve(self, z: Floats, days: int, values: Mapping[str, Floats]) -> Floats:
        curve = self.transmission
        basis = self._basis if days == self.data.days else curve.basis(days)
        logs = basis @ z[:, len(self.space.names) :].T
        if curve.pull:
            r0 = values["R0"] if "R0" in values else self._usable_r0(values)
            logs += np.outer(np.interp(np.arange(days + 1.0), curve.knots, curve.pull), np.log(curve.anchor / r0))
        return logs

    def _multiplier(self, curve: Floats) -> Floats:
        """The curve is the change in log R0, so that its priors mean the same in every model."""
        return np.exp(curve if self.model.r0_power == 1 else curve / self.model.r0_power)

    def _batches(self, z: Floats) -> list[Floats]:
        lanes = max(_BATCH_CELLS // self.data.days // 32, 2) * 32
        return [z[first : first + lanes] for first in range(0, len(z), lanes)]

    def _by_series(self, z: Floats, expected: Floats | None = None) -> Iterator[tuple[Likelihood, Floats, Floats]]:
        expected = self.expected(z) if expected is None else expected
        for name, noise in self.noise(z).items():
            yield self.likelihoods[name], expected[self.rows[name]], noise

    def _r0(self, values: Values, alpha: Floats) -> Floats:
        return np.broadcast_to(self.model.r0(self._rates(values, alpha), self.population), alpha.shape)

    def _usable_r0(self, values: Mapping[str, Floats]) -> Floats:
        r0 = self._r0(values, values["alpha"])
        if r0.size and np.isin(r0, (0, np.inf)).all():
            raise InputError(
                f"A forecast from data steers R0 back toward 1, but the R0 of {self.model.name} is "
                f"{'infinite' if r0[0] else 0}. Run `fitfrac fit`, and then `fitfrac forecast` on its folder."
            )
        return r0

    def _rates(self, values: Values, alpha: Floats) -> dict[str, Floats | float]:
        parameters = {name: values[name] for name in self.model.parameters}
        return self.calculus.rates(self.model, parameters, alpha, self.population)

    def _values(self, z: Floats) -> dict[str, Floats]:
        values = self.space.values(z)
        model, ones = self.model, np.ones(len(z))
        given = {name: values[name] for name in model.parameters if name in values}
        if "R0" in values:
            at_unit_rate = model.complete(given | {model.transmission: ones}, self.population)
            rate = (values["R0"] / self._r0(at_unit_rate, values["alpha"])) ** (1 / model.r0_power)
            powered = self.calculus.units == "power" and model.parameters[model.transmission].is_rate
            given[model.transmission] = rate ** (1 / values["alpha"]) if powered else rate
        completed = model.complete(given, self.population)
        return values | {name: value * ones for name, value in completed.items() if name not in values}

    def _solve(
        self,
        values: Mapping[str, Floats],
        days: int,
        multiplier: Floats | None,
        states: Sequence[str] | None = None,
        flows: Sequence[str] | None = None,
    ) -> Trajectories:
        model = self.model
        initial = np.zeros((len(model.compartments), len(values["alpha"])))
        for row, compartment in enumerate(model.compartments):
            initial[row] = values.get(initial_name(compartment), 0.0)
        for pool, size in model.pool_sizes(self._rates(values, values["alpha"]), self.population).items():
            if initial_name(pool) not in values:
                taken = [model.homes.get(name) == pool and name not in model.pools for name in model.compartments]
                remaining = size - initial[taken].sum(axis=0)
                initial[model.compartments.index(pool)] = np.where(remaining >= 0, remaining, np.nan)
        return solve(
            model,
            {name: values[name] for name in model.parameters},
            initial,
            values["alpha"],
            population=self.population,
            days=days,
            steps_per_day=self.steps_per_day,
            calculus=self.calculus,
            transmission=multiplier,
            states=states,
            flows=flows,
        )

    def _expected(self, z: Floats) -> Floats:
        days, observables = self.data.days, [target.observable for target in self.targets.values()]
        states = list(dict.fromkeys(name for one in observables for name in one.compartments))
        flows = list(dict.fromkeys(name for one in observables for name in one.flows))
        expected = np.empty((len(self.observed), len(z)))
        with np.errstate(all="ignore"):
            values = self._values(z)
            multiplier = self._multiplier(self._curve(z, days, values)) if self.transmission.size else None
            trajectories = self._solve(values, days, multiplier, states, flows)
            for name, target in self.targets.items():
                scale = np.where(trajectories.ok, _scale(name, values), np.nan)
                np.multiply(target.gather(target.daily(trajectories)), scale, out=expected[self.rows[name]])
            np.maximum(expected, _SMALLEST_EXPECTED, out=expected)
        return expected


def _scale(series: str, values: Mapping[str, Floats]) -> Floats:
    return values["reporting"] * values.get(share_name(series), 1.0)


def _impossible_where_undefined(log_likelihood: Floats) -> Floats:
    return np.where(np.isfinite(log_likelihood), log_likelihood, -np.inf)
