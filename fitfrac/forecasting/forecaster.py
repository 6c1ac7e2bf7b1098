"""Making a forecast: from data, with a window and a fit of its own, or by continuing a given fit."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fitfrac.data.checks import require_fittable
from fitfrac.data.series import CaseData
from fitfrac.forecasting.calendar import DEFAULT_HORIZON, check_horizon, day_name, whole_number
from fitfrac.forecasting.drift import generation_time, runs_its_course
from fitfrac.forecasting.paths import draw_paths
from fitfrac.forecasting.recent import fit_recent
from fitfrac.forecasting.reports import Reports
from fitfrac.forecasting.result import ForecastResult
from fitfrac.forecasting.scenarios import BASELINE, Scenario, Scenarios, read_scenarios
from fitfrac.forecasting.window import Window, recent_window, usual_length
from fitfrac.inference.cautions import remarks
from fitfrac.inference.estimate import estimate
from fitfrac.inference.result import REPEATS_PRIOR, FitResult
from fitfrac.inference.settings import MOST_DAYS, FitSettings
from fitfrac.objective.space import initial_name
from fitfrac.objective.targets import make_target
from fitfrac.support.errors import InputError
from fitfrac.support.threads import one_thread

_FEW_COUNTS = 20


@one_thread
def forecast_data(
    data: CaseData,
    options: Mapping[str, Any],
    horizon: int = DEFAULT_HORIZON,
    scenarios: Scenarios | None = None,
    window: int | str | None = None,
) -> ForecastResult:
    """Fit and forecast. `options` are those of a fit, and `window` the number of latest days to fit, or "all"."""
    settings = FitSettings.from_options(options, transmission="smooth")
    horizon = _whole_intervals(horizon, data)
    changes = read_scenarios(scenarios, data, horizon)
    require_fittable(data)
    chosen = _window(data, settings, window)
    fit = fit_recent(chosen.data, settings) if settings.transmission == "smooth" else estimate(chosen.data, settings)
    result = _continue(data, fit, horizon, changes, chosen.reports, chosen.notes, settings.seed)
    # That this fit leaves single parameters unknown is by design, and matters only to Rt.
    mild = remarks(fit)
    warnings = (*chosen.warnings, *(text for text in result.warnings if text not in mild))
    return replace(result, notes=(*result.notes, *_reproduction_note(fit)), warnings=warnings)


@one_thread
def forecast_fit(
    fit: FitResult, horizon: int = DEFAULT_HORIZON, scenarios: Scenarios | None = None, seed: int | None = None
) -> ForecastResult:
    """Continue a fit, with its own transmission and observation model."""
    data = fit.problem.data
    horizon = _whole_intervals(horizon, data)
    seed = FitSettings.from_options({"seed": seed}, seed=fit.settings.seed).seed
    return _continue(data, fit, horizon, read_scenarios(scenarios, data, horizon), {}, (), seed)


def check_window(window: int | str | None) -> int | None:
    """Return the days that `window` asks for, or None if the forecast is to choose."""
    if window is None:
        return None
    if isinstance(window, str) and window.strip().lower() == "all":
        return MOST_DAYS + 1
    number = int(window) if isinstance(window, str) and window.strip().isdecimal() and len(window) < 20 else window
    return whole_number("--window", number, MOST_DAYS, " of days (or 'all')")


def _whole_intervals(horizon: int, data: CaseData) -> int:
    days = -(-check_horizon(horizon) // data.interval_days) * data.interval_days
    if (dt.date.max - data.end).days < days + 7:
        raise InputError(f"{data.name} ends on {data.end}, too late for any calendar to go on. Check its dates.")
    return days


def _window(data: CaseData, settings: FitSettings, window: int | str | None) -> Window:
    length, model = check_window(window), settings.model
    # An initial state and t both refer to the data's day 0, and the other curves are meant to explain all the data.
    given_start = model.uses_time or any(initial_name(name) in settings.choices for name in model.compartments)
    if length is None and (given_start or settings.transmission != "smooth"):
        length = data.days
    summed = settings.transmission == "smooth" and settings.likelihood == "negative-binomial"
    # Running totals that are matched to compartments cannot be summed.
    names = [name for name, one in data.series.items() if summed and make_target(one, model).is_level == one.is_level]
    chosen = recent_window(data, length or usual_length(data), names)
    if next(iter(data.series)) not in chosen.data.series:
        raise InputError(f"{data.name} has no counts in its last {length} days. Give a longer --window.")
    return chosen


def _continue(
    data: CaseData,
    fit: FitResult,
    horizon: int,
    scenarios: tuple[Scenario, ...],
    reports: Mapping[str, Reports],
    repairs: tuple[str, ...],
    seed: int,
) -> ForecastResult:
    paths, failed = draw_paths(fit, horizon, scenarios, reports, seed)
    result = ForecastResult(data, fit, horizon, paths, scenarios)
    return replace(
        result,
        notes=(_window_note(result, bool(reports)), *repairs),
        warnings=(*_cautions(result, failed), *fit.warnings),
    )


def _window_note(result: ForecastResult, summed: bool) -> str:
    data, first = result.data, result.window_start
    span = f"{day_name(data, first + 1)} to {day_name(data, data.days)}"
    part = f"the last {data.days - first} of {data.days} days" if first else f"all {data.days} days"
    how = ", summed over a few days at a time to remove weekday effects" if summed and data.interval_days < 7 else ""
    return f"The fitted window is {span} ({part}){how}. The model's memory starts there."


def _reproduction_note(fit: FitResult) -> Iterator[str]:
    problem = fit.problem
    if assumed := [name for name in problem.model.parameters if fit.doubt(name) == REPEATS_PRIOR]:
        days = generation_time(problem, fit.modes[0].z[None])
        yield (
            f"Rt rests on a generation time of {days:.2g} days, which comes from the prior of {' and '.join(assumed)}, "
            "not from the data. Give your disease's rates with --set or --prior."
        )


def _cautions(result: ForecastResult, failed: float) -> Iterator[str]:
    problem, data, name = result.fit.problem, result.data, result.series[0]
    kind = problem.transmission.kind
    if kind != "smooth":
        held = "is constant in this fit" if kind == "constant" else "is held constant after this fit's last phase"
        yield (
            f"Transmission {held}, so the forecast allows for no change in behaviour or control, and its bands are "
            "likely to be far too narrow. Forecast from the data with --transmission smooth."
        )
    if result.is_projection:
        yield _assumptions(result)
    infections = float(np.median(result.paths[BASELINE].infections))
    said = any("times the population" in text for text in result.fit.warnings)
    if infections > 1 and result.fit.estimates["alpha"].estimate < 1 and not said:
        yield (
            f"The infections add up to {infections:.2f} times the population by the end. With an order below 1 the "
            "depletion of susceptibles fades, as if immunity waned. Do not read an attack rate from it."
        )
    if failed > 0.01:
        yield f"{failed:.0%} of the paths could not be solved and were left out, so the upper bands may be too low."
    history = data.series[name]
    if data.days - history.end[-1] >= max(7, 2 * data.interval_days):
        if not any("reporting stops" in text for text in data.warnings):
            yield f"The last count of {name} is that of {day_name(data, history.end[-1])}. Add any later rows."
    elif not history.is_level and (recent := history.values[history.end > data.days - 28].sum()) < _FEW_COUNTS:
        yield (
            f"The {name} of the last four weeks add up to only {recent:.3g}. One imported case or cluster could "
            "outweigh this forecast, and the model has neither. If reporting has stopped, cut the data with --end."
        )


def _assumptions(result: ForecastResult) -> str:
    fit = result.fit
    curve, course = fit.problem.transmission, "stays as it was at the end of the data"
    if curve.kind == "smooth":
        course = f"drifts about {'its fitted level' if runs_its_course(curve) else 'the level that kept cases steady'}"
    return (
        f"This is a projection over {result.horizon} days, not a forecast: its bands are untested so far ahead. "
        f"It assumes that transmission {course}, that {fit.estimates['reporting'].estimate:.2g} of infections are "
        f"reported throughout, and that there is no variant, season, vaccination, import or loss of immunity beyond "
        f"what the model {fit.problem.model.name!r} holds."
    )
