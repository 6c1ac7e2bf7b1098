"""A change of coordinates that standardises what the data pin down, given what they do not.

Given the rates, the order and the reporting fraction (the drivers), the other coordinates are nearly normal, but
with a centre and a shape that change a great deal along the posterior. That is what makes it curved. Both are worked
out at some anchors and interpolated between them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fitfrac.inference.sampling.spline import Spline, Warp
from fitfrac.support.arrays import Floats, Ints

# With more coordinates than this to adjust, they are those of a curve.
FEW_ADJUSTING = 4
# The correlations change with the drivers in only a few ways.
_CORRELATION_PATTERNS = 8
_OVERREACH = 0.6
# In log density. An anchor this far down failed to settle, or lies where no walker will go.
_IRRELEVANT = 40.0
# In standard deviations.
_LONGEST_CORRECTION = 150.0
# One correction then takes the tightest third of the axes. Of several, each takes fewer than the last.
# The first also takes any other whose standard deviation is below this, where the prior's is 1.
_TIGHT_SHARE, _TIGHT_WIDTH = 0.75, 0.1


@dataclass(frozen=True)
class Target:
    """A posterior as the sampler sees it. Each function takes points (n, size).

    `residuals` returns the terms (n, terms) whose squares a fit minimises. `settle` optimises the given columns, and
    returns the points and the residuals' Jacobian (n, terms, columns). `scales` returns the multipliers (n, size)
    that the drivers put on the other coordinates: the data pin down the products.
    """

    log_density: Callable[[Floats], Floats]
    residuals: Callable[[Floats], Floats]
    settle: Callable[[Floats, Ints], tuple[Floats, Floats]]
    drivers: Sequence[int]
    scales: Callable[[Floats], Floats] = np.ones_like


@dataclass(frozen=True, eq=False)
class Conditioning:
    """Maps standard coordinates e to centre(drivers) + typical @ factor(drivers) @ axes @ (e + shift).

    Both factors are lower triangular. So for a curve, each column is a bump in the counts at its own time, whatever
    the drivers. `factor` is a diagonal, and a sum of `patterns` (k, e, e) below it.

    The `axes` run from the loosest direction to the tightest, where a point must be right to a fraction of a standard
    deviation over a range of hundreds. Interpolation is not enough there, and a move along a loose axis strays along
    the tight ones too, since errors in a growth rate add up. So each of the `corrections`, a number of tight axes,
    spends a solve on the point without its own e along those, and reads their shift off the residuals through `gain`
    (terms, e). A shift depends only on earlier coordinates, so it keeps volumes, and the sampler stays exact.
    """

    target: Target
    drivers: Ints
    adjusting: Ints
    warp: Warp
    spline: Spline
    typical: Floats
    axes: Floats
    patterns: Floats
    gain: Floats
    corrections: tuple[int, ...]

    @classmethod
    def learn(
        cls, draws: Floats, target: Target, anchors: int, corrections: int, rng: np.random.Generator
    ) -> "Conditioning":
        """Learn from draws (n, size) that span the posterior, by settling `anchors` of them."""
        drivers = np.array(target.drivers, dtype=np.int64)
        adjusting = np.setdiff1d(np.arange(draws.shape[1]), drivers)
        settled, jacobian = _settled_anchors(draws, target, adjusting, anchors, rng)
        scales = target.scales(settled)[:, adjusting]
        centres, jacobian = settled[:, adjusting] * scales, jacobian / scales[:, None]
        precision = jacobian.transpose(0, 2, 1) @ jacobian

        typical = _covariance_factor(precision.mean(axis=0))
        _, widths, turn = np.linalg.svd(typical)
        axes = turn.T
        factors = _covariance_factor(typical.T @ precision @ typical)
        # In standard coordinates the Jacobian has orthonormal columns that hardly change, so one gain serves all.
        gain = np.linalg.pinv(np.mean(jacobian @ typical @ factors, axis=0) @ axes).T.astype(float)
        readings = np.nan_to_num(target.residuals(settled) @ gain)
        diagonals = factors.diagonal(axis1=1, axis2=2)
        amounts, patterns = _principal_parts(np.tril(factors / diagonals[:, None], -1))

        # A curve's centre changes evenly with the drivers. That of a few coordinates can turn sharply.
        standard_centres = np.linalg.solve(typical, centres.T).T.astype(float)
        warp = Warp.learn(settled[:, drivers], None if len(adjusting) > FEW_ADJUSTING else standard_centres)
        spline = Spline.learn(warp(settled[:, drivers]), np.hstack([centres, readings, np.log(diagonals), amounts]))
        shares = (np.arange(corrections + 1, 1, -1) / (corrections + 2)) ** 2 * _TIGHT_SHARE
        tight = np.ceil(len(adjusting) * shares).astype(int)
        tight[:1] = np.maximum(tight[:1], np.sum(widths < _TIGHT_WIDTH))
        return cls(target, drivers, adjusting, warp, spline, typical, axes, patterns, gain, tuple(tight[tight > 0]))

    def forward(self, z: Floats) -> Floats:
        """Standardise points (n, size)."""
        local, standard = _Local(self, z), z.copy()
        shifted = local.whitened(z)
        shift = np.zeros_like(shifted)
        for tight in self.corrections:
            shift[:, -tight:] -= local.error(shifted - shift, shift, tight)
        standard[:, self.adjusting] = shifted - shift
        return standard

    def backward(self, standard: Floats) -> tuple[Floats, Floats]:
        """Undo `forward`. Also returns the log of the Jacobian determinant."""
        local, own = _Local(self, standard), standard[:, self.adjusting]
        shift = np.zeros_like(own)
        for tight in self.corrections:
            shift[:, -tight:] -= local.error(own, shift, tight)
        return local.coloured(own + shift), local.log_volume


class _Local:
    """The map at the drivers of some points, before any correction."""

    def __init__(self, conditioning: Conditioning, z: Floats) -> None:
        self._map, self._z, size = conditioning, z, len(conditioning.adjusting)
        parts = np.hsplit(conditioning.spline(conditioning.warp(z[:, conditioning.drivers])), size * np.arange(1, 4))
        self._centre, self._reading, log_diagonal, self._amounts = parts
        self._diagonal = np.exp(np.clip(log_diagonal, -10.0, 10.0))
        self._scales = conditioning.target.scales(z)[:, conditioning.adjusting]
        self.log_volume: Floats = np.log(conditioning.typical.diagonal() * self._diagonal / self._scales).sum(axis=1)

    def coloured(self, standard: Floats) -> Floats:
        """Return the points (n, size) with these standard coordinates (n, e)."""
        z, spread = self._z.copy(), standard @ self._map.axes.T * self._diagonal
        spread += np.einsum("kni,nk->ni", spread @ self._map.patterns.transpose(0, 2, 1), self._amounts)
        z[:, self._map.adjusting] = (self._centre + spread @ self._map.typical.T) / self._scales
        return z

    def whitened(self, z: Floats) -> Floats:
        """Undo `coloured`."""
        spread = np.linalg.solve(self._map.typical, (z[:, self._map.adjusting] * self._scales - self._centre).T).T
        for row in range(1, spread.shape[1]):
            spread[:, row] -= np.sum(spread[:, :row] @ self._map.patterns[:, row, :row].T * self._amounts, axis=1)
        standard: Floats = spread / self._diagonal @ self._map.axes
        return standard

    def error(self, own: Floats, shift: Floats, tight: int) -> Floats:
        """Return how far off the ridge the points lie along the `tight` axes, without their `own` part of those."""
        probe = own + shift
        probe[:, -tight:] = shift[:, -tight:]
        with np.errstate(invalid="ignore", over="ignore"):
            error = self._map.target.residuals(self.coloured(probe)) @ self._map.gain[:, -tight:]
        error = np.where(np.isfinite(error), error - self._reading[:, -tight:], 0.0)
        return np.clip(error, -_LONGEST_CORRECTION, _LONGEST_CORRECTION)


def _principal_parts(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the amounts (n, k) of a few patterns (k, e, e) that sum to nearly the matrices (n, e, e)."""
    flat = matrices.reshape(len(matrices), -1)
    sizes, amounts = np.linalg.eigh(flat @ flat.T)
    amounts = amounts[:, sizes > 1e-12 * sizes[-1]][:, -_CORRELATION_PATTERNS:]
    return amounts, np.tensordot(amounts.T, matrices, 1)


def _settled_anchors(
    draws: Floats, target: Target, adjusting: Ints, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Choose and settle anchors, some beyond the draws: walkers cannot find a tail that the map does not reach."""
    some, first, second = (draws[rng.integers(len(draws), size=len(draws) // 2)] for _ in range(3))
    groups = ((draws, count - count // 4), (some + _OVERREACH * (first - second), count // 4))
    chosen = np.vstack([points[_farthest_points(points[:, list(target.drivers)], many)] for points, many in groups])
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


def _farthest_points(points: Floats, count: int) -> list[int]:
    """Return points that each lie farthest from those before, so that the tails are covered as well as the bulk."""
    across = np.ascontiguousarray(points.T / (points.std(axis=0)[:, None] + 1e-12), dtype=np.float32)
    chosen, nearest = [0], np.full(len(points), np.inf, dtype=np.float32)
    for _ in range(count - 1):
        np.minimum(nearest, ((across - across[:, chosen[-1], None]) ** 2).sum(axis=0), out=nearest)
        chosen.append(int(nearest.argmax()))
    return chosen
