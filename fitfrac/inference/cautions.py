"""The checks on a fit. The gravest come first."""

from collections.abc import Iterator

import numpy as np

from fitfrac.data.series import whole_of
from fitfrac.inference.result import AT_LOWER_BOUND, AT_UPPER_BOUND, LATE_START, FitResult
from fitfrac.inference.step import TOLERANCE, step_error
from fitfrac.models.orders import is_closed, total_drift
from fitfrac.objective.diseases.stays import generation_parameters
from fitfrac.objective.inputs import IMPORTS_AVERAGED
from fitfrac.objective.observation.reports import by_day
from fitfrac.objective.observation.truncation import LEARNT, SUSPECTED, UNKNOWN
from fitfrac.objective.points import GENERATION_TIME, RT_START
from fitfrac.objective.transmission.drift import Drift
from fitfrac.objective.transmission.learnt import Learnt
from fitfrac.objective.transmission.process import SMOOTH
from fitfrac.support.arrays import Floats
from fitfrac.support.cautions import Caution, note, warning, worded

MISFITS, IMPLAUSIBILITIES = ("waves", "scatter", "noisy"), ("little-reported", "high-r0")
_HIGHEST_PLAUSIBLE_R0 = 20.0
# A reporting fraction is implausible this many standard deviations down its prior, if it is also this low.
_FAR_DOWN_ITS_PRIOR, _LOWEST_PLAUSIBLE_REPORTING = -3.0, 0.01
# Laplace draws that cannot be brought back to the data are replaced by copies of others.
_FEWEST_DISTINCT = 0.5
_NOISY_DISPERSION = 1.0
_WAVE_CORRELATION, _WAVE_SIGNIFICANCE = 0.25, 2.5
# A lead-in has weeks of fewer cases than this, holds under this share of them all, and lasts so many days.
_QUIET_WEEK, _EARLY_SHARE, _LONGEST_LEAD_IN = 10, 0.01, 21
# As shares of a fitted curve's first peak: where it counts as past, and above which a start is near it.
_FALLEN, _NEAR_PEAK = 0.8, 0.5
_WORTH_NAMING, _SD_TOLERANCE = 0.1, 0.15
# A generation time that is fixed has no interval, and may miss the given one by rounding.
_MEAN_TOLERANCE = 0.01
_NEGLIGIBLE_DRIFT = 0.001


def cautions(fit: FitResult) -> tuple[Caution, ...]:
    """Return every reason to distrust the fit, then its notes. What limits only one estimate is in that one's row."""
    checks = (
        _running_totals,
        _convergence,
        _step,
        _waves,
        _noise,
        _plausibility,
        _overflow,
        _lead_in,
        _late_start,
        _optima,
        _bounds,
        _learnt,
        _reporting,
        _generation_time,
        _durations,
        _inputs,
    )
    return (*map(worded, fit.problem.data.warnings), *(one for check in checks for one in check(fit)))


def _is_flexible(fit: FitResult) -> bool:
    return SMOOTH in fit.chances_of_transmission


def _running_totals(fit: FitResult) -> Iterator[Caution]:
    if any(one.errors == "cumulative" for one in fit.problem.observations.values()):
        yield warning("running-totals")


def _convergence(fit: FitResult) -> Iterator[Caution]:
    found, z = fit.diagnostics, fit.points[int(fit.weights.argmax())]
    if found.converged:
        distinct = len(np.unique(z[:, fit.problem.mean_columns[:1]])) / len(z)
        if found.rhat_max is None and 0 < distinct < _FEWEST_DISTINCT:
            yield warning("rough-intervals")
    elif found.steps is None or found.autocorrelation_time is None:
        yield warning("search-stalled")
    else:
        times = found.steps / found.autocorrelation_time
        yield warning("sampler-stalled", rhat=found.rhat_max, effective=found.ess_min, times=times)


def _step(fit: FitResult) -> Iterator[Caution]:
    if step_error(fit.leading) > 2 * TOLERANCE:
        yield warning("coarse-step", step=fit.problem.step, unit=fit.problem.model.time_unit)


def _waves(fit: FitResult) -> Iterator[Caution]:
    residuals = fit.problem.residuals(fit.leading.best)[:, 0]
    for name, rows in fit.problem.rows.items():
        ends = fit.problem.observations[name].end
        # Averaging over a week of lags cancels a weekday pattern, which is no fault of the curve.
        lags = 7 if np.median(np.diff(ends, prepend=0)) == 1 and len(ends) >= 28 else 1
        limit = max(_WAVE_CORRELATION, (_WAVE_SIGNIFICANCE + (lags > 1)) / np.sqrt(lags * len(ends)))
        # The errors of running totals always run so, and have their own warning.
        if (
            fit.problem.observations[name].errors != "cumulative"
            and _mean_autocorrelation(residuals[rows], lags) > limit
        ):
            yield warning("waves", series=name, flexible=_is_flexible(fit))


