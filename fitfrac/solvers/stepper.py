"""The compiled step loop of the implicit product trapezoid rule, for a block of `WIDTH` lanes at a time.

A lane stops changing once it has converged or failed, so its result never depends on its neighbours.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import int64, njit

from fitfrac.solvers.lowering import newton_change, outputs, register, slopes
from fitfrac.solvers.memory import DECAY, FIRST_TERM, LAG_1, LAG_2, LOCAL, NOW, START, START_1, STEADY
from fitfrac.solvers.rows import (
    align_stack,
    any_lane,
    fetch,
    filled,
    first_lanes,
    fold,
    keep,
    larger,
    read,
    where,
    write,
)
from fitfrac.solvers.system import System
from fitfrac.solvers.tolerances import (
    EARLY_DISCOUNT,
    EARLY_STEPS,
    EXTINCT,
    FIRST_ITERATIONS,
    ITERATIONS,
    JUST_BEFORE,
    LAST_TOLERANCE,
    ROUNDING,
    TOLERANCE,
)
from fitfrac.solvers.vectors import WIDTH

_FLOATS_IN_A_CACHE_LINE = 8
ONE_SLOT = np.zeros(1, dtype=np.int64)

# Working memory holds blocks of one row for each state, the weights last. Steps go in threes, because the terms
# start at lag 3: each three slopes enter them together, which gives the far past of the next three steps.
_SLOPES, _FAR_PAST, _STEADY_SUM, TERMS = 0, 3, 6, 7

inlined: Callable[[Callable[..., Any]], Callable[..., Any]] = njit(inline="always")


def scratch_size(states: int, terms: int) -> int:
    """How many floats of working memory the stepper needs, whatever the number of lanes."""
    return (TERMS + FIRST_TERM + 2 * terms) * states * WIDTH + _FLOATS_IN_A_CACHE_LINE


@inlined
def aligned_start(scratch: Any) -> Any:
    """The first place in working memory that begins a cache line."""
    return -(int64(scratch.ctypes.data) // 8) % _FLOATS_IN_A_CACHE_LINE


@inlined
def settle(key: Any, y: Any, base: Any, weight: Any, inputs: Any, busy: Any, floor: Any, iterations: int) -> Any:
    """Solve y = base + weight * f(y) by Newton's method. Return y, f(y) and the lanes that found no root."""
    while True:
        f = slopes(key, y, inputs)
        residual = (y - base) - weight * f
        tolerance = TOLERANCE if iterations else LAST_TOLERANCE
        busy = busy & ~fold(abs(residual) - tolerance * (abs(y) + abs(base)) <= EXTINCT)
        if iterations == 0 or not any_lane(busy):
            return y, f, busy
        moved = y - newton_change(key, y, inputs, weight, residual)
        y = where(busy, where(floor <= moved, moved, 0.1 * y), y)
        iterations -= 1


@inlined
def load_weights(
    scratch: Any, weights: int, block: int, size: Any, table: Any, first: int, lanes: int, present: Any
) -> Any:
    """Copy a block's weights to working memory. Return how many terms it needs: none, if every order is 1."""
    # A row of the table has each state's lanes in turn, or else one set that all states share.
    stride = lanes if table.shape[1] > lanes else 0
    for row in range(len(table)):
        keep(scratch, weights + row * block, read(table, row * table.shape[1] + first, stride, size, present))
    fading = fold(abs(fetch(scratch, weights + FIRST_TERM * block, size)))
    return len(table) - FIRST_TERM if any_lane(~(fading <= 0.0)) else 0


@inlined
def _begin_memory(
    scratch: Any, at: int, block: int, weights: int, terms: Any, used: int, size: Any, y0: Any, f0: Any
) -> None:
    """Start the memory from the first node alone, as if three slopes of 0 had come before it."""
    # With y0 inside the steady sum, a state of an ordinary equation keeps its relative accuracy as it dies out.
    keep(scratch, at + _STEADY_SUM * block, y0 + 0.5 * fetch(scratch, weights + STEADY * block, size) * f0)
    for phase in range(3):
        keep(scratch, at + (_SLOPES + phase) * block, 0.0 * y0)
    for term in range(used):
        keep(scratch, at + (TERMS + term) * block, terms[START, term] * f0)


