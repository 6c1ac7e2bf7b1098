"""Flags: the options of `support/options.py`, each with the reading of its text, and the sets that commands share."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fitfrac.support.errors import InputError
from fitfrac.support.options import FITTING_OPTIONS, OPTIONS, OUTPUT, READING_OPTIONS, Option

# The panel of what is given by position. Its form is in brackets if it may be left out.
ARGUMENTS = "Arguments"


class Flag(NamedTuple):
    """`convert` turns the text into the value that the API takes. The API checks that value, and suggests others."""

    option: Option
    convert: Callable[[Any], Any] | None = None


def flag(name: str, convert: Callable[[Any], Any] | None = None, **changes: Any) -> Flag:
    """Return the flag of an option, with any `changes` that one command makes to it."""
    return Flag(OPTIONS[name]._replace(**changes), convert or _CONVERTERS.get(name))


def flags(*names: str, **own: Flag | Option) -> dict[str, Flag]:
    """Return the flags of these options, and a command's `own`, by their keywords."""
    shared = {name: flag(name) for name in names}
    return shared | {name: one if isinstance(one, Flag) else Flag(one) for name, one in own.items()}


def number(text: str, where: str) -> float:
    """Read a number or a fraction, or raise an error that starts with `where`."""
    above, slash, below = text.partition("/")
    try:
        return float(above) / float(below) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{where}: {text!r} is not a number. Write it like 0.25, 1/16 or 32.4e6.") from None


def assignments(name: str, example: str, read: Callable[[str, str], Any]) -> Callable[[Sequence[str]], Any]:
    """Convert a repeated NAME=TEXT flag to a dict, reading each text with `read(text, where)`."""

    def convert(items: Sequence[str]) -> dict[str, Any] | None:
        values = {}
        for item in items:
            key, _, text = (part.strip() for part in item.partition("="))
            if not (key and text):
                raise InputError(f"{name} {item}: give a name and a value, as in {name} {example}.")
            values[key] = read(text, f"{name} {item}")
        return values or None

    return convert


def comma_list(text: str) -> list[str]:
    """Split "a, b" into its items."""
    return [item.strip() for item in text.split(",") if item.strip()]


def _limits(text: str, where: str) -> tuple[float, float]:
    low, colon, high = (part.strip() for part in text.partition(":"))
    if not colon:
        raise InputError(f"{where}: give both limits with a colon between them, as in --bounds gamma=0.05:0.5.")
    return number(low, where) if low else -math.inf, number(high, where) if high else math.inf


def _orders(text: str) -> Any:
    return assignments("--alpha", "E=0.8,I=0.9", number)(text.split(",")) if "=" in text else number(text, "--alpha")


_CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "alpha": _orders,
    "set": assignments("--set", "gamma=0.1", number),
    "bounds": assignments("--bounds", "gamma=0.05:0.5", _limits),
    "prior": assignments("--prior", "'gamma=lognormal(0.2, 0.3)'", lambda text, where: text),
    "breakpoints": comma_list,
    "step": lambda text: number(text, "--step"),
}

_SOURCE = Option(ARGUMENTS, "DATA", "A file, a name from `fitfrac datasets`, or - for standard input.")
READ = flags(*READING_OPTIONS, source=_SOURCE)
FIT = READ | flags(*FITTING_OPTIONS)
QUICK_FIT = FIT | flags(method=flag("method", default="laplace"))
# A model with its values, and no data.
EQUATIONS = flags(
    *("model", "set", "alpha", "operator", "normalisation", "units", "days"),
    population=flag(
        "population",
        lambda text: number(text, "--population"),
        form="N",
        help="The number of people, such as 32.4e6.",
        otherwise="the model's example",
    ),
)
FILES = flags("figures", "tables", out=Option(OUTPUT, "DIR", "Where to write.", "a folder in fitfrac-output"))
OPTIONAL_FILES = FILES | flags(out=Option(OUTPUT, "DIR", "Also write the results to this folder."))
