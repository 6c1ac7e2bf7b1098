"""A change of coordinates that standardises what the data pin down, given what they do not.

Given the rates, the order and the reporting fraction (the drivers), the other coordinates are nearly normal, but
with a centre and a shape that change a great deal along the posterior. That is what makes it curved. Both are worked
out at a few hundred anchors and interpolated between them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fitfrac.inference.sampling.spline import Spline, Warp
from fitfrac.support.arrays import Floats, Ints

# The shape changes more gently than the centre and has many more entries, so it gets fewer anchors.
_SHAPE_ANCHORS = 40
_OVERREACH = 0.6
# In log density. An anchor this far down failed to settle, or lies where no walker will go.
_IRRELEVANT = 40.0


@dataclass(frozen=True)
class Target:
    """A posterior as the sampler sees it. Each function takes points (n, size).

    `residuals` returns the terms (n, terms) whose squares a fit minimises. `settle` optimises the given columns, and
    returns the points and the residuals' Jacobian (n, terms, columns).
    """

    log_density: Callable[[Floats], Floats]
    residuals: Callable[[Floats], Floats]
    settle: Callable[[Floats, Ints], tuple[Floats, Floats]]
    drivers: Sequence[int]


@dataclass(frozen=True, eq=False)
class Conditioning:
    """Maps standard coordinates e to z = centre(drivers) + factor(drivers) @ e. The drivers stay as they are.

    The centre must be right to a fraction of a standard deviation, over a range of hundreds. Where interpolation is
    not enough, each of `corrections` spends a solve to read the error off the residuals, through `gain` (terms, e).
    """

    target: Target
    drivers: Ints
    adjusting: Ints
    warp: Warp
    centre: Spline
    typical: Floats
    shape: Spline
    gain: Floats
    corrections: int

    @classmethod
    def learn(
        cls, draws: Floats, target: Target, anchors: int, corrections: int, rng: np.random.Generator
    ) -> "Conditioning":
        """Learn from draws (n, size) that span the posterior, by settling `anchors` of them."""
        drivers = np.array(target.drivers, dtype=np.int64)
        adjusting = np.setdiff1d(np.arange(draws.shape[1]), drivers)
        settled, jacobian = _settled_anchors(draws, target, adjusting, anchors, rng)
        centres, precision = settled[:, adjusting], jacobian.transpose(0, 2, 1) @ jacobian

        typical = _covariance_factor(precision.mean(axis=0))
        factors = _covariance_factor(typical.T @ precision @ typical)
        # In standard coordinates the Jacobian has orthonormal columns that hardly change, so one gain serves all.
        gain = np.linalg.pinv(np.mean(jacobian @ typical @ factors, axis=0)).T.astype(float)
        readings = np.nan_to_num(target.residuals(settled) @ gain)
        entries = factors.reshape(len(settled), -1)
        entries[:, :: len(adjusting) + 1] = np.log(entries[:, :: len(adjusting) + 1])

        warp = Warp.learn(settled[:, drivers], np.linalg.solve(typical, centres.T).T.astype(float))
        points = warp(settled[:, drivers])
        centre = Spline.learn(points, np.hstack([centres, readings]), anchors)
        shape = Spline.learn(points, entries, _SHAPE_ANCHORS)
        return cls(target, drivers, adjusting, warp, centre, typical, shape, gain, corrections)

    def forward(self, z: Floats) -> Floats:
        """Standardise points (n, size)."""
        centre, factors, _ = self._local(z)
        standard = z.copy()
        gaps = np.linalg.solve(self.typical, (z[:, self.adjusting] - centre).T).T
        standard[:, self.adjusting] = np.linalg.solve(factors, gaps[:, :, None])[:, :, 0]
        return standard

    def backward(self, standard: Floats) -> tuple[Floats, Floats]:
        """Undo `forward`. Also returns the log of the Jacobian determinant."""
        centre, factors, log_volume = self._local(standard)
        z = standard.copy()
        z[:, self.adjusting] = centre + self._coloured(standard[:, self.adjusting], factors)
        return z, log_volume + np.log(self.typical.diagonal()).sum()

    def _coloured(self, standard: Floats, factors: Floats) -> Floats:
        return (factors @ standard[:, :, None])[:, :, 0] @ self.typical.T

    def _local(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the centre, the factors beyond the typical one, and their log volume, from the drivers alone."""
        points, size = self.warp(z[:, self.drivers]), len(self.adjusting)
        entries = self.shape(points)
        log_diagonal = np.clip(entries[:, :: size + 1], -10.0, 10.0)
        entries[:, :: size + 1] = np.exp(log_diagonal)
        factors = entries.reshape(len(z), size, size)
        centre, reading = np.hsplit(self.centre(points), [size])
        for _ in range(self.corrections):
            probe = z.copy()
            probe[:, self.adjusting] = centre
            with np.errstate(invalid="ignore", over="ignore"):
                error = np.nan_to_num(self.target.residuals(probe) @ self.gain - reading, posinf=0.0, neginf=0.0)
            centre = centre - self._coloured(np.clip(error, -30.0, 30.0), factors)
        return centre, factors, log_diagonal.sum(axis=1)


def _settled_anchors(
    draws: Floats, target: Target, adjusting: Ints, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Choose and settle anchors, some beyond the draws: walkers cannot find a tail that the map does not reach."""
    some, first, second = (draws[rng.integers(len(draws), size=len(draws) // 2)] for _ in range(3))
    groups = ((draws, count - count // 4), (some + _OVERREACH * (first - second), count // 4))
    chosen = np.vstack([points[_far_apart(points[:, list(target.drivers)], many)] for points, many in groups])
    settled, jacobian = target.settle(chosen[np.isfinite(target.log_density(chosen))], adjusting)
    density = target.log_density(settled)
    relevant = density > np.quantile(density, 0.75) - _IRRELEVANT
    return settled[relevant], jacobian[relevant]


def _covariance_factor(precision: Floats) -> Floats:
    """Return the lower triangular L whose L L^T inverts `precision`, without forming an ill-conditioned inverse."""
    # Rounding can leave a very stiff precision short of positive definite.
    padded = precision * (1 + 1e-12 * np.eye(precision.shape[-1])) + 1e-9 * np.eye(precision.shape[-1])
    upper = np.linalg.cholesky(padded[..., ::-1, ::-1])[..., ::-1, ::-1]
    return np.tril(np.linalg.inv(upper).swapaxes(-1, -2))


def _far_apart(points: Floats, count: int) -> list[int]:
    """Return points that each lie farthest from those before, so that the tails are covered as well as the bulk."""
    across = np.ascontiguousarray(points.T / (points.std(axis=0)[:, None] + 1e-12), dtype=np.float32)
    chosen, nearest = [0], np.full(len(points), np.inf, dtype=np.float32)
    for _ in range(count - 1):
        np.minimum(nearest, ((across - across[:, chosen[-1], None]) ** 2).sum(axis=0), out=nearest)
        chosen.append(int(nearest.argmax()))
    return chosen