def _mean_autocorrelation(residuals: Floats, lags: int) -> float:
    centred = residuals - residuals.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    # Residuals far smaller than the noise are no misfit, however smoothly they run.
    return float(np.mean(products) / max(float(centred @ centred), 0.25 * len(centred)))


def _noise(fit: FitResult) -> Iterator[Caution]:
    problem = fit.problem
    residuals = problem.residuals(fit.leading.best)[:, 0]
    for series, rows in problem.rows.items():
        name, excess = problem.noise_names.get(series, ""), float(np.mean(residuals[rows] ** 2))
        if name not in problem.names and excess > max(2.0, 1 + 5 * np.sqrt(2 / len(residuals[rows]))):
            yield warning("scatter", series=series, times=excess**0.5)
        elif name.startswith("dispersion") and fit.estimates[name].upper < _NOISY_DISPERSION:
            yield warning("noisy", series=series, flexible=_is_flexible(fit))


def _plausibility(fit: FitResult) -> Iterator[Caution]:
    r0, reporting = fit.estimates["R0"], fit.estimates["reporting"]
    low = reporting.status != "fixed" and reporting.estimate < _LOWEST_PLAUSIBLE_REPORTING
    if low and np.median(fit.standard("reporting")) < _FAR_DOWN_ITS_PRIOR:
        yield warning("little-reported", reporting=reporting.estimate, flexible=_is_flexible(fit))
    if r0.status != "fixed" and r0.estimate > _HIGHEST_PLAUSIBLE_R0:
        yield warning("high-r0", r0=r0.estimate)


def _overflow(fit: FitResult) -> Iterator[Caution]:
    problem = fit.problem
    solved = problem.solve(fit.leading.best, problem.data.days)
    times = sum(float(solved.flows[name].sum()) for name in problem.model.infections) / problem.population
    if times > 1 and fit.counts_people_again:
        yield warning("past-population", times=times)
    if fit.settings.own_orders and problem.is_fractional and not problem.fractional_operator.keeps_count:
        states = np.array([solved.states[name] for name in problem.model.compartments])
        drift = float(total_drift(problem.model, problem.at(fit.leading.best).initial, states)[0])
        caution = note if abs(drift) < _NEGLIGIBLE_DRIFT else warning
        yield caution("total-drifts", share=drift, closed=is_closed(problem.model))


def _lead_in(fit: FitResult) -> Iterator[Caution]:
    """Without imports, the model can explain a quiet start only by transmission that then leaps, or by memory."""
    data, reports = fit.problem.data, fit.problem.leading.reports
    if fit.problem.leading.is_level or not isinstance(fit.problem.transmission, Drift) or data.interval_days > 7:
        return
    if fit.problem.imports:
        return
    total = np.nancumsum(by_day(reports.start, reports.end, reports.values, data.days))
    weekly = total - np.append(np.zeros(7), total)[: data.days]
    quiet = np.flatnonzero((weekly < _QUIET_WEEK) & (total < _EARLY_SHARE * total[-1]))
    if quiet.size and quiet[-1] - reports.start[0] >= _LONGEST_LEAD_IN and fit.estimates[RT_START].lower < 1:
        yield warning(
            "lead-in", days=int(quiet[-1]), start=data.label(data.date_of(quiet[-1] + 1)).removeprefix("day ")
        )


def _late_start(fit: FitResult) -> Iterator[Caution]:
    """Only an outbreak's early growth shows R0. Later counts show Rt, and say little of how many were immune."""
    problem, z = fit.problem, fit.leading.best
    if problem.is_endemic or fit.estimates["R0"].status == "fixed":
        return
    daily = problem.daily(problem.leading.name, problem.solve(z, problem.data.days), problem.at(z))[:, 0]
    seen = daily[problem.leading.reports.start[0] :]
    highest = np.maximum.accumulate(seen)
    fallen = np.flatnonzero(seen < _FALLEN * highest)
    is_still_rising = not fallen.size and fit.estimates[RT_START].lower > 1
    # A few early cases that die out are no peak.
    is_wave = seen[0] > _EARLY_SHARE * highest[-1]
    if is_wave and not is_still_rising and seen[0] > _NEAR_PEAK * highest[fallen[0] if fallen.size else -1]:
        yield note(LATE_START, series=problem.leading.name)


def _optima(fit: FitResult) -> Iterator[Caution]:
    found = fit.leading
    rivals = [one.z for one, share in zip(found.optima, found.shares, strict=True) if share > _WORTH_NAMING]
    if len(rivals) > 1:
        values = fit.problem.at(np.array(rivals)).quantities()
        yield warning("several-optima", **{name: values[name].tolist() for name in ("alpha", "R0", "reporting")})


