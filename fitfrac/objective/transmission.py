"""Transmission curves: Gaussian priors on the log of a multiplier on the transmission rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitfrac.support.arrays import Floats

KINDS = ("constant", "phases", "smooth")
# Beyond this a long series gets wider spacing, since fitting time grows with the square of the count.
MOST_KNOTS = 40


@dataclass(frozen=True, eq=False)
class Transmission:
    """A curve that is linear between knots and flat beyond them.

    Its values at the knots are `loadings @ coefficients`, with coefficients that are N(0, 1) a priori.
    `knots` has shape (knots,), in days, and `loadings` (knots, coefficients).
    With `pull` (knots,), the curve's prior mean closes that share of the log gap between day 0's R0 and `anchor`.
    """

    kind: str
    knots: Floats
    loadings: Floats
    label: str
    pull: tuple[float, ...] = ()
    anchor: float = 1.0

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return int(self.loadings.shape[1])

    @property
    def breaks(self) -> list[int]:
        """The times at which phases after the first begin."""
        if self.kind != "phases":
            return []
        return [int(knot) for knot in self.knots[:-1][np.diff(self.loadings, axis=0).any(axis=1)]]

    def basis(self, days: int) -> Floats:
        """Return the curve of each coefficient on days 0 to `days`, with shape (days + 1, coefficients)."""
        times = np.arange(days + 1.0)
        curves = [np.interp(times, self.knots, column) for column in self.loadings.T]
        return np.array(curves).reshape(self.size, days + 1).T


def constant() -> Transmission:
    """Transmission that never changes."""
    return Transmission("constant", np.zeros(1), np.zeros((1, 0)), "constant")


def phases(break_days: Sequence[float], sd: float = 0.7) -> Transmission:
    """Transmission that steps, by a log ratio of prior spread `sd`, over the day that starts at each break."""
    breaks = np.unique(np.asarray(break_days, dtype=float))
    if not breaks.size:
        return Transmission("phases", np.zeros(1), np.zeros((1, 0)), "1 phase")
    knots: Floats = np.union1d(breaks, breaks + 1)
    return Transmission("phases", knots, np.where(knots[:, None] > breaks, sd, 0.0), f"{breaks.size + 1} phases")


def walk(days: int, level_sd: float, slope_sd: float = 0.0, spacing: float = 7) -> Transmission:
    """A random walk from 0 on day 0, with knots counted back from `days`.

    `level_sd` is the spread of a week's step. `slope_sd` is the spread of a week's change in the weekly trend.
    """
    spacing = max(spacing, math.ceil(days / MOST_KNOTS))
    knots = np.append(0.0, np.arange(days, spacing / 2, -spacing)[::-1] if days > spacing / 2 else days)
    weeks = knots[1:] / 7
    early, late = np.minimum.outer(weeks, weeks), np.maximum.outer(weeks, weeks)
    # The trend starts with one week's spread and is a Brownian motion after that.
    trend = early * late + early**2 * (3 * late - early) / 6
    loadings = np.linalg.cholesky(level_sd**2 * early + slope_sd**2 * trend)
    label = f"smooth (weekly step {level_sd:g}" + (f", trend step {slope_sd:g})" if slope_sd else ")")
    return Transmission("smooth", knots, np.vstack([np.zeros(weeks.size), loadings]), label)
