"""The product trapezoid rule's weights, with the far past as a sum of exponentials. docs/solver.md derives them.

At unit step the kernel t^(order - 1) / Gamma(order) is the integral over s > 0 of
sin(pi order) / pi * s^-order * exp(-s t). A trapezoid rule in log s turns that into terms whose rates s do not
depend on the order, so that all lanes share them. For sum-of-exponentials kernels see Jiang, Zhang, Zhang and Zhang
(2017), doi:10.4208/cicp.OA-2016-0136, who choose the terms by Gaussian quadrature instead.
"""

import math
from functools import lru_cache

import numpy as np

from fitfrac.support.arrays import Floats

# Rows of a table of weights. Terms carry lags of 3 and more, and STEADY is the one that never decays.
LOCAL, NOW, LAG_1, LAG_2, STEADY, START_1, START_2, FIRST_TERM = range(8)
# Rows of a table of terms.
RATE, DECAY, SHAPE, START = range(4)

_FASTEST_RATE = 7.0


@lru_cache(maxsize=64)
def term_table(steps: int, precise: bool) -> Floats:
    """The terms (4, terms) for `steps` steps: weights good to 4e-5, or 5e-7 if `precise`.

    Rates fall geometrically. The last term is extra: with the steady one, it stands for all slower rates.
    """
    spacing, reach = (0.57, 0.005) if precise else (0.75, 0.04)
    count = math.ceil(math.log(_FASTEST_RATE * max(steps, 4) / reach) / spacing) + 1
    rate = _FASTEST_RATE * np.exp(-spacing * np.arange(count))
    hat = (2 * np.sinh(rate / 2) / rate) ** 2
    # The first node has only half a hat function. Its series avoids cancellation.
    half_hat = np.where(rate < 1e-4, 0.5 + rate / 6, (np.expm1(rate) - rate) / rate**2)
    return np.array([rate, np.exp(-rate), hat * np.exp(-3 * rate), half_hat / hat * np.exp(3 * rate)])


def fill_weights(local: Floats, scale: Floats, order: Floats, step: float, terms: Floats, weights: Floats) -> None:
    """Fill `weights` (FIRST_TERM + terms, lanes) for y = y0 + local * f + scale * J^order f. Compiled by numba."""
    last = terms.shape[1] - 1
    fall = terms[RATE, 1] / terms[RATE, 0]
    spacing = -math.log(fall)
    for lane in range(len(order)):
        a = order[lane] if 0 < order[lane] <= 1 else math.nan
        size = scale[lane] * step**a
        exact = size / math.gamma(a + 2)
        two, three = 2 ** (a + 1), 3 ** (a + 1)
        weights[LOCAL, lane] = local[lane]
        weights[NOW, lane] = local[lane] + exact
        weights[LAG_1, lane] = exact * (two - 2)
        weights[LAG_2, lane] = exact * (three - 2 * two + 1)

        gap = 1 - a
        loss = -math.expm1(-spacing * gap)
        mass = size * spacing * math.sin(math.pi * gap) / math.pi * _FASTEST_RATE**gap
        start_1, start_2 = exact * a, exact * (1 - gap * two / 2)
        for term in range(last + 1):
            if term == last:
                # The rest of the geometric series, shared with the steady term so that its mean rate is kept.
                tail = mass / loss if gap != 0 else size
                mass /= 1 - (1 - loss) * fall
                weights[STEADY, lane] = tail - mass
            weight = weights[FIRST_TERM + term, lane] = mass * terms[SHAPE, term]
            start_1 -= weight * terms[START, term] * terms[DECAY, term]
            start_2 -= weight * terms[START, term] * terms[DECAY, term] ** 2
            mass *= 1 - loss
        # What the terms miss of the first node's weight, in the two steps before they are accurate.
        weights[START_1, lane] = start_1 - weights[STEADY, lane] / 2
        weights[START_2, lane] = start_2 - weights[STEADY, lane] / 2
