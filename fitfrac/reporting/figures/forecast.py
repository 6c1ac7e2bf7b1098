"""Figures of a forecast: the counts with their bands, the reproduction number, and scenarios."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fitfrac.data.periods import Interval
from fitfrac.data.series import CaseData, unit_of
from fitfrac.forecasting.nowcast import NowcastResult
from fitfrac.forecasting.result import BANDS, ForecastResult
from fitfrac.inference.exports import days_with_little_data
from fitfrac.reporting.figures import style
from fitfrac.reporting.figures.readouts import Readout, add_daily_readouts, add_readouts, reported
from fitfrac.reporting.nouns import measure
from fitfrac.support.arrays import Floats, Ints

_BAND_SHADES = {95: 0.14, 80: 0.2, 50: 0.3}
_MEDIAN_AND_95 = (0.5, 0.025, 0.975)
# The widest band may run off the top, so that it does not flatten the data.
_HEADROOM = 2.0
# As a share of the highest recent count.
_VISIBLE_CHANGE = 0.03


def plot_forecast(
    result: ForecastResult, ax: Axes | None = None, *, series: str | None = None, log: bool = False, whole: bool = False
) -> Axes:
    """Draw the recent counts or the `whole` series, the fitted curve, and the forecast's 50, 80 and 95% bands."""
    ax, (name, paths), data = style.axes(ax), result.pick(series), result.data
    past, scale = paths.expected[name][: data.days - result.window_start], _days_a_point(data, name)
    times = result.window_start + np.arange(1, len(past) + 1) + _shift(data, name)
    shown = times <= data.days
    fitted = shown & (times > result.first_fitted)
    curve = scale * np.median(past, axis=1)[fitted]
    highest = _draw_history(ax, result, name, whole, (times[fitted], curve))
    ax.plot(style.when(data, times[fitted]), curve, color=style.INK, lw=1.2, label="Fit")

    edges = data.days + result.edges()
    ahead, spans, totals = _coming_rows(result, name)
    # The median of small, noisy counts is jagged and lies below their mean, so the line is the fitted curve continued.
    coming = scale * np.median(result.expected_ahead(name), axis=1)
    line = data.days + np.arange(1, result.horizon + 1) + _shift(data, name)
    line, coming = np.append(times[~shown], line), np.append(scale * np.median(past, axis=1)[~shown], coming)
    kept, label = (
        line <= max(edges[-1] if data.period.is_named else ahead[-1], line[min(1, len(line) - 1)]),
        "Projection" if result.is_projection else "Forecast",
    )
    ax.plot(style.when(data, line[kept]), coming[kept], color=style.BLUE, lw=1.6, label=label)
    add_readouts(ax, data, ahead, *spans, *_forecast_readouts(data, name, label, spans, totals))
    if data.period.is_named and not data.series[name].is_level:
        # Each band covers the whole of its period.
        ahead, totals = np.repeat(edges, 2)[1:-1] + 0.5, np.repeat(totals, 2, axis=0)
    bands = _draw_bands(ax, data, ahead, totals)
    _finish_counts(ax, result, name, log, max(highest, bands["upper_50"].max()), bands["upper_95"].max())
    style.legend(ax, columns=5)
    return ax


def _coming_rows(result: ForecastResult, name: str) -> tuple[Any, tuple[Ints, Ints], Floats]:
    """Return when to draw each forecast row, the days (start, end] that it stands for, and its draws (rows, batch)."""
    data, history = result.data, result.data.series[name]
    # Over months the weekday pattern would only blur the bands.
    period = 7 if data.interval_days == 1 and result.horizon > 120 else None
    edges, totals = data.days + result.edges(period), result.totals(period, name)[1]
    start, end = edges[:-1], edges[1:]
    if history.is_level:
        return end, (end - 1, end), totals
    if period:
        return end - 3, (start, end), totals / 7
    if data.interval_days == 1 and (heard := totals.any(axis=1)).any():
        # A report that follows silent days is drawn as its average over them, as the past ones are.
        since = data.days if data.days - history.end[-1] >= 7 else history.end[-1]
        start, end = np.append(since, end[heard][:-1]), end[heard]
        totals = totals[heard] / (end - start)[:, None]
    return style.row_times(data, start, end), (start, end), totals


