"""The fit behind a forecast from data: its priors, and the roughness and noise that it learns from the series."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.forecasting.drift import drifting, generation_time
from fitfrac.inference.curves import Optimised
from fitfrac.inference.estimate import conclude, refine_step
from fitfrac.inference.optimise import find_modes
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import FitSettings, build_problem
from fitfrac.models.catalog import BUILT_IN, load_model
from fitfrac.models.priors import Prior
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats

_PRIORS = {
    "R0": Prior("lognormal", 1.1, 0.5),
    "alpha": Prior("lognormal", 1.0, 0.02),
    "reporting": Prior("lognormal", 0.8, 0.3),
}
# Cases alone say nothing of these, and slow rates could not follow a wave that halves each week.
_QUICK_RATES = {"psi": Prior("lognormal", 0.5, 0.15), "gamma": Prior("lognormal", 0.3, 0.15)}
_LAPLACE_DRAWS = 500
# Priors on the log of the roughness, which has Student-t tails, and of a block's relative noise.
_ROUGHNESS_SD, _ROUGHNESS_FREEDOM = 0.15, 4.0
_USUAL_NOISE, _NOISE_SD, _CLUSTERING = 0.09, 0.9, 1.5
_ROUGHNESSES, _NOISES = np.geomspace(0.25, 10, 25), np.geomspace(0.015, 1.5, 15)
_LEARNT_DISPERSION_SD = 0.3


def fit_recent(data: CaseData, settings: FitSettings) -> FitResult:
    """Fit a window with drifting transmission. Whatever the user has said of a quantity overrides its default."""
    rng = np.random.default_rng(settings.seed)
    settings = _with_priors(settings, _default_priors(data, settings))
    problem = build_problem(data, settings)
    generation = _generation(problem, np.zeros(problem.size))
    problem = replace(problem, transmission=drifting(data.days, generation))
    found = Optimised(
        problem, find_modes(problem, rng, starts=_starts(problem), guesses=_centre(problem), polish=False)
    )

    generation_found = _generation(problem, found.modes[0].z)
    roughness, dispersion = _learn_spreads(found, generation_found / generation)
    if settings.likelihood == "negative-binomial":
        settings = _with_priors(settings, {"dispersion": Prior("lognormal", dispersion, _LEARNT_DISPERSION_SD)})
    found = found.refit(build_problem(data, settings, drifting(data.days, generation_found, roughness)), rng)
    if settings.method != "mcmc":
        settings = replace(settings, draws=settings.draws or _LAPLACE_DRAWS)
    return conclude(refine_step(found, settings, rng), settings)


def _default_priors(data: CaseData, settings: FitSettings) -> dict[str, Prior]:
    model, priors = settings.model, dict(_PRIORS)
    if "R0" not in build_problem(data, settings).names:
        del priors["R0"]
    if list(data.series) == ["cases"] and model.name in BUILT_IN and model == load_model(model.name):
        priors |= {name: prior for name, prior in _QUICK_RATES.items() if name in model.parameters}
    return priors


def _with_priors(settings: FitSettings, defaults: Mapping[str, Prior]) -> FitSettings:
    choices = settings.choices
    unspoken = {name: prior for name, prior in defaults.items() if name not in choices}
    return replace(settings, choices=replace(choices, priors={**choices.priors, **unspoken}))


def _centre(problem: Problem) -> Floats | None:
    centre = np.zeros((1, problem.size))
    return centre if np.isfinite(problem.log_density(centre)).all() else None


def _starts(problem: Problem) -> int:
    return 0 if _centre(problem) is not None else 12


def _generation(problem: Problem, z: Floats) -> float:
    values, model = problem.parameters(z[None]), problem.model
    rates = problem.calculus.rates(model, {name: values[name] for name in model.parameters}, values["alpha"])
    return generation_time(model, rates, problem.population)


def _learn_spreads(found: Optimised, rescale: float) -> tuple[float, float]:
    """Return the roughness and the leading series' dispersion, as posterior means on the log scale.

    The joint optimum would overfit both, so they are weighed by evidence, in the model linearised on log counts.
    """
    problem, z = found.problem, found.modes[0].z
    rows, columns = next(iter(problem.rows.values())), problem.mean_columns
    expected = problem.expected(z + np.vstack([np.zeros(problem.size), 1e-5 * np.eye(problem.size)[columns]]))[rows]
    logs = np.log(expected + 0.5)
    slopes = np.nan_to_num(logs[:, 1:] - logs[:, :1]) / 1e-5
    # The counts' distance from the centre of the prior.
    gaps = np.log(problem.observed[rows] + 0.5) - logs[:, 0] + slopes @ z[columns]
    others, curve = np.hsplit(slopes, [-problem.transmission.size])
    chance = 1 / (expected[:, 0] + 0.5)

    weights = np.empty((len(_ROUGHNESSES), len(_NOISES)))
    for column, noise in enumerate(_NOISES):
        weights[:, column] = _log_evidences(gaps, others, curve * rescale, (1 + _CLUSTERING) * chance + noise**2)
    steps = np.log(_ROUGHNESSES)[:, None] / _ROUGHNESS_SD
    weights -= (_ROUGHNESS_FREEDOM + 1) / 2 * np.log1p(steps**2 / _ROUGHNESS_FREEDOM)
    weights -= 0.5 * (np.log(_NOISES / _USUAL_NOISE) / _NOISE_SD) ** 2
    weights = np.exp(weights - np.logaddexp.reduce(weights, axis=None))
    roughness, noise = np.exp(weights.sum(axis=1) @ np.log(_ROUGHNESSES)), np.exp(weights.sum(axis=0) @ np.log(_NOISES))
    # Cases come in clusters, which the negative binomial can only take as more dispersion at the latest counts.
    variance = noise**2 + _CLUSTERING / (expected[-6:, 0].mean() + 3)
    return float(roughness), float(f"{1 / variance:.2g}")


def _log_evidences(gaps: Floats, others: Floats, curve: Floats, variances: Floats) -> Floats:
    """Return the log evidence of each roughness. The work grows with the coordinates, not the observations."""
    design = np.hstack([others, curve]) / np.sqrt(variances)[:, None]
    whitened = gaps / np.sqrt(variances)
    scales = np.ones((len(_ROUGHNESSES), design.shape[1]))
    scales[:, others.shape[1] :] = _ROUGHNESSES[:, None]
    precision = design.T @ design * scales[:, :, None] * scales[:, None] + np.eye(design.shape[1])
    pulls = whitened @ design * scales
    explained = np.sum(pulls * np.linalg.solve(precision, pulls[:, :, None])[:, :, 0], axis=1)
    volume = np.log(variances).sum() + np.linalg.slogdet(precision)[1]
    evidences: Floats = -0.5 * (whitened @ whitened - explained + volume)
    return evidences
