"""The free and fixed quantities of a fit, and the map from standard normal coordinates to their values."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitfrac.models.definition import Observable
from fitfrac.models.priors import Prior
from fitfrac.support.arrays import Floats


@dataclass(frozen=True)
class Coordinate:
    """One free quantity. Its prior describes `name / times * per`, where those name earlier quantities.

    For the rate of a `stay` it describes the rate per day, which is raised to its `order`: so a duration keeps its time
    scale at any order, and the order changes only its tail.
    """

    name: str
    prior: Prior
    times: str | None = None
    per: str | None = None
    stay: bool = False
    order: str = "alpha"

    def describe(self) -> str:
        """Return the prior as a user reads it."""
        relations = (
            f" x {self.times}" * bool(self.times),
            f" / {self.per}" * bool(self.per),
            f" ^ {self.order}" * self.stay,
        )
        return f"{self.prior}{''.join(relations)}"


@dataclass(frozen=True)
class Space:
    """What a fit estimates and what it holds fixed. The transmission curve's coefficients come on top."""

    coordinates: tuple[Coordinate, ...]
    fixed: Mapping[str, float]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The free quantities, in the order of a point's columns."""
        return tuple(coordinate.name for coordinate in self.coordinates)

    def prior(self, name: str) -> Prior:
        """Return the prior of a free quantity."""
        return self.coordinates[self.names.index(name)].prior

    def values(self, z: Floats) -> dict[str, Floats]:
        """Return every fixed and free quantity, each of shape (batch,), at points of shape (batch, size)."""
        values = {name: np.full(len(z), value) for name, value in self.fixed.items()}
        # The stays come last, once the order is known.
        for coordinate, column in sorted(zip(self.coordinates, z.T, strict=False), key=lambda pair: pair[0].stay):
            prior = coordinate.prior
            value = prior.raised(column, values[coordinate.order]) if coordinate.stay else prior.from_standard(column)
            if coordinate.times:
                value = value * values[coordinate.times]
            if coordinate.per:
                value = value / values[coordinate.per]
            values[coordinate.name] = value
        return values

    def fixing(self, name: str, value: float) -> "Space":
        """Return this space with one quantity held at `value`."""
        free = tuple(coordinate for coordinate in self.coordinates if coordinate.name != name)
        return Space(free, {**self.fixed, name: value})


def initial_name(compartment: str) -> str:
    """The quantity that holds a compartment's size on day 0. `R0` is taken, so it is not `<compartment>0`."""
    return f"initial_{compartment}"


def share_name(series: str) -> str:
    """The quantity that holds the share of a flow that a series counts."""
    return f"{series}_share"


def reporting_name(series: str, observable: Observable, leading: str) -> str:
    """The quantity that holds a series' reporting fraction: plain for the leading series and those that share it."""
    return f"reporting_{series}" if observable.own_reporting and series != leading else "reporting"


def noise_name(noise: str, series: str, leading: str) -> str:
    """The quantity that holds a series' noise: plain for the leading series, with a suffix for the others."""
    return noise if series == leading else f"{noise}_{series}"
