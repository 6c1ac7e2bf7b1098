"""How much each parameter moves R0 or an outbreak's size, when all vary at once over ranges or priors."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from fitfrac.analysis.indices import METHODS
from fitfrac.analysis.outbreak import Outbreak
from fitfrac.analysis.setting import Setting
from fitfrac.models.simulation import MAX_DAYS
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import ComputationError, InputError, unknown_name

OUTPUTS = ("R0", "peak_size", "cumulative_cases")
_FEWEST_RUNS, _MOST_RUNS = 100, 1_000_000
# The numbers that one batch of the solver may record, which bounds memory at a few hundred MB.
_MOST_VALUES = 10_000_000
# As a share of an output's size. A smaller change is rounding.
_NO_CHANGE = 1e-9


def quantile_tables(setting: Setting, ranges: Any, priors: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return each varied parameter's values at evenly spaced levels from 0 to 1: a range's ends, or else its prior."""
    ranges = dict.fromkeys(priors) if ranges is None else ranges
    if not (isinstance(ranges, Mapping) and ranges):
        raise InputError("Give the ranges to vary, such as beta=0.2:0.6 or {'beta': (0.2, 0.6)}, or analyse a fit.")
    bounds = {name: one.bounds for name, one in setting.model.parameters.items()} | {"alpha": (math.ulp(0), 1.0)}
    tables = {}
    for name, ends in ranges.items():
        if name not in bounds:
            raise unknown_name("parameter", name, bounds)
        if ends is None and name not in priors:
            raise InputError(f"{name} has no prior to vary over. Give its range, as in {name}=0.2:0.6.")
        tables[name] = priors[name] if ends is None else _checked_range(name, ends, *bounds[name])
    return tables


def global_indices(
    setting: Setting, tables: Mapping[str, Floats], outbreak: Outbreak, output: str, method: str, runs: Any, seed: Any
) -> dict[str, Floats]:
    """Return columns with an entry for each parameter of `tables`. The others stay as they are in `setting`."""
    for kind, name, known in (("output", output, OUTPUTS), ("method", method, tuple(METHODS))):
        if name not in known:
            raise unknown_name(kind, name, known)
    wholes = (("runs", runs, _FEWEST_RUNS, _MOST_RUNS), ("seed", seed, 0, 2**63), ("days", outbreak.days, 1, MAX_DAYS))
    for name, value, least, most in wholes:
        if not (isinstance(value, Integral) and least <= int(value) <= most):
            raise InputError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")

    def function(levels: Floats) -> Floats:
        values = {
            name: np.interp(row, np.linspace(0, 1, len(table)), table)
            for (name, table), row in zip(tables.items(), levels, strict=True)
        }
        alpha = values.pop("alpha", setting.alpha)
        varied = replace(setting.changed(values), alpha=alpha)
        with np.errstate(all="ignore"):
            found = varied.r0() if output == "R0" else _simulated(varied, levels.shape[1], outbreak, output)
        return _usable(np.broadcast_to(found, levels.shape[1]), output, ", ".join(tables))

    return METHODS[method](function, len(tables), runs, np.random.default_rng(seed))


def _checked_range(name: str, ends: Any, least: float, most: float) -> Floats:
    try:
        pair = np.array(ends, dtype=float)
    except (OverflowError, TypeError, ValueError):
        pair = np.empty(0)
    if pair.shape != (2,) or not (np.isfinite(pair).all() and pair[0] < pair[1]):
        raise InputError(f"The range of {name} is {ends!r}. Give two finite numbers, the lower first.")
    if pair[0] < least or pair[1] > most:
        allowed = "above 0 and at most 1" if name == "alpha" else f"from {least:g} to {most:g}"
        raise InputError(f"The range of {name} is {ends!r}, but its values are {allowed}. Narrow it.")
    return pair


def _simulated(setting: Setting, runs: int, outbreak: Outbreak, output: str) -> Floats:
    model, parts, rising = setting.model, [], 0
    size = runs * outbreak.days * (len(model.compartments) + len(model.flows))
    for members in np.array_split(np.arange(runs), min(math.ceil(size / _MOST_VALUES), runs)):
        solved = outbreak.solve(setting.take(members))
        parts.append(solved.summary()[output])
        rising += int(np.sum(solved.level(solved.infectious).argmax(axis=0) == solved.days))
    if rising > 0.05 * runs:
        warnings.warn(
            f"{rising / runs:.0%} of the runs have not peaked after {solved.days:,} {model.time_unit}s, so {output} "
            "partly measures their speed. Give more --days to take in whole outbreaks.",
            stacklevel=7,
        )
    return np.concatenate(parts)


def _usable(values: Floats, output: str, names: str) -> Floats:
    if not np.isfinite(values).all():
        raise ComputationError(f"{output} is not finite for some values of {names}. Narrow their ranges.")
    if np.ptp(values) <= _NO_CHANGE * np.abs(values).max():
        raise InputError(f"{output} does not change with {names}. Vary other parameters, or choose another output.")
    return values
