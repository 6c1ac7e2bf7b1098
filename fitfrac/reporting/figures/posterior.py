"""Figures of a posterior, with a panel or more for each parameter.

ArviZ draws traces and pairs too, but importing it takes longer than drawing a whole report.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter

from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import ENSEMBLES, WALKERS, by_ensemble
from fitfrac.objective.observation.truncation import LATE_REPORTS
from fitfrac.objective.space import initial_name
from fitfrac.reporting.figures import style
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError

_COLUMNS = 3
_PRIOR_DRAWS = 100_000
_MOST_IN_CORNER = 6
_TINY_TEXT = 7.5
# As a share of the axis. A posterior narrower than this, such as an order of 1, would vanish without a line.
_THINNEST = 0.03
CORNER_SIZE = (5.4, 5.4)


@dataclass(frozen=True)
class _Scale:
    """How a quantity is laid along an axis: as it is, or as its logarithm if it spans a wide range."""

    log: bool

    @classmethod
    def of(cls, draws: Floats) -> "_Scale":
        low, high = np.quantile(draws, [0.01, 0.99])
        return cls(bool(draws.min() > 0 and high > 5 * low))

    def place(self, values: Floats) -> Floats:
        return np.log10(np.maximum(values, 1e-300)) if self.log else values

    def mark(self, axis: Any, span: tuple[float, float], most: int = 3) -> None:
        """Put a few round values on an axis that shows `span`."""
        ticks = _round_logs(*span, most) if self.log else ticker.MaxNLocator(most, min_n_ticks=2).tick_values(*span)
        inside = [tick for tick in ticks if span[0] <= tick <= span[1] + 1e-9]
        axis.set_ticks(inside, [_short(10.0**tick if self.log else tick) for tick in inside])


def grid_size(fit: FitResult) -> tuple[float, float]:
    """Return the size, in inches, of a figure with a panel for each free quantity."""
    return style.SIZE[0], 0.35 + 1.25 * _rows(fit)


def plot_priors(fit: FitResult, ax: Any = None) -> Any:
    """Draw each free quantity's posterior over its prior. Where they match, the data added nothing."""
    # Each candidate gives its share of the prior's draws.
    shares, rng = fit.prior_weights, np.random.default_rng(0)
    parts = [
        one.problem.space.values(rng.standard_normal((round(share * _PRIOR_DRAWS), len(one.problem.space.names))))
        for one, share in zip(fit.candidates, shares, strict=True)
    ]
    priors = {name: np.concatenate([part[name] for part in parts]) for name in fit.coordinates}
    grid = _grid(fit, ax)
    for name, panel in zip(_free_names(fit), grid.flat, strict=False):
        scale = _Scale(_Scale.of(priors[name]).log and name != "alpha" and float(fit.parameter_draws[name].min()) > 0)
        prior, posterior = scale.place(priors[name]), scale.place(fit.parameter_draws[name])
        ends = [*_span(prior), *_span(posterior)]
        span = min(ends), max(ends)
        panel.plot(*_outline(prior, _span(prior)), "--", color=style.VERMILION, lw=1.2, label="Prior")
        panel.fill_between(*_outline(posterior, _span(posterior)), color=style.BLUE, alpha=0.6, lw=0, label="Posterior")
        if np.ptp(np.quantile(posterior, [0.025, 0.975])) < _THINNEST * np.ptp(span):
            panel.vlines(np.median(posterior), 0, 1, color=style.BLUE, lw=2.5, alpha=0.6)
        panel.set_ylim(0, 1.08)
        panel.yaxis.set_visible(False)
        panel.spines["left"].set_visible(False)
        scale.mark(panel.xaxis, span)
    _shared_legend(grid)
    return grid


def plot_traces(fit: FitResult, ax: Any = None) -> Any:
    """Draw the sampler's kept steps: for each independent ensemble, one walker and a band for all its walkers."""
    if not fit.diagnostics.ensembles:
        raise InputError(f"A {fit.settings.method} fit has no traces. Fit with method='mcmc'.")
    grid = _grid(fit, ax)
    for name, panel in zip(_free_names(fit), grid.flat, strict=False):
        scale = _Scale.of(fit.parameter_draws[name])
        paths = walker_paths(fit, scale.place(fit.parameter_draws[name]))
        # Where few walkers ran, the band pools a few steps, so that each of its points rests on as many draws.
        steps, pooled = np.arange(1, paths.shape[2] + 1), WALKERS // paths.shape[1]
        lower, upper = np.quantile(paths.reshape(*paths.shape[:2], -1, pooled), [0.05, 0.95], axis=(1, 3))
        middles = steps.reshape(-1, pooled).mean(axis=1)
        for ensemble, colour in enumerate(style.PALETTE[:ENSEMBLES]):
            panel.fill_between(middles, lower[ensemble], upper[ensemble], color=colour, alpha=0.1, lw=0)
            panel.plot(steps, paths[ensemble, 0], color=colour, lw=0.7, label=f"Ensemble {ensemble + 1}")
        panel.grid(visible=False)
        panel.xaxis.set_major_locator(ticker.MaxNLocator(2, integer=True))
        scale.mark(panel.yaxis, panel.get_ylim())
    for panel in grid[-1]:
        panel.set_xlabel("Kept step", fontsize=_TINY_TEXT)
    _shared_legend(grid)
    return grid


def walker_paths(fit: FitResult, draws: Floats) -> Floats:
    """Return draws (n,) as (ensembles, walkers, kept steps), joining the lengths into which paths were cut."""
    return by_ensemble(draws).reshape(ENSEMBLES, math.gcd(fit.diagnostics.walkers or WALKERS, WALKERS), -1)


