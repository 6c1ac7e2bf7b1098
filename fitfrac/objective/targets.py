"""Matching an observed series to the model's flows or compartments."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from fitfrac.data.series import Series
from fitfrac.models.definition import Model, Observable
from fitfrac.models.dynamics import Trajectories
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Target:
    """Observations (n,) of one observable: counts over the days (start, end], or levels at `end`."""

    observable: Observable
    start: Ints
    end: Ints
    observed: Floats

    @property
    def is_level(self) -> bool:
        """Whether compartments are observed, not flows."""
        return bool(self.observable.compartments)

    def daily(self, trajectories: Trajectories) -> Floats:
        """Return the observable on each day, with shape (days, lanes). A level is read at the day's end."""
        parts = [trajectories.states[name][1:] for name in self.observable.compartments]
        parts += [trajectories.flows[name] for name in self.observable.flows]
        return reduce(np.add, parts)

    def gather(self, daily: Floats) -> Floats:
        """Turn daily values (days, lanes) into one value per observation (n, lanes)."""
        if self._one_day_each:
            return daily[self.end - 1]
        # Summing each interval afresh keeps small late counts from being lost beside a large running total.
        sums: Floats = np.add.reduceat(daily[: self.end[-1]], self._edges, axis=0)[self._intervals]
        return sums

    @cached_property
    def _one_day_each(self) -> bool:
        return self.is_level or bool((self.end - self.start == 1).all())

    @cached_property
    def _edges(self) -> Ints:
        return np.union1d(self.start, self.end)[:-1]

    @cached_property
    def _intervals(self) -> Ints:
        return np.searchsorted(self._edges, self.start)


def make_target(series: Series, model: Model) -> Target:
    """Pair a series with what the model says it observes."""
    observable = model.observables.get(series.name)
    if observable is None:
        raise InputError(
            f"The model {model.name!r} does not say how {series.name} are observed. "
            f"Add {series.name!r} to the observed series in its file, or leave that column out."
        )
    if series.is_level and not observable.compartments:
        raise InputError(f"{series.name} are people in a state, so the model {model.name!r} must name compartments.")
    as_running_total = observable.compartments and not series.is_level
    observed = series.before + np.cumsum(series.values) if as_running_total else series.values
    return Target(observable, series.start, series.end, observed)
