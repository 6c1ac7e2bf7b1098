"""Figures of an analysis that rest on many runs: global sensitivity and the phase portrait."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from fitfrac.analysis.portrait import Portrait
from fitfrac.analysis.result import AnalysisResult
from fitfrac.analysis.stability import ATTRACTING, STABLE
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.analysis import space_x_ticks
from fitfrac.support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_OUTPUTS = {"R0": "R₀", "peak_size": "the peak's size", "cumulative_cases": "cumulative cases"}


def plot_global_sensitivity(table: "pd.DataFrame", ax: Axes | None = None) -> Axes:
    """Draw global indices as bars with their 95% intervals, the largest on top."""
    ax, is_sobol = style.axes(ax), "total" in table
    series = [("estimate", "", "Alone (first order)" if is_sobol else None, style.BLUE)]
    series += [("total", "total_", "With interactions (total)", style.ORANGE)] * is_sobol
    ordered, height = table.sort_values(series[-1][0], key=abs, ascending=False), 0.7 / len(series)
    for place, (column, prefix, label, colour) in enumerate(series):
        rows = np.arange(len(table)) + (place - (len(series) - 1) / 2) * height
        ax.barh(rows, ordered[column], height, color=colour, label=label)
        ends = ordered[f"{prefix}lower"], ordered[f"{prefix}upper"]
        ax.hlines(rows, *ends, color=style.INK, label="" if place else "95% interval")
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.set_yticks(range(len(table)), [style.plain(str(name)) for name in ordered.index])
    ax.set(xlim=(-0.03, 1.03) if is_sobol else (-1.03, 1.03), ylim=(len(table) - 0.4, -0.6))
    ax.grid(axis="y", visible=False)
    ax.grid(axis="x", color="#e6e8eb", linewidth=0.7)
    output = _OUTPUTS.get(table.attrs.get("output"), "the output")
    words = "Sobol index: share of the variance of" if is_sobol else "Partial rank correlation (PRCC) with"
    style.label(ax, x=f"{words} {output}")
    style.legend(ax)
    return ax


def plot_portrait(result: AnalysisResult, portrait: Portrait, ax: Axes | None = None) -> Axes:
    """Draw each run with an arrow for its direction, and the equilibria: filled if they attract, else hollow."""
    ax, (x, y) = style.axes(ax), portrait.paths
    ax.plot(x, y, color=style.BLUE, linewidth=1, alpha=0.8)
    ax.plot(x[0], y[0], ".", color=style.BLUE, label="Starts")
    spans = np.maximum(np.ptp(portrait.paths, axis=(1, 2)), 1e-300)
    for path in portrait.paths.T:
        _draw_arrow(ax, path, spans)
    labelled = set()
    for point, place in zip(result.equilibria, portrait.points, strict=True):
        # A distant equilibrium would squeeze the runs into a corner.
        if not (np.abs(place - portrait.paths.mean(axis=(1, 2))) < 8 * spans).all():
            continue
        label = f"{point.kind.capitalize()} ({point.verdict.stability})"
        face = style.VERMILION if point.verdict.across in (STABLE, ATTRACTING) else "white"
        marker = "s" if point.balance is None else "o"
        ax.plot(*place, marker, color=style.VERMILION, mfc=face, zorder=3, label="" if label in labelled else label)
        labelled.add(label)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(ticker.FuncFormatter(style.short_number))
    space_x_ticks(ax)
    ax.grid(visible=False)
    style.label(ax, x=portrait.names[0], y=portrait.names[1])
    if len(portrait.names[1]) <= 2:
        # On its side, I reads as a dash.
        ax.yaxis.label.set(rotation=0, ha="right", va="center")
    style.legend(ax, columns=3 if len(labelled) < 3 else 2)
    return ax


def _draw_arrow(ax: Axes, path: Floats, spans: Floats) -> None:
    """Mark a path (times, 2) a third of the way along it, as it looks on the page."""
    travelled = np.linalg.norm(np.diff(path / spans, axis=0), axis=1).cumsum()
    if travelled[-1] > 0.05:
        at = int(np.searchsorted(travelled, travelled[-1] / 3))
        head = {"arrowstyle": "-|>", "color": style.BLUE, "linewidth": 0, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", path[at + 1], path[at], arrowprops=head | {"mutation_scale": 13})
