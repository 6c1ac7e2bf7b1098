"""Observation models: how reported counts scatter about their expected values.

Each splits the log likelihood into half the deviance and a saturated term that depends on the noise alone. So least
squares on signed deviance residuals and the sampler work on one objective.
Expected values have shape (observations, lanes), and the noise parameter (lanes,).
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import betaln, gammaln, xlogy

from fitfrac.models.priors import Prior
from fitfrac.support.arrays import Floats

# numpy's Poisson sampler refuses means near 1e19; no population comes close to this.
_LARGEST_MEAN = 1e15


class Likelihood(ABC):
    """The observation model of one series."""

    noise_name: ClassVar[str | None] = None
    noise_bounds: ClassVar[tuple[float, float]] = (0.0, math.inf)

    def __init__(self, observed: Floats) -> None:
        self.observed = observed[:, None]
        # Stands in for zero counts inside logarithms that are then multiplied by zero.
        self._nonzero = np.where(self.observed > 0, self.observed, 1.0)

    def noise_prior(self) -> Prior | None:
        """The default prior of the noise parameter, if there is one."""
        return None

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

    def saturated_total(self, noise: Floats) -> Floats:
        """The saturated terms summed over observations."""
        total: Floats = self.saturated(noise).sum(axis=0)
        return total

    def residuals(self, expected: Floats, noise: Floats) -> Floats:
        """Signed deviance residuals, positive where more was reported than expected."""
        size = np.sqrt(2 * np.maximum(self.half_deviance(expected, noise), 0.0))
        signed: Floats = np.copysign(size, self.observed - expected)
        return signed


class NegativeBinomial(Likelihood):
    """Counts with variance mean + mean^2 / dispersion."""

    noise_name = "dispersion"
    noise_bounds = (1e-5, 1e9)

    def noise_prior(self) -> Prior:
        return Prior("lognormal", 10.0, 1.5)

    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        # In this form nothing of the size of the counts cancels, so counts in millions keep their precision.
        y = self._nonzero
        excess = np.log1p(noise * (y - expected) / (expected * (y + noise)))
        shortfall = np.log1p((expected - self.observed) / (self.observed + noise))
        half: Floats = self.observed * excess + noise * shortfall
        return half

    def saturated(self, noise: Floats) -> Floats:
        y = self._nonzero
        terms = -np.log(y) - betaln(y, noise) - y * np.log1p(noise / y) - noise * np.log1p(y / noise)
        return np.where(self.observed > 0, terms, 0.0)

    def saturated_total(self, noise: Floats) -> Floats:
        total: Floats = self._saturated_curve(np.log(noise))
        return total

    @cached_property
    def _saturated_curve(self) -> Any:
        # Gamma functions would cost more than the solver, and their sum is one smooth curve in the dispersion.
        from scipy.interpolate import CubicSpline

        low, high = np.log(self.noise_bounds)
        nodes = np.linspace(low, high, 200)
        return CubicSpline(nodes, self.saturated(np.exp(nodes)).sum(axis=0))

    @staticmethod
    def sample(expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        return Poisson.sample(rng.gamma(noise, np.maximum(expected, 0.0) / noise), noise, rng)


class Poisson(Likelihood):
    """Counts with variance equal to their mean."""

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

    def noise_prior(self) -> Prior:
        return Prior("lognormal", float(f"{0.2 * np.sqrt(np.mean(self.observed**2)):.2g}"), 2.0)

    def half_deviance(self, expected: Floats, noise: Floats) -> Floats:
        return 0.5 * ((self.observed - expected) / noise) ** 2

    def saturated(self, noise: Floats) -> Floats:
        return np.broadcast_to(-np.log(noise * math.sqrt(2 * math.pi)), (len(self.observed), len(noise)))

    @staticmethod
    def sample(expected: Floats, noise: Floats, rng: np.random.Generator) -> Floats:
        reports: Floats = np.maximum(rng.normal(expected, noise), 0.0)
        return reports


LIKELIHOODS: dict[str, type[Likelihood]] = {
    "negative-binomial": NegativeBinomial,
    "poisson": Poisson,
    "gaussian": Gaussian,
}
