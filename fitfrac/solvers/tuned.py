"""The compiled steppers, ready to call. Importing or using this fails where numba cannot make them."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba.types import Tuple, float64, int64, void

from fitfrac.solvers.cache import machine_code
from fitfrac.solvers.stepper import make_stepper, scratch_size
from fitfrac.solvers.system import System
from fitfrac.solvers.vectors import WIDTH
from fitfrac.solvers.waiting_stepper import make_waiting_stepper

_LIST, _TABLE, _TABLES, _SLOTS = float64[::1], float64[:, ::1], float64[:, :, ::1], int64[::1]
STEPPER_SIGNATURE = void(
    Tuple([_TABLE] * 5),
    Tuple([_SLOTS] * 2),
    Tuple([_TABLES, _TABLES, _LIST]),
    _LIST,
    Tuple([int64, float64]),
    int64,
    int64,
)


def tuned_stepper(system: System) -> Callable[..., None]:
    """Compile the step loop of one system, and return a function with the other arguments of `plain.march`."""
    source = make_waiting_stepper(system) if system.stays else make_stepper(system)
    kernel = machine_code(source, STEPPER_SIGNATURE, system.key, "Compiling the solver for this model")

    def march(inputs: Any, slots: Any, results: Any, grid: Any, threads: int) -> None:
        size, lanes = inputs[0].shape

        def some_lanes(begin: int, end: int) -> None:
            kernel(inputs, slots, results, np.empty(scratch_size(size, inputs[-1].shape[1])), grid, begin, end)

        if threads > 1:
            edges = [*range(0, lanes, WIDTH * math.ceil(lanes / (WIDTH * threads))), lanes]
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(some_lanes, edges[:-1], edges[1:]))
        else:
            some_lanes(0, lanes)

    return march