@inlined
def _advance_memory(scratch: Any, start: int, block: int, weights: int, terms: Any, used: int) -> None:
    """Pass the last three slopes through the terms, and leave the far past of the next three steps."""
    for at in range(start, start + block, WIDTH):
        own = weights + at - start
        steady = fetch(scratch, own + STEADY * block, 1)
        f_1 = fetch(scratch, at + _SLOPES * block, 1)
        f_2 = fetch(scratch, at + (_SLOPES + 1) * block, 1)
        f_3 = fetch(scratch, at + (_SLOPES + 2) * block, 1)
        far_1 = fetch(scratch, at + _STEADY_SUM * block, 1) + steady * f_1
        far_2 = far_1 + steady * f_2
        far_3 = far_2 + steady * f_3
        keep(scratch, at + _STEADY_SUM * block, far_3)
        for term in range(used):
            decay, weight = terms[DECAY, term], fetch(scratch, own + (FIRST_TERM + term) * block, 1)
            held_1 = decay * fetch(scratch, at + (TERMS + term) * block, 1) + f_1
            held_2 = decay * held_1 + f_2
            held_3 = decay * held_2 + f_3
            keep(scratch, at + (TERMS + term) * block, held_3)
            far_1, far_2, far_3 = far_1 + weight * held_1, far_2 + weight * held_2, far_3 + weight * held_3
        keep(scratch, at + _FAR_PAST * block, far_1)
        keep(scratch, at + (_FAR_PAST + 1) * block, far_2)
        keep(scratch, at + (_FAR_PAST + 2) * block, far_3)


@inlined
def _next_base(
    scratch: Any, start: int, block: int, weights: int, terms: Any, used: int, size: Any, n: int, f: Any
) -> Any:
    """Remember the slope `f` of step n, and return all that the past gives to step n + 1."""
    phase = (n + 2) % 3
    before = fetch(scratch, start + (_SLOPES + (phase - 1 if phase else 2)) * block, size)
    keep(scratch, start + (_SLOPES + phase) * block, f)
    if phase == 2:
        _advance_memory(scratch, start, block, weights, terms, used)
    far = fetch(scratch, start + (_FAR_PAST + (0 if phase == 2 else phase + 1)) * block, size)
    lag_1, lag_2 = fetch(scratch, weights + LAG_1 * block, size), fetch(scratch, weights + LAG_2 * block, size)
    return far + lag_2 * before + lag_1 * f


def make_stepper(system: System) -> Callable[..., None]:
    """Return the function for numba to compile. It closes over plain constants only, so that it can be cached."""
    key, size, block = register(system), len(system.slopes), len(system.slopes) * WIDTH
    parameter_count, output_count, curve_count = system.parameters, len(system.outputs), system.curves

    def march(inputs: Any, slots: Any, results: Any, scratch: Any, grid: Any, begin: int, end: int) -> None:
        """Solve the lanes from `begin` to `end`. trapezoid.py gives the shapes."""
        initial, parameter_table, curve, weight_table, terms = inputs
        states, integrals, roughness = results
        (steps_per_day, step), days, lanes, part = grid, integrals.shape[1], initial.shape[1], 1.0 / grid[0]
        start = aligned_start(scratch)
        weights = start + (TERMS + terms.shape[1]) * block
        align_stack()
        for first in range(begin, end, WIDTH):
            present = alive = first_lanes(end - first)
            used = load_weights(scratch, weights, block, size, weight_table, first, lanes, present)
            parameters = read(parameter_table, first, lanes, parameter_count, present)
            y_1 = y_2 = f_0 = guess = base = read(initial, first, lanes, size, present)
            floor, weight = -ROUNDING * fold(abs(base)), fetch(scratch, weights + LOCAL * block, size)
            summed, worst, drive, n = filled(output_count, 0.0), filled(1, 0.0), filled(curve_count, 1.0), 0
            for day in range(days + 1):
                yesterday = drive
                if len(curve):
                    drive = read(curve, day * lanes + first, (days + 1) * lanes, curve_count, present)
                # A block in which every lane has failed hurries on, a step a day.
                for left in range(steps_per_day - 1 if day and any_lane(alive) else 0, -1, -1):
                    given = (parameters, n * step * JUST_BEFORE, drive + (left * part) * (yesterday - drive))
                    iterations = ITERATIONS if n >= EARLY_STEPS else FIRST_ITERATIONS
                    y, f, failed = settle(key, guess, base, weight, given, alive, floor, iterations)
                    alive, latest = alive & ~failed, outputs(key, y, given)
                    summed = summed + latest
                    if left == 0:
                        write(states, day * lanes + first, (days + 1) * lanes, slots[0], larger(y, 0.0), present)
                        if day:
                            daily = step * (summed - 0.5 * latest)
                            write(integrals, (day - 1) * lanes + first, days * lanes, slots[1], daily, present)
                        summed = 0.5 * latest
                    if n == 0:
                        _begin_memory(scratch, start, block, weights, terms, used, size, base, f)
                        y_1, y_2, guess, f_0, f = y, y, y, f, filled(size, 0.0)
                        weight = fetch(scratch, weights + NOW * block, size)
                    worst = larger(worst, (1.0 if n >= EARLY_STEPS else EARLY_DISCOUNT) * fold(abs(y - guess)))
                    guess, y_1, y_2 = 3.0 * (y - y_1) + y_2, y, y_1
                    guess = where(guess <= 0.0, y, guess)
                    base = _next_base(scratch, start, block, weights, terms, used, size, n, f)
                    if n < 2:
                        base = base + fetch(scratch, weights + (START_1 + n) * block, size) * f_0
                    n += 1
            write(roughness, first, 0, ONE_SLOT, where(alive, worst, np.inf), present)

    return march
