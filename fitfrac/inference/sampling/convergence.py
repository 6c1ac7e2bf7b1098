"""Whether a run of independent ensembles can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitfrac.inference.sampling.emcee_import import import_emcee
from fitfrac.inference.sampling.ranks import autocovariance_sums, effective_sizes, rhats
from fitfrac.support.arrays import Floats

ENSEMBLES, WALKERS = 4, 32
RHAT_LIMIT = 1.01
FEWEST_EFFECTIVE = 400
AUTOCORRELATION_TIMES = 50


@dataclass(frozen=True)
class Diagnostics:
    """Whether the estimator converged. The other fields describe MCMC, and are None for other methods."""

    converged: bool
    rhat_max: float | None = None
    ess_min: float | None = None
    autocorrelation_time: float | None = None
    steps: int | None = None
    acceptance: float | None = None
    ensembles: int | None = None
    walkers: int | None = None


def worst(checks: Sequence[Diagnostics]) -> Diagnostics:
    """Return the diagnostics of a mixture of runs: those of the slowest chain, with the worst R-hat and size of any."""
    converged, chains = all(one.converged for one in checks), [one for one in checks if one.ensembles]
    if not chains:
        return Diagnostics(converged)
    slowest = max(chains, key=lambda one: (not one.converged, one.autocorrelation_time))
    rhat, effective = max(one.rhat_max or 0.0 for one in chains), min(one.ess_min or 0.0 for one in chains)
    return replace(slowest, converged=converged, rhat_max=rhat, ess_min=effective)


def autocorrelation_time(history: Floats) -> float:
    """Return the longest integrated autocorrelation time in (steps, walkers, size), counted in its steps."""
    # emcee's estimator centres each walker on itself, which hides one that is stuck.
    covariance = autocovariance_sums((history - history.mean(axis=(0, 1))).T.astype(np.float32, order="C"))
    times = 2 * np.cumsum(covariance / np.maximum(covariance[:, :1], 1e-30), axis=1) - 1
    windows = [import_emcee().autocorr.auto_window(row, 5) or len(row) - 1 for row in times]
    return max(1.0, *(float(row[window]) for row, window in zip(times, windows, strict=True)))


def by_ensemble(draws: Floats) -> Floats:
    """Reshape kept draws (n, ...), which run step by step, to (ensembles, draws, ...), walker after walker.

    Each ensemble is then one chain whose autocorrelation is that of its walkers.
    """
    stacked = draws.reshape(-1, ENSEMBLES, WALKERS, *draws.shape[1:])
    return np.moveaxis(stacked, 0, 2).reshape(ENSEMBLES, -1, *draws.shape[1:])


def rhat_and_ess(records: Floats) -> tuple[Floats, Floats]:
    """Return R-hat and the smaller of bulk and tail effective size for each column of (steps, walkers, size)."""
    in_time = np.stack(np.split(records, ENSEMBLES, axis=1))
    in_time, chains = (one.reshape(ENSEMBLES, -1, records.shape[2]) for one in (in_time, in_time.swapaxes(1, 2)))
    # Splitting by walker shows stuck walkers, and splitting in time shows drift.
    return np.maximum(rhats(chains), rhats(in_time)), effective_sizes(chains)