def _forecast_readouts(data: CaseData, name: str, label: str, spans: tuple[Ints, Ints], draws: Floats) -> list[Readout]:
    bands, unit = np.quantile(draws, _MEDIAN_AND_95, axis=1), unit_of(data, name)
    is_average = (data.interval_days == 1) & (spans[1] - spans[0] > 1)
    return [
        Readout(label, np.where(is_average, np.nan, bands), unit),
        Readout(f"{label}, average a day", np.where(is_average, bands, np.nan), unit),
    ]


def plot_nowcast(result: NowcastResult, ax: Axes | None = None, *, rolling: int) -> Axes:
    """Draw the latest counts so far, summed over `rolling` days, and the bands of what they will become."""
    ax, data, name = style.axes(ax), result.forecast.data, result.series
    starts, ends = (one[-result.rows_shown :] for one in result.spans(rolling))
    known, final = result.forecast.nowcast(starts, ends)
    times = style.row_times(data, starts, ends) if data.period.is_named else ends
    ax.plot(style.when(data, times), known, "o", ms=3.2, mew=0, color=style.GREY, label="Reported so far", zorder=3)
    _draw_bands(ax, data, times, final, "Nowcast")
    style.time_axis(ax, data)
    style.count_axis(ax, unit=unit_of(data, name))
    span = Interval(int(ends[-1] - starts[-1])) if not data.period.is_named else data.period.interval
    style.label(ax, y=measure(data, name, span).capitalize())
    style.legend(ax)
    return ax


def plot_reproduction(result: ForecastResult, ax: Axes | None = None) -> Axes:
    """Draw Rt over the fitted window and the horizon."""
    ax, data = style.axes(ax), result.data
    times = np.arange(result.window_start + 1, data.days + result.horizon + 1)
    bands = _draw_bands(ax, data, times, result.pick()[1].reproduction[1 : len(times) + 1], "Median")
    add_daily_readouts(ax, data, times, Readout("Rt", [bands["median"], bands["lower_95"], bands["upper_95"]]))
    if thin := days_with_little_data(result.fit):
        span = style.when(data, [data.days - thin + 0.5, data.days + 0.5])
        ax.axvspan(*span, color=style.ORANGE, alpha=0.2, lw=0, label="Little data yet")
    _mark_origin(ax, data)
    style.reproduction_axis(ax, float(np.nan_to_num(bands["median"]).max()))
    style.label(ax, y="Rt, by date of infection")
    style.legend(ax)
    return ax


def plot_scenarios(
    result: ForecastResult, ax: Axes | None = None, *, series: str | None = None, log: bool = False
) -> Axes:
    """Draw each scenario's expected counts: the median and the 50% band."""
    ax, name, data = style.axes(ax), result.pick(series)[0], result.data
    highest, scale = _draw_history(ax, result, name), _days_a_point(data, name)
    times = data.days + np.arange(1, result.horizon + 1) + _shift(data, name)
    x, widest = style.when(data, times), 0.0
    for index, scenario in enumerate(result.paths):
        lower, median, upper = scale * np.quantile(result.expected_ahead(name, scenario), [0.25, 0.5, 0.75], axis=1)
        colour, dashes = style.PALETTE[index % len(style.PALETTE)], "-" if index < len(style.PALETTE) else "--"
        ax.fill_between(x, lower, upper, color=colour, alpha=0.15, lw=0)
        ax.plot(x, median, dashes, color=colour, label=style.plain(_shortened(scenario)))
        add_daily_readouts(ax, data, times, Readout(_shortened(scenario), median, unit_of(data, name)))
        highest, widest = max(highest, median.max()), max(widest, upper.max())
    _finish_counts(ax, result, name, log, highest, widest)
    style.legend(ax, columns=2 if max(map(len, result.paths)) > 16 else 3)
    return ax


def _shortened(text: str) -> str:
    return text if len(text) <= 30 else text[:29] + "\N{HORIZONTAL ELLIPSIS}"


def _days_a_point(data: CaseData, name: str) -> float:
    return 1 if data.series[name].is_level else data.period.interval.mean_days


