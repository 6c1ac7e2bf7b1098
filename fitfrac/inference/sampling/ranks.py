"""Rank-normalised R-hat and effective sample size (Vehtari et al. 2021, doi:10.1214/20-BA1221).

Tests hold them equal to ArviZ's, which takes longer to import than a fit takes to run.
Both take (chains, draws, size), and return a value for each of the last axis.
"""

import numpy as np
from scipy import fft, special

from fitfrac.support.arrays import Floats

_NEVER_MOVED = 1e3


def rhats(chains: Floats) -> Floats:
    """Return the larger of the bulk's and the tails' split R-hat."""
    halves = _split(chains)
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    with np.errstate(all="ignore"):
        found = np.maximum(_rhat(_normal_scores(halves)), _rhat(_normal_scores(folded)))
    return np.where(np.isfinite(found), found, _NEVER_MOVED)


def effective_sizes(chains: Floats) -> Floats:
    """Return the smallest effective sample size, of the bulk and of the 5% and 95% quantiles."""
    halves, limits = _split(chains), np.quantile(chains, [0.05, 0.95], axis=(0, 1))
    views = [_normal_scores(halves), *((halves <= limit[:, None, None]).astype(float) for limit in limits)]
    with np.errstate(all="ignore"):
        found: Floats = np.array([_effective_size(view) for view in views]).min(axis=0)
    return np.nan_to_num(found)


def autocovariance_sums(centred: Floats) -> Floats:
    """Return the sums of lagged products (size, lags) in series (size, chains, draws), averaged over the chains."""
    draws = centred.shape[2]
    length = fft.next_fast_len(2 * draws, real=True)
    sums: Floats = fft.irfft(np.mean(np.abs(fft.rfft(centred, length)) ** 2, axis=1), length)[:, :draws]
    return sums


def _split(chains: Floats) -> Floats:
    """Return each half of each chain as a chain, in the shape (size, chains, draws)."""
    half = chains.shape[1] // 2
    return np.ascontiguousarray(np.moveaxis(np.concatenate([chains[:, :half], chains[:, -half:]]), 2, 0))


def _normal_scores(halves: Floats) -> Floats:
    count = halves[0].size
    # Ties share their mean rank, so ranks go in halves.
    table, scores = special.ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4)), []
    for values in halves.reshape(len(halves), count):
        _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
        scores.append(table[2 * ties.cumsum() - ties - 1][which])
    return np.reshape(scores, halves.shape)


def _rhat(halves: Floats) -> Floats:
    within, between = halves.var(axis=2, ddof=1).mean(axis=1), halves.mean(axis=2).var(axis=1, ddof=1)
    ratio: Floats = np.sqrt(between / within + 1 - 1 / halves.shape[2])
    return ratio


def _effective_size(halves: Floats) -> Floats:
    _, chains, draws = halves.shape
    means = halves.mean(axis=2, keepdims=True)
    covariance = autocovariance_sums(halves - means) / draws
    within = covariance[:, :1] * draws / (draws - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1.0
    # Geyer's initial monotone sequence: sums of neighbouring lags, while they are positive, and never rising.
    count = max((draws - 1) // 2, 1)
    even, rows = correlation[:, : 2 * count : 2], np.arange(len(halves))
    pairs = even + correlation[:, 1 : 2 * count : 2]
    last = np.where((pairs <= 0).any(axis=1), (pairs <= 0).argmax(axis=1), count - 1)
    kept = np.where(np.arange(count) < last[:, None], np.minimum.accumulate(pairs, axis=1), 0.0)
    rest = np.where(pairs[rows, last] >= 0, even[rows, last], np.maximum(even[rows, last], 0.0))
    sizes: Floats = chains * draws / np.maximum(2 * kept.sum(axis=1) + rest - 1, 1 / np.log10(chains * draws))
    return sizes
