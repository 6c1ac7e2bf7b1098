"""A series as the logs of its counts by week, or by its own period if that is longer."""

from typing import Any, NamedTuple

import numpy as np

from fitfrac.data.series import CaseData, leading_of
from fitfrac.objective.observation.reports import by_day
from fitfrac.objective.observation.truncation import Truncation
from fitfrac.support.arrays import Bools, Floats, Ints

# Six years of weeks. The cost grows with the cube of this.
_MOST_PERIODS = 312
# Added to every count before its log is taken: half a case, and this share of the mean count.
_FLOOR = 0.01
_LEAST_PUBLISHED = 0.2


class Levels(NamedTuple):
    """`logs` (n,) of counts over their mean, NaN where unknown, in periods centred on the day ordinals `times` (n,).

    `chance` (n,) is the variance of each under Poisson errors, and `further` (n,) any that is known beside that.
    """

    times: Floats
    logs: Floats
    chance: Floats
    further: Floats

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Levels":
        """Restore what `to_dict` returned."""
        return cls(*np.array([stored[name] for name in cls._fields], dtype=float))

    def to_dict(self) -> dict[str, Any]:
        """Return the known periods as JSON-safe values."""
        return {name: values.tolist() for name, values in self.known()._asdict().items()}

    def where(self, kept: Bools) -> "Levels":
        """Return some of the periods."""
        return Levels(*(values[kept] for values in self))

    def known(self) -> "Levels":
        """Return the periods that have a count."""
        return self.where(np.isfinite(self.logs))


def period_edges(data: CaseData) -> Ints:
    """Return the day ordinals that end the data's whole weeks or longer periods, and the one before the first."""
    edges = data.period.at_least_weekly.edges_within(int(leading_of(data).start[0]), data.days)
    return edges[-_MOST_PERIODS - 1 :] + data.origin.toordinal() - 1


def final_counts(data: CaseData, truncation: Truncation, edges: Ints) -> tuple[Floats, Floats]:
    """Return the leading series' final counts between day ordinals (n + 1,), and the share of each that is in.

    A count is for a period of the mean length. It is NaN where it is unknown.
    """
    series, times = leading_of(data), edges - data.origin.toordinal() + 1
    published = truncation.published(data.days - series.end) * (series.end - series.start)
    # A count for a much longer time says nothing of each period in it.
    coarse = series.end - series.start > 1.5 * np.diff(edges).max()
    daily = [
        by_day(series.start, series.end, np.where(coarse, np.nan, one), data.days) for one in (series.values, published)
    ]
    running = np.cumsum(np.pad([*np.nan_to_num(daily), np.isfinite(daily[0])], ((0, 0), (1, 0))), axis=1)
    counts, exposure, known = np.diff(running[:, np.clip(times, 0, data.days)], axis=1)
    usable = (known > 0.7 * np.diff(edges)) & (exposure > _LEAST_PUBLISHED * known)
    with np.errstate(all="ignore"):
        return np.where(usable, counts / exposure * np.diff(edges).mean(), np.nan), exposure / known


def floor_of(counts: Floats) -> float:
    """Return what is added to each of these counts before its log is taken, as a share of their mean."""
    return _FLOOR + 0.5 / _mean(counts)


def without_floor(logs: Floats, floor: float) -> tuple[Floats, Floats]:
    """Return the logs of the counts alone, for levels that include a `floor`, and their slopes by those levels."""
    excess = np.exp(logs) - floor
    # A level may be under the floor, but a count is never negative.
    root = np.hypot(excess, floor / 2)
    return np.log((excess + root) / 2), np.exp(logs) / root


def _mean(counts: Floats) -> float:
    return float(np.nansum(counts) / max(np.isfinite(counts).sum(), 1) + 0.5)


def levels_of(data: CaseData, truncation: Truncation, edges: Ints) -> Levels:
    """Return the leading series' levels between day ordinals (n + 1,)."""
    counts, share = final_counts(data, truncation, edges)
    known, mean = np.isfinite(counts), _mean(counts)
    floor = floor_of(counts) * mean
    # With its neighbours, since a period's own count says little of its variance.
    around = _with_neighbours(np.nan_to_num(counts)) / np.maximum(_with_neighbours(known * 1.0), 1)
    share, each = np.where(known, share, 1.0), 1 if data.interval_days >= 7 else 7
    late = (truncation.shared_sd**2 + truncation.own_sd**2 / each) * (1 - share) ** 2
    chance = (around + 0.5) / (around + floor) ** 2 / np.minimum(share, 1.0)
    return Levels((edges[1:] + edges[:-1]) / 2, np.log((counts + floor) / mean), chance, late)


def _with_neighbours(values: Floats) -> Floats:
    return np.convolve(np.pad(values, 1), np.ones(3), mode="valid")
