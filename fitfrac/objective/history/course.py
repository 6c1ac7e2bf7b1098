"""What some counts say of a series' log level at any time: the posterior of a Gaussian process."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from fitfrac.objective.history.kernel import Kernel
from fitfrac.objective.history.levels import Levels
from fitfrac.support.arrays import Floats

# In standard deviations. A count further than this from what the others imply is given a variance that explains it.
_OUTLYING = 3.5
# In periods: how fast old surprises cease to say how volatile a series is now.
_SURPRISE_HALF_LIFE = 7.0


@dataclass(frozen=True, eq=False)
class Course:
    """The process of a `kernel`, given known `levels`. Its variance is multiplied by `volatility`."""

    kernel: Kernel
    levels: Levels
    volatility: float = 1.0

    @classmethod
    def robust(cls, kernel: Kernel, levels: Levels, *, trust: float, usual: float = 1.0) -> "Course":
        """Return the course `without_outliers`, and with the `volatility` that its latest counts show."""
        levels = without_outliers(kernel, levels)
        return cls(kernel, levels, volatility(cls(kernel, levels).surprises(), usual, trust))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Course":
        """Restore what `to_dict` returned."""
        return cls(Kernel(**stored["kernel"]), Levels.from_dict(stored["levels"]), float(stored["volatility"]))

    def to_dict(self) -> dict[str, Any]:
        """Return everything as JSON-safe values."""
        return {"kernel": asdict(self.kernel), "levels": self.levels.to_dict(), "volatility": self.volatility}

    def at(self, times: Floats, accidents: tuple[Floats, Floats] | None = None) -> tuple[Floats, Floats]:
        """Return the mean (n,) and covariance (n, n) of the log level at day ordinals (n,).

        `accidents` are the middles (m,) of periods, and the part of each one's noise that is to count as its level.
        """
        middles, variances = accidents or (np.zeros(0), np.zeros(0))
        width = np.diff(middles).min(initial=np.inf) if len(middles) > 1 else 7.0
        own, seen = (np.maximum(1 - np.abs(one[:, None] - middles) / width, 0.0) for one in (times, self.levels.times))
        across = self._whitened(self.kernel.between(self.levels.times, times) + seen * variances @ own.T)
        covariance = self.kernel.between(times, times) + own * variances @ own.T - across.T @ across
        return across.T @ self._innovations, self.volatility * covariance

    def beyond_chance(self) -> tuple[Floats, Floats]:
        """Return as `accidents` all of its levels' noise that is not by chance."""
        return self.levels.times, self.kernel.noise(self.levels._replace(chance=0 * self.levels.chance))

    def season(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the same for the season alone."""
        across = self._whitened(self.kernel.between(self.levels.times, times, season_only=True))
        return across.T @ self._innovations, self.kernel.between(times, times, season_only=True) - across.T @ across

    @property
    def log_evidence(self) -> float:
        """The log density of its levels, less a constant."""
        return float(-np.log(np.diag(self._factor)).sum() - 0.5 * self._innovations @ self._innovations)

    def surprises(self) -> Floats:
        """Return the faded sum of the squared errors in foreseeing each count, in SDs, and that of the weights."""
        squares = np.minimum(self._innovations[2:][::-1] ** 2, _OUTLYING**2)
        weights = 0.5 ** (np.arange(len(squares)) / _SURPRISE_HALF_LIFE)
        return np.array([weights @ squares, weights.sum()])

    @cached_property
    def _factor(self) -> Floats:
        return np.linalg.cholesky(self.kernel.covariance(self.levels)).astype(float)

    @cached_property
    def _innovations(self) -> Floats:
        return self._whitened(self.levels.logs)

    def _whitened(self, values: Floats) -> Floats:
        whitened: Floats = solve_triangular(self._factor, values, lower=True) if len(values) else values
        return whitened


def without_outliers(kernel: Kernel, levels: Levels) -> Levels:
    """Return the known levels, with accidents of reporting given little weight. The last may be a real turn."""
    levels = levels.known()
    for _ in range(2):
        inverse = np.linalg.inv(kernel.covariance(levels))
        precision = np.diag(inverse)[:-1]
        squares = (inverse @ levels.logs)[:-1] ** 2 / precision
        # An accident makes its neighbours look odd too.
        worst = squares >= np.maximum(np.append(squares[1:], 0), np.append(0, squares[:-1]))[: len(squares)]
        extra = np.where(worst & (squares > _OUTLYING**2), squares / precision, 0.0)
        levels = levels._replace(further=levels.further + np.append(extra, 0.0)[: len(levels.logs)])
    return levels


def volatility(surprises: Floats, usual: float, trust: float) -> float:
    """Return how much more than its kernel says a series has moved of late. `trust` periods count for the `usual`."""
    return float((surprises[0] + trust * usual) / (surprises[1] + trust))
