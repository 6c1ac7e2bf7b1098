"""An order for each compartment. Orders travel as one array: (batch,) if shared, or else (compartments, batch)."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from fitfrac.models.definition import Model
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError, unknown_name


def order_name(compartment: str) -> str:
    """The quantity that holds a compartment's own order."""
    return f"alpha_{compartment}"


def named_orders(model: Model, given: Mapping[Any, Any]) -> dict[str, Any]:
    """Check the keys of a user's orders by compartment, and return them by quantity."""
    if not given:
        raise InputError('alpha names no compartment. Give one order, or some such as {"E": 0.8, "I": 0.9}.')
    for name in given:
        if name not in model.compartments:
            raise unknown_name(f"compartment of {model.name}", name, model.compartments)
        if order_name(name) in model.parameters:
            raise InputError(f"{order_name(name)} is a parameter, so it cannot be the order of {name}. Rename it.")
    return {order_name(name): value for name, value in given.items()}


def with_own_orders(model: Model, quantities: Container[str]) -> list[str]:
    """The compartments whose own order is among `quantities`. A parameter of that name is no order."""
    return [
        one for one in model.compartments if (name := order_name(one)) in quantities and name not in model.parameters
    ]


def orders_from(model: Model, values: Mapping[str, Any], batch_size: int) -> Floats:
    """The array of orders, from "alpha" or else from the compartments' own. Those without one then have 1."""
    if not (own := with_own_orders(model, values)):
        return np.full(batch_size, values["alpha"])
    return np.array(
        [np.full(batch_size, values[order_name(name)] if name in own else 1.0) for name in model.compartments]
    )


def total_drift(model: Model, initial: Floats, states: Floats) -> Floats:
    """The furthest that the total of people strays, as a signed share (batch,) of that in `initial`.

    `states` is (compartments, days + 1, batch). Births and deaths, where a model has them, are part of it.
    """
    people = [name in model.people for name in model.compartments]
    change = states[people].sum(axis=0) / np.maximum(initial[people].sum(axis=0), 1e-300) - 1
    furthest: Floats = np.take_along_axis(change, np.abs(change).argmax(axis=0)[None], axis=0)[0]
    return furthest


def describe_drift(share: float, closed: bool) -> str:
    """Say what separate orders do to the total of people."""
    size = f"{100 * abs(share):.3g}% {'below' if share < 0 else 'above'} its start"
    return (
        f"With an order for each compartment, people are not conserved: their total drifts to {size}"
        f"{'' if closed else ', births and deaths included'}. Under --operator waiting-time such orders keep the total."
    )


def is_closed(model: Model) -> bool:
    """Whether no flow changes the number of people."""
    return all((flow.source in model.people) == (flow.target in model.people) for flow in model.flows)


def order_of(model: Model, orders: Floats, compartment: str) -> Floats:
    """One compartment's order (batch,)."""
    return orders if orders.ndim < 2 else orders[model.compartments.index(compartment)]
