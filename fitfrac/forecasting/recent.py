"""The fit behind a forecast from data: its priors, and the choice between drifting and settled transmission."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.forecasting.drift import SETTLED_ROUGHNESS, drifting, generation_time
from fitfrac.forecasting.spreads import learn_spreads
from fitfrac.inference.curves import Optimised
from fitfrac.inference.estimate import conclude, refine_step
from fitfrac.inference.optimise import find_modes
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import FitSettings, build_problem
from fitfrac.models.catalog import BUILT_IN, load_model
from fitfrac.models.definition import Model
from fitfrac.models.priors import Prior
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats

_DRIFTING_PRIORS = {
    "R0": Prior("lognormal", 1.1, 0.5),
    "alpha": Prior("lognormal", 1.0, 0.02),
    "reporting": Prior("lognormal", 0.8, 0.3),
}
_SETTLED_PRIORS = {"alpha": Prior("lognormal", 1.0, 0.1), "reporting": Prior("lognormal", 0.5, 1.0)}
# Cases alone say nothing of these, and slow rates could not follow a wave that halves each week.
_QUICK_RATES = {"psi": Prior("lognormal", 0.5, 0.15), "gamma": Prior("lognormal", 0.3, 0.15)}
_QUICK_GENERATION = sum(1 / prior.a for prior in _QUICK_RATES.values())
_LEARNT_DISPERSION_SD = 0.3
_IMMUNITY_LOST = 0.5
# The log evidence that settled transmission must win by: the longer the window, the less likely that nothing changed.
_MARGIN_A_DAY, _MARGIN_IF_EXACT = 0.1, 4.0
# Shares of the population: the fewest counted for a burnout to be tried, and the most that it may leave susceptible.
_SMALLEST_BURNOUT, _MOST_LEFT = 0.005, 0.85
_DEEPEST_TROUGH = 1.3
_LAPLACE_DRAWS = 500


def fit_recent(data: CaseData, settings: FitSettings) -> FitResult:
    """Fit a window with smooth transmission. Whatever the user has said of a quantity overrides its default."""
    rng = np.random.default_rng(settings.seed)
    if settings.method != "mcmc":
        settings = replace(settings, draws=settings.draws or _LAPLACE_DRAWS)
    chosen = _with_priors(settings, _drifting_priors(data, settings))
    problem = build_problem(data, chosen)
    generation, resting = generation_time(problem, _centre(problem)), _resting(problem)
    found = _search(replace(problem, transmission=drifting(data.days, generation, 1.0, resting)), rng)

    settled_settings = _with_priors(settings, _SETTLED_PRIORS)
    if settled := _settled(build_problem(data, settled_settings), found, rng):
        return conclude(refine_step(settled, settled_settings, rng), settled_settings)

    fitted_generation = generation_time(found.problem, found.modes[0].z[None])
    roughness, dispersion = learn_spreads(found, fitted_generation / generation, _usual_roughness(settings, generation))
    if settings.likelihood == "negative-binomial":
        chosen = _with_priors(chosen, {"dispersion": Prior("lognormal", dispersion, _LEARNT_DISPERSION_SD)})
    found = found.refit(build_problem(data, chosen, drifting(data.days, fitted_generation, roughness, resting)), rng)
    return conclude(refine_step(found, chosen, rng), chosen)


def _settled(problem: Problem, rival: Optimised, rng: np.random.Generator) -> Optimised | None:
    """Fit the textbook outbreak, whose transmission hardly moves. Return it only if it is clearly the better account.

    It must also be running out of people, or be exponential to within chance. Merely steady growth rarely lasts.
    """
    data = problem.data
    series = next(iter(data.series.values()))
    spans = np.ones(len(series)) if series.is_level else (series.end - series.start).astype(float)
    exact = _is_exponential(series.end - spans / 2, spans, series.values)
    if not (exact or (_share_counted(problem) >= _SMALLEST_BURNOUT and _is_one_wave(series.values / spans))):
        return None
    curve = drifting(data.days, generation_time(problem, _centre(problem)), SETTLED_ROUGHNESS, None)
    found = _search(replace(problem, transmission=curve), rng, starts=4)
    gain = found.log_evidence - rival.log_evidence
    left = found.problem.solve(found.modes[0].z[None], data.days).states[problem.model.susceptible][-1, 0]
    burning_out = left < _MOST_LEFT * problem.population and gain > _MARGIN_A_DAY * data.days
    return found if burning_out or (exact and gain > _MARGIN_IF_EXACT) else None


def _is_exponential(times: Floats, spans: Floats, counts: Floats) -> bool:
    """Whether the counts miss an exponential curve by little more than Poisson counts would."""
    logs, weights = np.log((counts + 0.5) / spans), np.sqrt(counts + 0.5)
    misses = logs - np.polyval(np.polyfit(times, logs, 1, w=weights), times)
    return bool(np.mean((misses * weights) ** 2) < 2)


def _is_one_wave(rates: Floats) -> bool:
    """Whether no trough lies between two much higher points."""
    smooth = np.convolve(rates, np.ones(3) / 3, mode="valid") + 3
    rim = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    return bool((rim < _DEEPEST_TROUGH * smooth).all())


def _centre(problem: Problem) -> Floats:
    return np.zeros((1, problem.size))


def _search(problem: Problem, rng: np.random.Generator, starts: int = 0) -> Optimised:
    """Climb from the centre of the prior, which is enough where drift leaves one optimum, and from `starts` more."""
    starts = starts if np.isfinite(problem.log_density(_centre(problem))).all() else 12
    return Optimised(problem, find_modes(problem, rng, starts=starts, guesses=_centre(problem), polish=False))


def _share_counted(problem: Problem) -> float:
    """Return roughly the share of the population that the leading series counts in the window."""
    series = next(iter(problem.data.series.values()))
    return float(2 * series.values.max() if series.is_level else series.values.sum()) / problem.population


def _resting(problem: Problem) -> float:
    """Return the R0 that keeps cases steady. Part of the immunity gained in the window is taken to be lost again."""
    reporting = float(problem.parameters(_centre(problem))["reporting"][0])
    return float((1 - min(_share_counted(problem) / reporting, 0.8)) ** -_IMMUNITY_LOST)


def _usual_roughness(settings: FitSettings, generation: float) -> float:
    """A disease that the user says is slow is expected to change its growth rate less."""
    model = settings.model
    rates = [name for name in model.parameters if name != model.transmission]
    said = not _is_built_in(model) or any(name in settings.choices for name in rates)
    return float(np.sqrt(_QUICK_GENERATION / generation)) if said else 1.0


def _is_built_in(model: Model) -> bool:
    return model.name in BUILT_IN and model == load_model(model.name)


def _drifting_priors(data: CaseData, settings: FitSettings) -> dict[str, Prior]:
    model, priors = settings.model, dict(_DRIFTING_PRIORS)
    if "R0" not in build_problem(data, settings).names:
        del priors["R0"]
    if list(data.series) == ["cases"] and _is_built_in(model):
        priors |= {name: prior for name, prior in _QUICK_RATES.items() if name in model.parameters}
    return priors


def _with_priors(settings: FitSettings, defaults: Mapping[str, Prior]) -> FitSettings:
    choices = settings.choices
    unspoken = {name: prior for name, prior in defaults.items() if name not in choices}
    return replace(settings, choices=replace(choices, priors={**choices.priors, **unspoken}))
