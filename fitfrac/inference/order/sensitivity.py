"""How the order moves with the start date, the transmission curve and the priors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fitfrac.inference.curves import Optimised, best_phases, best_walk
from fitfrac.inference.laplace import laplace_draws
from fitfrac.inference.order.profile import order_bounds
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import build_problem
from fitfrac.models.priors import Prior
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import initial_name
from fitfrac.objective.transmission import KINDS, Transmission, constant
from fitfrac.support.errors import FitfracError

START, TRANSMISSION, PRIOR = "start", "transmission", "prior"
_DRAWS = 400
_FRESH_STARTS = 8
_LATER_STARTS = (7, 14)
_FAVOURING_ONE = Prior("beta", 8.0, 1.0)

Search = Callable[[np.random.Generator], Optimised]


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
    found = Optimised(fit.problem, list(fit.modes))
    made = []
    for changed, label, search in (*_later_starts(fit, found), *_other_curves(found), *_other_priors(found)):
        try:
            other = search(rng)
        except FitfracError:
            # Too few counts may be left after a later start.
            continue
        orders = other.problem.parameters(laplace_draws(other.problem, other.modes, _DRAWS, rng))["alpha"]
        made.append(Variant(changed, label, *np.quantile(orders, [0.5, 0.025, 0.975]).tolist()))
    return tuple(made)


def _later_starts(fit: FitResult, found: Optimised) -> Iterator[tuple[str, str, Search]]:
    data, model = fit.problem.data, fit.problem.model
    # Rates that use t, or a given initial state, tie the model to its day 0.
    if model.uses_time or any(initial_name(name) in fit.settings.choices for name in model.compartments):
        return
    for days in sorted({min(days, data.days * days // 56) for days in _LATER_STARTS} - {0}):
        if days >= data.interval_days:
            yield START, f"start {days} day{'s' * (days > 1)} later", partial(_from_later, fit, found, days)


def _from_later(fit: FitResult, found: Optimised, days: int, rng: np.random.Generator) -> Optimised:
    problem = fit.problem
    data = problem.data.window(start=problem.data.date_of(days + 1))
    settings = replace(fit.settings, steps_per_day=problem.steps_per_day)
    curve = _shifted(problem.transmission, problem.data.days - data.days)
    return found.refit(build_problem(data, settings, curve), rng, starts=2 * _FRESH_STARTS)


def _shifted(curve: Transmission, days: int) -> Transmission:
    """Return the same prior on the same dates, measured from a day 0 that is `days` later."""
    if not curve.size:
        return curve
    loadings = curve.loadings - curve.basis(days)[-1]
    return replace(curve, knots=curve.knots - days, loadings=loadings)


def _other_curves(found: Optimised) -> Iterator[tuple[str, str, Search]]:
    steady = replace(found.problem, transmission=constant())
    searches: dict[str, Search] = {
        "constant": partial(found.refit, steady, starts=2 * _FRESH_STARTS),
        "phases": partial(best_phases, steady),
        "smooth": partial(best_walk, steady),
    }
    for kind in KINDS:
        if kind != found.problem.transmission.kind:
            yield TRANSMISSION, "transmission in phases" if kind == "phases" else f"{kind} transmission", searches[kind]


def _other_priors(found: Optimised) -> Iterator[tuple[str, str, Search]]:
    problem = found.problem
    favouring = {"alpha": _FAVOURING_ONE.within(*order_bounds(problem))}
    wider = {
        one.name: replace(one.prior, b=2 * one.prior.b)
        for one in problem.space.coordinates
        if one.name != "alpha" and one.prior.family in ("normal", "lognormal") and one.prior.width < 5
    }
    for label, priors in (("prior that favours alpha near 1", favouring), ("other priors twice as wide", wider)):
        if priors:
            yield PRIOR, label, partial(found.refit, _with_priors(problem, priors), starts=_FRESH_STARTS)


def _with_priors(problem: Problem, priors: dict[str, Prior]) -> Problem:
    coordinates = tuple(replace(one, prior=priors.get(one.name, one.prior)) for one in problem.space.coordinates)
    return replace(problem, space=replace(problem.space, coordinates=coordinates))
