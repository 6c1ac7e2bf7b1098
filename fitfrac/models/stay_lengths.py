"""How long a stay lasts whose survival is exp(-ordinary t) E_alpha(-rate t^alpha)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from fitfrac.support.arrays import Floats

# The median has rate t^alpha below 1 at every order.
_ORDERS, _ARGUMENTS = np.linspace(0.05, 1, 20), np.append(0.0, np.geomspace(1e-4, 1, 80))


class StayLength(NamedTuple):
    """`rate` is that of the exits with memory, and `ordinary` that of the others. `alpha` is (batch,)."""

    alpha: Floats
    rate: Floats | float
    ordinary: Floats | float

    def scale(self) -> Floats:
        """The mean at alpha = 1, and the time scale below it."""
        return 1 / (self.rate ** (1 / self.alpha) + self.ordinary)

    def median(self) -> Floats:
        """The time by which half have left."""
        hazards, place = _cumulative_hazards(), np.interp(self.alpha, _ORDERS, np.arange(len(_ORDERS)))
        row = np.minimum(np.nan_to_num(place).astype(int), len(_ORDERS) - 2)
        total = hazards[:, row] + (place - row) * (hazards[:, row + 1] - hazards[:, row])
        total += np.nan_to_num(self.ordinary * (_ARGUMENTS[:, None] / self.rate) ** (1 / self.alpha))
        after, members = np.maximum((total >= np.log(2)).argmax(axis=0), 1), np.arange(len(row))
        share = (np.log(2) - total[after - 1, members]) / (total[after, members] - total[after - 1, members])
        argument = _ARGUMENTS[after - 1] + share * (_ARGUMENTS[after] - _ARGUMENTS[after - 1])
        # Where the other exits take nearly everyone, the table is too coarse.
        return np.where(after > 1, (argument / self.rate) ** (1 / self.alpha), np.divide(np.log(2), self.ordinary))


@cache
def _cumulative_hazards() -> Floats:
    """Return -log E_alpha(-x) (arguments, orders), from its power series."""
    terms = np.arange(600)
    hazards: Floats = -np.log((-_ARGUMENTS[:, None]) ** terms @ np.exp(-gammaln(1 + terms[:, None] * _ORDERS)))
    return hazards
