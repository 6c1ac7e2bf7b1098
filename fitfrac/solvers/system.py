"""What a solver integrates: a right-hand side, and further quantities whose daily integrals are wanted."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fitfrac.solvers.operators import IntegralForm
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.symbolic.expressions import ZERO, Expression, symbol

TIME, DRIVE, SOURCE = "t", "drive", "source"


def state_name(index: int) -> str:
    """What a system's expressions call a state."""
    return f"y{index}"


def parameter_name(index: int) -> str:
    """What a system's expressions call a parameter."""
    return f"p{index}"


class Stay(NamedTuple):
    """A state that is left after a Mittag-Leffler wait, and also at an ordinary `exit_rate` made of parameters."""

    state: int
    exit_rate: Expression
    past: Expression = ZERO  # its constant size before t = 0

    @property
    def change(self) -> Expression:
        """Its size less its past one, which is what the memory holds."""
        return symbol(state_name(self.state)) - self.past


def stay_derivative(index: int, stay: Stay) -> Expression:
    """The derivative of order 1 - alpha of a stay's change. Over one step it is a gain times that, plus an offset."""
    return symbol(f"gain{index}") * stay.change + symbol(f"offset{index}")


@dataclass(frozen=True)
class System:
    """Expressions in numbered states and parameters, `TIME`, and the curves `DRIVE` and `SOURCE` of each lane.

    The states are quantities that cannot be negative. With `stays` the equations are ordinary ones, and the order is
    that of the `stay_derivative`s in them.
    """

    slopes: tuple[Expression, ...]
    outputs: tuple[Expression, ...]
    parameters: int
    stays: tuple[Stay, ...] = ()

    @cached_property
    def jacobian(self) -> dict[tuple[int, int], Expression]:
        """The derivatives of the slopes by the states, without those that are always zero."""
        entries = {
            (row, column): slope.derivative(state_name(column))
            for row, slope in enumerate(self.slopes)
            for column in range(len(self.slopes))
        }
        return {at: entry for at, entry in entries.items() if entry != ZERO}

    @property
    def curves(self) -> int:
        """How many curves it reads: `DRIVE`, and then `SOURCE` if a slope has it."""
        return 1 + any(SOURCE in slope.names for slope in self.slopes)

    @cached_property
    def key(self) -> str:
        """A digest of the mathematics, which is the same however a user named things."""
        return hashlib.sha256(repr(self).encode()).hexdigest()[:24]


def bind(
    states: Any, parameters: Any, time: Any, curves: Any = (1.0,), gains: Any = (), offsets: Any = ()
) -> dict[str, Any]:
    """The values to evaluate a system's expressions with."""
    return {
        **{state_name(index): value for index, value in enumerate(states)},
        **{parameter_name(index): value for index, value in enumerate(parameters)},
        **{f"gain{index}": value for index, value in enumerate(gains)},
        **{f"offset{index}": value for index, value in enumerate(offsets)},
        **dict(zip((DRIVE, SOURCE), curves, strict=False)),
        TIME: time,
    }


class Solution(NamedTuple):
    """A batch of solutions at whole days."""

    states: Floats  # (recorded states, days + 1, lanes); day 0 is y(0+)
    integrals: Floats  # (recorded outputs, days, lanes), over each day
    # (lanes,): the furthest that one step landed from its extrapolation. Infinite where the lane failed.
    roughness: Floats

    @property
    def ok(self) -> Bools:
        """False where a lane overflowed, went negative or did not converge, so that its numbers mean nothing."""
        return np.isfinite(self.roughness)


class SolverBatch(NamedTuple):
    """Initial-value problems of one system. Every array is contiguous, with lanes last."""

    initial: Floats  # (states, lanes)
    parameters: Floats  # (parameters, lanes)
    form: IntegralForm

    def take(self, lanes: Ints) -> "SolverBatch":
        """The batch of some of the lanes."""
        initial, parameters, *form = (part.take(lanes, axis=-1) for part in (self.initial, self.parameters, *self.form))
        return SolverBatch(initial, parameters, IntegralForm(*form))
