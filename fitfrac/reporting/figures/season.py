"""The figure of a season: its usual pattern, and this season against earlier ones."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from fitfrac.data.series import CaseData, unit_of
from fitfrac.forecasting.season import Season
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.readouts import Readout, add_readouts
from fitfrac.reporting.nouns import measure
from fitfrac.support.arrays import Floats


def plot_season(season: Season, data: CaseData, ax: Axes | None = None) -> Axes:
    """Draw each season's counts on the dates of this one, over the usual pattern."""
    ax, name = style.axes(ax), next(iter(data.series))
    x = style.when(data, season.start + season.offsets)
    ax.plot(x, season.usual[0], color=style.BLUE, lw=1.6, label="Usual, 95%")
    ax.fill_between(x, *season.usual[1:], color=style.BLUE, alpha=0.14, lw=0)
    back, within = np.divmod(season.times - season.start, season.days)
    for index in np.unique(back):
        own, is_latest = back == index, index == back[-1]
        label = "This season" if is_latest else "Earlier seasons" if index == back[0] else None
        colour, width = (style.VERMILION, 2.0) if is_latest else (style.GREY, 0.9)
        times = style.when(data, season.start + within[own])
        ax.plot(times, season.counts[own], color=colour, lw=width, marker="." if own.sum() == 1 else "", label=label)
    _keep_readouts(ax, season, data, back, within)
    style.time_axis(ax, data)
    if data.dated and 300 < season.days < 400:
        ax.xaxis.set_major_formatter(dates.DateFormatter("%b"))  # type: ignore[no-untyped-call]
    style.count_axis(ax, log=True, unit=unit_of(data, name))
    style.label(ax, y=measure(data, name, data.period.at_least_weekly.interval).capitalize())
    style.legend(ax)
    return ax


def _keep_readouts(ax: Axes, season: Season, data: CaseData, back: Floats, within: Floats) -> None:
    """Keep this season's counts, and the usual ones both at their times and in the rest of the season."""
    own, unit = back == back[-1], unit_of(data, next(iter(data.series)))
    period = data.period.at_least_weekly
    rest = np.arange(within[-1], season.days, period.interval.mean_days)[1:]
    offsets, counts = np.append(within[own], rest), np.append(season.counts[own], np.nan * rest)
    usual = [np.interp(offsets, season.offsets, curve) for curve in season.usual]
    readouts = Readout("This season", counts, unit), Readout("Usual", usual, unit)
    times, margin = season.start + back[-1] * season.days + offsets, 2 * period.interval.days
    edges = period.edges_within(int(times[0]) - margin, int(times[-1]) + margin)
    after = np.searchsorted(edges, times)
    add_readouts(ax, data, season.start + offsets, edges[after - 1], edges[after], *readouts)
