"""A model's right-hand side and its exact Jacobian, at many states at once. States are rows: (batch, compartments)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fitfrac.models.definition import Model
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.symbolic.expressions import ZERO, Expression

# A rate that expands into more terms than this is kept whole.
_MOST_TERMS = 8


class Terms(NamedTuple):
    """The flows, split at their minus signs, so that what enters a compartment can be set against what leaves."""

    rates: list[Expression]
    stoichiometry: Floats  # (compartments, terms): +1 on the target and -1 on the source
    infects: Bools  # (terms,)
    slopes: list[tuple[int, int, Expression]]  # term, column, derivative; the last column is transmission


@lru_cache(maxsize=16)
def terms_of(model: Model) -> Terms:
    """Split and differentiate a model's flows."""
    pairs = [(flow, term) for flow in model.flows for term in _expanded(flow.rate, frozenset(model.compartments))]
    stoichiometry = [
        [(flow.target == name) - (flow.source == name) for flow, _ in pairs] for name in model.compartments
    ]
    slopes = [
        (row, column, slope)
        for row, (_, term) in enumerate(pairs)
        for column, name in enumerate((*model.compartments, model.transmission))
        if (slope := term.derivative(name)) != ZERO
    ]
    infects = np.array([flow.is_infection for flow, _ in pairs])
    return Terms([term for _, term in pairs], np.array(stoichiometry, dtype=float), infects, slopes)


def _expanded(rate: Expression, compartments: frozenset[str]) -> list[Expression]:
    if rate.kind not in ("+", "-", "*", "/", "negate") or rate.names.isdisjoint(compartments):
        return [rate]
    left = _expanded(rate.operands[0], compartments)
    if rate.kind == "negate":
        return [-term for term in left]
    if rate.kind == "/":
        return [term / rate.operands[1] for term in left]
    right = _expanded(rate.operands[1], compartments)
    if rate.kind == "*":
        terms = [first * second for first in left for second in right]
    else:
        terms = left + [-term if rate.kind == "-" else term for term in right]
    return terms if len(terms) <= _MOST_TERMS else [rate]


@dataclass(frozen=True, eq=False)
class Field:
    """A model with its rates, each of shape (batch,) or (1,). Rates that depend on time are taken on day 0."""

    model: Model
    rates: Mapping[str, Floats]
    population: float
    only_at_rest: bool = False  # it has the true equilibria, but not the way to them, and so no eigenvalues

    @property
    def batch_size(self) -> int:
        """The number of sets of rates."""
        return max(len(values) for values in self.rates.values())

    @property
    def transmission(self) -> Floats:
        """The transmission rate of each member."""
        return self.rates[self.model.transmission]

    @property
    def stoichiometry(self) -> Floats:
        """What each term does to each compartment, with shape (compartments, terms)."""
        return terms_of(self.model).stoichiometry

    @property
    def infected(self) -> Bools:
        """Which compartments carry the infection."""
        return np.array([name in self.model.infected for name in self.model.compartments])

    def take(self, members: Ints) -> Field:
        """Return the field of some members, which may repeat. A rate that all members share stays shared."""
        return replace(
            self, rates={name: rate[members] if len(rate) > 1 else rate for name, rate in self.rates.items()}
        )

    def with_transmission(self, rate: Floats) -> Field:
        """Return this field with another transmission rate."""
        return replace(self, rates={**self.rates, self.model.transmission: rate})

    def terms(self, states: Floats) -> Floats:
        """Return every term of every flow, with shape (batch, terms)."""
        values, rates = self._values(states), terms_of(self.model).rates
        terms = np.empty((len(states), len(rates)))
        for column, rate in enumerate(rates):
            terms[:, column] = rate.evaluate(values)
        return terms

    def slopes(self, states: Floats) -> Floats:
        """Return the terms' derivatives by each compartment and by transmission: (batch, terms, compartments + 1)."""
        values, terms = self._values(states), terms_of(self.model)
        slopes = np.zeros((len(states), len(terms.rates), states.shape[1] + 1))
        for row, column, slope in terms.slopes:
            slopes[:, row, column] = slope.evaluate(values)
        return slopes

    def jacobian(self, states: Floats) -> Floats:
        """Return the Jacobians, with shape (batch, compartments, compartments)."""
        return self.stoichiometry @ self.slopes(states)[..., :-1]

    def at_rest(self, states: Floats, tolerance: float) -> Bools:
        """Say for each compartment whether its flows cancel, to a share `tolerance` of their size."""
        terms = self.terms(states)
        resting: Bools = np.abs(terms @ self.stoichiometry.T) <= tolerance * (
            np.abs(terms) @ np.abs(self.stoichiometry).T
        )
        return resting

    def _values(self, states: Floats) -> dict[str, Any]:
        sizes = dict(zip(self.model.compartments, states.T, strict=True))
        return {**self.rates, **sizes, "N": self.population, "t": 0.0}
