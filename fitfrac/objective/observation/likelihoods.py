"""Likelihoods: how reported counts scatter about their expected values.

Each splits the log likelihood into half the deviance and a saturated term that depends on the noise alone. So least
squares on signed deviance residuals and the sampler work on one objective.
Expected values have shape (observations, batch), and the noise parameter (batch,).
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy.special import gammaln, xlogy

from fitfrac.support.arrays import Floats

# numpy's Poisson sampler refuses means near 1e19; no population comes close to this.
_LARGEST_MEAN = 1e15
# From here on, four terms of Stirling's series are good to 2e-13.
_STIRLING_FROM = 12.0


def _stirling_error(x: Floats) -> Floats:
    """Return log Gamma(x), less Stirling's approximation to it."""
    inverse = 1 / x
    square = inverse * inverse
    error: Floats = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))
    if (is_small := x < _STIRLING_FROM).any():
        small = x[is_small]
        error[is_small] = gammaln(small) - (small - 0.5) * np.log(small) + small - 0.5 * math.log(2 * math.pi)
    return error


class Likelihood(ABC):
    """The errors of one series."""

    noise_name: ClassVar[str | None] = None
    noise_bounds: ClassVar[tuple[float, float]] = (0.0, math.inf)

    def __init__(self, observed: Floats) -> None:
        self.observed = observed[:, None]
        # Stands in for zero counts inside logarithms that are then multiplied by zero.
        self._nonzero = np.where(self.observed > 0, self.observed, 1.0)

    def own_noise(self, noise: Floats) -> Floats:
        """Each observation's own value of the noise parameter, as `sample` takes it."""
        return noise

    @abstractmethod
    def variance(self, expected: Floats, noise: Floats) -> Floats:
        """The variance of each observation."""

    @abstractmethod
    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        """How far each log likelihood falls short of a perfect prediction's."""

    @abstractmethod
    def saturated(self, noise: Floats) -> Floats:
        """Each observation's log likelihood under a perfect prediction."""

    @staticmethod
    @abstractmethod
    def sample(expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        """Draw reports, never negative, about `expected`."""

    def residuals(self, expected: Floats, noise: Floats) -> Floats:
        """Signed deviance residuals, positive where more was reported than expected."""
        size = np.sqrt(2 * np.maximum(self.half_deviance(expected, noise), 0.0))
        signed: Floats = np.copysign(size, self.observed - expected)
        return signed


class NegativeBinomial(Likelihood):
    """Counts with variance mean + mean^2 / dispersion.

    Each may be the sum of several `rows` (n,) that err independently, with a further relative variance `extra` (n,).
    """

    noise_name = "dispersion"
    noise_bounds = (1e-5, 1e9)

    def __init__(self, observed: Floats, rows: Floats | float = 1.0, extra: Floats | float = 0.0) -> None:
        super().__init__(observed)
        self._rows, self._extra = np.reshape(rows, (-1, 1)), np.reshape(extra, (-1, 1))

    def own_noise(self, noise: Floats) -> Floats:
        size: Floats = 1 / (1 / (self._rows * noise) + self._extra)
        return size

    def variance(self, expected: Floats, noise: Floats) -> Floats:
        return expected + expected**2 / self.own_noise(noise)

    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        # In this form nothing of the size of the counts cancels, so counts in millions keep their precision.
        y, noise = self._nonzero, self.own_noise(noise)
        excess = np.log1p(noise * (y - expected) / (expected * (y + noise)))
        shortfall = np.log1p((expected - self.observed) / (self.observed + noise))
        half: Floats = self.observed * excess + noise * shortfall
        return half

    def saturated(self, noise: Floats) -> Floats:
        # In Stirling's form nothing large cancels (Loader 2000, "Fast and accurate computation of binomial
        # probabilities"), and it is three times as quick as the log of a beta function.
        y, noise = self._nonzero, self.own_noise(noise)
        terms = _stirling_error(y + noise) - _stirling_error(noise) - 0.5 * np.log1p(y / noise)
        terms -= _stirling_error(y) + 0.5 * np.log(2 * math.pi * y)
        return np.where(self.observed > 0, terms, 0.0)

    @staticmethod
    def sample(expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        return Poisson.sample(rng.gamma(noise, np.maximum(expected, 0.0) / noise), noise, rng)


class Measured(Likelihood):
    """Values in any unit, such as concentrations: negative binomial counts of a small `unit`.

    So their errors are relative, as under a gamma distribution, yet a zero below the limit of detection is possible.
    """

    noise_name, noise_bounds = NegativeBinomial.noise_name, NegativeBinomial.noise_bounds

    def __init__(self, observed: Floats, unit: float) -> None:
        super().__init__(observed)
        self._unit, self._counts = unit, NegativeBinomial(observed / unit)

    def variance(self, expected: Floats, noise: Floats) -> Floats:
        return self._unit**2 * self._counts.variance(expected / self._unit, noise)

    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        return self._counts.half_deviance(expected / self._unit, noise)

    def saturated(self, noise: Floats) -> Floats:
        return self._counts.saturated(noise) - math.log(self._unit)

    def sample(self, expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:  # type: ignore[override]
        return self._unit * self._counts.sample(expected / self._unit, noise, rng)


class Poisson(Likelihood):
    """Counts with variance equal to their mean."""

    def variance(self, expected: Floats, noise: Floats) -> Floats:
        return expected

    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        half: Floats = self.observed * np.log1p((self._nonzero - expected) / expected) + (expected - self.observed)
        return half

    def saturated(self, noise: Floats) -> Floats:
        y = self.observed
        terms: Floats = xlogy(y, y) - y - gammaln(y + 1)
        return terms

    @staticmethod
    def sample(expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.poisson(np.clip(expected, 0.0, _LARGEST_MEAN)), dtype=float)


class Gaussian(Likelihood):
    """Errors of one standard deviation, `noise_sd`, as in ordinary least squares."""

    noise_name = "noise_sd"

    def variance(self, expected: Floats, noise: Floats) -> Floats:
        return np.broadcast_to(noise**2, expected.shape)

    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        return 0.5 * ((self.observed - expected) / noise) ** 2

    def saturated(self, noise: Floats) -> Floats:
        return np.broadcast_to(-np.log(noise * math.sqrt(2 * math.pi)), (len(self.observed), len(noise)))

    @staticmethod
    def sample(expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        reports: Floats = np.maximum(rng.normal(expected, noise), 0.0)
        return reports


class Cumulative(Gaussian):
    """Least squares on running totals, as in many papers. It takes their errors for independent, which they are not."""

    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        return 0.5 * self.residuals(expected, noise) ** 2

    def residuals(self, expected: Floats, noise: Floats) -> Floats:
        totals: Floats = (self.observed - expected).cumsum(axis=0) / noise
        return totals

    @staticmethod
    def sample(expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        # A new count is the difference of two totals.
        return Gaussian.sample(expected, math.sqrt(2) * noise, rng)


LIKELIHOODS: dict[str, type[Likelihood]] = {
    "negative-binomial": NegativeBinomial,
    "poisson": Poisson,
    "gaussian": Gaussian,
    "cumulative": Cumulative,
}
