"""Figures of a fit over time: the data with its bands, transmission, and residuals."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fitfrac.data.series import unit_of
from fitfrac.inference.exports import replicates, reproduction_draws
from fitfrac.inference.result import FitResult
from fitfrac.objective.observation.truncation import Truncation
from fitfrac.objective.problem import Problem
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.readouts import Readout, add_daily_readouts, add_readouts, reported
from fitfrac.reporting.nouns import measure, noun
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import unknown_name

_CURVE_DRAWS = 400
# The widest band may run off the top, so that it does not flatten the data.
_HEADROOM = 3.0


def plot_fit(fit: FitResult, ax: Axes | None = None, *, series: str | None = None, log: bool = False) -> Axes:
    """Draw a series with the fitted curve, and the bands that should hold 50% and 95% of its counts."""
    name, problem = _series(fit, series), fit.problem.by_row
    ax, data, target = style.axes(ax), problem.data, problem.observations[name]
    x, scale = row_places(problem, name)
    bands = scale * np.nanquantile(replicates(fit)[problem.rows[name]], [0.025, 0.975, 0.25, 0.75], axis=1)
    expected = fit.over_draws(lambda one, z: one.by_row.expected(z)[problem.rows[name]], _CURVE_DRAWS)
    observed, curve = scale * target.counts, scale * np.nanmedian(expected, axis=1)

    ax.plot(x, observed, "o", ms=_marker_size(len(x)), mew=0, color=style.INK, alpha=0.7, label="Reported", zorder=3)
    ax.plot(x, curve, color=style.BLUE, lw=1.6, label="Fit", zorder=4)
    ax.fill_between(x, bands[2], bands[3], color=style.BLUE, alpha=0.3, lw=0, label="50%")
    ax.fill_between(x, bands[0], bands[1], color=style.BLUE, alpha=0.14, lw=0, label="95%")
    curves = {"Fit": np.array([curve, *bands[:2]])}
    if target.truncation:
        curves["Once complete"] = _final_counts(fit, name)
        ax.plot(x, curves["Once complete"], "--", color=style.VERMILION, lw=1.4, label="Once complete", zorder=3.5)
    add_row_readouts(ax, problem, name, curves)
    row_axes(ax, problem, name, log=log)
    if not log:
        needed = max(observed.max(), curve.max(), curves.get("Once complete", curve).max(), unit_of(data, name).one)
        ax.set_ylim(top=1.05 * float(np.clip(bands[1].max(), needed, _HEADROOM * needed)))
    style.legend(ax, columns=5 if target.truncation else 4)
    return ax


def _final_counts(fit: FitResult, name: str) -> Floats:
    """Return the fit without truncation, so that late reports do not look like a fall."""

    def final(problem: Problem, z: Floats) -> Floats:
        rows = problem.by_row
        complete = {key: replace(one, truncation=Truncation()) for key, one in rows.observations.items()}
        return replace(rows, observations=complete).expected(z)[rows.rows[name]]

    curve: Floats = row_places(fit.problem, name)[1] * np.nanmedian(fit.over_draws(final, _CURVE_DRAWS), axis=1)
    return curve


def row_places(problem: Problem, name: str) -> tuple[Any, Floats]:
    """Return each row's x, and what turns its count into the user's unit for one usual period.

    Rows over unusual spans would otherwise look like spikes.
    """
    data, rows, factor = problem.data, problem.data.series[name], unit_of(problem.data, name).factor
    if problem.observations[name].is_level:
        return style.when(data, rows.end), np.full(len(rows), factor)
    times = style.row_times(data, rows.start, rows.end)
    return style.when(data, times), factor / data.period.covered(rows.start, rows.end)


def add_row_readouts(ax: Axes, problem: Problem, name: str, curves: dict[str, Floats]) -> None:
    """Keep the reported values and the `curves`, by label, that are drawn at `row_places`."""
    data, rows, target = problem.data, problem.data.series[name], problem.observations[name]
    unit, scale = unit_of(data, name), row_places(problem, name)[1]
    start = rows.end - 1 if target.is_level else rows.start
    times = rows.end if target.is_level else style.row_times(data, start, rows.end)
    counts = reported(data, name, scale * target.counts, unit.factor / scale)
    add_readouts(ax, data, times, start, rows.end, *counts, *(Readout(*curve, unit) for curve in curves.items()))


def row_axes(ax: Axes, problem: Problem, name: str, *, log: bool) -> None:
    """Mark and label the axes for what `row_places` returns. Call it after drawing."""
    data = problem.data
    style.time_axis(ax, data)
    style.count_axis(ax, log=log, unit=unit_of(data, name))
    so_far = problem.observations[name].is_level and not data.series[name].is_level
    words = f"{measure(data, name)} so far" if so_far else measure(data, name, data.period.interval)
    style.label(ax, y=words.capitalize())


def plot_transmission(fit: FitResult, ax: Axes | None = None) -> Axes:
    """Draw transmission as the R0 that it implies, and Rt, which also allows for the susceptibles used up."""
    ax, problem = style.axes(ax), fit.problem
    basic, effective = (reproduction_draws(fit, _CURVE_DRAWS, with_immunity=immunity) for immunity in (False, True))
    times = np.arange(problem.data.days + 1)
    x = style.when(problem.data, times)
    for values, colour, dashes, name in (
        (basic, style.VERMILION, "--", "R0: transmission alone"),
        (effective, style.BLUE, "-", "Rt: with immunity"),
    ):
        lower, median, upper = np.nanquantile(values, [0.025, 0.5, 0.975], axis=1)
        ax.plot(x, median, dashes, color=colour, label=name)
        ax.fill_between(x, lower, upper, color=colour, alpha=0.15, lw=0)
        add_daily_readouts(ax, problem.data, times, Readout(name.partition(":")[0], [median, lower, upper]))
    style.reproduction_axis(ax, float(np.nanmedian(basic, axis=1).max()))
    style.time_axis(ax, problem.data)
    style.label(ax, y="Infections per case (95% band)")
    style.legend(ax)
    return ax


def plot_residuals(fit: FitResult, ax: Axes | None = None, *, series: str | None = None) -> Axes:
    """Draw the deviance residuals of the fitted blocks, which should scatter about 0 without pattern."""
    name, problem = _series(fit, series), fit.problem
    ax, ends = style.axes(ax), problem.observations[name].end
    first = problem.observations[name].reports.start[0]
    starts = np.append(first, ends[:-1])
    times = style.row_times(problem.data, starts, ends)
    x, residuals = style.when(problem.data, times), problem.residuals(fit.leading.best)[problem.rows[name], 0]
    add_readouts(ax, problem.data, times, starts, ends, Readout("Residual", residuals))
    ax.plot(x, residuals, "o", ms=_marker_size(len(x)), mew=0, color=style.BLUE, label=noun(name).capitalize())
    if len(x) >= 40:
        ax.plot(x[3:-3], np.convolve(residuals, np.ones(7) / 7, "valid"), color=style.VERMILION, label="Mean of 7")
    ax.axhspan(-2, 2, color=style.GREY, alpha=0.12, lw=0, label="Should hold 95%")
    ax.axhline(0, color=style.INK, lw=0.8)
    style.time_axis(ax, problem.data)
    style.label(ax, y="Residual (standard deviations)")
    style.legend(ax)
    return ax


def _series(fit: FitResult, series: str | None) -> str:
    names = list(fit.problem.observations)
    if series is not None and series not in names:
        raise unknown_name("series", series, names)
    return series or names[0]


def _marker_size(points: int) -> float:
    return 3.4 if points < 150 else 2.0
