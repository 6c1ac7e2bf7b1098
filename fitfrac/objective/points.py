"""What follows from the fitted quantities at a batch of points: rates, the initial state, R0 and durations."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gamma as gamma_function

from fitfrac.models.definition import PERSON_TO_PERSON, Model, Values
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.orders import order_name, order_of, orders_from
from fitfrac.models.stages import in_stages, latent_compartments
from fitfrac.models.stay_lengths import StayLength
from fitfrac.objective.endemic import EQUILIBRIUM_RATIO, EndemicStart
from fitfrac.objective.inputs import Covariate
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.observation.reports import by_day
from fitfrac.objective.observation.truncation import LATE_REPORTS
from fitfrac.objective.space import Space, initial_name, noise_name, reporting_name, share_name
from fitfrac.objective.transmission.process import Link
from fitfrac.objective.transmission.routes import Routes
from fitfrac.support.arrays import Floats

GENERATION_TIME, RT_START = "generation_time", "Rt_start"
# Stands in for the generation time of a model that has none, as where nobody recovers.
_USUAL_GENERATION = 7.0
# Below an order of 1 growth is not exponential, so the drift is matched to the change in cases over this many days.
_DAYS_MATCHED = 7.0
# Transmission is expected to rise enough to offset the immunity gained, up to this share immune.
_MOST_IMMUNE = 0.95


@dataclass(frozen=True, eq=False)
class Setup:
    """What all the points of a problem share."""

    model: Model
    fractional_operator: FractionalOperator
    population: float
    leading: Observation
    space: Space
    stages: int = 1
    covariates: tuple[Covariate, ...] = ()

    @cached_property
    def equilibrium(self) -> EndemicStart | None:
        """The endemic equilibrium, if the model starts near it."""
        quantities = {*self.space.names, *self.space.fixed} - {*self.model.parameters}
        if EQUILIBRIUM_RATIO not in quantities:
            return None
        return EndemicStart.of(self.space, self.model, self.population, self.fractional_operator)

    @cached_property
    def days_matched(self) -> float:
        """The days over which a change in cases is measured: a week, or one report if that covers more."""
        return max(_DAYS_MATCHED, float(np.median(self.leading.reports.end - self.leading.reports.start)))

    @cached_property
    def counted(self) -> tuple[Floats, Floats]:
        """The share of the population counted by each day (days + 1,), and the mean days since they were."""
        reports = self.leading.reports
        final = reports.values / np.maximum(reports.published, 0.2)
        daily = np.nan_to_num(by_day(reports.start, reports.end, final, int(reports.end[-1])))
        # Neither levels nor the cases of a population that is renewed say how many are immune.
        tells = self.leading.observable.of_people and not (self.leading.is_level or self.model.renews)
        total = np.append(0.0, daily.cumsum()) * tells
        return total / self.population, np.maximum(total.cumsum() / np.maximum(total, 1e-300), 1.0)


@dataclass(frozen=True, eq=False)
class Points:
    """`given` has each fixed and free quantity. It and every array here has a last axis over the batch."""

    setup: Setup
    given: Mapping[str, Floats]

    @cached_property
    def orders(self) -> Floats:
        """The order (batch,), or each compartment's own (compartments, batch)."""
        return orders_from(self.setup.model, self.given, len(self.given["alpha"]))

    @cached_property
    def alpha(self) -> Floats:
        """The order, or the mean of the infected compartments' own."""
        if self.orders.ndim == 1:
            return self.orders
        mean: Floats = np.mean([self._order(name) for name in self.setup.model.infected], axis=0)
        return mean

    @cached_property
    def parameters(self) -> dict[str, Floats]:
        """Each of the model's parameters. The transmission rate is that of day 0."""
        model, population, ones = self.setup.model, self.setup.population, np.ones(len(self.alpha))
        known = {name: self.given[name] for name in model.parameters if name in self.given}
        if "R0" in self.given:
            at_unit_rate = self._as_rates(model.complete(known | {model.transmission: ones}, population))
            operator = self.setup.fractional_operator
            unit_r0 = operator.r0(model, at_unit_rate, self.orders, population)
            rate = (self.given["R0"] / unit_r0) ** (1 / model.r0_power)
            powered = operator.units == "power" and model.transmission in operator.fractional_rates(model)
            known[model.transmission] = rate ** (1 / self.alpha) if powered else rate
        completed = model.complete(known, population)
        return {name: completed[name] * ones for name in model.parameters}

    @cached_property
    def rates(self) -> dict[str, Floats | float]:
        """The parameters as they enter the equations."""
        return self._as_rates(self.parameters)

    @cached_property
    def r0(self) -> Floats:
        """R0, at the transmission of day 0."""
        if "R0" in self.given:
            return self.given["R0"]
        model, values = self.at_rest
        return np.broadcast_to(model.r0(values, self.setup.population), self.alpha.shape)

    @cached_property
    def at_rest(self) -> tuple[Model, Values]:
        """The ordinary model, and its values, that has these points' reproduction numbers."""
        return self.setup.fractional_operator.at_rest(self.setup.model, self.rates, self.orders)

    @cached_property
    def log_r0(self) -> Floats:
        """The log of R0, or 0 where that is not finite."""
        logs = np.log(self.r0)
        return np.where(np.isfinite(logs), logs, 0.0)

    @cached_property
    def initial(self) -> Floats:
        """The state (compartments, batch) on day 0. It is NaN where more people are taken from a pool than it has."""
        model = self.setup.model
        if self.setup.equilibrium:
            return self.setup.equilibrium.start(self.at_rest[1], self.given[EQUILIBRIUM_RATIO])
        initial = np.zeros((len(model.compartments), len(self.alpha)))
        for row, compartment in enumerate(model.compartments):
            initial[row] = self.given.get(initial_name(compartment), 0.0)
        for pool, size in self._pools.items():
            if initial_name(pool) not in self.given:
                taken = [model.homes.get(name) == pool and name not in model.pools for name in model.compartments]
                remaining = size - initial[taken].sum(axis=0)
                initial[model.compartments.index(pool)] = np.where(remaining >= 0, remaining, np.nan)
        return initial

    @cached_property
    def link(self) -> Link:
        """How log R follows from the growth rate of cases."""
        setup = self.setup
        mean, variance = in_stages(setup.model, setup.stages).generation_time(self.rates, setup.population)
        known = (mean > 0) & np.isfinite(mean) & (variance > 0)
        days = np.where(known, mean, _USUAL_GENERATION)
        shape = np.where(known, variance / days**2, 0.5)
        if setup.days_matched > _DAYS_MATCHED:
            days = np.fmin(days, setup.model.response_days(self.rates, setup.population, setup.days_matched))
        # Below 1, the mean of the rates as they stand is in the model's unit of time raised to alpha.
        units_matched = setup.days_matched / setup.model.unit_days
        return Link(days * units_matched ** (1 - self.alpha) * gamma_function(1 + self.alpha), shape)

    @cached_property
    def routes(self) -> Routes:
        """How the transmission parameter moves R0."""
        return Routes.of(*self.at_rest, self.setup.population)

    def steady(self, times: Floats) -> Floats:
        """Return the log multiplier (times, batch) that would keep cases level, given those counted by then."""
        model, (counted, ages) = self.setup.model, self.setup.counted
        pools = [name for name in model.pools if name in model.people]
        susceptible = self.initial[[model.compartments.index(name) for name in pools]].sum(axis=0)
        at_start = susceptible / sum(self._pools[name] for name in pools)
        at = np.minimum(times.astype(int), len(counted) - 1)[:, None]
        fading = self.setup.fractional_operator.depletion_order(model, self.orders)
        kept = np.exp(np.log(ages[at]) * (fading - 1)) / gamma_function(fading)
        immune = counted[at] * kept / (self.reported(self.setup.leading.name) * at_start)
        immune /= (1 + (immune / _MOST_IMMUNE) ** 12) ** (1 / 12)
        steady: Floats = -self.log_r0 - (np.log(at_start) + np.log1p(-immune)) / model.legs
        return steady

    def log_effect(self, days: Floats) -> Floats | float:
        """Return what the covariates add to log R on `days` (n,), with shape (n, batch)."""
        return sum((one.centred(days)[:, None] * self.given[one.name] for one in self.setup.covariates), 0.0)

    def reported(self, series: str) -> Floats:
        """Return the share of its observable that a series counts."""
        reporting = reporting_name(series, self.setup.model.observables[series], self.setup.leading.name)
        return self.given[reporting] * self.given.get(share_name(series), 1.0)

    def lateness(self, series: str) -> Floats:
        """Return the odds that a recent case of a series is still to be reported, as a multiple of the usual odds."""
        return self.given.get(noise_name(LATE_REPORTS, series, self.setup.leading.name), np.ones(len(self.alpha)))

    @np.errstate(all="ignore")
    def quantities(self) -> dict[str, Floats]:
        """Return every quantity, free, fixed or derived, in the order in which tables list them."""
        model, population = self.setup.model, self.setup.population
        resting, values = self.at_rest
        start = resting.rt(values, population, dict(zip(model.compartments, self.initial, strict=True)), 0.0)
        start = start * np.exp(np.ravel(self.log_effect(np.ones(1))))
        # Rates are in time^-alpha, so these are the means at alpha = 1 and the time scales below it.
        fractional = self.setup.fractional_operator.fractional_rates(model)
        per_day = self.rates | {name: self.rates[name] ** (1 / self._order(of)) for name, of in fractional.items()}
        generation = model.legs * model.generation_time(per_day, population)[0] / model.unit_days
        derived = {RT_START: start, GENERATION_TIME: generation}
        derived |= {stay_name(name, model): stay.scale() for name, stay in self._stays.items()}
        if model.legs > 1:
            derived = {PERSON_TO_PERSON: resting.person_to_person(values, population)} | derived
        if self.setup.equilibrium:
            derived |= dict(zip(map(initial_name, model.compartments), self.initial, strict=True))
        order_names = ("alpha", *map(order_name, model.compartments))
        orders = {name: self.given[name] for name in order_names if name in self.given}
        own = {name: values * np.ones(len(self.alpha)) for name, values in derived.items()}
        return self.parameters | orders | {"R0": self.r0} | own | {**self.given} | self.parameters

    @np.errstate(all="ignore")
    def median_stays(self) -> dict[str, Floats]:
        """Return the median time in each infected compartment. A chain of stages has no such law, and is left out."""
        staged = latent_compartments(self.setup.model) if self.setup.stages > 1 else ()
        return {name: stay.median() for name, stay in self._stays.items() if name not in staged}

    def _order(self, compartment: str) -> Floats:
        return order_of(self.setup.model, self.orders, compartment)

    @cached_property
    def _stays(self) -> dict[str, StayLength]:
        model, population = self.setup.model, self.setup.population
        ordinary = self.setup.fractional_operator.ordinary_exits(model, self.rates, population)
        return {
            name: StayLength(self._order(name), np.maximum(rate - ordinary[name], 0), ordinary[name])
            for name, rate in model.exit_rates(self.rates, population).items()
        }

    @cached_property
    def _pools(self) -> dict[str, Floats | float]:
        return self.setup.model.pool_sizes(self.rates, self.setup.population)

    def _as_rates(self, parameters: Values) -> dict[str, Floats | float]:
        return self.setup.fractional_operator.rates(self.setup.model, parameters, self.alpha, self.setup.population)


def stay_name(compartment: str, model: Model) -> str:
    """The quantity that holds the time spent in a compartment, in the model's unit."""
    return f"{model.time_unit}s_in_{compartment}"