def _bounds(fit: FitResult) -> Iterator[Caution]:
    for name, coordinate in fit.coordinates.items():
        if (doubt := fit.doubt(name)) in (AT_LOWER_BOUND, AT_UPPER_BOUND):
            bound = coordinate.prior.support[doubt == AT_UPPER_BOUND]
            # An order of 1 is the ordinary model, and no fault.
            if not (name in fit.problem.order_names and bound == 1):
                is_cut = name == "reporting" and _is_reporting_cut(fit)
                whole = coordinate.prior.support == (0, 1) or (is_cut and bound == 1)
                kind = {"whole": whole, "cut": is_cut and doubt == AT_LOWER_BOUND, "flexible": _is_flexible(fit)}
                yield warning("at-bound", name=name, side=doubt, bound=bound, **kind)


def _is_reporting_cut(fit: FitResult) -> bool:
    """Whether the lowest reporting fraction is the one that waves impose, and none that the user or a file gave."""
    choices, disease = fit.settings.choices, fit.settings.disease
    if disease is None or "reporting" in choices.priors or fit.problem.leading.observable.reporting is not None:
        return False
    given = max(choices.bounds.get("reporting", (0.0, 1.0))[0], disease.priors["reporting"].support[0], 0.0)
    return fit.coordinates["reporting"].prior.support[0] > given


def _learnt(fit: FitResult) -> Iterator[Caution]:
    curves = zip((one.problem.transmission for one in fit.candidates), fit.weights.tolist(), strict=True)
    if learnt := [(curve.is_pooled, weight) for curve, weight in curves if isinstance(curve, Learnt)]:
        yield note("learnt", pooled=learnt[0][0], chance=sum(weight for _, weight in learnt))


def _reporting(fit: FitResult) -> Iterator[Caution]:
    data = fit.problem.data
    for name, one in fit.problem.observations.items():
        reports = one.reports
        if one.row_days and len(one.counts) < len(reports.values):
            yield note("blocks", series=name)
        if one.truncation:
            yield _truncation(fit, name)
        if one.truncation.source == UNKNOWN:
            yield warning("few-versions", series=name)
        if reports.evened:
            yield note("evened", series=name, days=[data.period.when(end) for end in reports.evened])
        if reports.end[-1] < data.series[name].end[-1]:
            yield note("awaited", series=name, day=data.period.when(reports.end[-1]))


def _truncation(fit: FitResult, name: str) -> Caution:
    one = fit.problem.observations[name]
    share = float(one.reports.published[-1])
    if one.truncation.source == SUSPECTED:
        return warning("late-reporting", series=name, share=share)
    return note("truncated", series=name, share=share, learnt=one.truncation.source == LEARNT)


def _generation_time(fit: FitResult) -> Iterator[Caution]:
    if not fit.settings.generation_time:
        return
    model, given, estimates = fit.problem.model, fit.settings.generation_time[0], fit.estimates
    days = [model.unit_days * one for one in estimates[GENERATION_TIME][:3]]
    if not days[1] * (1 - _MEAN_TOLERANCE) <= given <= days[2] * (1 + _MEAN_TOLERANCE):
        held = {name for name, one in fit.coordinates.items() if one.stay}
        deciding = generation_parameters(model, {name: estimates[name].estimate for name in model.parameters})
        loose = [name for name in deciding if name not in held and estimates[name].status != "fixed"]
        yield warning("generation-mean", days=days, given=given, loose=loose)


def _durations(fit: FitResult) -> Iterator[Caution]:
    model, settings = fit.problem.model, fit.settings
    scaled = [name for name, one in fit.coordinates.items() if one.stay and not model.parameters[name].follows_disease]
    if scaled and settings.disease:
        yield note("scaled-rates", names=scaled, days=settings.disease.generation_time)
    if settings.generation_time and (given := settings.generation_time[1]):
        link = fit.problem.at(fit.leading.best).link
        reached = model.unit_days * fit.estimates[GENERATION_TIME].estimate * float(np.sqrt(link.c[0] / model.legs))
        if abs(reached / given - 1) > _SD_TOLERANCE:
            yield warning("generation-sd", reached=reached, given=given)


def _inputs(fit: FitResult) -> Iterator[Caution]:
    data, imports = fit.problem.data, fit.problem.imports
    if imports:
        days = min(max(IMPORTS_AVERAGED, data.interval_days), len(imports.counts))
        yield note("imports", column=imports.column, cases=data.series["cases"].column, rate=imports.later, days=days)
    if fit.problem.covariates and (fit.settings.pool or 0 < fit.settings.season < whole_of(data).days):
        yield note("no-learnt-prior")
    for one in fit.problem.covariates:
        effect, low, high = fit.estimates[one.name], float(one.fitted.min()), float(one.fitted.max())
        future = {"last": float(one.values[-1]), "until": data.period.day(int(one.days[-1]))}
        yield note("covariate", column=one.column, effect=list(effect[:3]), centre=one.centre, **future)
        if effect.status == "fixed":
            continue
        if low == high:
            yield warning("flat-covariate", column=one.column)
        elif (np.abs(one.values[one.days > data.days] - (low + high) / 2) > high - low).any():
            yield warning("far-covariate", column=one.column, low=low, high=high)
