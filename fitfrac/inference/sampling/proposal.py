"""The proposal that emcee's Metropolis-Hastings move uses, for several independent ensembles in one batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fitfrac.inference.sampling.mixture import Mixture
from fitfrac.inference.sampling.straightening import Straightening
from fitfrac.support.arrays import Floats

ENSEMBLES, WALKERS = 4, 32
_MOST_CLUSTERS = 10
# Walkers in each ensemble that take a differential-evolution step, which needs no good fit of the mixture.
_EVOLVING = 6
_REACHES = np.array([1.0, 1.0, 1.0, 1.0, 0.6, 0.25])


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture in straightened coordinates that resembles the posterior."""

    straightening: Straightening
    mixture: Mixture

    @classmethod
    def learn(cls, draws: Floats, drivers: Sequence[int], rng: np.random.Generator) -> "Proposal":
        """Fit to draws (n, size), in which the coordinates `drivers` bend the others."""
        straightening = Straightening.learn(draws, drivers)
        clusters = int(np.clip(len(draws) // (50 * draws.shape[1]), 1, _MOST_CLUSTERS))
        return cls(straightening, Mixture.learn(straightening.forward(draws), clusters, rng))

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return independent draws (count, size) and their log density, as importance sampling needs."""
        straight = self.mixture.sample(count, rng)
        return self.straightening.backward(straight), self.mixture.log_density(straight)

    def propose(self, z: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a proposal for each walker (ensembles x walkers, size), and the log of its Hastings ratio."""
        straight = self.straightening.forward(z)
        moved, log_ratio = self.mixture.move(straight, _REACHES[rng.integers(len(_REACHES), size=len(z))], rng)
        log_ratio -= self.mixture.log_density(moved)

        # Partners come from the same ensemble and do not themselves evolve, so all may move at once.
        order = rng.permuted(np.arange(len(z)).reshape(-1, WALKERS), axis=1)
        evolving, first, second = (order[:, i * _EVOLVING : (i + 1) * _EVOLVING].ravel() for i in range(3))
        length = 2.38 / np.sqrt(2 * z.shape[1]) * np.exp(rng.uniform(-1.5, 0.0, (len(evolving), 1)))
        moved[evolving] = straight[evolving] + length * (straight[first] - straight[second])
        log_ratio[evolving] = 0.0
        return self.straightening.backward(moved), log_ratio
