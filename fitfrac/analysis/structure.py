"""What a model's flows imply whatever the state: groups, conserved totals, and which compartments can be empty.

Each is read off the flows at scattered states, so a flow whose rate is set to 0 counts as absent.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from fitfrac.analysis.field import Field
from fitfrac.support.arrays import Bools, Floats

MOST_SUPPORTS = 16
_SAMPLES = 96


@dataclass(frozen=True, eq=False)
class Structure:
    """The structure of a field of one member, with transmission above 0."""

    field: Field
    can_persist: bool = True

    @cached_property
    def groups(self) -> Bools:
        """The sets of compartments that flows join, such as hosts and vectors, with shape (groups, compartments)."""
        touched = self.field.stoichiometry != 0
        joined = touched @ touched.T
        for _ in range(len(joined).bit_length()):
            joined = joined @ joined
        return np.unique(joined, axis=0)

    @cached_property
    def reference(self) -> Floats:
        """The state before any infection."""
        sizes = self.field.model.pool_sizes(self.field.rates, self.field.population)
        return np.array([np.ravel(sizes.get(name, 0.0))[0] for name in self.field.model.compartments])

    @cached_property
    def tallies(self) -> Bools:
        """The compartments on which no rate depends, such as cumulative deaths. They may grow at an equilibrium."""
        return np.asarray(~np.nan_to_num(self.field.slopes(self._samples)[..., :-1]).any(axis=(0, 1)))

    @cached_property
    def conserved(self) -> Floats:
        """Weights (totals, compartments) of the totals that never change, leaving out the tallies."""
        live = ~self.tallies
        terms = self.field.terms(self._samples)
        terms = terms[np.isfinite(terms).all(axis=1)]
        net = terms @ self.field.stoichiometry[live].T / np.maximum(np.abs(terms).max(axis=1, keepdims=True), 1e-300)
        _, sizes, directions = np.linalg.svd(np.vstack([net, np.zeros((len(live), live.sum()))]))
        null = directions[sizes < 1e-12]
        weights = np.zeros((len(null), len(live)))
        weights[:, live] = null
        return weights

    @property
    def freedom(self) -> int:
        """The dimensions of the family that any endemic equilibrium lies in: one for each total and each tally."""
        return len(self.conserved) + int(self.tallies.sum())

    @cached_property
    def possible_supports(self) -> list[Bools]:
        """Each set of compartments that may be the occupied ones at an endemic equilibrium.

        A model with several strains has one for each strain alone and then one for each combination.
        """
        infected, occupied = self.field.infected, self.reference > 0
        seeds = np.eye(len(infected), dtype=bool)[infected]
        strains = list(np.unique([self._reached(occupied | seed) for seed in seeds], axis=0))
        mixes = [occupied | infected, *strains]
        for count in (2, 3):
            mixes += [np.any(mix, axis=0) for mix in combinations(strains[:6], count)]
        supports = np.unique([self._sustained(self._reached(mix)) & ~self.tallies for mix in mixes], axis=0)
        return [support for support in sorted(supports, key=np.sum) if (support & infected).any()]

    @property
    def supports(self) -> list[Bools]:
        """The supports that are searched."""
        return self.possible_supports[:MOST_SUPPORTS] if self.can_persist else []

    @cached_property
    def _samples(self) -> Floats:
        exponents = np.random.default_rng(0).uniform(-1, 0, (_SAMPLES, len(self.field.model.compartments)))
        return self.field.population * 10.0 ** (exponents * np.linspace(1, 8, _SAMPLES)[:, None])

    def _gains_and_losses(self, occupied: Bools) -> tuple[Bools, Bools]:
        changes = np.nan_to_num(self.field.terms(self._samples * occupied))[:, None, :] * self.field.stoichiometry
        return np.asarray((changes > 0).any(axis=(0, 2))), np.asarray((changes < 0).any(axis=(0, 2)))

    def _reached(self, occupied: Bools) -> Bools:
        while (new := self._gains_and_losses(occupied)[0] & ~occupied).any():
            occupied = occupied | new
        return occupied

    def _sustained(self, occupied: Bools) -> Bools:
        """Leave out what only drains, and then what only that fed."""
        while True:
            gains, losses = self._gains_and_losses(occupied)
            draining = occupied & losses & ~gains
            if not draining.any():
                return occupied
            occupied = occupied & ~draining
