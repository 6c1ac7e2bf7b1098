"""Endemic equilibria, as roots of log(gains / losses) in the logs of the occupied compartments.

In these terms mass action is nearly linear, so Newton's method converges from afar, a compartment of one in a billion
is as accurate as any other, and no start is drawn to the disease-free state or to a negative one.
A point is a row: the log of each occupied compartment's share of N, then the log of the transmission rate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitfrac.analysis.field import Field
from fitfrac.analysis.structure import Structure
from fitfrac.support.arrays import Bools, Floats

# As a share of the population. Below it, an equilibrium cannot be told from the disease-free one.
FEWEST_INFECTED = 1e-10
SMALLEST_LOG, _LARGEST_LOG = -70.0, 40.0
_TOLERANCE = 1e-12
_LONGEST_STEP = 3.0
_SAME_POINT = 1e-5


@dataclass(frozen=True, eq=False)
class Balance:
    """The equations of the equilibria at which exactly the compartments of `support` are occupied."""

    structure: Structure
    support: Bools

    @cached_property
    def infected(self) -> Bools:
        """Which coordinates of a point are infected compartments."""
        return np.append(self.structure.field.infected[self.support], False)

    @cached_property
    def along_transmission(self) -> Floats:
        """The direction in which only the transmission rate changes."""
        return np.append(np.zeros(self.support.sum()), 1.0)

    def states(self, points: Floats) -> Floats:
        """Return the states of `points`, with shape (batch, compartments) and 0 for the tallies."""
        states = np.zeros((len(points), len(self.support)))
        states[:, self.support] = self.structure.field.population * np.exp(points[:, :-1])
        return states

    def prevalence(self, points: Floats) -> Floats:
        """Return the infected's share of the population, with shape (batch,)."""
        share: Floats = np.exp(points[:, self.infected]).sum(axis=1)
        return share

    def equations(self, field: Field, points: Floats) -> tuple[Floats, Floats]:
        """Return the residuals (batch, equations) and their derivatives (batch, equations, coordinates)."""
        states, rate = self.states(points), np.exp(points[:, -1])
        field = field.with_transmission(rate)
        terms = field.terms(states)
        sizes = np.column_stack([states[:, self.support], rate])
        slopes = field.slopes(states)[..., np.append(self.support, True)] * sizes[:, None, :]
        changes = terms[:, None, :] * self._effect
        gains, losses = (np.maximum(sign * changes, 0).sum(axis=2, keepdims=True) + 1e-300 for sign in (1, -1))
        weights = self._effect * np.where(changes > 0, 1 / gains, np.where(changes < 0, 1 / losses, 0.0))
        reference = self.structure.reference
        totals = self.structure.conserved / reference.sum()
        total_slopes = np.pad(totals[:, self.support], ((0, 0), (0, 1))) * sizes[:, None, :]
        residuals = np.hstack([np.log(gains / losses)[..., 0], (states - reference) @ totals.T])
        return residuals, np.concatenate([weights @ slopes, total_slopes], axis=1)

    def solve(self, field: Field, starts: Floats, normals: Floats, iterations: int = 60) -> Floats:
        """Move each start to a root, at right angles to its normal. A member that finds none is NaN."""
        points, roots = starts.copy(), np.full(starts.shape, np.nan)
        normals, active = np.broadcast_to(normals, starts.shape), np.arange(len(starts))
        for _ in range(iterations):
            residuals, slopes = self.equations(field.take(active), points[active])
            drift = np.einsum("ij,ij->i", normals[active], points[active] - starts[active])
            residuals = np.column_stack([residuals, drift])
            slopes = np.concatenate([slopes, normals[active, None, :]], axis=1)
            error = np.abs(residuals).max(axis=1)
            solved = active[error < _TOLERANCE]
            roots[solved] = points[solved]
            going = (error >= _TOLERANCE) & np.isfinite(error) & np.isfinite(slopes).all(axis=(1, 2))
            active = active[going]
            if not active.size:
                break
            points[active] += _damped_step(residuals[going], slopes[going])
            points[:, :-1] = np.clip(points[:, :-1], SMALLEST_LOG, _LARGEST_LOG)
        return roots

    def search(self, field: Field, count: int, guesses: Floats | None = None) -> list[Floats]:
        """Return each member's distinct roots at its own transmission rate, the least infected first.

        Every member starts from `count` scattered states and from the states of the points `guesses`.
        """
        starts = self._scattered(count) if guesses is None else np.vstack([guesses, self._scattered(count)])
        repeated = field.take(np.repeat(np.arange(field.batch_size), len(starts)))
        starts = np.tile(starts, (field.batch_size, 1))
        starts[:, -1] = np.log(repeated.transmission)
        roots = self.solve(repeated, starts, self.along_transmission).reshape(field.batch_size, -1, starts.shape[1])
        return [self._distinct(field.take(np.array([member])), found) for member, found in enumerate(roots)]

    def freedom(self, field: Field, points: Floats) -> Floats:
        """Count the directions in which each root can move and stay one, with the conserved totals held."""
        sizes = np.linalg.svd(np.nan_to_num(self.equations(field, points)[1][..., :-1]), compute_uv=False)
        count: Floats = (sizes < 1e-11).sum(axis=1).astype(float)
        return count

    @cached_property
    def _effect(self) -> Floats:
        """One row for each occupied compartment, and one for each group's total.

        The totals are implied, but slow births and deaths would otherwise be lost among the fast flows.
        """
        stoichiometry = self.structure.field.stoichiometry
        return np.vstack([stoichiometry[self.support], (self.structure.groups & self.support) @ stoichiometry])

    def _scattered(self, count: int) -> Floats:
        starts = np.random.default_rng(0).uniform(-3.0, 0.0, (count, len(self.infected)))
        # Closer together at high prevalence, where saturation and reinfection bring further equilibria.
        starts[:, self.infected] += -20 * np.linspace(0, 1, count)[:, None] ** 2 + 1
        return starts

    def _distinct(self, field: Field, roots: Floats) -> Floats:
        roots = roots[self.prevalence(roots) > FEWEST_INFECTED]
        roots = roots[np.argsort(self.prevalence(roots))]
        close = np.abs(roots[:, None] - roots).max(axis=2, initial=0) < _SAME_POINT
        roots = roots[~np.tril(close, -1).any(axis=1)]
        if len(roots) > 1:
            # A continuum of equilibria is shown by one of its points.
            loose = self.freedom(field, roots) > 0
            roots = np.delete(roots, np.flatnonzero(loose)[:-1], axis=0)
        return np.asarray(roots)


def _damped_step(residuals: Floats, slopes: Floats) -> Floats:
    """Levenberg-Marquardt with damping that vanishes with the residual, so convergence stays quadratic."""
    size = slopes.shape[2]
    damping = 0.01 * np.minimum(np.linalg.norm(residuals, axis=1), 10.0) + 1e-14
    system = np.concatenate([slopes, -residuals[..., None]], axis=2)
    damped = np.concatenate([system, damping[:, None, None] * np.eye(size, size + 1)], axis=1)
    triangle = np.asarray(np.linalg.qr(damped, "r"))
    step = np.linalg.solve(triangle[:, :size, :size], triangle[:, :size, size:])[..., 0]
    shortened: Floats = step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
    return shortened
