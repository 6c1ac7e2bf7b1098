"""Everything that touches ArviZ, whose two generations differ. It is slow to import, so that happens on first use."""

import warnings
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from fitfrac.support.arrays import Floats


@cache
def _arviz() -> Any:
    with warnings.catch_warnings():
        # The last 0.x releases announce their successor on import.
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


def _is_first_generation() -> bool:
    return str(_arviz().__version__).startswith("0.")


def rhats(chains: Floats) -> Floats:
    """Return the rank-normalised split R-hat of each column of (chains, draws, size)."""
    with np.errstate(all="ignore"):
        found = [float(_arviz().rhat(column)) for column in np.moveaxis(chains, 2, 0)]
    return np.nan_to_num(found, nan=1e3, posinf=1e3)


def effective_sizes(chains: Floats) -> Floats:
    """Return the smaller of the bulk and tail effective sample size of each column of (chains, draws, size)."""
    ess = _arviz().ess
    with np.errstate(all="ignore"):
        found = [
            min(float(ess(column, method="bulk")), float(ess(column, method="tail", prob=(0.05, 0.95))))
            for column in np.moveaxis(chains, 2, 0)
        ]
    return np.nan_to_num(found)


def inference_data(groups: Mapping[str, Mapping[str, Floats]]) -> Any:
    """Return ArviZ's container for arrays by group and name: `InferenceData` in 0.x and `DataTree` in 1.x."""
    nested = {group: dict(arrays) for group, arrays in groups.items()}
    return _arviz().from_dict(**nested) if _is_first_generation() else _arviz().from_dict(nested)
