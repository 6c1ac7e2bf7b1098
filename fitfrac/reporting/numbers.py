"""Numbers as text, rounded to what their uncertainty supports."""

import datetime
import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The command line's help imports this module, and must not wait for NumPy.
    from fitfrac.data.periods import Unit

MISSING = "n/a"
# Outside this range, digits are easier to read with an exponent.
_SMALL, _LARGE = 1e-4, 1e12


def significant(value: float, digits: int = 3) -> str:
    """Round to significant digits: 12345.6 gives "12,300", and 0.012345 gives "0.0123"."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else f"{value}"
    if value == 0:
        return "0"
    return _at(value, digits - 1 - _exponent(float(f"{value:.{digits - 1}e}")))


def count(value: float, unit: "Unit | None" = None) -> str:
    """Round an uncertain number of people to two significant digits, and never to a fraction. A rate may be one."""
    if unit and (unit.per or unit.resolution):
        return significant(round(value, unit.decimals), 2)
    return significant(value, 2) if not abs(value) < 10 else f"{round(value)}"


def percent(share: float) -> str:
    """Write an estimated chance as a whole percentage, never as a certainty."""
    if math.isnan(share):
        return MISSING
    return "under 1%" if share < 0.005 else "over 99%" if share >= 0.995 else f"{share:.0%}"


def rounded(estimate: float, lower: float, upper: float) -> tuple[str, str, str]:
    """Round an estimate and its limits at the second significant digit of the interval's width."""
    width = upper - lower
    if not (math.isfinite(width) and width > 0 and math.isfinite(estimate)):
        return significant(estimate), significant(lower), significant(upper)
    # A wide interval would lose the digits of its lower limit to its upper one.
    if lower > 0 and upper > 2 * lower:
        return significant(estimate, 2), significant(lower, 2), significant(upper, 2)
    places = 1 - _exponent(width)
    return _at(estimate, places), _at(lower, places), _at(upper, places)


def rounded_up(value: float) -> str:
    """Write three decimals, so that a value which is over its limit never seems to meet it."""
    return f"{math.ceil(round(1000 * value, 6)) / 1000:.3f}" if math.isfinite(value) else significant(value)


def with_interval(estimate: float, lower: float, upper: float) -> str:
    """Write "0.78 (0.71 to 0.86)", or the estimate alone where there is no interval."""
    middle, low, high = rounded(estimate, lower, upper)
    return f"{middle} ({low} to {high})" if upper > lower else middle


def day(date: datetime.date, *, year: bool = True) -> str:
    """Write "3 May 2020", which nobody reads month first."""
    return f"{date.day} {date:%b}" + (f" {date.year}" if year else "")


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _at(value: float, places: int) -> str:
    # Adding zero turns -0.0 into 0.0.
    value = round(float(value), places) + 0.0
    if value and not _SMALL <= abs(value) < _LARGE:
        mantissa, _, power = f"{value:.{max(_exponent(value) + places, 0)}e}".partition("e")
        return f"{mantissa}e{int(power)}"
    return f"{value:,.{max(places, 0)}f}"