def _shift(data: CaseData, name: str) -> float:
    """Where rows are drawn at their last day, a day's expected count is drawn where the row centred on it would be."""
    return 0 if data.period.is_named else (_days_a_point(data, name) - 1) / 2


def _draw_history(
    ax: Axes, result: ForecastResult, name: str, whole: bool = False, fit: tuple[Any, Floats] | None = None
) -> float:
    """Draw the counts of the window and a little before it, and return the highest that the axis must hold.

    `fit` has the times and values of a curve, which is read at each count.
    """
    data, history = result.data, result.data.series[name]
    shown = history.end > (0 if whole else min(result.window_start - 14, data.days - result.horizon))
    times, unit = history.end.astype(float), unit_of(data, name)
    start, covered = history.end - 1, np.ones(len(history))
    if not history.is_level:
        start, covered = history.start, data.period.covered(history.start, history.end)
        times = style.row_times(data, start, history.end)
    values = unit.factor * history.values / covered
    size = 3.2 if shown.sum() < 150 else 1.8
    ax.plot(style.when(data, times[shown]), values[shown], "o", ms=size, mew=0, color=style.GREY, label="Reported")
    nowcast = _draw_nowcast(ax, result, name, times, values, int(shown.sum()))
    readouts = [*reported(data, name, values[shown], covered[shown]), Readout("Nowcast", nowcast[:, shown], unit)]
    if fit and len(fit[0]):
        readouts.append(Readout("Fit", np.interp(times[shown], *fit, left=np.nan), unit))
    add_readouts(ax, data, times[shown], start[shown], history.end[shown], *readouts)
    return float(np.nanmax([unit.one, *values[shown], *nowcast[0]]))


def _draw_nowcast(ax: Axes, result: ForecastResult, name: str, times: Floats, so_far: Floats, most: int) -> Floats:
    """Draw what the incomplete counts will become. Return each row's median and 95% limits, or NaN if complete."""
    rows, changes = result.data.series[name], result.still_to_come[name][-most:]
    nowcast = np.full((3, len(rows)), np.nan)
    if not len(changes):
        return nowcast
    last = slice(-len(changes), None)
    final = so_far[last, None] + changes / result.data.period.covered(rows.start, rows.end)[last, None]
    median, lower, upper = nowcast[:, last] = np.quantile(final, _MEDIAN_AND_95, axis=1)
    moves = np.abs(median - so_far[last]) + (upper - lower) / 4 > _VISIBLE_CHANGE * so_far[last].max()
    x = style.when(result.data, times[last][moves])
    ax.vlines(x, lower[moves], upper[moves], color=style.ORANGE, lw=1, alpha=0.6)
    ax.plot(x, median[moves], "o", ms=2.6, mew=0, color=style.VERMILION, label="Nowcast" if moves.any() else None)
    return nowcast


def _draw_bands(ax: Axes, data: CaseData, times: ArrayLike, draws: Floats, label: str = "") -> dict[str, Floats]:
    bands = dict(zip(BANDS, np.quantile(draws, list(BANDS.values()), axis=1), strict=True))
    single = len(draws) == 1
    x = style.when(data, np.add(times, [-0.4, 0.4]) if single else times)
    if label:
        ax.plot(x, np.resize(bands["median"], len(x)), color=style.BLUE, lw=1.6, label=label)
    for width, shade in _BAND_SHADES.items():
        name = "50, 80, 95%" if width == 80 else None
        ax.fill_between(
            x, bands[f"lower_{width}"], bands[f"upper_{width}"], color=style.BLUE, alpha=shade, lw=0, label=name
        )
    return bands


def _mark_origin(ax: Axes, data: CaseData) -> None:
    ax.axvline(style.when(data, [data.days + 0.5])[0], color=style.GREY, lw=0.8, ls=":")
    style.time_axis(ax, data)


def _finish_counts(ax: Axes, result: ForecastResult, name: str, log: bool, needed: float, wanted: float) -> None:
    _mark_origin(ax, result.data)
    style.count_axis(ax, log=log, unit=unit_of(result.data, name))
    if not log:
        ax.set_ylim(top=1.05 * float(np.clip(wanted, needed, _HEADROOM * needed)))
    style.label(ax, y=measure(result.data, name, result.data.period.interval).capitalize())
