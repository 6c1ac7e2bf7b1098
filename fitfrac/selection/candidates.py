"""Fitting the candidate models: alpha = 1 and alpha below 1, each with some kinds of transmission."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.draws import draw_posterior
from fitfrac.inference.optimise import Candidate, optimise
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import LEAST_SQUARES, FitSettings, break_days, build_problem
from fitfrac.inference.step import refine_step
from fitfrac.models.priors import Prior
from fitfrac.objective.priors import LOWEST_ORDER
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission.curves import phases
from fitfrac.objective.transmission.drift import Drift
from fitfrac.objective.transmission.laws import TREND, WAVES
from fitfrac.objective.transmission.process import AUTO, CONSTANT, PHASES, RAMPS, SMOOTH
from fitfrac.selection.changepoints import best_changes, ramps, steps, with_curve_of
from fitfrac.selection.seasons import LearntPrior, learnt_prior
from fitfrac.support.threads import one_thread


@dataclass(frozen=True)
class PriorChances:
    """The prior over candidates. `scripts/order_study.py` and `scripts/forecast_study.py` chose it."""

    # Under `auto`, and then the share of smooth transmission that comes in waves.
    constant: float = 0.35
    waves: float = 0.95
    # The odds of abrupt changes against smooth ones.
    ramps: float = 0.25
    # Where transmission changes, the order can win just by making up for the shape of that change.
    memory_if_constant: float = 0.48
    memory_if_changing: float = 0.1

    def memory(self, kind: str) -> float:
        """The chance that alpha is below 1, given a kind of transmission."""
        return self.memory_if_constant if kind == CONSTANT else self.memory_if_changing


PRIOR_CHANCES = PriorChances()
_STARTS = 12
# As a share of the population.
_MOST_INFECTED_IN_WAVES = 0.3
# In log posterior probability. A candidate this far behind the best is not worth a finer step.
_OUT_OF_THE_RUNNING, _FAR_BEHIND = 8.0, 5.0


@one_thread
def fit_model(data: CaseData, settings: FitSettings) -> FitResult:
    """Fit the data: the one pipeline behind every command."""
    return draw_posterior(fit_candidates(data, settings), settings.for_data(data))


def without_memory(fit: FitResult) -> FitResult:
    """Return the posterior at alpha = 1, of a fit that weighed memory."""
    ordinary = [one for one in fit.candidates if not one.problem.is_fractional]
    return draw_posterior(refined(ordinary, fit.settings, np.random.default_rng(fit.settings.seed)), fit.settings)


def in_phases(weighed: Sequence[Candidate], settings: FitSettings, rng: np.random.Generator) -> list[Candidate]:
    """Return the candidates with phases, at each order that the default fit has `weighed`."""
    found: list[Candidate] = []
    for is_fractional in (False, True):
        if side := [one for one in weighed if one.problem.is_fractional == is_fractional]:
            best = max(side[1:], key=lambda one: one.log_evidence)
            changes = steps(best.problem.data.days, best.problem.transmission.pace)
            prior = float(np.logaddexp.reduce([one.log_prior for one in side[1:]]))
            found.append(replace(best_changes([best, side[0], *found], changes, rng), log_prior=prior, log_credit=0.0))
    return refined(_matched(found, rng), settings, rng)


@one_thread
def fit_candidates(data: CaseData, settings: FitSettings, *, against_1: bool = False) -> list[Candidate]:
    """Return the candidates that the settings weigh, each with its prior probability.

    `against_1` adds alpha = 1 even where the user's own value, prior or bounds give it no mass.
    """
    kinds = (CONSTANT, SMOOTH) if settings.transmission == AUTO else (settings.transmission,)
    problem, rng = build_problem(data, settings), np.random.default_rng(settings.seed)
    kept = _share_of_orders_kept(problem, settings)
    learnt = learnt_prior(problem, settings) if SMOOTH in kinds else None
    problem = learnt.noise_in(problem) if learnt else problem
    if kept is None and not against_1:
        found = fit_kinds(problem, settings, kinds, rng, learnt)
    else:
        ordinary = fit_kinds(problem.fixing("alpha", 1.0), settings, kinds, rng, learnt)
        fractional = fit_kinds(problem, settings, kinds, rng, learnt, ordinary)
        best = max(fractional, key=lambda one: one.log_evidence)
        if best.log_evidence > max(one.log_evidence for one in ordinary):
            # Luck in a search must not pass for memory.
            ordinary = [_searched_again(one, best, rng) for one in ordinary]
        found = [_weighed(one, kept or 1.0) for one in (*ordinary, *fractional)]
        found = _credited_with_ramps(found, rng) if settings.transmission == AUTO else found
    return refined([one for one in found if one.problem.transmission.kind in kinds], settings, rng)


def _searched_again(candidate: Candidate, start: Candidate, rng: np.random.Generator) -> Candidate:
    again = replace(candidate, optima=optimise(candidate.problem, rng, [candidate, start]).optima)
    return max(candidate, again, key=lambda one: one.log_evidence)


def _credited_with_ramps(found: list[Candidate], rng: np.random.Generator) -> list[Candidate]:
    """Where memory leads under smooth transmission, it may only be sharpening changes that were abrupt.

    So ramps are tried at both orders. Their fixed shapes give too narrow intervals, so the smooth fit whose order
    is nearest takes their weight.
    """
    leading = max(found, key=lambda one: one.log_weight).problem
    if not (leading.is_fractional and leading.transmission.kind == SMOOTH):
        return found
    changes, sharp, smooths = ramps(leading.data.days, leading.transmission.pace), list[Candidate](), []
    for is_fractional in (False, True):
        side = [one for one in found if one.problem.is_fractional == is_fractional]
        smooths.append([one for one in side if one.problem.transmission.kind == SMOOTH])
        best = max(smooths[-1], key=lambda one: one.log_weight)
        sharp.append(best_changes([best, *(one for one in side if one not in smooths[-1]), *sharp], changes, rng))
    for smooth, ramped in zip(smooths, _matched(sharp, rng), strict=True):
        prior = np.logaddexp.reduce([one.log_prior for one in smooth]) + math.log(PRIOR_CHANCES.ramps)
        alike = max(smooth, key=lambda one: (-abs(_order(one) - _order(ramped)), one.log_weight))
        credit = float(np.logaddexp(0.0, ramped.log_evidence + prior - alike.log_weight))
        found = [replace(one, log_credit=credit) if one is alike else one for one in found]
    return found


def _matched(found: Sequence[Candidate], rng: np.random.Generator) -> list[Candidate]:
    """Let each order try the changes that the best one found."""
    best = max(found, key=lambda one: one.log_evidence)
    return [with_curve_of(one, best, rng) for one in found]


def _order(candidate: Candidate) -> float:
    return float(candidate.problem.at(candidate.best).alpha[0])


def _share_of_orders_kept(problem: Problem, settings: FitSettings) -> float | None:
    """Return the share of the prior below 1 that the bounds keep, or None where alpha = 1 gets no mass of its own."""
    choices, disease = settings.choices, settings.for_data(problem.data).disease
    if settings.method == LEAST_SQUARES or "alpha" in {*choices.fixed, *choices.priors} or disease is None:
        return None
    low, high = problem.space.prior("alpha").support
    return disease.priors["alpha"].within(LOWEST_ORDER, 1.0).share_above(low) if high == 1 else None


def _weighed(candidate: Candidate, kept: float) -> Candidate:
    chance = PRIOR_CHANCES.memory(candidate.problem.transmission.kind)
    share = chance * kept if candidate.problem.is_fractional else 1 - chance
    return replace(candidate, log_prior=candidate.log_prior + math.log(share))


def fit_kinds(
    problem: Problem,
    settings: FitSettings,
    kinds: Collection[str],
    rng: np.random.Generator,
    learnt: LearntPrior | None,
    known: Sequence[Candidate] = (),
) -> list[Candidate]:
    """Fit a problem of constant transmission under the `kinds`, and under those whose optima they start from.

    `known` fits of the same data lend their optima as starts.
    """
    days, pace, smooth_evidence = problem.data.days, problem.transmission.pace, list[float]()

    def fitted(variant: Problem, chance: float, *related: Candidate, starts: int = 0) -> Candidate:
        alike = [one for one in known if one.problem.transmission.label == variant.transmission.label]
        centre = None if alike or starts else np.zeros((1, variant.size))
        # Only the best kinds of smooth transmission matter, here and to a comparison.
        is_smooth = variant.transmission.kind == SMOOTH
        to_beat = max(smooth_evidence, default=-np.inf) if is_smooth else -np.inf
        fit = optimise(variant, rng, [*alike, *related], starts=starts, guesses=centre, to_beat=to_beat)
        smooth_evidence.extend([fit.log_evidence] * is_smooth)
        return replace(fit, log_prior=math.log(chance))

    if set(kinds) == {CONSTANT}:
        return [fitted(problem, PRIOR_CHANCES.constant, starts=2 * _STARTS)]
    waves = _unexhausted(replace(problem, transmission=Drift.over(days, WAVES, pace)), settings)
    rest = 1 - (learnt.chance if learnt else 0.0)
    chance = rest * (1 - PRIOR_CHANCES.constant) * PRIOR_CHANCES.waves
    found = (
        [fitted(_unexhausted(replace(problem, transmission=learnt.process), settings), learnt.chance)] if learnt else []
    )
    if learnt and learnt.rules_out_one_outbreak and {*kinds} <= {CONSTANT, SMOOTH}:
        # Waves that were far behind at one order will not catch up at another.
        is_hopeless = bool(known) and known[0].log_weight - known[-1].log_weight > _FAR_BEHIND
        return found if is_hopeless else [*found, fitted(waves, chance)]
    found.append(fitted(waves, chance))
    steady = fitted(problem, rest * PRIOR_CHANCES.constant, starts=_STARTS)
    trend = replace(problem, transmission=Drift.over(days, TREND, pace))
    found = [steady, *found, fitted(trend, rest * (1 - PRIOR_CHANCES.constant) * (1 - PRIOR_CHANCES.waves), steady)]
    return found + fit_changes(found, settings, kinds, rng)


def _unexhausted(problem: Problem, settings: FitSettings) -> Problem:
    stated = "reporting" in {*settings.choices.fixed, *settings.choices.priors}
    is_free = not stated and problem.leading.observable.reporting is None
    return problem.with_priors(far_from_exhaustion(problem)) if is_free else problem


def far_from_exhaustion(problem: Problem) -> dict[str, Prior]:
    """Return the prior of the reporting fraction under waves, which are not caused by running out of people."""
    prior = problem.space.prior("reporting")
    # Some of the prior is always left.
    lowest = min(
        problem.counted_share / _MOST_INFECTED_IN_WAVES, 0.8 * prior.support[1], *prior.from_standard(np.array([2.5]))
    )
    return {"reporting": prior.within(float(f"{lowest:.2g}"), 1.0)}


def fit_changes(
    simpler: Sequence[Candidate], settings: FitSettings, kinds: Collection[str], rng: np.random.Generator
) -> list[Candidate]:
    """Fit phases and ramps, if they are among the `kinds`, from the constant and the smooth fits of one problem."""
    steady, *smooth = simpler
    problem, related = steady.problem, [max(smooth, key=lambda one: one.log_evidence), steady]
    days, pace, found = problem.data.days, problem.transmission.pace, []
    if PHASES in kinds and settings.breakpoints:
        curve = phases(break_days(problem.data, settings.breakpoints), pace)
        found.append(optimise(replace(problem, transmission=curve), rng, related, starts=_STARTS // 2))
    elif PHASES in kinds:
        found.append(best_changes(related, steps(days, pace), rng))
    if RAMPS in kinds:
        found.append(best_changes([*related, *found], ramps(days, pace), rng))
    return found


def refined(candidates: Sequence[Candidate], settings: FitSettings, rng: np.random.Generator) -> list[Candidate]:
    """Give each candidate that matters a step that is fine enough, unless the user chose the step."""
    if settings.steps_per_day:
        return list(candidates)
    cutoff = max(one.log_weight for one in candidates) - _OUT_OF_THE_RUNNING
    return [refine_step(one, rng) if one.log_weight > cutoff else one for one in candidates]
