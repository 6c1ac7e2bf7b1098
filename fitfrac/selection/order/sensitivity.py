"""How the order moves with the start date, the transmission curve and the priors."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fitfrac.inference.laplace import laplace_draws
from fitfrac.inference.optimise import Candidate, normalised
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import build_problem
from fitfrac.models.priors import Prior
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission.process import AUTO, CONSTANT, PHASES, SMOOTH
from fitfrac.selection.candidates import fit_candidates, in_phases
from fitfrac.selection.order.profile import order_bounds
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import FitfracError

START, TRANSMISSION, PRIOR = "start", "transmission", "prior"
_DRAWS = 400
_FRESH_STARTS = 8
_LATER_STARTS = (7, 14)
_ANY_ORDER = Prior("uniform", 0.0, 1.0)
_CURVES = {CONSTANT: "constant transmission", PHASES: "transmission in phases", SMOOTH: "smooth transmission"}
# Candidates with less of the posterior are not refitted.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Variant:
    """The order, with its 95% interval, after one change. `changed` is start, transmission or prior."""

    changed: str
    label: str
    estimate: float
    lower: float
    upper: float


def variants(fit: FitResult, rng: np.random.Generator) -> tuple[Variant, ...]:
    """Refit by Laplace's method after each change that the data allow."""
    made = []

    def attempt(changed: str, label: str, refit: Callable[[], Sequence[Candidate]]) -> None:
        # Too few counts may be left after a later start.
        with suppress(FitfracError):
            made.append(Variant(changed, label, *np.quantile(_orders(refit(), rng), [0.5, 0.025, 0.975]).tolist()))

    for days in _later_starts(fit):
        label = f"start {days} day{'s' * (days > 1)} later"
        attempt(START, label, partial(_each, fit, partial(_later, fit, days), rng))
    for kind, label in _CURVES.items():
        if kind != fit.settings.transmission:
            attempt(TRANSMISSION, label, partial(_with_transmission, fit, kind, rng))
    for label, priors in _other_priors(fit).items():
        if priors:
            attempt(PRIOR, label, partial(_each, fit, partial(Problem.with_priors, priors=priors), rng))
    return tuple(made)


def _orders(candidates: Sequence[Candidate], rng: np.random.Generator) -> Floats:
    counts = np.round(_DRAWS * normalised([one.log_weight for one in candidates])).astype(int)
    orders = [
        one.problem.at(laplace_draws(one, count, rng)).alpha if one.problem.is_fractional else np.ones(count)
        for one, count in zip(candidates, counts, strict=True)
        if count
    ]
    return np.concatenate(orders)


def _each(fit: FitResult, change: Callable[[Problem], Problem], rng: np.random.Generator) -> list[Candidate]:
    """Refit the candidates that matter after a change to their problems."""
    return [
        one.refit(change(one.problem), rng, starts=0 if one.problem.transmission.size else _FRESH_STARTS)
        for one, weight in zip(fit.candidates, fit.weights, strict=True)
        if weight > _NEGLIGIBLE
    ]


def _later_starts(fit: FitResult) -> list[int]:
    """Return the days by which to put off the start, which are fewer in a short series."""
    data = fit.problem.data
    shifts = sorted({min(days, data.days * days // 56) for days in _LATER_STARTS})
    return [] if fit.settings.tied_to_day_0 else [days for days in shifts if days >= data.interval_days]


def _later(fit: FitResult, days: int, problem: Problem) -> Problem:
    data = problem.data.window(start=problem.data.date_of(problem.leading.reports.start[0] + days + 1))
    later = build_problem(data, replace(fit.settings, steps_per_day=problem.steps_per_day, breakpoints=()))
    later = replace(later, transmission=problem.transmission.shifted(problem.data.days - later.data.days))
    later = later.with_priors({one.name: one.prior for one in problem.space.coordinates if one.name == "reporting"})
    return later if problem.is_fractional else later.fixing("alpha", 1.0)


def _with_transmission(fit: FitResult, kind: str, rng: np.random.Generator) -> list[Candidate]:
    settings = replace(fit.settings, transmission=kind, breakpoints=())
    if kind == PHASES and fit.settings.transmission == AUTO and CONSTANT in fit.chances_of_transmission:
        return in_phases(fit.candidates, settings, rng)
    known = [one for one in fit.candidates if one.problem.transmission.kind == kind]
    return known or fit_candidates(fit.problem.data, settings)


def _other_priors(fit: FitResult) -> dict[str, dict[str, Prior]]:
    free = next(one.problem for one in fit.candidates if one.problem.is_fractional)
    flat = {"alpha": _ANY_ORDER.within(*order_bounds(free))}
    wider = {
        one.name: replace(one.prior, b=2 * one.prior.b)
        for one in free.space.coordinates
        if one.name not in ("alpha", "reporting")
        and one.prior.family in ("normal", "lognormal")
        and one.prior.width < 5
    }
    return {"flat prior on alpha": flat, "other priors twice as wide": wider}
