"""Priors, each as a map from a standard normal coordinate to a parameter's value.

Fits work in those coordinates, where every prior is N(0, 1) and no bound can be crossed.
scipy.stats has these quantiles, but takes a second to import, so they are built on scipy.special.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError, unknown_name

_ARGUMENTS = {
    "lognormal": "median, sd of the log",
    "normal": "mean, sd",
    "uniform": "lowest, highest",
    "loguniform": "lowest, highest",
    "beta": "a, b",
}
_CALL = re.compile(r"\s*([A-Za-z_-]+)\s*\(([^(),]*),([^(),]*)\)\s*")
# So wide that the data alone decide, yet proper, so that the evidence exists.
_FLAT_LOG_SD = 20.0
# A bound this many standard deviations away cuts off nothing that a double can hold.
_OUT_OF_REACH = 8.5
# In standard deviations.
_TABULATED, _TABLE_STEP = 5.5, 1 / 64


@dataclass(frozen=True)
class Prior:
    """A two-parameter distribution, cut to the range from `lower` to `upper`."""

    family: str
    a: float
    b: float
    lower: float = -math.inf
    upper: float = math.inf

    def __str__(self) -> str:
        low, high = self.support
        own_low, own_high = Prior(self.family, self.a, self.b).support
        cut = f" from {low:g} to {high:g}" if (low, high) != (own_low, own_high) else ""
        return f"{self.family}({self.a:g}, {self.b:g}){cut}"

    @cached_property
    def support(self) -> tuple[float, float]:
        """The lowest and highest value that the prior allows."""
        own = {"normal": (-math.inf, math.inf), "lognormal": (0.0, math.inf), "beta": (0.0, 1.0)}
        low, high = own.get(self.family, (self.a, self.b))
        return max(low, self.lower), min(high, self.upper)

    @property
    def width(self) -> float:
        """Roughly how many e-folds one unit of the coordinate spans, and at least 1."""
        return max(self.b, 1.0) if self.family == "lognormal" else 1.0

    def within(self, lower: float, upper: float) -> "Prior":
        """Return this prior cut to the given bounds as well as its own."""
        cut = replace(self, lower=max(self.lower, lower), upper=min(self.upper, upper))
        low, high = cut.support
        if not low < high or not np.isfinite(cut.from_standard(np.zeros(1))).all():
            raise InputError(f"The prior {self} leaves no room between {lower:g} and {upper:g}. Widen one of them.")
        return cut

    def from_standard(self, z: Floats) -> Floats:
        """Return the value whose prior quantile is that of `z` under N(0, 1)."""
        if self.family in ("normal", "lognormal"):
            w = _truncated_normal(z, *self._standard_bounds())
            return self.a + self.b * w if self.family == "normal" else self.a * np.exp(self.b * w)
        low, high = self.support
        if self.family == "beta":
            return _beta_quantiles(self.a, self.b, low, high)(z)
        share: Floats = special.ndtr(z)
        return low + (high - low) * share if self.family == "uniform" else low * np.exp(math.log(high / low) * share)

    def raised(self, z: Floats, power: Floats) -> Floats:
        """Return a lognormal prior's value at `z`, raised to `power` and cut to the bounds after that."""
        low, high = self.support
        if low > 0 or high < math.inf:
            with np.errstate(divide="ignore"):
                z = _truncated_normal(z, *(np.log([[low], [high]]) / power - math.log(self.a)) / self.b)
        raised: Floats = np.exp(power * (math.log(self.a) + self.b * z))
        return raised

    def to_standard(self, value: float) -> float:
        """Return the coordinate of `value`, kept finite at and beyond the bounds."""
        grid = np.linspace(-5.0, 5.0, 2001)
        return float(np.interp(value, self.from_standard(grid), grid))

    def share_above(self, value: float) -> float:
        """Return the probability of more than `value`."""
        return 1.0 if value <= self.support[0] else float(special.ndtr(-self.to_standard(value)))

    def _standard_bounds(self) -> tuple[float, float]:
        low, high = self.support
        if self.family == "normal":
            return (low - self.a) / self.b, (high - self.a) / self.b
        return math.log(low / self.a) / self.b if low > 0 else -math.inf, math.log(high / self.a) / self.b


FLAT = Prior("lognormal", 1.0, _FLAT_LOG_SD)


def _truncated_normal(z: Floats, low: Floats | float, high: Floats | float) -> Floats:
    if isinstance(low, float) and low < -_OUT_OF_REACH and high > _OUT_OF_REACH:
        return z
    mass = np.where(low > 0, special.ndtr(-low) - special.ndtr(-high), special.ndtr(high) - special.ndtr(low))
    # Each tail is taken from its own side, where the probabilities keep their precision.
    below = special.ndtr(low) + mass * special.ndtr(z)
    above = special.ndtr(-high) + mass * special.ndtr(-z)
    size: Floats = special.ndtri(np.minimum(below, above))
    return np.where(below < above, size, -size)


@lru_cache(maxsize=64)
def _beta_quantiles(a: float, b: float, low: float, high: float) -> Callable[[Floats], Floats]:
    """Return the map from standard coordinates. Inverting the beta function each time would cost a sixth of a fit."""
    first, last = special.betainc(a, b, [low, high])

    def exact(z: Floats) -> Floats:
        values: Floats = special.betaincinv(a, b, first + (last - first) * special.ndtr(z))
        return values

    # Each step of the table has the cubic through its four nearest logs, good to about 1e-9.
    with np.errstate(all="ignore"):
        logs = np.log(exact(np.arange(-_TABULATED - _TABLE_STEP, _TABULATED + 2 * _TABLE_STEP, _TABLE_STEP)))
        cubics = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0])) @ sliding_window_view(logs, 4).T

    def tabulated(z: Floats) -> Floats:
        if not np.abs(z).max(initial=0.0) < _TABULATED:
            return np.where(np.abs(z) < _TABULATED, tabulated(np.where(np.abs(z) < _TABULATED, z, 0.0)), exact(z))
        part, step = np.modf((z + _TABULATED) / _TABLE_STEP)
        third, second, slope, start = cubics.take(step.astype(int), axis=1, mode="clip")
        values: Floats = np.exp(start + part * (slope + part * (second + part * third)))
        return np.minimum(np.maximum(values, low), high)

    return tabulated if np.isfinite(cubics).all() else exact


def parse_prior(text: str) -> Prior:
    """Read a prior such as `lognormal(0.14, 0.5)`, `uniform(0.5, 1)` or `flat`."""
    if isinstance(text, str) and text.strip().lower() == "flat":
        return FLAT
    call = _CALL.fullmatch(text) if isinstance(text, str) else None
    if call is None:
        forms = ", ".join(f"{family}({arguments})" for family, arguments in _ARGUMENTS.items())
        raise InputError(f"Cannot read the prior {text!r}. Write one of: {forms}, flat.")
    family = re.sub("[-_]", "", call[1].lower())
    if family not in _ARGUMENTS:
        raise unknown_name("prior", call[1], [*_ARGUMENTS, "flat"])
    try:
        a, b = float(call[2]), float(call[3])
    except ValueError:
        a = b = math.nan
    rule, holds = {
        "normal": ("a positive sd", b > 0),
        "uniform": ("the lowest first", a < b),
        "loguniform": ("both positive and the lowest first", 0 < a < b),
    }.get(family, ("both positive", a > 0 and b > 0))
    if not (holds and math.isfinite(a) and math.isfinite(b)):
        raise InputError(f"The prior {text!r} needs two numbers ({_ARGUMENTS[family]}), with {rule}.")
    return Prior(family, a, b)
