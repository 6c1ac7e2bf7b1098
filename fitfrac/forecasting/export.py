"""A forecast as tables: its quantiles, the hubverse model-output format, its draws, and Rt and growth over time."""

import datetime as dt
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fitfrac.data.periods import Unit
from fitfrac.data.series import CaseData, as_date, unit_of
from fitfrac.forecasting.result import BANDS, ForecastResult, day_index
from fitfrac.forecasting.scores import LEVELS
from fitfrac.inference.exports import days_with_little_data, reproduction_draws
from fitfrac.inference.result import FitResult
from fitfrac.objective.observation.reports import by_day
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

QUANTILE_COLUMNS = ("date", "series", "quantile", "value")
HUB_TASKS = ("reference_date", "location", "horizon", "target", "target_end_date")
HUB_OUTPUTS = ("output_type", "output_type_id", "value")
_SATURDAY = 5


class HubRequest(NamedTuple):
    """What a hub wants of a forecast: quantiles at `levels` and so many paths, for the weeks that end on `ends`."""

    ends: tuple[dt.date, ...]
    levels: tuple[float, ...]
    samples: int


def quantile_rows(result: ForecastResult, scenario: str | None = None) -> Iterator[tuple[str, str, float, float]]:
    """Yield the rows of forecast.csv: each series per interval of the data, then its weekly and cumulative sums."""
    data, levels = result.data, LEVELS.tolist()
    for name in result.series:
        sums = {name: result.totals(None, name, scenario)}
        if not data.series[name].is_level:
            if data.interval_days < 7 <= result.horizon:
                sums[f"{name}_weekly"] = result.totals(7, name, scenario)
            sums[f"{name}_cumulative"] = result.totals(None, name, scenario, cumulative=True)
        for label, (ends, totals) in sums.items():
            for end, values in zip(ends, _quantiles(totals, unit_of(data, name)), strict=True):
                day = str(data.period.date(data.days + end))
                yield from ((day, label, level, value) for level, value in zip(levels, values, strict=True))


def forecast_csv(result: ForecastResult) -> str:
    """Return the text of forecast.csv. It holds none of the user's text."""
    return "".join(",".join(map(str, row)) + "\n" for row in (QUANTILE_COLUMNS, *quantile_rows(result)))


