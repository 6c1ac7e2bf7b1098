"""A mixture of Student-t clusters, fitted to draws, and a random move that leaves it unchanged."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from fitfrac.support.arrays import Floats, Ints

_ITERATIONS = 12
_TAIL_EMPHASIS, _TAIL_SHARE, _TAIL_WIDENING = 0.6, 0.4, 1.15


@dataclass(frozen=True, eq=False)
class Mixture:
    """Clusters with `shares` (k,), `centres` (k, size) and lower Cholesky factors `factors` (k, size, size).

    `lightness` multiplies the degrees of freedom.
    """

    shares: Floats
    centres: Floats
    factors: Floats
    lightness: float = 1.0

    @classmethod
    def learn(cls, draws: Floats, clusters: int, rng: np.random.Generator, lightness: float = 1.0) -> "Mixture":
        """Fit to draws (n, size) by expectation-maximisation, from clusters about randomly chosen draws."""
        size = draws.shape[1]
        whole = np.atleast_2d(np.cov(draws.T))
        whole += np.diag(1e-9 * np.diag(whole) + 1e-20)
        seeds = draws[rng.choice(len(draws), clusters, replace=False)]
        factors = np.tile(np.linalg.cholesky(whole), (clusters, 1, 1))
        mixture = cls(np.full(clusters, 1 / clusters), seeds, factors, lightness)
        for _ in range(_ITERATIONS):
            distances = mixture._distances(draws)
            membership = _softmax(mixture._log_terms(distances))
            weights = membership * (mixture.freedom + size) / (mixture.freedom + distances)
            counts = membership.sum(axis=1)
            alive = counts > size + 2
            weights, counts = weights[alive], counts[alive]
            centres = weights @ draws / weights.sum(axis=1, keepdims=True)
            gaps = draws - centres[:, None]
            scatter = (gaps * weights[:, :, None]).transpose(0, 2, 1) @ gaps
            # Shrinking toward the pooled shape keeps a thin cluster from collapsing onto a few repeated draws.
            pooled = scatter.sum(axis=0) / counts.sum() + 1e-6 * whole
            shapes = (scatter + 3 * size * pooled) / (counts + 3 * size)[:, None, None]
            mixture = cls(counts / counts.sum(), centres, np.linalg.cholesky(shapes), lightness)
        # Small clusters get extra proposals, since a walker is slow to leave a place that is seldom proposed.
        return replace(mixture, shares=0.85 * mixture.shares + 0.15 / len(mixture.shares))

    def with_tails(self, draws: Floats, rng: np.random.Generator) -> "Mixture":
        """Return this mixture with as many clusters again, fitted to the draws that it finds least likely.

        A long, thin tail holds too few draws to earn a cluster, and walkers that reach it would then stick.
        """
        log_density = self.log_density(draws)
        emphasis = _softmax(-_TAIL_EMPHASIS * np.maximum(log_density - np.median(log_density), -8.0))
        unlikely = draws[rng.choice(len(draws), len(draws) // 2, p=emphasis)]
        tails = self.learn(unlikely, len(self.shares), rng, self.lightness)
        return Mixture(
            np.append((1 - _TAIL_SHARE) * self.shares, _TAIL_SHARE * tails.shares),
            np.vstack([self.centres, tails.centres]),
            np.vstack([self.factors, _TAIL_WIDENING * tails.factors]),
            self.lightness,
        )

    @property
    def freedom(self) -> float:
        """Degrees of freedom. In many dimensions, very heavy tails would waste most proposals."""
        return self.lightness * max(4.0, self.centres.shape[1] - 2.0)

    def log_density(self, points: Floats) -> Floats:
        """Return the log density at points (n, size)."""
        density: Floats = np.logaddexp.reduce(self._log_terms(self._distances(points)), axis=0)
        return density

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Return independent draws (count, size)."""
        return self.move(np.tile(self.centres[0], (count, 1)), np.ones(count), rng)[0]

    def move(self, points: Floats, reach: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Move points (n, size) reversibly. Returns the new points, and the log density at the old.

        A `reach` (n,) of 1 is an independent draw. Less is a Crank-Nicolson step within the point's own cluster.
        """
        count, size = points.shape
        distances = self._distances(points)
        terms = self._log_terms(distances)
        fresh = reach >= 1
        cluster = _choose(np.where(fresh, self.shares[:, None], _softmax(terms)), rng)
        # A Student-t is a normal with a random scale, drawn here given the point unless the move forgets it.
        known = np.where(fresh, 0.0, distances[cluster, np.arange(count)])
        scale = np.sqrt((self.freedom + known) / rng.chisquare(self.freedom + np.where(fresh, 0, size)))
        kick = (self.factors[cluster] @ rng.standard_normal((count, size, 1)))[:, :, 0]
        centres = self.centres[cluster]
        moved = centres + np.sqrt(1 - reach**2)[:, None] * (points - centres) + (reach * scale)[:, None] * kick
        return moved, np.logaddexp.reduce(terms, axis=0)

    @cached_property
    def _whiteners(self) -> Floats:
        return np.ascontiguousarray(np.linalg.inv(self.factors).transpose(0, 2, 1), dtype=float)

    @cached_property
    def _log_heights(self) -> Floats:
        size, freedom = self.centres.shape[1], self.freedom
        constant = gammaln((freedom + size) / 2) - gammaln(freedom / 2) - size / 2 * np.log(freedom * np.pi)
        heights: Floats = constant + np.log(self.shares) - np.log(np.diagonal(self.factors, 0, 1, 2)).sum(axis=1)
        return heights

    def _distances(self, points: Floats) -> Floats:
        white = (points - self.centres[:, None]) @ self._whiteners
        squared: Floats = np.einsum("kni,kni->kn", white, white)
        return squared

    def _log_terms(self, distances: Floats) -> Floats:
        power = (self.freedom + self.centres.shape[1]) / 2
        terms: Floats = self._log_heights[:, None] - power * np.log1p(distances / self.freedom)
        return terms


def _softmax(log_terms: Floats) -> Floats:
    terms = np.exp(log_terms - log_terms.max(axis=0))
    shares: Floats = terms / terms.sum(axis=0)
    return shares


def _choose(chances: Floats, rng: np.random.Generator) -> Ints:
    chosen: Ints = (chances.cumsum(axis=0)[:-1] < rng.random(chances.shape[1])).sum(axis=0)
    return chosen
