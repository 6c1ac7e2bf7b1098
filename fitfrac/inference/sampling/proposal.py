"""The proposal that emcee's Metropolis-Hastings move uses."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitfrac.inference.sampling.conditioning import FEW_ADJUSTING, Conditioning, Target
from fitfrac.inference.sampling.mixture import Mixture
from fitfrac.support.arrays import Floats, Ints

_CLUSTERS = 8
# In coordinates.
LONG_CURVE = 48
# Multiples of the degrees of freedom of a Student-t.
_LIGHT_TAILS, _NEARLY_NORMAL = 2.0, 3.0
# A second cluster must raise the mean log density of other draws by this much.
_WORTH_A_CLUSTER = 0.15
# Each walker takes one row: how far the drivers move, and how far the rest. 1 is a fresh draw.
_REACHES = np.array([(1, 1), (1, 0.4), (1, 0), (0.4, 0.5), (0.2, 0.2)])


class Effort(NamedTuple):
    """How closely a proposal follows the posterior. A `wary` one expects it to be far from normal.

    A curve gets more corrections than these, and a few coordinates, which cost little, get more anchors.
    """

    anchors: int = 48
    corrections: int = 0
    wary: bool = False


@dataclass(frozen=True, eq=False)
class Proposal:
    """In conditioned coordinates, one mixture for the drivers and another for the rest, each with its columns.

    Most moves are fresh draws from them, and a `local_share` stay near the walker.
    """

    conditioning: Conditioning
    blocks: tuple[tuple[Ints, Mixture], ...]
    local_share: float

    @classmethod
    def learn(cls, draws: Floats, target: Target, rng: np.random.Generator, effort: Effort) -> "Proposal":
        """Fit to rough draws (n, size)."""
        adjusting = draws.shape[1] - len(target.drivers)
        is_curve = adjusting > FEW_ADJUSTING
        corrections = max(effort.corrections + (1 if is_curve else -1) + (adjusting > LONG_CURVE), 0)
        conditioning = Conditioning.learn(draws, target, effort.anchors * (2 - is_curve), corrections, rng)
        blocks, wary = [], effort.wary or (not is_curve and effort.corrections > 0)
        if target.drivers:
            blocks.append((conditioning.drivers, _fitted(draws[:, conditioning.drivers], _CLUSTERS, wary, rng)))
        if is_curve:
            # In many dimensions, a shape learnt from the draws is far rougher than the one that conditioning gives.
            standard = Mixture(np.ones(1), np.zeros((1, adjusting)), np.eye(adjusting)[None], _NEARLY_NORMAL)
            blocks.append((conditioning.adjusting, standard))
        elif adjusting:
            rest = conditioning.forward(draws)[:, conditioning.adjusting]
            blocks.append((conditioning.adjusting, _fitted(rest, 2, True, rng)))
        return cls(conditioning, tuple(blocks), 0.4 if effort.wary or not is_curve else 0.1 + 0.1 * effort.corrections)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return independent points z (count, size) and their log density, as importance sampling needs."""
        standard, log_density = np.empty((count, sum(len(columns) for columns, _ in self.blocks))), np.zeros(count)
        for columns, mixture in self.blocks:
            standard[:, columns] = mixture.sample(count, rng)
            log_density += mixture.log_density(standard[:, columns])
        z, log_volume = self.conditioning.backward(standard)
        return z, log_density - log_volume

    def log_density(self, z: Floats) -> Floats:
        """Return the log density of `sample` at points (n, size)."""
        standard = self.conditioning.forward(z)
        density: Floats = np.sum([one.log_density(standard[:, columns]) for columns, one in self.blocks], axis=0)
        return density - self.conditioning.backward(standard)[1]

    def propose(self, standard: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Move walkers (n, size), in conditioned coordinates. Also returns log Hastings ratios."""
        count, moved, log_ratio = len(standard), np.empty_like(standard), np.zeros(len(standard))
        reaches = _REACHES[(rng.random(count) < self.local_share) * rng.integers(1, len(_REACHES), size=count)].T
        for (columns, mixture), reach in zip(self.blocks, reaches, strict=False):
            moved[:, columns], before = mixture.move(standard[:, columns], reach, rng)
            log_ratio += before - mixture.log_density(moved[:, columns])
        return moved, log_ratio


def _fitted(draws: Floats, most: int, wary: bool, rng: np.random.Generator) -> Mixture:
    """Return one cluster with light tails where that will do, and otherwise as many as the draws can support."""
    size = draws.shape[1]
    clusters = int(np.clip(len(draws) // (40 * size + 4 * size**2), 2, most))
    # Neighbouring draws are from different walkers, so the odd ones are a fair test.
    mixture, others = Mixture.learn(draws[::2], clusters, rng), draws[1::2]
    if not wary:
        single = Mixture.learn(draws[::2], 1, rng)
        if np.mean(mixture.log_density(others) - single.log_density(others)) < _WORTH_A_CLUSTER:
            return Mixture.learn(draws, 1, rng, _LIGHT_TAILS)
    return mixture.with_tails(draws, rng) if clusters > 2 else mixture
