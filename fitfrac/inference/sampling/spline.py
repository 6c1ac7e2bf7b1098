"""Smooth interpolation between scattered points, quick enough to use at every step of a sampler."""

from dataclasses import dataclass

import numpy as np

from fitfrac.support.arrays import Floats

_RIDGE = 1e-5
_WARP_KNOTS = 8
# Stretching in full proportion would all but erase the axes along which the values change slowly.
_WARP_POWER = 0.35


@dataclass(frozen=True, eq=False)
class Spline:
    """A polyharmonic spline about `anchors` (n, dimensions), and a quadratic, with `weights` (terms, outputs)."""

    anchors: Floats
    weights: Floats

    @classmethod
    def learn(cls, points: Floats, values: Floats) -> "Spline":
        """Fit `values` (n, outputs) at `points` (n, dimensions), which lie about 0."""
        terms = _terms(points, points)
        gram = terms.T @ terms
        gram += (_RIDGE + 1e-14 * gram.diagonal().max()) * np.eye(len(gram))
        return cls(points, np.linalg.solve(gram, terms.T @ values).astype(float))

    def __call__(self, points: Floats) -> Floats:
        return _terms(points, self.anchors) @ self.weights


def _terms(points: Floats, anchors: Floats) -> Floats:
    squared = np.abs((points**2).sum(axis=1)[:, None] + (anchors**2).sum(axis=1) - 2 * points @ anchors.T)
    products = (points[:, :, None] * points[:, None]).reshape(len(points), -1)
    # The polynomial's terms are scaled up to escape the ridge.
    return np.hstack([squared * np.sqrt(squared), 10 * products, 100 * points, np.full((len(points), 1), 100.0)])


@dataclass(frozen=True, eq=False)
class Warp:
    """Stretches each axis where the values change fast. `knots` and `lengths` are (dimensions, knots)."""

    knots: Floats
    lengths: Floats

    @classmethod
    def learn(cls, points: Floats, values: Floats | None) -> "Warp":
        """Measure the change along each axis with an additive fit. Without `values`, no axis is stretched."""
        knots = np.linspace(points.min(axis=0) - 1e-9, points.max(axis=0) + 1e-9, _WARP_KNOTS, axis=1)
        stretch = np.diff(knots)
        if values is not None:
            ramps = np.clip((points[:, :, None] - knots[:, :-1]) / stretch, 0, 1).reshape(len(points), -1)
            ramps -= ramps.mean(axis=0)
            rises = np.linalg.solve(ramps.T @ ramps + 0.1 * np.eye(ramps.shape[1]), ramps.T @ values)
            stretch = (np.linalg.norm(rises, axis=1) + 1e-6).reshape(stretch.shape) ** _WARP_POWER
        lengths = np.cumsum(np.pad(stretch, ((0, 0), (1, 0))), axis=1)
        lengths -= lengths[:, -1:] / 2
        # One more segment at each end lets the spline follow a little way past the points; beyond that it is flat.
        knots, lengths = (
            np.hstack([2 * a[:, :1] - a[:, 1:2], a, 2 * a[:, -1:] - a[:, -2:-1]]) for a in (knots, lengths)
        )
        return cls(knots, lengths * len(stretch) * _WARP_KNOTS / max(stretch.sum(), 1e-12))

    def __call__(self, points: Floats) -> Floats:
        warped = np.empty_like(points)
        for axis, (knots, lengths) in enumerate(zip(self.knots, self.lengths, strict=True)):
            warped[:, axis] = np.interp(points[:, axis], knots, lengths)
        return warped
