"""How a model's equations are made fractional: the operator, its normalisation, and the units of rates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fitfrac.models import waiting_time
from fitfrac.models.definition import PEOPLE_PER_DAY, Model, Values
from fitfrac.models.orders import order_of
from fitfrac.solvers.operators import OPERATORS, WAITING_TIME, IntegralForm
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError, unknown_name

NORMALISATIONS = ("standard", "one")
UNIT_CONVENTIONS = ("as-written", "power")


@dataclass(frozen=True)
class FractionalOperator:
    """An unknown name in any field raises InputError."""

    operator: str = "caputo"
    normalisation: str = "standard"  # of Atangana-Baleanu: B = 1 - alpha + alpha / Gamma(alpha), or "one"
    units: str = "as-written"  # rates are in day^-alpha; under "power" they are per day, and raised to alpha

    def __post_init__(self) -> None:
        for kind, name, known in (
            ("operator", self.operator, tuple(OPERATORS)),
            ("normalisation", self.normalisation, NORMALISATIONS),
            ("convention for units", self.units, UNIT_CONVENTIONS),
        ):
            if name not in known:
                raise unknown_name(kind, name, known)

    @property
    def keeps_count(self) -> bool:
        """Whether memory is only in the stays of the infected, so that nobody is infected twice or goes missing."""
        return self.operator == WAITING_TIME

    def check(self, model: Model, own_orders: Collection[str] = ()) -> None:
        """Refuse a model that this operator cannot take, or compartments that cannot have orders of their own."""
        if own_orders and self.units == "power":
            raise InputError(
                "--units power needs one order, since a rate enters several compartments' equations. "
                "Leave it out, or give one alpha."
            )
        if not self.keeps_count:
            return
        waiting_time.check_model(model)
        for name in own_orders:
            if name not in model.infected:
                raise InputError(
                    f"Under the waiting-time operator only the infected have an order, and {name} has none. "
                    f"Give orders to {', '.join(model.infected)}."
                )
        ordinary = [flow for flow in model.flows if not waiting_time.has_memory(model, flow)]
        for name in self.fractional_rates(model) if self.units == "power" else ():
            if any(name in flow.rate.names for flow in ordinary):
                raise InputError(
                    f"--units power cannot raise {name} to alpha, since it is in flows both with and without memory. "
                    "If it is natural death, mark its flows memory = false in the model file."
                )

    def form(self, alpha: Floats) -> IntegralForm:
        """The operator's integral equation at the orders `alpha`, which are (batch,) or (compartments, batch)."""
        return OPERATORS[self.operator](alpha, self.normalisation == "standard")

    def fractional_rates(self, model: Model) -> Mapping[str, str]:
        """The rates whose unit has the power alpha, each with the compartment whose order that is."""
        return _fractional_rates(model, self.keeps_count)

    def rates(
        self, model: Model, parameters: Values, alpha: Floats | float, population: Floats | float = 1.0
    ) -> dict[str, Floats | float]:
        """The parameters as they enter the equations.

        Under "power", people a day are raised to alpha per head of `population`, so births still balance deaths.
        """
        rates = dict(parameters)
        if self.units == "power":
            for name in self.fractional_rates(model).keys() & rates.keys():
                heads = population if model.parameters[name].unit == PEOPLE_PER_DAY else 1.0
                rates[name] = heads * np.sign(rates[name]) * (np.abs(rates[name]) / heads) ** alpha
        return rates

    def at_rest(self, model: Model, rates: Values, alpha: Floats) -> tuple[Model, Values]:
        """The ordinary model that has the same R0 and equilibria, and its values, given `rates` from `rates()`."""
        resting = waiting_time.at_rest(model) if self.keeps_count else model
        if resting is model:
            return model, rates
        orders = {waiting_time.rest_order(name): order_of(model, alpha, name) for name in model.infected}
        return resting, {**rates, **orders}

    def r0(self, model: Model, rates: Values, alpha: Floats, population: Floats | float) -> Floats:
        """R0. It depends on the order only through the rates, or where stays with memory compete with death."""
        resting, values = self.at_rest(model, rates, alpha)
        return resting.r0(values, population)

    def ordinary_exits(self, model: Model, rates: Values, population: Floats | float) -> dict[str, Floats | float]:
        """The rate at which each infected compartment is left without memory."""
        exits = waiting_time.ordinary_exit_rates(model) if self.keeps_count else {}
        values = {**rates, "N": population}
        return {name: exits[name].evaluate(values) if exits else 0.0 for name in model.infected}

    def depletion_order(self, model: Model, alpha: Floats) -> Floats:
        """The q (batch,) with which an infection of age t still depletes the susceptible by t^(q - 1) / Gamma(q)."""
        return np.ones(alpha.shape[-1]) if self.keeps_count else order_of(model, alpha, model.susceptible)

    def describe(self, time_unit: str = "day") -> str:
        """The conventions in force, in words."""
        units = (
            f"rates per {time_unit}, raised to alpha"
            if self.units == "power"
            else f"rates as written, in {time_unit}^-alpha"
        )
        if self.keeps_count:
            return f"Waiting-time operator, with Mittag-Leffler stays for the infected; their {units}"
        operator = self.operator.title()
        if self.operator == "atangana-baleanu":
            operator += " (B = 1)" if self.normalisation == "one" else " (B = 1 - alpha + alpha / Gamma(alpha))"
        return f"{operator} derivative; {units}"


@lru_cache(maxsize=64)
def _fractional_rates(model: Model, keeps_count: bool) -> dict[str, str]:
    rates = [name for name, parameter in model.parameters.items() if parameter.is_rate]
    found = {} if keeps_count else dict.fromkeys(rates, model.susceptible)
    # Later flows win, so a rate belongs to an infected compartment that it empties, if there is one.
    for flow in sorted(model.flows, key=lambda flow: flow.source in model.infected):
        if not keeps_count or waiting_time.has_memory(model, flow):
            drivers = [name for name in model.infected if name in flow.rate.names] or [model.susceptible]
            found |= dict.fromkeys(flow.rate.names.intersection(rates), drivers[0])
    return found
