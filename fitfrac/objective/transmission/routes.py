"""Models with routes of infection that the transmission parameter does not multiply, such as water beside contact."""

from typing import NamedTuple

import numpy as np

from fitfrac.models.definition import Model, Values
from fitfrac.support.arrays import Floats

# One route cannot take R below what the others give. It stops at this multiple of its rate on day 0.
_LEAST_MULTIPLIER = 0.01
_LEAST_SHARE = 0.02


class Routes(NamedTuple):
    """Turns changes in log R0 into log multipliers on the transmission parameter, and back.

    `share` (batch,) is the part of R0 that the parameter multiplies, or None if that is all of it.
    """

    share: Floats | None

    @classmethod
    def of(cls, model: Model, values: Values, population: float) -> "Routes":
        if model.has_one_route:
            return cls(None)
        others = model.r0({**values, model.transmission: 0.0}, population) / model.r0(values, population)
        # A cycle through vectors is broken by stopping either leg.
        return cls(np.maximum(1 - np.nan_to_num(others), _LEAST_SHARE) if np.any(others > 0) else None)

    def to_multiplier(self, change: Floats) -> Floats:
        if self.share is None:
            return change
        logs: Floats = np.log(np.maximum(1 + np.expm1(change) / self.share, _LEAST_MULTIPLIER))
        return logs

    def to_change(self, log_multiplier: Floats) -> Floats:
        return log_multiplier if self.share is None else np.log1p(self.share * np.expm1(log_multiplier))
