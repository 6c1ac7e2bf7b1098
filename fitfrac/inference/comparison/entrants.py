"""The models and operators that enter a comparison, checked before anything is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fitfrac.data.series import CaseData
from fitfrac.inference.settings import FitSettings, break_days, build_problem
from fitfrac.models.catalog import load_model
from fitfrac.models.definition import Model
from fitfrac.objective.defaults import Choices
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import initial_name
from fitfrac.objective.transmission import constant
from fitfrac.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Entrant:
    """One model with constant transmission, under each operator. At alpha = 1 all operators agree."""

    settings: FitSettings
    problems: tuple[Problem, ...]


def entrants(
    data: CaseData, settings: FitSettings, models: Sequence[str | Path] = (), operators: Sequence[str] = ()
) -> list[Entrant]:
    """Cross the settings' model and `models` with the settings' operator and `operators`."""
    if settings.alpha == 1:
        raise InputError("--alpha 1 leaves no fractional model to compare. Leave it out, or give an order below 1.")
    break_days(data, settings.breakpoints)
    every = list({model.source: model for model in (settings.model, *map(load_model, models))}.values())
    if len({model.name for model in every}) < len(every):
        raise InputError("Two of the models have the same name. Change `name` in one of the model files.")
    calculi = dict.fromkeys([settings.calculus, *(replace(settings.calculus, operator=one) for one in operators)])
    entered = []
    for model in every:
        own = replace(settings, model=model, choices=_choices_for(model, every, settings.choices))
        problems = tuple(build_problem(data, replace(own, calculus=one), constant()) for one in calculi)
        entered.append(Entrant(own, problems))
    return entered


def _names(model: Model) -> set[str]:
    return {*model.parameters, *map(initial_name, model.compartments)}


def _choices_for(model: Model, every: list[Model], choices: Choices) -> Choices:
    """Leave out what only the other models have, so that `--set psi=0.2` can accompany SEIR against SIR."""
    return choices.without(set().union(*map(_names, every)) - _names(model))
