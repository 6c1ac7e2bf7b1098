"""The schemes of the published papers, in plain numpy with their whole history, so at quadratic cost.

They serve to reproduce papers and to check the default. Each takes lanes that share one integral equation.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from fitfrac.solvers.system import Solution, SolverBatch, System, bind
from fitfrac.support.arrays import Floats
from fitfrac.symbolic.expressions import NUMPY, Expression

_NEWTON_ITERATIONS, _NEWTON_TOLERANCE = 20, 1e-11
# More powers than this make the equations for Lubich's starting weights too ill-conditioned to help.
_MOST_POWERS = 6
_DISTINCT_POWER = 0.99
# Below 0 by less than this share of the initial total is rounding, in sums over the whole history.
_ROUNDING = 1e-11


def _defer(operation: Callable[..., Any], *operands: Any) -> Any:
    """Apply `operation` now to constants, or return a function of the point if an operand is one."""
    if not any(map(callable, operands)):
        return operation(*operands)
    left, right = operands[0], operands[-1]
    if len(operands) == 1:
        return lambda point: operation(left(point))
    if not callable(left):
        return lambda point: operation(left, right(point))
    if not callable(right):
        return lambda point: operation(left(point), right)
    return lambda point: operation(left(point), right(point))


_DEFERRED = {kind: partial(_defer, operation) for kind, operation in NUMPY.items()}


@dataclass(frozen=True)
class Equation:
    """y = initial + local * f + size * J^order f, with time counted in steps. States are (states, lanes)."""

    system: System
    parameters: Floats
    initial: Floats
    after_jump: Floats
    local: float
    size: float
    order: float
    step: float

    @cached_property
    def slope(self) -> Callable[[Floats, int], Floats]:
        """f(y, n), at step n."""
        return self._function(self.system.slopes)

    @cached_property
    def jacobian(self) -> Callable[[Floats, int], Floats]:
        """The entries of `system.jacobian`, likewise."""
        return self._function(self.system.jacobian.values())

    def _function(self, expressions: Iterable[Expression]) -> Callable[[Floats, int], Floats]:
        """Turn trees into nested functions once, since walking them at every step would be most of the cost."""
        size, lanes = self.initial.shape
        # Arithmetic on scalars is far quicker than on arrays of one.
        column = 0 if lanes == 1 else slice(None)
        values = bind(map(itemgetter, range(size)), self.parameters[:, column], itemgetter(size))
        parts = [expression.evaluate(values, _DEFERRED) for expression in expressions]

        def function(y: Floats, n: int) -> Floats:
            point, result = (*y[:, column], np.float64(n * self.step)), np.empty((len(parts), lanes))
            for row, part in enumerate(parts):
                result[row] = part(point) if callable(part) else part
            return result

        return function

    def settle(self, base: Floats, weight: float, guess: Floats, n: int) -> Floats:
        """Solve y = base + weight * f(y) at step n."""
        return self.settle_together(base[None], np.array([[weight]]), guess, n)[0] if weight else base

    def settle_together(self, base: Floats, weights: Floats, guess: Floats, first: int) -> Floats:
        """Solve y[i] = base[i] + sum of weights[i, j] f(y[j]) for the steps from `first`, by Newton's method."""
        count, size, lanes = base.shape
        y, jacobians = np.repeat(guess[None], count, axis=0), np.zeros((count, size, size, lanes))
        rows, columns = zip(*self.system.jacobian, strict=True)
        for _ in range(_NEWTON_ITERATIONS):
            slopes = np.array([self.slope(state, first + index) for index, state in enumerate(y)])
            residual = y - base - np.einsum("ij,jcl->icl", weights, slopes)
            settled = (np.abs(residual) <= _NEWTON_TOLERANCE * (np.abs(y) + np.abs(base))).all(axis=(0, 1))
            if settled.all() or not np.isfinite(residual).all():
                break
            for index, state in enumerate(y):
                jacobians[index, rows, columns] = self.jacobian(state, first + index)
            coupling = np.einsum("ij,jcdl->licjd", weights, jacobians).reshape(lanes, count * size, -1)
            change = np.linalg.solve(np.eye(count * size) - coupling, residual.reshape(-1, lanes).T[..., None])
            y -= change[..., 0].T.reshape(y.shape)
        return np.where(settled, y, np.nan)