def plot_corner(fit: FitResult, ax: Any = None) -> Any:
    """Draw each pair of the main free quantities. A thin, slanted cloud means that the two trade off."""
    names = _main_names(fit)
    grid = style.panels(ax, len(names), len(names), CORNER_SIZE)
    scales = [_Scale.of(fit.parameter_draws[name]) for name in names]
    placed = [scale.place(fit.parameter_draws[name]) for name, scale in zip(names, scales, strict=True)]
    spans = [_span(values) for values in placed]
    for (row, column), panel in np.ndenumerate(grid):
        if column > row:
            panel.set_visible(False)
            continue
        panel.set_xlim(spans[column])
        # A hidden axis costs nothing to lay out, unlike one with no ticks.
        panel.xaxis.set_visible(row == len(names) - 1)
        panel.yaxis.set_visible(column == 0 and row > 0)
        panel.tick_params(labelsize=_TINY_TEXT, length=2, pad=2)
        panel.grid(visible=False)
        if row == column:
            panel.fill_between(*_outline(placed[row], spans[row]), color=style.BLUE, alpha=0.6, lw=0)
            panel.set_ylim(0, 1.08)
            panel.spines["left"].set_visible(False)
        else:
            _draw_cloud(panel, placed[column], placed[row], (spans[column], spans[row]))
        if row == len(names) - 1:
            scales[column].mark(panel.xaxis, spans[column])
            panel.tick_params(axis="x", labelrotation=90)
            panel.set_xlabel(style.plain(names[column]), fontsize=style.SMALL_TEXT)
        if column == 0 and row:
            scales[row].mark(panel.yaxis, spans[row])
            panel.set_ylabel(style.plain(names[row]), fontsize=style.SMALL_TEXT)
    grid[0, 0].figure.align_labels([*grid[-1], *grid[:-1, 0]])
    return grid


def _rows(fit: FitResult) -> int:
    return -(-len(_free_names(fit)) // _COLUMNS)


def _free_names(fit: FitResult) -> tuple[str, ...]:
    if not fit.coordinates:
        raise InputError("Every parameter of this fit is fixed, so there is no posterior to draw. Free one.")
    return tuple(name for name in fit.estimates if name in fit.coordinates)


def _main_names(fit: FitResult) -> list[str]:
    """Return the free quantities, leaving out the noise and the initial state as far as they allow."""
    problem, names = fit.problem, _free_names(fit)
    nuisance = {*map(initial_name, problem.model.compartments), *problem.noise_names.values()}
    nuisance |= {name for name in names if name.startswith(LATE_REPORTS)}
    main = [name for name in names if name not in nuisance and fit.estimates[name].estimate < fit.estimates[name].upper]
    return (main if len(main) > 1 else list(names))[:_MOST_IN_CORNER]


def _grid(fit: FitResult, ax: Any) -> Any:
    names = _free_names(fit)
    grid = style.panels(ax, _rows(fit), _COLUMNS, grid_size(fit))
    for name, panel in zip(names, grid.flat, strict=False):
        panel.set_title(style.plain(name), fontsize=style.SMALL_TEXT, pad=3, y=1)
        panel.tick_params(labelsize=_TINY_TEXT, length=2, pad=2)
    for panel in grid.flat[len(names) :]:
        panel.set_visible(False)
    return grid


def _shared_legend(grid: Any) -> None:
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure = grid[0, 0].figure
    figure.legend(
        handles, labels, loc="outside upper left", ncols=4, frameon=False, fontsize=style.SMALL_TEXT, handlelength=1.4
    )


def _span(values: Floats) -> tuple[float, float]:
    low, high = np.quantile(values, [0.002, 0.998]).tolist()
    margin = 0.0 if high > low else max(abs(low) * 1e-3, 1e-12)
    return low - margin, high + margin


def _outline(values: Floats, span: tuple[float, float]) -> tuple[Floats, Floats]:
    """Return a smoothed histogram with a peak of 1, so that a narrow posterior does not flatten its prior."""
    counts, edges = np.histogram(values, bins=40, range=span)
    heights = gaussian_filter(counts.astype(float), 1.3)
    return np.linspace(edges[0], edges[-1], len(heights)), heights / heights.max()


def _draw_cloud(panel: Axes, x: Floats, y: Floats, spans: tuple[tuple[float, float], tuple[float, float]]) -> None:
    """Shade the regions that hold 50% and 95% of the draws."""
    density = gaussian_filter(np.histogram2d(x, y, bins=32, range=spans)[0].T, 1.1)
    ordered = np.sort(density.ravel())[::-1]
    outer, inner = ordered[np.searchsorted(ordered.cumsum(), ordered.sum() * np.array([0.95, 0.5]))]
    levels = [outer * (1 - 1e-9), inner, 2 * ordered[0]]
    panel.contourf(density, levels, extent=(*spans[0], *spans[1]), colors=["#bcd9eb", "#4d9cc9"])
    panel.set(xlim=spans[0], ylim=spans[1])


def _round_logs(low: float, high: float, most: int) -> list[float]:
    """Return the logs of at most `most` round values within a span of logs."""
    decades = np.arange(np.floor(low), np.ceil(high) + 1)
    for multiples in ([1], [1, 3], [1, 2, 5]):
        ticks = [tick for tick in np.add.outer(decades, np.log10(multiples)).ravel().tolist() if low <= tick <= high]
        if len(ticks) >= 2:
            break
    return ticks[:: max(-(-len(ticks) // most), 1)]


def _short(value: float) -> str:
    value = float(f"{value:.6g}")
    return f"{value / 1e3:g}k" if 1e4 <= abs(value) < 1e6 else style.short_number(value)