def hubverse_table(
    result: ForecastResult,
    location: str | None,
    target: str | None,
    reference: dt.date | str | None,
    series: str | None,
) -> "pd.DataFrame":
    """Return weekly quantiles in the hubverse model-output format. Horizon 0 is the week that ends on the reference."""
    import pandas as pd

    name, data = result.pick(series)[0], result.data
    ends, reference = hub_calendar(data, result.horizon, reference)
    totals = _hub_weeks(result, name, ends)
    dates = [data.date_of(data.days + end) for end in ends]
    place = (data.region or data.name) if location is None else str(location)
    target = target or hub_target(name)
    rows = [
        (str(reference), place, (date - reference).days // 7, target, str(date), "quantile", level, value)
        for date, values in zip(dates, _quantiles(totals, unit_of(data, name)), strict=True)
        for level, value in zip(LEVELS.tolist(), values, strict=True)
    ]
    return pd.DataFrame(rows, columns=[*HUB_TASKS, *HUB_OUTPUTS])


def hub_target(series: str) -> str:
    """Return the usual name of a series' weekly target."""
    return "wk active" if series == "active" else f"wk inc {series.removesuffix('s')}"


def hub_values(result: ForecastResult, request: HubRequest) -> dict[str, Floats]:
    """Return the leading series by output type, each as (weeks, IDs). Sample i is path i."""
    totals = _hub_weeks(result, result.series[0], np.array([(end - result.data.end).days for end in request.ends]))
    if request.samples > totals.shape[1]:
        raise InputError(f"The forecast has {totals.shape[1]:,} paths. Give fewer --samples, or more --draws.")
    return {
        "quantile": np.quantile(totals, request.levels, axis=1).T,
        "median": np.median(totals, axis=1, keepdims=True),
        "mean": totals.mean(axis=1, keepdims=True),
        "sample": totals[:, : request.samples],
    }


def hub_calendar(data: CaseData, horizon: int, reference_date: dt.date | str | None = None) -> tuple[Ints, dt.date]:
    """Return how many days ahead each week ends, and the reference date.

    Weeks end on Saturdays, or for weekly data on their own weekday.
    """
    if not data.dated or data.interval_days not in (1, 7):
        raise InputError(f"The hubverse format needs dated daily or weekly counts, and {data.name} has none.")
    first = 7 if data.interval_days == 7 else (_SATURDAY - data.end.weekday() - 1) % 7 + 1
    if first > max(horizon, data.interval_days):
        raise InputError(f"The hubverse format needs a whole week. Give a --horizon of at least {first}.")
    end = data.date_of(data.days + first)
    reference = end if reference_date is None else as_date(reference_date, "reference-date")
    if (end - reference).days % 7:
        raise InputError(f"The weeks end on {end:%A}s, so the reference date must be one too, such as {end}.")
    return np.arange(first, horizon + 1, 7), reference


def _hub_weeks(result: ForecastResult, name: str, ends: Ints) -> Floats:
    """Return every path's count (weeks, paths) in the weeks that end so many days ahead, which may be 0 or fewer."""
    ahead, is_level = result.pick(name)[1].reported[name], result.data.series[name].is_level
    weeks = []
    for end in ends.tolist():
        start = end - (1 if is_level else 7)
        total = ahead[max(start, 0) : max(end, 0)].sum(axis=0)
        weeks.append(total + _so_far(result, name, start, min(end, 0)) if start < 0 else total)
    return np.array(weeks)


def _so_far(result: ForecastResult, name: str, start: int, end: int) -> Floats:
    """Return every path's count (paths,) from day `start` to `end`, which count back from the last row at 0.

    Known days count as they will become, and blank ones as the model expects.
    """
    data, history, days = result.data, result.data.series[name], np.arange(start, end)
    firsts = history.end - 1 if history.is_level else history.start
    daily = by_day(firsts, history.end, history.values * unit_of(data, name).factor, data.days)
    known = np.where(data.days + days >= 0, daily[np.maximum(data.days + days, 0)], np.nan)[:, None]
    expected = result.pick(name)[1].expected[name][np.maximum(result.fit.problem.data.days + days, 0)]
    changes = result.changes_between(np.array([data.days + start]), np.array([data.days + end]), name)[0]
    totals: Floats = np.where(np.isnan(known), expected, known).sum(axis=0) + changes
    return totals


def draws_table(result: ForecastResult, period: int | None, scenario: str | None) -> "pd.DataFrame":
    """Return a row per path and period, with a column per series."""
    import pandas as pd

    sums = {name: result.totals(period, name, scenario) for name in result.series}
    ends, totals = sums[result.series[0]]
    days, paths = day_index(result.data, ends), totals.shape[1]
    labels = {"draw": np.repeat(np.arange(1, paths + 1), len(ends)), days.name: np.tile(days, paths)}
    return pd.DataFrame(labels | {name: values.T.ravel() for name, (_, values) in sums.items()})


def reproduction_table(result: ForecastResult, scenario: str | None) -> "pd.DataFrame":
    """Return Rt at the end of each day of the window and the horizon, with its bands."""
    days = result.fit.problem.data.days + result.horizon
    table = _bands_over_time(result.data, result.horizon, result.pick(None, scenario)[1].reproduction[1 : days + 1])
    return _marked(table, result.fit)


def fitted_reproduction_table(fit: FitResult) -> "pd.DataFrame":
    """Return the same for the days of a fit."""
    return _marked(_bands_over_time(fit.problem.data, 0, reproduction_draws(fit)[1:]), fit)


def _marked(table: "pd.DataFrame", fit: FitResult) -> "pd.DataFrame":
    last_well_seen = day_index(fit.problem.data, np.array([-days_with_little_data(fit)]))[0]
    return table.assign(little_data=table.index > last_well_seen)


def growth_table(result: ForecastResult, series: str | None, scenario: str | None) -> "pd.DataFrame":
    """Return the change in the log of the expected count from each day to the next, with its bands."""
    name, paths = result.pick(series, scenario)
    expected = paths.expected[name][: result.fit.problem.data.days + result.horizon]
    return _bands_over_time(result.data, result.horizon, np.diff(np.log(expected + 1e-300), axis=0))


def _bands_over_time(data: CaseData, horizon: int, values: Floats) -> "pd.DataFrame":
    """`values` (days, batch) end with the horizon. Of a named period, only the last day is kept."""
    import pandas as pd

    last = data.days + horizon
    ahead = data.period.grain.edges_within(last - len(values) + 1, last) - data.days
    bands = np.nanquantile(values[ahead - horizon - 1], list(BANDS.values()), axis=1).T
    return pd.DataFrame(bands, index=day_index(data, ahead), columns=list(BANDS)).assign(forecast=ahead > 0)


def _quantiles(totals: Floats, unit: Unit) -> list[list[float]]:
    rounded: list[list[float]] = np.quantile(totals, LEVELS, axis=1).T.round(unit.decimals).tolist()
    return rounded
