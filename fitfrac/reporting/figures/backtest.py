"""The figure of a backtest: past forecasts over what happened."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fitfrac.forecasting.backtest import BacktestResult
from fitfrac.forecasting.scores import LEVELS
from fitfrac.forecasting.totals import period_totals
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.readouts import Readout, add_readouts
from fitfrac.reporting.nouns import measure
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import unknown_name

_MOST_FANS = 14
_SHOWN = np.searchsorted(LEVELS, [0.025, 0.25, 0.5, 0.75, 0.975])


def plot_backtest(
    result: BacktestResult, ax: Axes | None = None, *, forecaster: str | None = None, log: bool = True
) -> Axes:
    """Draw one forecaster's medians from every origin, with the bands of those that do not overlap."""
    name = forecaster or next(iter(result.quantiles))
    if name not in result.quantiles:
        raise unknown_name("forecaster", name, result.quantiles)
    ax, data, origins, series = style.axes(ax), result.data, result.origins, result.series
    period = replace(data.period, interval=result.interval, last=int(origins[-1]))

    def times_of(edges: Ints) -> Any:
        return edges[1:] if series.is_level else style.row_times(data, edges[:-1], edges[1:])

    def x_of(edges: Ints) -> Any:
        return style.when(data, times_of(edges))

    def keep(edges: Ints, readout: Readout) -> None:
        add_readouts(ax, data, times_of(edges), edges[1:] - 1 if series.is_level else edges[:-1], edges[1:], readout)

    shown = period.edges_within(max(origins[0] - 5 * result.interval.days + 1, 1), data.days)
    shown = np.append(replace(period, last=int(shown[0])).edges(-1)[0], shown)
    totals = period_totals(data, series.name, shown)
    ax.plot(x_of(shown), totals, "o-", ms=3.5, lw=1.2, color=style.INK, label="Reported", zorder=3)
    keep(shown, Readout("Reported", totals, result.unit, exact=True))

    free_from = 0
    for row, ahead in enumerate(result.edges):
        before = replace(period, last=int(ahead[0])).edges(-1)
        x, start = x_of(np.append(before[0], ahead)), period_totals(data, series.name, before)[0]
        lowest, low, median, high, highest = np.vstack([np.full(5, start), result.quantiles[name][row][:, _SHOWN]]).T
        keep(ahead[:2], Readout("Forecast just before", [median[1:2], lowest[1:2], highest[1:2]], result.unit))
        first = row == 0
        ax.plot(x, median, color=style.BLUE, lw=1.1, label=f"Median ({name})" if first else None)
        if origins[row] >= free_from:
            ax.fill_between(x, lowest, highest, color=style.BLUE, alpha=0.12, lw=0)
            ax.fill_between(x, low, high, color=style.BLUE, alpha=0.25, lw=0, label="50 and 95%" if first else None)
            free_from = max(ahead[-1], origins[row] + np.ptp(origins) // _MOST_FANS)
    style.time_axis(ax, data)
    style.count_axis(ax, log=log, unit=result.unit)
    if not log:
        ax.set_ylim(top=min(ax.get_ylim()[1], 2 * np.nanmax(totals) + result.unit.factor))
    style.label(ax, y=measure(data, series.name, result.interval).capitalize())
    style.legend(ax)
    return ax
