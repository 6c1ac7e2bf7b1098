"""The rules of stepper.py and waiting_stepper.py in numpy, over all lanes at once, for where those cannot be compiled.

They share their weights and thresholds with it, so the numbers agree to rounding.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fitfrac.solvers import tolerances
from fitfrac.solvers.memory import DECAY, FIRST_TERM, LAG_1, LAG_2, LOCAL, NOW, START, START_1, STEADY
from fitfrac.solvers.system import System, bind
from fitfrac.support.arrays import Floats, Ints
from fitfrac.symbolic.elimination import solve_sparse
from fitfrac.symbolic.expressions import Expression


def march(
    system: System, inputs: Any, slots: tuple[Ints, Ints], results: Any, grid: tuple[int, float], threads: int
) -> None:
    """Fill `results`. trapezoid.py gives the shapes. Python's lock would leave further `threads` nothing to do."""
    (states, integrals, roughness), (steps_per_day, step) = results, grid
    kept_states, kept_outputs = (np.argsort(places)[np.count_nonzero(places < 0) :] for places in slots)
    states[:], integrals[:] = np.nan, 0.0
    if not len(roughness):
        return
    with np.errstate(all="ignore"):
        run = _Run(system, inputs, integrals.shape[1], steps_per_day, step)
        for n, (y, mean) in enumerate(run.midpoint_steps() if system.stays else run.trapezoid_steps()):
            if n % steps_per_day == 0:
                states[:, n // steps_per_day] = np.maximum(y[kept_states], 0.0)
            if n:
                integrals[:, (n - 1) // steps_per_day] += step * mean[kept_outputs]
            if not run.alive.any():
                break
    roughness[:] = np.where(run.alive, run.worst, np.inf)


class _Run:
    """Each rule yields, from step 0 on, the states (states, lanes) and the outputs' means over the step."""

    def __init__(self, system: System, inputs: Any, days: int, steps_per_day: int, step: float) -> None:
        self.initial, self.parameters, curves, weights, terms = inputs
        self.system, self.steps, self.steps_per_day, self.step = system, days * steps_per_day, steps_per_day, step
        self.lanes = self.initial.shape[1]
        self.curves = curves.reshape(-1, days + 1, self.lanes) if len(curves) else np.ones((system.curves, days + 1, 1))
        self.weights, self.terms = weights.reshape(len(weights), -1, self.lanes), terms[:, :, None, None]
        self.alive, self.worst = np.ones(self.lanes, dtype=bool), np.zeros(self.lanes)
        self.floor = -tolerances.ROUNDING * abs(self.initial).sum(axis=0)
        self.guess = self.root_1 = self.root_2 = self.initial

    def trapezoid_steps(self) -> Iterator[tuple[Floats, Floats]]:
        weights, given = self.weights, (self.parameters, 0.0, self._curves_at(0))
        y, f_0 = self._root(0, self.initial, weights[LOCAL], given)
        # A jump at t = 0 is no surprise, and nothing to extrapolate.
        self.guess = self.root_1 = self.root_2 = y
        latest = self._rows(self.system.outputs, bind(y, *given))
        yield y, latest
        steady, held = self.initial + 0.5 * weights[STEADY] * f_0, self.terms[START] * f_0
        lag_1 = lag_2 = lag_3 = np.zeros_like(y)
        for n in range(1, self.steps + 1):
            steady, held = steady + weights[STEADY] * lag_3, self.terms[DECAY] * held + lag_3
            base = steady + (weights[FIRST_TERM:] * held).sum(axis=0) + weights[LAG_2] * lag_2 + weights[LAG_1] * lag_1
            if n <= 2:
                base = base + weights[START_1 + n - 1] * f_0
            given = (self.parameters, n * self.step * tolerances.JUST_BEFORE, self._curves_at(n))
            y, f = self._root(n, base, weights[NOW], given)
            self._extrapolate(n, y)
            lag_1, lag_2, lag_3 = f, lag_1, lag_2
            before, latest = latest, self._rows(self.system.outputs, bind(y, *given))
            yield y, 0.5 * (before + latest)

    def midpoint_steps(self) -> Iterator[tuple[Floats, Floats]]:
        weights, step, y, steady = self.weights, self.step, self.initial, self.weights[STEADY]
        changes, values = [stay.change for stay in self.system.stays], bind(y, self.parameters, 0.0)
        exits = self._rows((stay.exit_rate for stay in self.system.stays), values)
        kept, per_step = np.exp(-exits * step), np.exp(0.5 * exits * step) / step
        gain, first = per_step * weights[NOW], self._rows(changes, values)
        integral, held = -0.5 * steady * first, self.terms[START] * first
        lag_1 = lag_2 = np.zeros_like(first)
        yield y, np.empty(0)
        for n in range(self.steps):
            x = self._rows(changes, bind(y, self.parameters, 0.0))
            held = self.terms[DECAY] * kept * held + kept * lag_2
            lag_1, lag_2 = kept * x if n else 0.0 * x, kept * lag_1
            past = (weights[LAG_2] - steady) * lag_2 + (weights[FIRST_TERM:] * held).sum(axis=0)
            if n < 2:
                first = kept * first
                past = past + weights[START_1 + n] * first
            past = past + (weights[LAG_1] - steady) * lag_1
            rise, integral = past - (kept * integral + (weights[NOW] - steady) * lag_1), past
            stays = 2.0 * gain, per_step * rise - gain * x
            given = (self.parameters, (n + 0.5) * step, self._curves_at(n + 0.5), *stays)
            middle, _ = self._root(n, y, np.full((1, 1), 0.5 * step), given)
            self._extrapolate(n, middle)
            y = 2.0 * middle - y
            self.alive &= (self.floor <= y).all(axis=0)
            yield y, self._rows(self.system.outputs, bind(middle, *given))

    def _root(self, n: int, base: Floats, weight: Floats, given: tuple[Any, ...]) -> tuple[Floats, Floats]:
        """Solve y = base + weight * f(y) by Newton's method, and return y and f(y). A lane that finds no root dies."""
        y, busy = self.guess, self.alive
        most = tolerances.ITERATIONS if n >= tolerances.EARLY_STEPS else tolerances.FIRST_ITERATIONS
        for left in range(most, -1, -1):
            f = self._rows(self.system.slopes, bind(y, *given))
            residual = (y - base) - weight * f
            tolerance = tolerances.TOLERANCE if left else tolerances.LAST_TOLERANCE
            busy = busy & ~(abs(residual) - tolerance * (abs(y) + abs(base)) <= tolerances.EXTINCT).all(axis=0)
            if left == 0 or not busy.any():
                break
            moved = y - self._newton_change(bind(np.maximum(y, tolerances.NEARLY_ZERO), *given), weight, residual)
            y = np.where(busy, np.where(self.floor <= moved, moved, 0.1 * y), y)
        self.alive = self.alive & ~busy
        return y, f

    def _newton_change(self, values: dict[str, Any], weight: Floats, residual: Floats) -> Floats:
        jacobian = self.system.jacobian
        matrix = {at: -weight[at[0] % len(weight)] * entry.evaluate(values) for at, entry in jacobian.items()}
        matrix |= {(row, row): 1.0 + matrix.get((row, row), 0.0) for row in range(len(residual))}
        return np.array(solve_sparse(matrix, list(residual), lambda pivot: 1.0 / abs(pivot)))

    def _extrapolate(self, n: int, root: Floats) -> None:
        discount = 1.0 if n >= tolerances.EARLY_STEPS else tolerances.EARLY_DISCOUNT
        self.worst = np.maximum(self.worst, discount * abs(root - self.guess).sum(axis=0))
        guess, self.root_1, self.root_2 = 3.0 * (root - self.root_1) + self.root_2, root, self.root_1
        self.guess = np.where(guess <= 0.0, root, guess)

    def _curves_at(self, steps: float) -> Floats:
        day = int(-(-steps // self.steps_per_day))
        today, yesterday = self.curves[:, day], self.curves[:, max(day - 1, 0)]
        return np.asarray(today + (day * self.steps_per_day - steps) / self.steps_per_day * (yesterday - today))

    def _rows(self, expressions: Iterable[Expression], values: dict[str, Any]) -> Floats:
        zero = np.zeros(self.lanes)
        return np.array([zero + expression.evaluate(values) for expression in expressions])