def _history(weights: Floats, slopes: Floats) -> Floats:
    """The sum of weights[lag] * slope, where the last of `slopes` (steps, states, lanes) has lag 0."""
    recent_last = weights[: len(slopes)][::-1].copy()
    steps, size, lanes = slopes.shape
    total: Floats = (recent_last @ slopes.reshape(steps, size * lanes)).reshape(size, lanes)
    return total


def _begin(equation: Equation, steps: int, start: Floats) -> tuple[Floats, Floats]:
    y, f = np.empty((2, steps + 1, *start.shape))
    y[0], f[0] = start, equation.slope(start, 0)
    return y, f


def _interval_weights(equation: Equation, steps: int) -> tuple[Floats, Floats]:
    """The kernel's integrals, over the step that ended `lag` steps ago, of 1 and of the time since that step began."""
    a, lag = equation.order, np.arange(steps + 1.0)
    flat = ((lag + 1) ** a - lag**a) / math.gamma(a + 1)
    rising = ((lag + 1) ** (a + 1) - lag**a * (lag + 1 + a)) / math.gamma(a + 2)
    return equation.size * flat, equation.size * rising


def _pece(equation: Equation, steps: int) -> Floats:
    """Adams-Bashforth-Moulton: Diethelm, Ford and Freed (2002), doi:10.1023/A:1016592219341.

    The local term of Atangana-Baleanu and Caputo-Fabrizio stays implicit, which keeps the order.
    """
    y, f = _begin(equation, steps, equation.after_jump)
    flat, rising = _interval_weights(equation, steps)
    falling = flat - rising
    hats = falling[:-1] + rising[1:]
    for n in range(1, steps + 1):
        predicted = equation.settle(equation.initial + _history(flat, f[:n]), equation.local, y[n - 1], n)
        past = falling[n - 1] * f[0] + _history(hats, f[1:n]) + rising[0] * equation.slope(predicted, n)
        y[n] = equation.settle(equation.initial + past, equation.local, predicted, n)
        f[n] = equation.slope(y[n], n)
    return y


def _toufik_atangana(equation: Equation, steps: int) -> Floats:
    """Toufik and Atangana (2017), doi:10.1140/epjp/i2017-11717-0: each step extends the line through two slopes.

    The local term lags by a step, so the jump at t = 0 is spread over the first few.
    """
    y, f = _begin(equation, steps, equation.initial)
    flat, rising = _interval_weights(equation, steps)
    for n in range(1, steps + 1):
        # Nothing precedes the first step, which is therefore flat.
        past = _history(flat + rising, f[:n]) - _history(rising, f[: n - 1]) - rising[n - 1] * f[0]
        y[n] = equation.initial + equation.local * f[n - 1] + past
        f[n] = equation.slope(y[n], n)
    return y


def _binomial_series(power: float, ratio: float, terms: int) -> Floats:
    """The coefficients of (1 - ratio * x)^power."""
    k = np.arange(1, terms)
    return np.concatenate([[1.0], np.cumprod((k - 1 - power) / k * ratio)])


def _multistep(factor: Callable[[float, int], Floats], equation: Equation, steps: int) -> Floats:
    """The fractional linear multistep method whose weights are (1 - x)^-order times the series `factor`.

    Lubich (1986), doi:10.1137/0517050; Garrappa (2015), doi:10.1016/j.matcom.2013.09.012.
    """
    a, terms = equation.order, max(steps, _MOST_POWERS) + 1
    weights = np.convolve(_binomial_series(-a, 1, terms), factor(a, terms))[:terms]
    starting = equation.size * _starting_weights(weights, a)
    weights, first = equation.size * weights, starting.shape[1]
    y, f = _begin(equation, terms - 1, equation.after_jump)

    lags = np.subtract.outer(np.arange(first), np.arange(first))
    coupled = starting[:first] + np.where(lags >= 0, weights[lags], 0) + equation.local * (lags == 0)
    base = equation.initial + coupled[1:, 0, None, None] * f[0]
    y[1:first] = equation.settle_together(base, coupled[1:, 1:], y[0], 1)
    for n in range(1, terms):
        if n >= first:
            past = _history(weights[1:], f[:n]) + np.einsum("j,jcl->cl", starting[n], f[:first])
            y[n] = equation.settle(equation.initial + past, equation.local + weights[0], y[n - 1], n)
        f[n] = equation.slope(y[n], n)
    return y[: steps + 1]


