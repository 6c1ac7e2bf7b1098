"""The latest part of a series, which a forecast fits for speed."""

from dataclasses import replace

from fitfrac.data.checks import MIN_POINTS
from fitfrac.data.series import CaseData, leading_of, whole_of
from fitfrac.forecasting.horizon import whole_number
from fitfrac.inference.settings import MOST_DAYS, FitSettings
from fitfrac.objective.transmission.process import AUTO, SMOOTH
from fitfrac.support.errors import InputError

WINDOW_DAYS, WINDOW_INTERVALS = 84, 26
# A report keeps this much of daily or weekly data: three years.
REPORT_DAYS = 1096
# Of longer periods it keeps all that one fit can hold, or else as many rows as those years have weeks.
_REPORT_ROWS = REPORT_DAYS // 7


def check_window(window: int | str | None) -> int | None:
    """Return the days that `window` asks for, or None if the forecast is to choose."""
    if window is None:
        return None
    if isinstance(window, str) and window.strip().lower() == "all":
        return MOST_DAYS + 1
    number = int(window) if isinstance(window, str) and window.strip().isdecimal() and len(window) < 20 else window
    return whole_number("--window", number, MOST_DAYS, " of days (or 'all')")


def forecast_window(data: CaseData, settings: FitSettings, days: int | None) -> CaseData:
    """Return the last `days` of the data, or as many as a forecast usually fits."""
    # Phases, ramps and a chosen constant are meant to explain all the data.
    if days is None and (settings.tied_to_day_0 or settings.transmission not in (AUTO, SMOOTH)):
        return data
    return _latest(data, days or _usual_length(data))


def report_window(data: CaseData, settings: FitSettings) -> CaseData:
    """Return what a report fits: all the data, but of daily or weekly counts at most three years."""
    if settings.tied_to_day_0 or settings.breakpoints:
        return data
    if data.interval_days <= 7:
        return _latest(data, REPORT_DAYS)
    starts = leading_of(data).start[-_REPORT_ROWS:]
    held = data.days - starts[data.days - starts <= MOST_DAYS]
    return _latest(data, int(held[0])) if data.days > MOST_DAYS and held.size else data


def _usual_length(data: CaseData) -> int:
    """Return the days to fit: twelve weeks, or more where that would hold few reports or no cases."""
    leading = leading_of(data)
    first = min(data.days - WINDOW_DAYS, data.period.edges(-WINDOW_INTERVALS)[0], *leading.start[-2 * MIN_POINTS :])
    counted = leading.start[leading.values > 0]
    if counted.size:
        first = min(first, counted[-1] - 4 * max(7, data.interval_days))
    return data.days - max(int(first), 0)


def _latest(data: CaseData, days: int) -> CaseData:
    """Cut the data, and leave out any series after the first that has nothing left."""
    if days >= data.days:
        return data
    first, leading = data.days - days, leading_of(data)
    if leading.end[-1] <= first:
        raise InputError(f"{data.name} has no counts in its last {days} days. Give a longer --window.")
    series = {name: one for name, one in data.series.items() if one is leading or one.values[one.end > first].any()}
    cut = replace(data, series=series).window(start=data.date_of(first + 1))
    # The window's model starts afresh, with nothing counted so far.
    return replace(
        cut, series={name: replace(one, before=0.0) for name, one in cut.series.items()}, _whole=whole_of(data)
    )
