"""Fitting every candidate of a comparison: each model, at alpha = 1 and under each operator, with each transmission."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.optimise import Candidate, normalised
from fitfrac.inference.settings import LAPLACE, LEAST_SQUARES, FitSettings, build_problem
from fitfrac.models.catalog import load_model
from fitfrac.models.definition import Model
from fitfrac.objective.priors import Choices
from fitfrac.objective.space import initial_name
from fitfrac.objective.transmission.process import AUTO, PHASES, RAMPS
from fitfrac.selection.candidates import fit_candidates, fit_changes, refined
from fitfrac.selection.changepoints import with_curve_of
from fitfrac.support.errors import InputError


def entries(
    data: CaseData, settings: FitSettings, models: Sequence[str | Path] = (), operators: Sequence[str] = ()
) -> list[FitSettings]:
    """Cross the settings' model and `models` with the settings' operator and `operators`, and check each."""
    settings.require_one_order("compare")
    if settings.alpha == 1:
        raise InputError("--alpha 1 leaves no fractional model to compare. Leave it out, or give an order below 1.")
    every = list({model.source: model for model in (settings.model, *map(load_model, models))}.values())
    if len({model.name for model in every}) < len(every):
        raise InputError("Two of the models have the same name. Change `name` in one of the model files.")
    first = settings.fractional_operator
    tried = dict.fromkeys([first, *(replace(first, operator=one) for one in operators)])
    base = replace(settings, transmission=AUTO, method=LAPLACE if settings.method == LEAST_SQUARES else settings.method)
    entered = [
        replace(base, model=model, choices=_choices_for(model, every, settings.choices), fractional_operator=operator)
        for model in every
        for operator in tried
    ]
    for one in entered:
        build_problem(data, one)
    return entered


def fit_entries(
    data: CaseData, entered: Sequence[FitSettings], known: Sequence[Candidate]
) -> tuple[list[Candidate], float]:
    """Return every candidate, and the chance of memory among those that the default fit weighs.

    `known` are the default fit's candidates under the first entry, if it has been made.
    """
    weighed, further = list[Candidate](), list[Candidate]()
    for settings in entered:
        rng = np.random.default_rng([settings.seed, 5])
        found = list(known) if known and settings is entered[0] else fit_candidates(data, settings, against_1=True)
        # At alpha = 1 all operators agree.
        for fractional in (False, True) if settings.fractional_operator == entered[0].fractional_operator else (True,):
            side = [one for one in found if one.problem.is_fractional == fractional]
            share = 1 / len({one.fractional_operator for one in entered}) if fractional else 1.0
            weighed += [replace(one, log_prior=one.log_prior + float(np.log(share))) for one in side]
            further += refined(fit_changes(side, settings, (PHASES, RAMPS), rng), settings, rng)
    weights = normalised([one.log_weight for one in weighed])
    chance = min(float(weights[[one.problem.is_fractional for one in weighed]].sum()), 1.0)
    rng, best = np.random.default_rng([entered[0].seed, 6]), max(further, key=lambda one: one.log_evidence)
    return [*_one_of_each_kind(weighed), *(with_curve_of(one, best, rng) for one in further)], chance


def _one_of_each_kind(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Let the best smooth fit stand for them all, with the evidence that they have on average."""
    groups: dict[object, list[Candidate]] = {}
    for one in candidates:
        problem = one.problem
        key = problem.model, problem.fractional_operator, problem.is_fractional, problem.transmission.kind
        groups.setdefault(key, []).append(one)
    merged = []
    for group in groups.values():
        logs = np.log(normalised([one.log_prior for one in group])) + [one.log_evidence for one in group]
        best = group[int(logs.argmax())]
        merged.append(replace(best, search_cost=best.log_evidence - float(np.logaddexp.reduce(logs))))
    return merged


def _names(model: Model) -> set[str]:
    return {*model.parameters, *map(initial_name, model.compartments)}


def _choices_for(model: Model, every: list[Model], choices: Choices) -> Choices:
    """Leave out what only the other models have, so that `--set psi=0.2` can accompany SEIR against SIR."""
    return choices.without(set().union(*map(_names, every)) - _names(model))