def _starting_weights(weights: Floats, order: float) -> Floats:
    """Extra weights (steps, powers) on the first slopes, which make the rule exact for the powers of t up to 1."""
    powers = [multiple * order for multiple in range(_MOST_POWERS - 1) if multiple * order < _DISTINCT_POWER] + [1.0]
    n = np.arange(len(weights), dtype=float)
    missing = [
        math.gamma(power + 1) / math.gamma(power + order + 1) * n ** (power + order)
        - np.convolve(weights, n**power)[: len(n)]
        for power in powers
    ]
    return np.asarray(np.linalg.solve([n[: len(powers)] ** power for power in powers], missing).T, dtype=float)


def _trapezoid_factor(order: float, terms: int) -> Floats:
    return _binomial_series(order, -1, terms) * math.pow(2, -order)


def _newton_gregory_factor(order: float, terms: int) -> Floats:
    return np.array([1 - order / 2, order / 2])


def _bdf2_factor(order: float, terms: int) -> Floats:
    return _binomial_series(-order, 1 / 3, terms) * math.pow(2 / 3, order)


class Scheme(NamedTuple):
    """`order(alpha, local)` is the order of convergence at a fixed time, given the integral's order and local term."""

    order: Callable[[float, float], float]
    march: Callable[[Equation, int], Floats] | None  # None for the default, which is compiled


DEFAULT_SCHEME = "trapezoid"
SCHEMES = {
    DEFAULT_SCHEME: Scheme(lambda alpha, local: 1 + alpha, None),
    "pece": Scheme(lambda alpha, local: 1 + alpha, _pece),
    "toufik-atangana": Scheme(lambda alpha, local: 1 if local else 1 + alpha, _toufik_atangana),
    "flmm-bdf2": Scheme(lambda alpha, local: 2, partial(_multistep, _bdf2_factor)),
    "flmm-trapezoid": Scheme(lambda alpha, local: 2, partial(_multistep, _trapezoid_factor)),
    "flmm-newton-gregory": Scheme(lambda alpha, local: 2, partial(_multistep, _newton_gregory_factor)),
}
ALIASES = {"flmm": "flmm-bdf2", "abm": "pece", "adams-bashforth-moulton": "pece"}


def solve_with(
    march: Callable[[Equation, int], Floats],
    system: System,
    batch: SolverBatch,
    after_jump: Floats,
    days: int,
    steps_per_day: int,
) -> Solution:
    """Solve `batch` by one of the schemes' `march`. `after_jump` (states, lanes) is y(0+)."""
    size, lanes = batch.initial.shape
    states, integrals = np.full((size, days + 1, lanes), np.nan), np.empty((len(system.outputs), days, lanes))
    lowest = np.full(lanes, np.nan)
    forms, group_of = np.unique(np.array(batch.form), axis=1, return_inverse=True)
    for group, (local, scale, order) in enumerate(forms.T):
        members, step = np.flatnonzero(group_of == group), 1 / steps_per_day
        part = batch.take(members)
        equation = Equation(
            system, part.parameters, part.initial, after_jump[:, members], local, scale * step**order, order, step
        )
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            y = march(equation, days * steps_per_day).swapaxes(0, 1)
            values = bind(y, part.parameters, step * np.arange(y.shape[1])[:, None])
            rates = np.array([np.broadcast_to(output.evaluate(values), y.shape[1:]) for output in system.outputs])
            areas = step * (rates[:, 1:] + rates[:, :-1]) / 2
            integrals[..., members] = areas.reshape(len(rates), days, steps_per_day, -1).sum(axis=2)
            states[..., members] = y[:, ::steps_per_day]
            lowest[members] = states[..., members].min(axis=(0, 1))
    ok = (lowest >= -_ROUNDING * batch.initial.sum(axis=0)) & np.isfinite(states).all(axis=(0, 1))
    return Solution(np.maximum(states, 0), integrals, np.where(ok, 0, np.inf))
