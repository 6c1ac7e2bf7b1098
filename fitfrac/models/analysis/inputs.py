"""From what a user gives to a validated setting."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from fitfrac.models.analysis.setting import Setting
from fitfrac.models.calculus import Calculus
from fitfrac.models.definition import Model
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError, unknown_name


@np.errstate(all="ignore")
def chosen_setting(
    model: Model, calculus: Calculus, tables: Iterable[Any], alpha: Any, population: Any
) -> tuple[Setting, list[str]]:
    """Return the setting and notes on it. `tables` are the dicts of parameter values that were given."""
    given: dict[str, float] = {} if alpha is None else {"alpha": _one_number("alpha", alpha)}
    for table in tables:
        for name, value in _named(table, [*model.parameters, "alpha"], "parameter").items():
            if given.setdefault(name, value) != value:
                raise InputError(f"{name} is given twice, with different values. Keep one.")
    order = given.pop("alpha", 1.0)
    if not 0 < order <= 1:
        raise InputError(f"alpha is {order:g}. Give an order above 0 and at most 1, such as 0.9.")
    people = model.population if population is None else _one_number("The population", population)
    if not 0 < people < 1e100:
        raise InputError(f"The population is {people:g}. Give a number above 0, such as 32.4e6.")
    arrays = {name: np.array([value]) for name, value in given.items()}
    setting = Setting(model, calculus, arrays, np.array([order]), people)
    for name, (value,) in setting.parameters.items():
        low, high = model.parameters[name].bounds
        if not (low <= value <= high and abs(value) < 1e100):
            raise InputError(
                f"{name} is {value:g}, outside its bounds of {low:g} to {high:g}. Give a value within them."
            )
    balanced = setting.balanced_population() if population is None else None
    if balanced is None or math.isclose(balanced, people, rel_tol=1e-9):
        return setting, []
    note = f"N is where births balance deaths, in place of the model's {people:,.10g}. Give --population to choose it."
    return replace(setting, population=balanced), [note]


def chosen_state(model: Model, at: Any) -> Floats | None:
    """Return the state `at` as an array (compartments,). Compartments that are left out are 0."""
    if at is None:
        return None
    sizes = _named(at, model.compartments, "compartment")
    for name, size in sizes.items():
        if size < 0:
            raise InputError(f"{name} is {size:g}. A compartment cannot be below 0.")
    return np.array([sizes.get(name, 0.0) for name in model.compartments])


def _named(table: Any, known: Iterable[str], kind: str) -> dict[str, float]:
    if table is not None and not isinstance(table, Mapping):
        raise InputError(f"Give the {kind}s as a dict from name to number, not {table!r}.")
    for name in table or {}:
        if name not in known:
            raise unknown_name(kind, name, known)
    return {name: _one_number(name, value) for name, value in (table or {}).items()}


def _one_number(what: str, value: Any) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} is {value!r}. An analysis takes one finite number; to sweep values, use simulate.")
    return float(value)
