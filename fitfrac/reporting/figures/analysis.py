"""Figures of an analysis: sensitivity, R0 over two parameters, the bifurcation diagram and eigenvalues."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from fitfrac.analysis.diagram import Branch
from fitfrac.analysis.posterior import Spread
from fitfrac.analysis.result import AnalysisResult
from fitfrac.analysis.stability import ATTRACTING, STABLE, UNSTABLE, margins
from fitfrac.analysis.surface import Surface
from fitfrac.reporting.figures import style

_NAMES = {"R0": "R₀"}
_LINES: dict[str, dict[str, Any]] = {
    STABLE: {"color": style.BLUE, "linestyle": "-"},
    ATTRACTING: {"color": style.BLUE, "linestyle": "-"},
    UNSTABLE: {"color": style.VERMILION, "linestyle": "--"},
}
_UNDECIDED_LINE: dict[str, Any] = {"color": style.GREY, "linestyle": ":"}


def plot_sensitivity(result: AnalysisResult, spread: Spread | None = None, ax: Axes | None = None) -> Axes:
    """Draw the normalised sensitivity indices as bars, the largest on top, with any 95% intervals."""
    ax = style.axes(ax)
    series = [("R₀", result.sensitivity, spread.sensitivity if spread else None, style.BLUE)]
    if result.rc_sensitivity:
        series.append(("Rc", result.rc_sensitivity, spread.rc_sensitivity if spread else None, style.ORANGE))
    names = sorted(result.sensitivity, key=lambda name: -np.nan_to_num(abs(series[-1][1][name])))
    height = 0.7 / len(series)
    for place, (label, indices, limits, colour) in enumerate(series):
        rows = np.arange(len(names)) + (place - (len(series) - 1) / 2) * height
        values = np.nan_to_num([indices[name] for name in names], posinf=0, neginf=0)
        ends = np.nan_to_num([limits[name] for name in names]) if limits else np.column_stack([values, values])
        ax.barh(rows, values, height, color=colour, label=label if len(series) > 1 else None)
        ax.hlines(rows, ends[:, 0], ends[:, 1], color=style.INK, label="95% interval" if limits and not place else "")
        for row, name, value, (low, high) in zip(rows, names, values, ends, strict=True):
            x, side = (max(value, high), 1) if value >= 0 else (min(value, low), -1)
            text = f"{indices[name]:.3g}".replace("nan", "n/a").replace("-", "\N{MINUS SIGN}")
            _beside(ax, text, x, row, side)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.set_yticks(range(len(names)), [style.plain(name) for name in names])
    ax.use_sticky_edges = False
    ax.margins(x=0.16)
    ax.yaxis.set_inverted(True)
    ax.grid(axis="y", visible=False)
    style.label(ax, x=f"Sensitivity index: % change in {' or '.join(one[0] for one in series)} for a 1% rise")
    style.legend(ax)
    return ax


def plot_surface(result: AnalysisResult, surface: Surface, spread: Spread | None, ax: Axes | None = None) -> Axes:
    """Draw a reproduction number over two parameters, with the line where it is 1."""
    ax = style.axes(ax)
    name, values = _NAMES.get(surface.number, surface.number), np.ma.masked_invalid(surface.values)
    if values.count():
        low, high = float(values.min()), float(np.quantile(values.compressed(), 0.95))
        levels = ticker.MaxNLocator(9).tick_values(low, max(high, low + 1e-3 * abs(low) + 1e-9))
        shading = ax.contourf(surface.x, surface.y, values, levels, cmap="Blues", extend="max", alpha=0.85)
        ax.figure.colorbar(shading, ax=ax, label=name).ax.tick_params(labelsize=style.SMALL_TEXT)
        if low < 1 < values.max():
            ax.contour(surface.x, surface.y, values, [1.0], colors=[style.VERMILION], linewidths=2)
            ax.plot([], [], color=style.VERMILION, linewidth=2, label=f"{name} = 1")
    if surface.band is not None:
        _draw_band(ax, surface, *surface.band)
    if spread:
        draws = [spread.draws.parameters[one] for one in surface.names]
        ax.plot(*draws, ".", color=style.INK, markersize=3.5, alpha=0.4, markeredgewidth=0, label="Draws")
    x, y = (result.setting.parameters[one] for one in surface.names)
    _mark(ax, x, y, "Estimate" if spread else "These values")
    ax.set(xlim=surface.x[[0, -1]], ylim=surface.y[[0, -1]])
    space_x_ticks(ax)
    ax.grid(visible=False)
    described = [result.setting.model.parameters[one] for one in surface.names]
    x_label, y_label = (
        f"{one.name} ({one.description})" if 0 < len(one.description) < 32 else one.name for one in described
    )
    style.label(ax, x=x_label, y=y_label)
    style.legend(ax, columns=4)
    return ax


def plot_bifurcation(result: AnalysisResult, spread: Spread | None = None, ax: Axes | None = None) -> Axes:
    """Draw the infected at every equilibrium against R0, as the transmission rate changes."""
    ax = style.axes(ax)
    diagram, setting = result.diagram, result.setting
    infected, labelled = setting.field.infected, set[str]()
    branches = [*diagram.endemic, *filter(None, [diagram.disease_free])]
    for branch in branches:
        _draw_branch(ax, branch, branch.states[:, infected].sum(axis=1), labelled)
    heights = [one.states[one.x <= diagram.end][:, infected].sum(axis=1).max(initial=0) for one in diagram.endemic]
    top, end = max(heights, default=0.0), diagram.end
    if spread:
        ax.plot(*spread.cloud.T, ".", color=style.INK, markersize=3.5, alpha=0.4, markeredgewidth=0, label="Draws")
        top = max(top, np.quantile(spread.cloud[:, 1], 0.98) if len(spread.cloud) else 0.0)
        if diagram.axis in ("R0", "Rc"):
            low, high = spread.r0 if diagram.axis == "R0" else spread.rc
            ax.axvspan(low, high, color=style.GREY, alpha=0.15, linewidth=0, label="95% interval")
    levels = [np.nansum(point.state[infected]) for point in result.equilibria]
    _mark(ax, [diagram.here] * len(levels), levels, "Estimate" if spread else "These values")
    for fold in diagram.folds:
        _beside(ax, f"{fold.x:.3g}", fold.x, fold.infected, -fold.opens)
    if not diagram.endemic:
        ax.text(0.5, 0.55, "No endemic equilibrium", transform=ax.transAxes, ha="center", color=style.GREY)
        ax.set_yticks([0])
    top = 1.08 * top or 1.0
    ax.set(xlim=(0, end), ylim=(-0.04 * top, top))
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(style.short_number))
    name, rate = _NAMES.get(diagram.axis, diagram.axis), setting.model.transmission
    total = " + ".join(setting.model.infected) if len(setting.model.infected) < 6 else "Infected"
    style.label(ax, x=name if name == rate else f"{name}, as {rate} changes", y=f"{total} at equilibrium")
    style.legend(ax, columns=5)
    return ax


def plot_eigenvalues(result: AnalysisResult, spread: Spread | None = None, ax: Axes | None = None) -> Axes:
    """Draw every point's eigenvalues in the complex plane, over the operator's unstable region."""
    ax = style.axes(ax)
    for index, point in enumerate(result.points):
        colour, values = style.PALETTE[(0, 2, 4, 3, 5)[index % 5]], point.eigenvalues
        label = f"{point.kind.capitalize()} ({point.verdict.stability})"
        ax.plot(values.real, values.imag, "osD^v"[index % 5], color=colour, markerfacecolor="none", label=label)
        if spread:
            ax.hlines(values.imag, *spread.points[index].real.T, color=colour, linewidth=1)
            ax.vlines(values.real, *spread.points[index].imaginary.T, color=colour, linewidth=1)
    (left, right), height = ax.get_xlim(), 1.2 * np.abs(ax.get_ylim()).max()
    width = max(right, 0) - min(left, 0)
    if not any(np.nan_to_num(point.eigenvalues.imag).any() for point in result.points):
        height = width / 3
    x, y = np.linspace(min(left, -0.1 * width), max(right, 0.2 * width), 400), np.linspace(-height, height, 400)
    plane = np.asarray(x + 1j * y[:, None], dtype=np.complex128).reshape(1, -1)
    margin = margins(plane, result.setting.fractional_operator, result.setting.alpha).reshape(len(y), len(x))
    ax.contourf(x, y, margin, [-np.pi, 0], colors=[style.VERMILION], alpha=0.13, zorder=0)
    region = f"Unstable at \N{GREEK SMALL LETTER ALPHA} = {result.setting.alpha[0]:.3g}"
    ax.fill_between([], [], color=style.VERMILION, alpha=0.13, linewidth=0, label=region)
    ax.axvline(0, color=style.GREY, linewidth=0.6, zorder=1)
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    space_x_ticks(ax)
    style.label(ax, x=f"Real part (per {result.setting.model.time_unit})", y="Imaginary part")
    style.legend(ax, columns=2)
    return ax


def space_x_ticks(ax: Axes) -> None:
    """Leave room for labels such as 800,000 or 0.00025. matplotlib allows for about four characters."""
    ax.locator_params(axis="x", nbins=5)


def _draw_band(ax: Axes, surface: Surface, lower: Any, upper: Any) -> None:
    # The distance from 1 in half-widths is smooth, so a band thinner than the grid is still drawn cleanly.
    with np.errstate(all="ignore"):
        distance = np.ma.masked_invalid((lower + upper - 2) / (upper - lower))
    if distance.count() and distance.min() < 1 and distance.max() > -1:
        x, y = (np.linspace(axis[0], axis[-1], len(lower)) for axis in (surface.x, surface.y))
        ax.contourf(x, y, distance, [-1, 1], colors=[style.VERMILION], alpha=0.25)
        ax.fill_between([], [], color=style.VERMILION, alpha=0.25, linewidth=0, label="Its 95% band")


def _beside(ax: Axes, text: str, x: float, y: float, side: int) -> None:
    align = "left" if side > 0 else "right"
    ax.annotate(text, (x, y), (4 * side, 0), textcoords="offset points", fontsize=8, ha=align, va="center")


def _mark(ax: Axes, x: Any, y: Any, label: str) -> None:
    ax.plot(x, y, "o", color="white", markeredgecolor=style.INK, markeredgewidth=1.3, markersize=6, label=label)


def _draw_branch(ax: Axes, branch: Branch, infected: Any, labelled: set[str]) -> None:
    first = 0
    for stability, run in groupby(branch.stability):
        count = len(list(run))
        # At a fold or a threshold a few points have a zero eigenvalue, which needs no line of its own.
        piece, first = slice(max(first - 1, 0), first + count), first + count
        if stability not in _LINES and np.ptp(branch.x[piece]) < 0.02 * np.ptp(branch.x):
            continue
        label = None if stability in labelled else stability.capitalize()
        labelled.add(stability)
        ax.plot(branch.x[piece], infected[piece], linewidth=1.8, label=label, **_LINES.get(stability, _UNDECIDED_LINE))
