"""The trajectories of a simulation."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from fitfrac.models.simulation import SimulationResult
from fitfrac.reporting.figures import style
from fitfrac.support.arrays import Floats

_DASHES = ("-", "--", ":", "-.")
_MOST_RUNS_DRAWN = 300
_LEGEND_CHARACTERS = 62


def plot_simulation(
    result: SimulationResult, ax: Axes | None = None, *, curves: Mapping[str, Floats] | None = None
) -> Axes:
    """Draw `curves`, each (days + 1, runs): by default a single run's compartments, or the infectious of a sweep."""
    ax = style.axes(ax)
    runs = len(result.sweep.alpha)
    if not curves and runs == 1:
        curves = dict(zip(result.model.compartments, result.states, strict=True))
    curves = curves or {" + ".join(result.infectious): result.level(result.infectious)}
    if runs > len(style.PALETTE):
        _draw_many(ax, result, curves)
    else:
        _draw_few(ax, result, curves)

    unit = "share of the population" if np.allclose(result.sweep.population, 1, rtol=0.25) else "people"
    quantity = f"{next(iter(curves)).replace('_', ' ')} ({unit})" if len(curves) == 1 else unit.capitalize()
    order = "" if "alpha" in result.sweep.varied and runs > 1 else f", α = {result.sweep.alpha[0]:g}"  # noqa: RUF001
    style.label(ax, x="Day", y=quantity, title=f"{result.model.name}, {result.calculus.operator.title()}{order}")
    ax.set_xlim(0, result.days)
    style.count_axis(ax)
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=0)
    style.legend(ax, columns=max(_LEGEND_CHARACTERS // (longest + 6), 1))
    return ax


def _draw_few(ax: Axes, result: SimulationResult, curves: Mapping[str, Floats]) -> None:
    runs, colours = len(result.sweep.alpha), len(style.PALETTE)
    for index, (name, curve) in enumerate(curves.items()):
        for run in range(runs):
            settings = [
                f"{_symbol(key)} = {style.short_number(values[run])}" for key, values in result.sweep.varied.items()
            ]
            words = [name] if runs == 1 else [name] * (len(curves) > 1) + settings
            colour, dash = (index % colours, index // colours) if runs == 1 else (run, index)
            line = _DASHES[dash % len(_DASHES)]
            ax.plot(curve[:, run], color=style.PALETTE[colour], linestyle=line, label=style.plain(", ".join(words)))


def _draw_many(ax: Axes, result: SimulationResult, curves: Mapping[str, Floats]) -> None:
    """Too many runs for a legend: shade them by the input with most values."""
    name, values = max(result.sweep.varied.items(), key=lambda item: len(np.unique(item[1])))
    drawn = np.unique(np.linspace(0, len(values) - 1, _MOST_RUNS_DRAWN).round().astype(int))
    scale = ScalarMappable(Normalize(values.min(), values.max()), colormaps["viridis"])
    for index, (series, curve) in enumerate(curves.items()):
        lines = [np.column_stack([np.arange(len(curve)), curve[:, run]]) for run in drawn]
        label = style.plain(series) if len(curves) > 1 else None
        dash = _DASHES[index % len(_DASHES)]
        ax.add_collection(
            LineCollection(lines, colors=scale.to_rgba(values[drawn]), linewidths=1, linestyles=dash, label=label)
        )
    ax.autoscale_view()
    ax.figure.colorbar(scale, ax=ax, label=style.plain(_symbol(name))).ax.tick_params(labelsize=style.SMALL_TEXT)


def _symbol(name: str) -> str:
    return "α" if name == "alpha" else name  # noqa: RUF001
