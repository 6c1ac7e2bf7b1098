"""Everything that touches ArviZ, whose two generations differ. It is slow to import, so that happens on first use."""

import importlib
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from fitfrac.support.arrays import Floats


@cache
def _arviz() -> Any:
    with warnings.catch_warnings():
        # The last 0.x releases announce their successor on import.
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return importlib.import_module("arviz")
        except OSError:
            # They also note the day in the user's cache folder, and fail if that cannot be written.
            from unittest import mock

            with tempfile.TemporaryDirectory() as spare, mock.patch("platformdirs.user_cache_dir", return_value=spare):
                return importlib.import_module("arviz")


def _is_first_generation() -> bool:
    return str(_arviz().__version__).startswith("0.")


@contextmanager
def _plain_numpy() -> Iterator[None]:
    """Keep ArviZ 0.x from compiling its sums with numba in every process, which takes longer than doing them."""
    compiling = _is_first_generation() and _arviz().Numba.numba_flag
    if compiling:
        _arviz().Numba.disable_numba()
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        if compiling:
            _arviz().Numba.enable_numba()


def inference_data(groups: Mapping[str, Mapping[str, Floats]], **labels: Any) -> Any:
    """Return ArviZ's container for arrays by group and name: `InferenceData` in 0.x and `DataTree` in 1.x."""
    nested = {group: dict(arrays) for group, arrays in groups.items()}
    return _arviz().from_dict(**nested, **labels) if _is_first_generation() else _arviz().from_dict(nested, **labels)


def leave_one_out(pointwise: Floats) -> tuple[float, float, int]:
    """Return PSIS-LOO's expected log density, its standard error, and how many observations it cannot be trusted for.

    `pointwise` holds log likelihoods, with shape (chains, draws, observations).
    """
    # Repeated draws tie in the tails, where 1.x then raises and 0.x returns NaN.
    pointwise = pointwise + 1e-6 * np.random.default_rng(0).standard_normal(pointwise.shape)
    data = inference_data({"posterior": {"total": pointwise.sum(axis=2)}, "log_likelihood": {"counts": pointwise}})
    with _plain_numpy(), warnings.catch_warnings():
        # Its warning about Pareto shapes is returned as a count.
        warnings.simplefilter("ignore")
        found = _arviz().loo(data, pointwise=True)
    elpd = found.elpd_loo if _is_first_generation() else found.elpd
    return float(elpd), float(found.se), int(np.sum(~(np.asarray(found.pareto_k) <= found.good_k)))
