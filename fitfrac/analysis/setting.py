"""A model with values for its parameters, one set or a posterior's many, and its reproduction numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitfrac.analysis.disease_free import disease_free_states, reproduction_at
from fitfrac.analysis.field import Field
from fitfrac.analysis.structure import Structure
from fitfrac.models.definition import Model
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.waiting_time import has_endless_stays
from fitfrac.support.arrays import Floats, Ints

# In the log of a parameter. Central differences are then good to about nine decimals.
_NUDGE, _DECIMALS = 2e-5, 8


@dataclass(frozen=True, eq=False)
class Setting:
    """`given` and `alpha` have shape (batch,) or (1,). A parameter that is not given follows its default's formula."""

    model: Model
    fractional_operator: FractionalOperator
    given: Mapping[str, Floats]
    alpha: Floats
    population: float
    for_fit: bool = False

    @cached_property
    def parameters(self) -> dict[str, Floats]:
        """Every parameter, each with shape (batch,)."""
        values = self.model.complete(self.given, self.population, for_fit=self.for_fit)
        arrays = np.broadcast_arrays(self.alpha, *(values[name] for name in self.model.parameters))
        return dict(zip(self.model.parameters, arrays[1:], strict=True))

    @cached_property
    def field(self) -> Field:
        """The right-hand side, with the rates as they enter the equations."""
        rates = self.fractional_operator.rates(self.model, self.parameters, self.alpha, self.population)
        model, values = self.fractional_operator.at_rest(self.model, rates, self.alpha)
        arrays = {name: np.asarray(value) for name, value in values.items()}
        return Field(model, arrays, self.population, self.fractional_operator.keeps_count)

    @cached_property
    def has_endless_stays(self) -> bool:
        """Whether, in the first member, a mean stay is infinite, so that the infected could never come to rest."""
        has_tails = self.fractional_operator.keeps_count and bool(self.alpha[0] < 1)
        return has_tails and has_endless_stays(self.model, {**self.field.rates, "N": self.population})

    @cached_property
    def structure(self) -> Structure:
        """The structure of the first member."""
        first = self.field.take(np.zeros(1, dtype=np.int64))
        spreading = first.with_transmission(np.where(first.transmission > 0, first.transmission, 1.0))
        return Structure(spreading, can_persist=not self.has_endless_stays)

    def changed(self, changes: Mapping[str, Floats]) -> Setting:
        """Return this setting with some parameters given other values."""
        return replace(self, given={**self.given, **changes})

    def take(self, members: Ints) -> Setting:
        """Return some members, which may repeat."""

        def chosen(values: Floats) -> Floats:
            return values[members] if len(values) > 1 else values

        return replace(self, given={name: chosen(one) for name, one in self.given.items()}, alpha=chosen(self.alpha))

    def r0(self) -> Floats:
        """Return the basic reproduction number, with shape (batch,)."""
        return self.field.model.r0(self.field.rates, self.population)

    def person_to_person(self) -> Floats:
        """Return R0's counterpart for a whole cycle through any vectors, with shape (batch,)."""
        return self.field.model.person_to_person(self.field.rates, self.population)

    def rc(self, structure: Structure) -> Floats:
        """Return the reproduction number at the disease-free equilibrium, which vaccination, say, lowers from R0."""
        return reproduction_at(self.field, disease_free_states(self.field, structure))

    def sensitivity(self, structure: Structure | None = None) -> dict[str, Floats]:
        """Return d log R0 / d log p for each parameter p, with shape (batch,). With a structure, that of Rc."""
        indices = {}
        for name, values in self.parameters.items():
            nudged = (self.changed({name: values * np.exp(sign * _NUDGE)}) for sign in (1, -1))
            above, below = (one.rc(structure) if structure else one.r0() for one in nudged)
            indices[name] = np.round(np.log(above / below) / (2 * _NUDGE), _DECIMALS) + 0.0
        return indices

    def with_r0(self, target: float) -> Setting:
        """Return this setting of one member with its transmission rate moved to give R0 = `target`, if that can."""
        name, setting = self.model.transmission, self
        for _ in range(8):
            index = setting.sensitivity()[name]
            setting = setting.changed({name: setting.parameters[name] * (target / setting.r0()) ** (1 / index)})
            if np.isclose(setting.r0(), target, rtol=1e-12).all():
                return setting
        return self

    def balanced_population(self) -> float | None:
        """Return the N at which births balance deaths without infection, if there is one."""

        def settled(population: float) -> float:
            setting = replace(self, population=population)
            return float(np.nansum(disease_free_states(setting.field, setting.structure)[0, joined]))

        if len(self.model.pools) > 1:
            return None
        joined = [name in self.model.homes for name in self.model.compartments]
        total = settled(self.population)
        return total if total > 0 and np.isclose(settled(total), total, rtol=1e-9) else None
