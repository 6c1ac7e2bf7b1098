"""The compiled step loop for systems with Mittag-Leffler stays: the implicit midpoint rule. docs/solver.md derives it.

The derivative of order 1 - alpha is singular at t = 0, but its mean over a step is a difference of two values of the
integral J^alpha. That mean is affine in the step's midpoint, so each step is an ordinary implicit one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fitfrac.solvers.lowering import outputs, register, staying, survival
from fitfrac.solvers.memory import DECAY, FIRST_TERM, LAG_1, LAG_2, NOW, START, START_1, STEADY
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
from fitfrac.solvers.stepper import ONE_SLOT, TERMS, aligned_start, inlined, load_weights, settle
from fitfrac.solvers.system import System
from fitfrac.solvers.tolerances import EARLY_DISCOUNT, EARLY_STEPS, FIRST_ITERATIONS, ITERATIONS, ROUNDING
from fitfrac.solvers.vectors import WIDTH

# Working memory holds blocks of one row for each stay: the sizes 2 and 3 steps before the next, the first size, and the
# last integral, each reduced by the ordinary exits since. The terms and the weights follow, as in stepper.py.
_LAG_2, _LAG_3, _FIRST, _INTEGRAL = range(4)


@inlined
def _begin_memory(scratch: Any, at: int, block: int, weights: int, terms: Any, used: int, count: Any, x0: Any) -> None:
    """Start the memory from the first node, which has half a hat function."""
    keep(scratch, at + _LAG_2 * block, 0.0 * x0)
    keep(scratch, at + _LAG_3 * block, 0.0 * x0)
    keep(scratch, at + _FIRST * block, x0)
    keep(scratch, at + _INTEGRAL * block, -0.5 * fetch(scratch, weights + STEADY * block, count) * x0)
    for term in range(used):
        keep(scratch, at + (TERMS + term) * block, terms[START, term] * x0)


@inlined
def _past_rise(
    scratch: Any, at: int, block: int, weights: int, terms: Any, used: int, count: Any, n: int, x: Any, kept: Any
) -> Any:
    """Remember the sizes `x` of step n, and return what the past adds to the integral's rise over the next step.

    The integral is kept without its steady term, which cancels: so a dying outbreak keeps its relative accuracy.
    """
    steady, now = fetch(scratch, weights + STEADY * block, count), fetch(scratch, weights + NOW * block, count)
    # The first node has weights of its own.
    lag_1 = kept * x if n else 0.0 * x
    lag_2, lag_3 = fetch(scratch, at + _LAG_2 * block, count), fetch(scratch, at + _LAG_3 * block, count)
    keep(scratch, at + _LAG_2 * block, kept * lag_1)
    keep(scratch, at + _LAG_3 * block, kept * lag_2)
    past = (fetch(scratch, weights + LAG_2 * block, count) - steady) * lag_2
    for term in range(used):
        held = (terms[DECAY, term] * kept) * fetch(scratch, at + (TERMS + term) * block, count) + lag_3
        keep(scratch, at + (TERMS + term) * block, held)
        past = past + fetch(scratch, weights + (FIRST_TERM + term) * block, count) * held
    if n < 2:
        first = kept * fetch(scratch, at + _FIRST * block, count)
        keep(scratch, at + _FIRST * block, first)
        past = past + fetch(scratch, weights + (START_1 + n) * block, count) * first
    past = past + (fetch(scratch, weights + LAG_1 * block, count) - steady) * lag_1
    before = kept * fetch(scratch, at + _INTEGRAL * block, count) + (now - steady) * lag_1
    keep(scratch, at + _INTEGRAL * block, past)
    return past - before


def make_waiting_stepper(system: System) -> Callable[..., None]:
    """Return the function for numba to compile, with the arguments of stepper.py's."""
    key, size, count, block = register(system), len(system.slopes), len(system.stays), len(system.stays) * WIDTH
    parameter_count, output_count, curve_count = system.parameters, len(system.outputs), system.curves

    def march(inputs: Any, slots: Any, results: Any, scratch: Any, grid: Any, begin: int, end: int) -> None:
        initial, parameter_table, curve, weight_table, terms = inputs
        states, integrals, roughness = results
        (steps_per_day, step), days, lanes, part = grid, integrals.shape[1], initial.shape[1], 1.0 / grid[0]
        start = aligned_start(scratch)
        weights = start + (TERMS + terms.shape[1]) * block
        align_stack()
        for first in range(begin, end, WIDTH):
            present = alive = first_lanes(end - first)
            used = load_weights(scratch, weights, block, count, weight_table, first, lanes, present)
            parameters = read(parameter_table, first, lanes, parameter_count, present)
            y = guess = middle_1 = middle_2 = read(initial, first, lanes, size, present)
            floor, worst, drive, n = -ROUNDING * fold(abs(y)), filled(1, 0.0), filled(curve_count, 1.0), 0
            half_step, kept = filled(1, 0.5 * step), survival(key, y, (parameters, step, drive))
            # The integral's rise belongs to the middle of the step, before half of its ordinary exits.
            per_step = (1.0 / step) * survival(key, y, (parameters, -0.5 * step, drive))
            gain = per_step * fetch(scratch, weights + NOW * block, count)
            _begin_memory(scratch, start, block, weights, terms, used, count, staying(key, y, (parameters, 0.0, drive)))
            for day in range(days + 1):
                yesterday, summed = drive, filled(output_count, 0.0)
                if len(curve):
                    drive = read(curve, day * lanes + first, (days + 1) * lanes, curve_count, present)
                for left in range(steps_per_day - 1 if day and any_lane(alive) else -1, -1, -1):
                    x = staying(key, y, (parameters, 0.0, drive))
                    offset = per_step * _past_rise(scratch, start, block, weights, terms, used, count, n, x, kept)
                    curves = drive + ((left + 0.5) * part) * (yesterday - drive)
                    given = (parameters, (n + 0.5) * step, curves, 2.0 * gain, offset - gain * x)
                    iterations = ITERATIONS if n >= EARLY_STEPS else FIRST_ITERATIONS
                    middle, _, failed = settle(key, guess, y, half_step, given, alive, floor, iterations)
                    y, summed = 2.0 * middle - y, summed + outputs(key, middle, given)
                    alive = alive & ~failed & fold(floor <= y)
                    worst = larger(worst, (1.0 if n >= EARLY_STEPS else EARLY_DISCOUNT) * fold(abs(middle - guess)))
                    guess, middle_1, middle_2 = 3.0 * (middle - middle_1) + middle_2, middle, middle_1
                    guess, n = where(guess <= 0.0, middle, guess), n + 1
                write(states, day * lanes + first, (days + 1) * lanes, slots[0], larger(y, 0.0), present)
                if day:
                    write(integrals, (day - 1) * lanes + first, days * lanes, slots[1], step * summed, present)
            write(roughness, first, 0, ONE_SLOT, where(alive, worst, np.inf), present)

    return march
