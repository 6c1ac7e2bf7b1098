"""Checking JSON that was read back against what its fields may hold.

A schema looks like the JSON. A dict is an object, in which "name?" may be absent and "*" stands for every key.
A list of one schema is a list of any length, and a longer list has exactly those items.
pydantic and jsonschema could do this, but neither is a dependency, and importing one would slow every start.
"""

import math
import reprlib
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

# No count, day or rate comes near these, and arithmetic between them cannot overflow.
LARGEST, SMALLEST = 1e100, 1e-100


class Rule(NamedTuple):
    """A test of one value, and what it asks for in words."""

    wanted: str
    holds: Callable[[Any], Any]


class OrNull(NamedTuple):
    """A value that meets `schema`, or null."""

    schema: Any


def check(value: Any, schema: Any, where: str = "") -> None:
    """Raise `ValueError`, naming the field, unless `value` meets `schema`."""
    if isinstance(schema, OrNull):
        if value is not None:
            check(value, schema.schema, where)
    elif isinstance(schema, Rule):
        _require(schema.holds(value), value, schema.wanted, where)
    elif isinstance(schema, list):
        _require(isinstance(value, list | tuple), value, "a list", where)
        _require(len(schema) in (1, len(value)), value, f"{len(schema)} items", where)
        for index, item in enumerate(value):
            check(item, schema[index % len(schema)], f"{where}[{index}]")
    else:
        _require(isinstance(value, Mapping), value, "an object", where)
        for key, inner in schema.items():
            for name in value if key == "*" else [key.removesuffix("?")]:
                if name in value:
                    check(value[name], inner, f"{where}.{name}".lstrip("."))
                elif not key.endswith("?"):
                    raise ValueError(f"{where}.{name} is missing".lstrip("."))


def _require(holds: Any, value: Any, wanted: str, where: str) -> None:
    if not holds:
        raise ValueError(f"{where or 'it'} is {reprlib.repr(value)}, not {wanted}")


def number(low: float = -LARGEST, high: float = LARGEST, *, whole: bool = False) -> Rule:
    """One number from `low` to `high`."""
    kinds: Any = Integral if whole else Real
    return Rule(
        f"a {'whole ' * whole}number{_range(low, high)}",
        lambda value: isinstance(value, kinds) and not isinstance(value, bool) and low <= value <= high,
    )


def numbers(low: float = -LARGEST, high: float = LARGEST, *, whole: bool = False, rising: bool = False) -> Rule:
    """A list of such numbers, tested all at once. If `rising`, none is below the one before."""

    def holds(value: Any) -> bool:
        if not (isinstance(value, list | tuple) and set(map(type, value)) <= ({int} if whole else {int, float})):
            return False
        array = np.array(value)
        return bool(((low <= array) & (array <= high)).all() and not (rising and (np.diff(array) < 0).any()))

    return Rule(f"a {'rising ' * rising}list of {'whole ' * whole}numbers{_range(low, high)}", holds)


def one_of(names: Collection[str]) -> Rule:
    """One of some words."""
    return Rule(f"one of {', '.join(map(repr, names))}", lambda value: isinstance(value, str) and value in names)


def _range(low: float, high: float) -> str:
    lower = " above 0" if low == SMALLEST else f" from {low:g}" * (low > -LARGEST)
    return lower + f" up to {high:g}" * (high < LARGEST)


TEXT = Rule("text", lambda value: isinstance(value, str))
FLAG = Rule("true or false", lambda value: isinstance(value, bool))
NUMBER, POSITIVE, NOT_NEGATIVE = number(), number(SMALLEST), number(0)
# A statistic of a short or stuck chain may be infinite or undefined.
STATISTIC = Rule("a number from 0", lambda value: NOT_NEGATIVE.holds(value) or value == math.inf or value != value)
