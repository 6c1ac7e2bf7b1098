"""Making a forecast: continuing a fit, which may be to the latest part of the data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fitfrac.data.checks import require_fittable
from fitfrac.data.series import CaseData
from fitfrac.forecasting.horizon import horizon_for
from fitfrac.forecasting.joint import coupled
from fitfrac.forecasting.paths import draw_paths
from fitfrac.forecasting.result import ForecastResult
from fitfrac.forecasting.scenarios import BASELINE, Scenarios, read_scenarios
from fitfrac.forecasting.window import forecast_window
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import FitSettings
from fitfrac.objective.transmission.learnt import Learnt
from fitfrac.selection.candidates import fit_model
from fitfrac.support.cautions import Caution, note, warning
from fitfrac.support.threads import one_thread

_FEW_COUNTS = 20


def forecast_data(
    data: CaseData,
    settings: FitSettings,
    horizon: int | None = None,
    scenarios: Scenarios | None = None,
    window: int | None = None,
) -> ForecastResult:
    """Have the latest `window` days fitted, by default those that a forecast needs, and continue that fit."""
    # Bad input is refused before the long work.
    read_scenarios(scenarios, data, horizon_for(data, horizon))
    require_fittable(data)
    return forecast_fit(fit_model(forecast_window(data, settings, window), settings), horizon, scenarios, data=data)


@one_thread
def forecast_fit(
    fit: FitResult,
    horizon: int | None = None,
    scenarios: Scenarios | None = None,
    seed: int | None = None,
    data: CaseData | None = None,
) -> ForecastResult:
    """Continue a fit. `data` is all the history, if the fit has only its latest part."""
    data = data or fit.problem.data
    horizon = horizon_for(fit.problem.data, horizon)
    changes = read_scenarios(scenarios, data, horizon)
    paths, failed = draw_paths(fit, horizon, changes, fit.settings.seed if seed is None else seed)
    result = ForecastResult(data, fit, horizon, paths, changes)
    result = coupled(result) if fit.settings.pool else result
    return replace(result, cautions=(*_notes(result), *_warnings(result, failed), *fit.cautions))


def _notes(result: ForecastResult) -> Iterator[Caution]:
    data, first = result.data, result.first_fitted
    part, whole = (data.period.length(days) for days in (data.days - first, data.days))
    yield note("window", span=data.period.span(first, data.days), part=part, whole=whole)
    for name in data.series.keys() - {*result.series}:
        yield note("not-in-window", series=name)


def _warnings(result: ForecastResult, failed: float) -> Iterator[Caution]:
    fit, data, name = result.fit, result.data, result.series[0]
    held, reports = fit.problem.transmission.held, fit.problem.leading.reports
    if reports.end[-1] in reports.evened:
        yield warning("late-jump", series=name, when=fit.problem.data.period.when(reports.end[-1]))
    if held:
        yield warning("held")
    if result.is_projection:
        reporting = fit.estimates["reporting"].estimate
        length, model = data.period.length(result.horizon), fit.problem.model.name
        seasonal = isinstance(fit.problem.transmission, Learnt) and fit.settings.season > 0
        yield warning("projection", length=length, held=held, seasonal=seasonal, reporting=reporting, model=model)
    infections = float(np.median(result.paths[BASELINE].infections))
    said = any(one.code == "past-population" for one in fit.cautions)
    if infections > 1 and fit.counts_people_again and not said:
        yield warning("will-pass-population", times=infections)
    if failed > 0.01:
        yield warning("unsolved-paths", share=failed)
    yield from _thin_ending(data, name)


def _thin_ending(data: CaseData, name: str) -> Iterator[Caution]:
    """Warn if the latest counts are missing, or few."""
    history, period = data.series[name], data.period
    recent = period.at_least_weekly
    if history.end[-1] <= min(data.days - 7, period.edges(-2)[0]):
        if not data.warnings:
            yield warning("stale", series=name, day=period.at(history.end[-1]))
    elif not history.is_level and (total := history.values[history.end > recent.edges(-4)[0]].sum()) < _FEW_COUNTS:
        periods = f"{recent.noun}s" if recent.noun.isalpha() else "periods"
        yield warning("few-counts", series=name, total=float(total), periods=periods)
