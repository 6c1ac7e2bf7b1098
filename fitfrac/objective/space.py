"""The free and fixed quantities of a fit, and the map from standard normal coordinates to their values."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitfrac.models.priors import Prior
from fitfrac.support.arrays import Floats


@dataclass(frozen=True)
class Coordinate:
    """One free quantity. Its prior describes `name / times * per`, where those name earlier quantities."""

    name: str
    prior: Prior
    times: str | None = None
    per: str | None = None

    def describe(self) -> str:
        """Return the prior as a user reads it."""
        return f"{self.prior}{f' x {self.times}' if self.times else ''}{f' / {self.per}' if self.per else ''}"


@dataclass(frozen=True)
class Space:
    """What a fit estimates and what it holds fixed. The transmission curve's coefficients come on top."""

    coordinates: tuple[Coordinate, ...]
    fixed: Mapping[str, float]

    @property
    def names(self) -> tuple[str, ...]:
        """The free quantities, in the order of a point's columns."""
        return tuple(coordinate.name for coordinate in self.coordinates)

    def values(self, z: Floats) -> dict[str, Floats]:
        """Return every fixed and free quantity, each of shape (lanes,), at points of shape (lanes, size)."""
        values = {name: np.full(len(z), value) for name, value in self.fixed.items()}
        for coordinate, column in zip(self.coordinates, z.T, strict=False):
            value = coordinate.prior.from_standard(column)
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


def noise_name(noise: str, series: str, leading: str) -> str:
    """The quantity that holds a series' noise: plain for the leading series, with a suffix for the others."""
    return noise if series == leading else f"{noise}_{series}"
