"""Backtests: forecasts made from past origins with only what came before, and scored against what followed."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fitfrac.data.checks import MIN_POINTS, require_fittable
from fitfrac.data.periods import Interval, Period, Unit
from fitfrac.data.series import CaseData, Series, as_date, leading_of, unit_of
from fitfrac.forecasting.baselines import flat_baseline, trend_rule
from fitfrac.forecasting.forecaster import forecast_data, forecast_fit
from fitfrac.forecasting.horizon import MOST_HORIZON, horizon_for, whole_number
from fitfrac.forecasting.result import plain
from fitfrac.forecasting.scores import LEVELS, score_all
from fitfrac.forecasting.totals import period_totals
from fitfrac.forecasting.window import forecast_window
from fitfrac.inference.settings import FitSettings, break_days, build_problem
from fitfrac.objective.observation.completeness import corrected_for_truncation
from fitfrac.objective.transmission.process import CONSTANT
from fitfrac.selection.candidates import without_memory
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.cautions import Caution, warning
from fitfrac.support.crew import begin
from fitfrac.support.errors import FitfracError, InputError
from fitfrac.support.progress import progress

if TYPE_CHECKING:
    import pandas as pd

FRACTIONAL, INTEGER, FLAT, TREND = "fractional", "integer", "flat baseline", "trend rule"
MOST_ORIGINS = 1000
_FEW_ORIGINS = 8
# The share of a count that must be in before it is scaled up and scored, or is given to the baselines.
_FIT_TO_SCORE, _FIT_TO_EXTEND = 0.85, 0.15


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """Forecasts of the leading series, in the periods of length `interval` that follow each of `origins` (times).

    `observed` is (origins, periods), with NaN where unknown, and each forecaster's `quantiles` (origins, periods, 23).
    Both are in the user's unit. In `data` the incomplete counts are scaled up or left out, as they were for scoring.
    """

    data: CaseData
    interval: Interval
    origins: Ints
    observed: Floats
    quantiles: Mapping[str, Floats]
    cautions: tuple[Caution, ...] = ()

    @property
    def series(self) -> Series:
        """The series that was forecast."""
        return leading_of(self.data)

    @property
    def unit(self) -> Unit:
        """The unit of that series."""
        return unit_of(self.data, self.series.name)

    @cached_property
    def edges(self) -> Ints:
        """The edges (origins, periods + 1) of the periods that were forecast."""
        return _edges_after(self.data.period.by(self.interval), self.origins, self.observed.shape[1])

    @cached_property
    def scores(self) -> dict[str, dict[str, Floats]]:
        """Each forecaster's scores, each of shape (origins, periods). They mean nothing where `observed` is NaN."""
        # The log score adds one case to each value, so it is taken of counts.
        one = self.unit.factor
        return {
            name: score_all(bands, self.observed) | {"log_wis": score_all(bands / one, self.observed / one)["log_wis"]}
            for name, bands in self.quantiles.items()
        }

    def rows(self, by_horizon: bool = True) -> list[dict[str, Any]]:
        """Return each forecaster's mean scores, and its two WIS relative to the flat baseline's."""
        known, periods = np.isfinite(self.observed), np.arange(self.observed.shape[1])
        ahead = {self.interval.times(p + 1).days: known & (periods == p) for p in periods.tolist()}
        groups = ahead if by_horizon else {0: known}
        rows = []
        for name, scores in self.scores.items():
            for horizon, at in groups.items():
                if at.any():
                    means = {score: float(values[at].mean()) for score, values in scores.items()}
                    flat = {score: float(self.scores[FLAT][score][at].mean()) for score in ("wis", "log_wis")}
                    ratios = {f"relative_{score}": means[score] / (flat[score] or np.nan) for score in flat}
                    labels = {"forecaster": name} | ({"horizon": horizon} if by_horizon else {})
                    rows.append(labels | {"targets": int(at.sum())} | ratios | means)
        return rows

    def summary(self, by_horizon: bool = True) -> "pd.DataFrame":
        """Return `rows`, indexed by forecaster and by horizon in days. Months count at their usual length."""
        import pandas as pd

        return pd.DataFrame(self.rows(by_horizon)).set_index(["forecaster", "horizon"] if by_horizon else "forecaster")

    def forecasts(self) -> "pd.DataFrame":
        """Return a row per forecaster, origin and horizon, with what was observed, the scores and the 23 quantiles."""
        import pandas as pd

        date = self.data.period.date
        rows = [
            {
                "forecaster": name,
                "origin": date(origin),
                "horizon": self.interval.times(step + 1).days,
                "date": date(self.edges[row, step + 1]),
                "observed": self.observed[row, step],
            }
            | {score: values[row, step] if np.isfinite(seen) else np.nan for score, values in self.scores[name].items()}
            | {f"q{level:g}": value for level, value in zip(LEVELS, quantiles[row, step], strict=True)}
            for name, quantiles in self.quantiles.items()
            for row, origin in enumerate(self.origins.tolist())
            for step, seen in enumerate(self.observed[row])
        ]
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac backtest --json` prints, but for the warnings."""
        return {
            "data": self.data.name,
            "series": self.series.name,
            "period": self.interval.noun,
            "period_days": self.interval.days,
            "per": self.unit.per,
            "origins": plain([self.data.period.date(origin) for origin in self.origins]),
            "overall": self.rows(by_horizon=False),
            "scores": self.rows(),
        }


def begin_backtest(
    data: CaseData,
    settings: FitSettings,
    horizon: int | None,
    origins: int,
    every: int | None,
    window: int | None,
    known_until: Callable[[dt.date], CaseData] | None,
) -> Callable[[], BacktestResult]:
    """Begin the forecasts from the latest `origins` origins, `every` days apart. Returns what finishes them.

    `known_until(date)` gives the data as they stood on a date. Without it they come from `data`, whose repairs may
    have used later rows, so a caller that can read the source again should do that.
    """
    horizon = horizon or horizon_for(data, None)
    require_fittable(data)
    build_problem(forecast_window(data, _before(settings, data), window), replace(settings, breakpoints=()))
    break_days(data, settings.breakpoints)
    period = data.period.summary(horizon)
    periods = max(int(period.interval.count(horizon)), 1)
    # Only counts that are all but complete can be scored.
    final = corrected_for_truncation(data, settings.publication_delay, _FIT_TO_SCORE)
    if settings.truncation and settings.truncation[0] and not leading_of(data).history:
        # Without versions, the file shows the past as complete.
        settings = replace(settings, truncation=None)
    times = _origins(final, period, whole_number("--origins", origins, MOST_ORIGINS, ""), every)
    models = {} if settings.alpha == 1 and not settings.own_orders else {FRACTIONAL: settings}
    others = settings.choices.without({"alpha", *settings.own_orders})
    models[INTEGER] = replace(settings, choices=replace(others, fixed={**others.fixed, "alpha": 1.0}))

    begun, skipped = {}, {}
    for time in times:
        try:
            origin = data.date_of(time)
            past = known_until(origin) if known_until else _as_it_stood(data, origin)
            begun[time] = begin(partial(_forecast_all, past, origin, models, period.interval, periods, window))
        except FitfracError as error:
            skipped[time] = error
    return partial(_scored, begun, skipped, data, final, period, periods)


def _scored(
    begun: Mapping[int, Callable[[], tuple[dict[str, Floats], int]]],
    skipped: dict[int, FitfracError],
    data: CaseData,
    final: CaseData,
    period: Period,
    periods: int,
) -> BacktestResult:
    made, unconverged = {}, 0
    with progress("Backtest") as advance:
        for done, (time, finish) in enumerate(begun.items(), 1):
            try:
                made[time], doubtful = finish()
                unconverged += doubtful
            except FitfracError as error:
                skipped[time] = error
            advance(done / len(begun))
    if not made:
        raise skipped[max(skipped)]
    kept = np.array(list(made), dtype=np.int64)
    observed = period_totals(final, leading_of(data).name, _edges_after(period, kept, periods))
    if np.isnan(observed).all():
        raise InputError(f"{data.name} has gaps in every period that could be scored. Try more --origins.")
    quantiles = {name: np.array([one[name] for one in made.values()]) for name in made[kept[0]]}
    cautions = _cautions(data, len(kept), skipped, unconverged)
    return BacktestResult(final, period.interval, kept, observed, quantiles, cautions)


def _as_it_stood(data: CaseData, date: dt.date) -> CaseData:
    return data.as_of(date) if leading_of(data).history else data.window(end=date)


def _edges_after(period: Period, origins: Ints, count: int) -> Ints:
    return np.array([replace(period, last=origin).edges(count) for origin in origins.tolist()])


def _origins(data: CaseData, period: Period, count: int, every: int | None) -> list[int]:
    """Return times, earliest first, that leave enough points before them and a whole period after."""
    ends, row, step = leading_of(data).end, data.period.interval, period.interval
    if every is not None:
        step = row.times(max(math.ceil(row.count(whole_number("--every", every, MOST_HORIZON))), 1))
    # Counted back from the last row, in whole periods, so that origins share its weekday or end a month.
    latest = period.edges_within(ends[-1] - 3 * period.interval.days, ends[-1])[-2]
    aims = replace(period, interval=step, last=int(latest)).edges(1 - count).tolist()
    times = [time for time in aims if time >= period.interval.days and np.count_nonzero(ends <= time) >= MIN_POINTS]
    if not times:
        raise InputError(
            f"{data.name} is too short to backtest. It needs {MIN_POINTS} points and "
            f"{data.period.length(period.interval.days)} after them. Give more rows, or a shorter --horizon."
        )
    return times


def _forecast_all(
    past: CaseData,
    origin: dt.date,
    models: Mapping[str, FitSettings],
    interval: Interval,
    periods: int,
    window: int | None,
) -> tuple[dict[str, Floats], int]:
    """Return each forecaster's quantiles (periods, 23), and how many of the fits did not converge."""
    past = replace(past, days=(origin - past.origin).days + 1)
    rules = _baselines(corrected_for_truncation(past, None, _FIT_TO_EXTEND), interval, periods)
    edges = past.period.by(interval).edges(periods) - past.days
    quantiles, unconverged, fit = {}, 0, None
    for name, settings in models.items():
        if fit and fit.chance_of_memory is not None:
            # The fit that weighed memory has found the ordinary models already.
            result = forecast_fit(without_memory(fit), int(edges[-1]), data=past)
        else:
            result = forecast_data(past, _before(settings, past), int(edges[-1]), window=window)
        quantiles[name], fit = np.quantile(result.between(edges), LEVELS, axis=1).T, result.fit
        unconverged += not fit.diagnostics.converged
    return quantiles | rules, unconverged


def _baselines(past: CaseData, interval: Interval, periods: int) -> dict[str, Floats]:
    series = leading_of(past)
    last, one = int(series.end[-1]), unit_of(past, series.name).factor
    edges = replace(past.period, interval=interval, last=last).edges(-math.ceil(last / interval.mean_days))
    counts = period_totals(past, series.name, edges) / one
    if np.isnan(counts[-2:]).all():
        raise InputError(f"{past.name} has no whole period of counts just before {past.period.day(past.days)}.")
    # The periods that were not published yet must be forecast too.
    late = int(interval.count(past.days - last)) if series.history else 0
    # The trend rule's bands widen by the week, which over years would leave them without meaning.
    trend = trend_rule(counts, late + periods, min(interval.days, 7))
    bands = {FLAT: flat_baseline(counts, late + periods), TREND: trend}
    return {rule: one * values[late:] for rule, values in bands.items()}


def _before(settings: FitSettings, past: CaseData) -> FitSettings:
    """Leave out the breakpoints that had not yet come."""
    passed = tuple(text for text in settings.breakpoints if as_date(text, "breakpoints", dated=past.dated) <= past.end)
    if settings.breakpoints and not passed:
        return replace(settings, breakpoints=(), transmission=CONSTANT)
    return replace(settings, breakpoints=passed)


def _cautions(data: CaseData, made: int, skipped: Mapping[int, FitfracError], unconverged: int) -> tuple[Caution, ...]:
    found = [warning("few-origins", count=made)] if made < _FEW_ORIGINS else []
    if skipped:
        day, reason = data.period.day(max(skipped)), str(skipped[max(skipped)])
        found.append(warning("skipped-origins", count=len(skipped), day=day, reason=reason))
    if unconverged:
        found.append(warning("stalled-origins", count=unconverged))
    return tuple(found)
