"""The default scheme: the implicit product trapezoid rule, at a cost linear in the number of steps."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from fitfrac.solvers import plain
from fitfrac.solvers.cache import announce_plain, compile_cached
from fitfrac.solvers.memory import FIRST_TERM, fill_weights, term_table
from fitfrac.solvers.system import Solution, SolverBatch, System
from fitfrac.support.arrays import Floats, Ints

_NO_CURVE = np.empty((0, 0))
# At this many steps a day or fewer, the step's own error dwarfs that of the quicker memory.
_COARSE_STEPS_PER_DAY = 4
_steppers: dict[str, Callable[..., None]] = {}


class Trapezoid:
    """Solves `system` and records the states and outputs with the given indices. Making one may compile."""

    def __init__(self, system: System, states: Sequence[int], outputs: Sequence[int]) -> None:
        self.system = system
        self._march, self._fill_weights = stepper_for(system), _weigher()
        self._slots = _slots(states, len(system.slopes)), _slots(outputs, len(system.outputs))
        self._recorded = len(states), len(outputs)

    def __call__(
        self,
        batch: SolverBatch,
        days: int,
        steps_per_day: int,
        drive: Floats | None = None,
        *,
        threads: int = 1,
        day: float = 1.0,
    ) -> Solution:
        """`drive` is (days + 1, lanes), with the source's days below it if the system has one.

        `day` is the time from one record to the next, in the unit of the system's rates and of its derivative.
        Compiled code checks no bounds, so the caller answers for the shapes.
        """
        lanes = batch.initial.shape[1]
        terms = term_table(days * steps_per_day, steps_per_day > _COARSE_STEPS_PER_DAY)
        form = [*batch.form]
        if batch.form.order.ndim > 1:
            with_memory = [stay.state for stay in self.system.stays] or slice(None)
            form = [part[with_memory].ravel() for part in form]
        weights = np.empty((FIRST_TERM + terms.shape[1], len(form[0])))
        self._fill_weights(*form, day / steps_per_day, terms, weights)
        inputs = batch.initial, batch.parameters, _NO_CURVE if drive is None else drive, weights, terms
        states, outputs = self._recorded
        results = np.empty((states, days + 1, lanes)), np.empty((outputs, days, lanes)), np.empty(lanes)
        self._march(inputs, self._slots, results, (steps_per_day, day / steps_per_day), threads)
        return Solution(*results)


def stepper_for(system: System) -> Callable[..., None]:
    """The step loop of one system: compiled if this machine can, and otherwise plain."""
    if system.key not in _steppers:
        try:
            from fitfrac.solvers.tuned import tuned_stepper

            _steppers[system.key] = tuned_stepper(system)
        except Exception as error:  # An untried release of numba may raise anything.
            announce_plain(error)
            _steppers[system.key] = partial(plain.march, system)
    return _steppers[system.key]


@cache
def _weigher() -> Callable[..., None]:
    return compile_cached(fill_weights, "void(f8[::1], f8[::1], f8[::1], f8, f8[:, ::1], f8[:, ::1])", "weights")


def _slots(recorded: Sequence[int], count: int) -> Ints:
    return np.array([recorded.index(index) if index in recorded else -1 for index in range(count)], dtype=np.int64)
