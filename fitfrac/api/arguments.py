"""What the public functions share in taking their arguments."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import IO, Any, ParamSpec, Protocol, TypeVar

from fitfrac.data.series import CaseData
from fitfrac.support.errors import unknown_name
from fitfrac.support.options import FITTING_OPTIONS, READING_OPTIONS, PathLike

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Frame(Protocol):
    """A DataFrame or a Series, described so that pandas need not be imported."""

    def to_numpy(self) -> Any: ...


Data = CaseData | PathLike | Frame | IO[Any]


def defaults_as_none(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Pass None for each option of fitting that the caller leaves out, whatever default the signature shows.

    A default must not pass for a choice: `forecast(fit)` keeps the fit's own seed, and `forecast(fit, seed=1)` does
    not. The settings fill in the defaults later, from the same table.
    """
    parameters = inspect.signature(function).parameters.values()
    unset = {one.name: None for one in parameters if one.kind is one.KEYWORD_ONLY and one.name in FITTING_OPTIONS}

    @functools.wraps(function)
    def call(*positional: Any, **keywords: Any) -> _Result:
        given: dict[str, Any] = unset | keywords
        return function(*positional, **given)

    return call


def split_options(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options of reading and of fitting that were given. `arguments` are a function's `locals()`."""
    for name in arguments["options"]:
        if name not in READING_OPTIONS and name not in FITTING_OPTIONS:
            raise unknown_name("option", name, READING_OPTIONS | FITTING_OPTIONS)
    given = {name: value for name, value in {**arguments, **arguments["options"]}.items() if value is not None}
    reading = {name: value for name, value in given.items() if name in READING_OPTIONS}
    return reading, {name: value for name, value in given.items() if name in FITTING_OPTIONS}
