"""A polynomial change of coordinates that straightens a curved posterior and keeps every volume."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from fitfrac.support.arrays import Floats, Ints

# Cubic terms in more drivers than this would outnumber what a warm-up can determine.
_MOST_CUBIC_DRIVERS = 5
_MOST_DRIVERS = 10


@dataclass(frozen=True, eq=False)
class Straightening:
    """Subtracts from each coordinate a polynomial in the drivers that come before it, so the Jacobian is 1.

    `monomials` (terms, degree) index the drivers, with one past the last standing for 1. `weights` is (terms, size).
    """

    drivers: Ints
    centre: Floats
    scale: Floats
    monomials: Ints
    weights: Floats

    @classmethod
    def learn(cls, draws: Floats, drivers: Sequence[int]) -> "Straightening":
        """Regress draws (n, size) on the coordinates `drivers`, which bend the others."""
        columns = np.array(drivers[:_MOST_DRIVERS], dtype=np.int64)
        count = len(columns)
        degree = 3 if count <= _MOST_CUBIC_DRIVERS else 2
        monomials = np.array(list(combinations_with_replacement(range(count + 1), degree)))
        weights = np.zeros((len(monomials), draws.shape[1]))
        learnt = cls(columns, draws[:, columns].mean(axis=0), draws[:, columns].std(axis=0) + 1e-12, monomials, weights)
        terms = learnt._terms(draws)
        gram, moments = terms.T @ terms + np.eye(len(monomials)), terms.T @ (draws - draws.mean(axis=0))
        latest_driver = np.where(monomials < count, monomials, -1).max(axis=1)
        rank = np.full(draws.shape[1], count)
        rank[columns] = np.arange(count)
        for level in range(1, count + 1):
            allowed, driven = np.flatnonzero(latest_driver < level), np.flatnonzero(rank == level)
            block = np.ix_(allowed, driven)
            weights[block] = np.linalg.solve(gram[np.ix_(allowed, allowed)], moments[block])
        return learnt

    def forward(self, z: Floats) -> Floats:
        """Straighten points (n, size)."""
        return z - self._terms(z) @ self.weights

    def backward(self, straight: Floats) -> Floats:
        """Undo `forward`. Each pass settles one more driver, so this is exact."""
        z = straight
        for _ in self.drivers:
            z = straight + self._terms(z) @ self.weights
        return z

    def _terms(self, z: Floats) -> Floats:
        factors = np.ones((len(self.drivers) + 1, len(z)))
        # Levelling off stops the polynomial from running wild beyond the draws that it was fitted to.
        factors[:-1] = 4 * np.tanh((z[:, self.drivers] - self.centre) / (4 * self.scale)).T
        terms: Floats = factors[self.monomials].prod(axis=1).T
        return terms
