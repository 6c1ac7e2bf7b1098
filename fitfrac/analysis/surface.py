"""A reproduction number over a grid of two parameters."""

from typing import NamedTuple

import numpy as np

from fitfrac.analysis.posterior import Spread
from fitfrac.analysis.result import AnalysisResult
from fitfrac.analysis.setting import Setting
from fitfrac.support.arrays import Floats

Range = tuple[float, float]

_POINTS = 61
# Each value of Rc needs its own disease-free equilibrium.
_BAND_DRAWS = {"R0": 200, "Rc": 60}
_BAND_POINTS = 21


class Surface(NamedTuple):
    """`values` has shape (y, x). `band` (2, n, n) holds their 95% limits on a coarser grid over the same ranges."""

    number: str
    names: tuple[str, str]
    x: Floats
    y: Floats
    values: Floats
    band: Floats | None


def default_pair(result: AnalysisResult, number: str) -> tuple[str, str]:
    """Return the transmission rate and the other parameter that moves `number` most. For Rc, one that R0 ignores."""
    model, r0 = result.setting.model, result.sensitivity
    indices = (result.rc_sensitivity if number == "Rc" else {}) or r0

    def weight(name: str) -> tuple[bool, float]:
        return bool(indices[name]) and not r0[name], np.nan_to_num(abs(indices[name]))

    others = [name for name in model.parameters if name != model.transmission]
    return model.transmission, max(others, key=weight, default=model.transmission)


def default_range(result: AnalysisResult, spread: Spread | None, name: str) -> Range:
    """Return a range around a parameter's value, within its bounds, that takes in the threshold and any draws."""
    setting = result.setting
    value, (least, most) = float(setting.parameters[name][0]), setting.model.parameters[name].bounds
    low, high = sorted((0.2 * value, 2 * value)) if value else (0.0, 0.1)
    if name == setting.model.transmission and 0 < result.rc < np.inf:
        low, high = min(low, 0.5 * value / result.rc), max(high, min(1.5 * value / result.rc, 20 * value))
    if spread:
        ends = np.quantile(spread.draws.parameters[name], [0.01, 0.99])
        # A long tail would squeeze the estimate and the threshold into a corner.
        low, high = min(low, ends[0]), max(high, min(ends[1], 5 * abs(value)))
    return max(low, least), min(high, most)


@np.errstate(all="ignore")
def surface_of(result: AnalysisResult, spread: Spread | None, number: str, ranges: dict[str, Range]) -> Surface:
    """Compute "R0" or "Rc" over the two parameters of `ranges`, with the others held, or for the band drawn."""
    (x_name, x_range), (y_name, y_range) = ranges.items()

    def over_grid(setting: Setting, points: int) -> Floats:
        x, y = np.meshgrid(np.linspace(*x_range, points), np.linspace(*y_range, points))
        varied = setting.changed({x_name: x.ravel(), y_name: y.ravel()})
        return (varied.rc(result.setting.structure) if number == "Rc" else varied.r0()).reshape(x.shape)

    band = None
    if spread:
        members = np.arange(min(spread.draws.field.batch_size, _BAND_DRAWS[number]))[:, None]
        band = np.quantile(
            [over_grid(spread.draws.take(member), _BAND_POINTS) for member in members], [0.025, 0.975], axis=0
        )
    x, y = np.linspace(*x_range, _POINTS), np.linspace(*y_range, _POINTS)
    return Surface(number, (x_name, y_name), x, y, over_grid(result.setting, _POINTS), band)
