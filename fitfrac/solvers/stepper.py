"""The compiled step loop of the implicit product trapezoid rule, for a block of `WIDTH` lanes at a time.

A lane stops changing once it has converged or failed, so its result never depends on its neighbours.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64, njit

from fitfrac.solvers.lowering import newton_change, outputs, register, slopes
from fitfrac.solvers.memory import DECAY, FIRST_MODE, LAG_1, LAG_2, LOCAL, NOW, START, START_1, STEADY
from fitfrac.solvers.rows import any_lane, fetch, filled, first_lanes, fold, keep, read, where, write
from fitfrac.solvers.system import System
from fitfrac.solvers.vectors import WIDTH

# Far below the 1e-6 by which finite differences move a parameter. Very stiff lanes reach only the looser one.
_TOLERANCE, _LAST_TOLERANCE = 1e-12, 1e-8
_UNDERFLOW = 1e-250
# Below 0 by less than this share of the initial total is rounding.
_ROUNDING = 1e-14
# The first steps have no past to extrapolate, and a jump at t = 0 may have to climb from 1 in 1e10.
_FIRST_ITERATIONS, _ITERATIONS = 120, 14
_FLOATS_IN_A_CACHE_LINE = 8
_ONE_SLOT = np.zeros(1, dtype=np.int64)

_inlined: Callable[[Callable[..., Any]], Callable[..., Any]] = njit(inline="always")


@_inlined
def _settle(key: Any, y: Any, base: Any, weight: Any, inputs: Any, busy: Any, floor: Any, iterations: int) -> Any:
    """Solve y = base + weight * f(y) by Newton's method. Return y, f(y) and the lanes that found no root."""
    while True:
        f = slopes(key, y, inputs)
        residual = (y - base) - weight * f
        tolerance = _TOLERANCE if iterations else _LAST_TOLERANCE
        busy = busy & ~fold(abs(residual) <= tolerance * (abs(y) + abs(base)) + _UNDERFLOW)
        if iterations == 0 or not any_lane(busy):
            return y, f, busy
        moved = y - newton_change(key, y, inputs, weight, residual)
        y = where(busy, where(floor <= moved, moved, 0.1 * y), y)
        iterations -= 1


@_inlined
def _recall(scratch: Any, weights: int, memory: int, modes: Any, used: int, size: Any, entering: Any) -> Any:
    """Age each mode by a step, add the slope that enters the far past, and return their weighted sum."""
    recalled = filled(size, 0.0)
    for mode in range(used):
        place = memory + mode * size * WIDTH
        held = modes[DECAY, mode] * fetch(scratch, place, size) + entering
        keep(scratch, place, held)
        recalled = recalled + _weight(scratch, weights, FIRST_MODE + mode) * held
    return recalled


@_inlined
def _weight(scratch: Any, weights: int, row: int) -> Any:
    return fetch(scratch, weights + row * WIDTH, 1)


@_inlined
def _load_weights(scratch: Any, weights: int, table: Any, first: int, present: Any) -> Any:
    """Copy a block's weights to working memory. Return how many modes it needs: none, if every order is 1."""
    for row in range(len(table)):
        keep(scratch, weights + row * WIDTH, read(table, row * table.shape[1] + first, 0, 1, present))
    return len(table) - FIRST_MODE if any_lane(~(abs(_weight(scratch, weights, FIRST_MODE)) <= 0.0)) else 0


def scratch_size(states: int, modes: int) -> int:
    """How many floats of working memory the stepper needs, whatever the number of lanes."""
    return (FIRST_MODE + modes * (states + 1) + 1) * WIDTH


def make_stepper(system: System) -> Callable[..., None]:
    """Return the function for numba to compile. It closes over plain constants only, so that it can be cached."""
    key, size, parameter_count, output_count = (
        register(system),
        len(system.slopes),
        system.parameters,
        len(system.outputs),
    )

    def march(
        initial: Any,
        parameter_table: Any,
        curve: Any,
        weight_table: Any,
        modes: Any,
        scratch: Any,
        state_slots: Any,
        output_slots: Any,
        steps_per_day: int,
        states: Any,
        integrals: Any,
        ok: Any,
    ) -> None:
        days, lanes, step = integrals.shape[1], initial.shape[1], 1.0 / steps_per_day
        weights = -(int64(scratch.ctypes.data) // 8) % _FLOATS_IN_A_CACHE_LINE
        memory = weights + len(weight_table) * WIDTH
        for first in range(0, lanes, WIDTH):
            present = alive = first_lanes(lanes - first)
            used = _load_weights(scratch, weights, weight_table, first, present)
            parameters = read(parameter_table, first, lanes, parameter_count, present)
            y = y_1 = y_2 = steady = base = read(initial, first, lanes, size, present)
            f_0 = f_1 = f_2 = f_3 = filled(size, 0.0)
            floor, weight = -_ROUNDING * fold(abs(y)), _weight(scratch, weights, LOCAL)
            summed = latest = filled(output_count, 0.0)
            drive, n = filled(1, 1.0), 0
            for day in range(days + 1):
                before = drive
                if len(curve):
                    drive = read(curve, day * lanes + first, 0, 1, present)
                for left in range(steps_per_day - 1 if day else 0, -1, -1):
                    inputs = (parameters, n * step, drive + (left * step) * (before - drive))
                    guess = 3.0 * (y - y_1) + y_2
                    y_1, y_2, guess = y, y_1, where(0.0 <= guess, guess, y)  # noqa: SIM300
                    iterations = _ITERATIONS if n > 2 else _FIRST_ITERATIONS
                    y, f, failed = _settle(key, guess, base, weight, inputs, alive, floor, iterations)
                    alive = alive & ~failed
                    latest = outputs(key, y, inputs)
                    summed = summed + latest
                    if n == 0:
                        y_1, y_2, f_0, weight = y, y, f, _weight(scratch, weights, NOW)
                        steady = steady + 0.5 * _weight(scratch, weights, STEADY) * f
                        for mode in range(used):
                            keep(scratch, memory + mode * size * WIDTH, modes[START, mode] * f)
                    else:
                        f_1, f_2, f_3 = f, f_1, f_2
                    # With y0 inside the steady sum, an ordinary state keeps its relative accuracy as it dies out.
                    steady = steady + _weight(scratch, weights, STEADY) * f_3
                    base = steady + _recall(scratch, weights, memory, modes, used, size, f_3)
                    base = base + _weight(scratch, weights, LAG_2) * f_2 + _weight(scratch, weights, LAG_1) * f_1
                    if n < 2:
                        base = base + _weight(scratch, weights, START_1 + n) * f_0
                    n += 1
                write(states, day * lanes + first, (days + 1) * lanes, state_slots, where(y <= 0.0, 0.0, y), present)
                if day:
                    daily = step * (summed - 0.5 * latest)
                    write(integrals, (day - 1) * lanes + first, days * lanes, output_slots, daily, present)
                summed = 0.5 * latest
            write(ok, first, 0, _ONE_SLOT, where(alive, 1.0, 0.0), present)

    return march
