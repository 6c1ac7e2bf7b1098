"""Figures of a fit over time: the data with its bands, transmission, and residuals."""

import numpy as np
from matplotlib.axes import Axes

from fitfrac.inference.result import FitResult
from fitfrac.reporting.figures import style
from fitfrac.reporting.forecast_text import noun, per
from fitfrac.support.errors import unknown_name

_BAND_DRAWS, _CURVE_DRAWS = 1000, 400
# The widest band may run off the top, so that it does not flatten the data.
_HEADROOM = 3.0


def plot_fit(fit: FitResult, ax: Axes | None = None, *, series: str | None = None, log: bool = False) -> Axes:
    """Draw a series with the fitted curve, and the bands that should hold 50% and 95% of its counts."""
    name, problem = _series(fit, series), fit.problem
    ax, data, target, draws = style.axes(ax), problem.data, problem.targets[name], fit.thinned(_BAND_DRAWS)
    # Rows that cover unusual spans are scaled to the usual one, or they would look like spikes.
    scale = np.ones(len(target.end)) if target.is_level else data.interval_days / (target.end - target.start)
    reports = problem.replicate(draws, np.random.default_rng(fit.settings.seed))[problem.rows[name]]
    bands = scale * np.nanquantile(reports, [0.025, 0.975, 0.25, 0.75], axis=1)
    curve = scale * np.nanmedian(problem.expected(draws)[problem.rows[name]], axis=1)
    x, observed = style.when(data, target.end), scale * target.observed

    ax.plot(x, observed, "o", ms=_marker_size(len(x)), mew=0, color=style.INK, alpha=0.7, label="Reported", zorder=3)
    ax.plot(x, curve, color=style.BLUE, lw=1.6, label="Fit", zorder=4)
    ax.fill_between(x, bands[2], bands[3], color=style.BLUE, alpha=0.3, lw=0, label="50%")
    ax.fill_between(x, bands[0], bands[1], color=style.BLUE, alpha=0.14, lw=0, label="95%")
    style.date_axis(ax, dated=data.dated)
    style.count_axis(ax, log=log)
    if not log:
        needed = max(observed.max(), curve.max(), 1.0)
        ax.set_ylim(top=1.05 * float(np.clip(bands[1].max(), needed, _HEADROOM * needed)))
    rate = f" {per(data.interval_days)}" if not target.is_level else "" if data.series[name].is_level else " so far"
    style.label(ax, y=noun(name).capitalize() + rate)
    style.legend(ax, columns=4)
    return ax


def plot_transmission(fit: FitResult, ax: Axes | None = None) -> Axes:
    """Draw transmission as the R0 that it implies, and Rt, which also allows for the susceptibles used up."""
    ax, problem, draws = style.axes(ax), fit.problem, fit.thinned(_CURVE_DRAWS)
    days = problem.data.days
    solved = problem.solve(draws, days)
    given = problem.parameters(draws), problem.log_transmission(draws, days)
    basic, effective = (problem.reproduction(*given, states)[:, solved.ok] for states in (None, solved.states))
    x = style.when(problem.data, np.arange(days + 1))
    for values, colour, dashes, name in (
        (basic, style.VERMILION, "--", "R0: transmission alone"),
        (effective, style.BLUE, "-", "Rt: with immunity"),
    ):
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], axis=1)
        ax.plot(x, median, dashes, color=colour, label=name)
        ax.fill_between(x, lower, upper, color=colour, alpha=0.15, lw=0)
    ax.axhline(1, color=style.INK, lw=0.8)
    ax.set_ylim(0, min(ax.get_ylim()[1], 3 * max(float(np.median(basic, axis=1).max()), 1.0)))
    style.date_axis(ax, dated=problem.data.dated)
    style.label(ax, y="Infections per case (95% band)")
    style.legend(ax)
    return ax


def plot_residuals(fit: FitResult, ax: Axes | None = None, *, series: str | None = None) -> Axes:
    """Draw the deviance residuals at the best fit, which should scatter about 0 without pattern."""
    name, problem = _series(fit, series), fit.problem
    ax, x = style.axes(ax), style.when(problem.data, problem.targets[name].end)
    residuals = problem.residuals(fit.modes[0].z[None])[problem.rows[name], 0]
    ax.plot(x, residuals, "o", ms=_marker_size(len(x)), mew=0, color=style.BLUE, label=noun(name).capitalize())
    if len(x) >= 21:
        ax.plot(x[3:-3], np.convolve(residuals, np.ones(7) / 7, "valid"), color=style.VERMILION, label="Mean of 7")
    ax.axhspan(-2, 2, color=style.GREY, alpha=0.12, lw=0, label="Should hold 95%")
    ax.axhline(0, color=style.INK, lw=0.8)
    style.date_axis(ax, dated=problem.data.dated)
    style.label(ax, y="Residual (standard deviations)")
    style.legend(ax)
    return ax


def _series(fit: FitResult, series: str | None) -> str:
    names = list(fit.problem.targets)
    if series is not None and series not in names:
        raise unknown_name("series", series, names)
    return series or names[0]


def _marker_size(points: int) -> float:
    return 3.4 if points < 150 else 2.0
