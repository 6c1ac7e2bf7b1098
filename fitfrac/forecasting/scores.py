"""Scores of quantile forecasts, after Bracher, Ray, Gneiting and Reich (2021), doi:10.1371/journal.pcbi.1008618."""

from typing import NamedTuple

import numpy as np

from fitfrac.support.arrays import Floats

# The 23 levels that forecast hubs ask for.
LEVELS: Floats = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])


class Decomposition(NamedTuple):
    """The three parts that add up to the weighted interval score."""

    dispersion: Floats
    overprediction: Floats
    underprediction: Floats


def weighted_interval_score(quantiles: Floats, observed: Floats, levels: Floats = LEVELS) -> Floats:
    """Return twice the mean pinball loss of `quantiles` (..., levels) for each of `observed` (...)."""
    error = observed[..., None] - quantiles
    score: Floats = 2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=-1)
    return score


def score_parts(quantiles: Floats, observed: Floats, levels: Floats = LEVELS) -> Decomposition:
    """Split the score into the bands' width and the penalties for missing. `levels` must be symmetric about 0.5."""
    error = observed[..., None] - quantiles
    # The median is the lower and the upper end of its own interval, and counts half as each.
    lower_end = (1 - np.sign(levels - 0.5)) / 2
    over = 2 * (lower_end * np.maximum(-error, 0)).mean(axis=-1)
    under = 2 * ((1 - lower_end) * np.maximum(error, 0)).mean(axis=-1)
    width = 2 * (np.sign(levels - 0.5) * np.minimum(levels, 1 - levels) * quantiles).mean(axis=-1)
    return Decomposition(width, over, under)


def score_all(quantiles: Floats, observed: Floats) -> dict[str, Floats]:
    """Return every score of `quantiles` (..., 23) at `LEVELS`, each in the shape of `observed`."""

    def at(level: float) -> Floats:
        return quantiles[..., np.abs(LEVELS - level).argmin()]

    def covered(tail: float) -> Floats:
        return ((at(tail) <= observed) & (observed <= at(1 - tail))).astype(float)

    return {
        "wis": weighted_interval_score(quantiles, observed),
        **score_parts(quantiles, observed)._asdict(),
        "log_wis": weighted_interval_score(np.log1p(quantiles), np.log1p(observed)),
        "mae": np.abs(at(0.5) - observed),
        "coverage_50": covered(0.25),
        "coverage_95": covered(0.025),
    }
