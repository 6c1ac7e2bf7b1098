"""fitfrac simulate"""

import re
import warnings
from collections.abc import Callable
from typing import Any

from fitfrac.cli.options import EQUATIONS, FILES, assignments, comma_list, flag, flags, number
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import InputError

_MOST_IN_A_RANGE = 10_000


def _values(text: str, where: str) -> float | list[float]:
    """Read "0.8", "0.6,0.8,1", or "0.5:1:6" for six evenly spaced values."""
    values = [value for item in comma_list(text) or [text] for value in _range(item, where)]
    return values if len(values) > 1 else values[0]


def _range(text: str, where: str) -> list[float]:
    parts = [number(part, where) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    if len(parts) != 3 or not parts[2].is_integer() or not 2 <= parts[2] <= _MOST_IN_A_RANGE:
        raise InputError(
            f"{where}: write a range as FIRST:LAST:COUNT, such as 0.5:1:6, with 2 to {_MOST_IN_A_RANGE:,} values."
        )
    first, last, count = parts
    return [float(f"{first + (last - first) * index / (count - 1):.12g}") for index in range(int(count))]


def _lists(name: str, example: str) -> Callable[[list[str]], Any]:
    """Like `assignments`, but one flag may hold several, as in S=990,I=10."""
    convert = assignments(name, example, _values)
    return lambda items: convert([part for item in items for part in re.split(r",(?=[^,]*=)", item)])


def _orders(items: list[str]) -> Any:
    if any("=" in item for item in items):
        return _lists("--alpha", "E=0.8,I=0.9")(items)
    return _values(",".join(items), "--alpha") if items else None


_OWN = flags(
    *("scheme", "step", "paired"),
    alpha=flag(
        "alpha",
        _orders,
        form="X,...",
        help="The order, in (0, 1], or by compartment: E=0.8,I=0.9.",
        default=1,
        repeated=True,
    ),
    set=flag("set", _lists("--set", "beta=0.3"), form="NAME=X,...", otherwise="the model's values"),
    initial=flag("initial", _lists("--initial", "S=990,I=10"), repeated=True),
)
FLAGS = EQUATIONS | _OWN | FILES


def command(out: Output, paired: bool = False, **given: Any) -> Displayed:
    """Whatever is left out comes from the model's example. Lists (0.6,0.8,1) and ranges (0.5:1:6) make a sweep."""
    from fitfrac.api.simulate import AccuracyWarning, simulate

    with warnings.catch_warnings():
        # The result's own warnings repeat it.
        warnings.simplefilter("ignore", AccuracyWarning)
        result = simulate(**given, paired=paired)
    out.add("trajectories.csv", result.to_frame().to_csv(index=False, lineterminator="\n"))
    out.add_table("summary", result.summary())
    out.add_figure("trajectories", result.plot)
    out.add_figure("cumulative-cases", lambda ax: result.plot(ax, series="cumulative_cases"))
    return result
