"""Turning a disease's durations into priors for the rates at which people leave a model's infected compartments."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from fitfrac.models.definition import PER_DAY, Model
from fitfrac.models.priors import Prior
from fitfrac.objective.diseases.profile import Disease
from fitfrac.support.errors import InputError

# The SD of the log of a generation time that the user gives.
_GIVEN_UNCERTAINTY = 0.04
# A rate that sets less of the generation time than this, such as that of death, keeps its own prior.
_SMALLEST_SHARE = 0.05
_SHORTEST_LATENT_SHARE = 0.05
# A stage is not added for the last 3% of an SD. The most stages give an SD of a quarter of the mean.
_NEAR_ENOUGH, MOST_STAGES = 0.94, 15


def stages_for(mean: float, sd: float | None) -> int:
    """Return the fewest latent stages that, with one infectious stage, give a generation time this narrow."""
    return 1 if sd is None else min(max(math.ceil(_NEAR_ENOUGH * (mean / sd) ** 2) - 1, 1), MOST_STAGES)


def with_generation_time(disease: Disease, mean: float, sd: float | None) -> Disease:
    """Return the profile with the user's generation time. An SD decides how it is split between E and I."""
    share = disease.latent_period / disease.generation_time
    if sd is not None:
        # With a share f in k latent stages, the squared coefficient of variation is f^2 / k + (1 - f)^2.
        steepness = 1 + 1 / stages_for(mean, sd)
        root = math.sqrt(max(1 - steepness * (1 - (sd / mean) ** 2), 0.0))
        share = max((1 - root) / steepness, _SHORTEST_LATENT_SHARE)
    return replace(disease, generation_time=mean, uncertainty=_GIVEN_UNCERTAINTY, latent_period=share * mean)


def stay_priors(
    model: Model, disease: Disease, typical: Mapping[str, float], flagged: Collection[str], *, imposed: bool
) -> dict[str, Prior]:
    """Return the priors that a disease gives to rates, per unit of the model's time at alpha = 1.

    `typical` has the rates that the user or the model file sets, and no prior is made for those `flagged`. Rates that
    the file leaves to the disease always get one. If the disease is `imposed`, the file's own rates are scaled too,
    until the model has the disease's generation time.
    """
    latent = _latent_rates(model)
    infectious_period = disease.generation_time - disease.latent_period * bool(latent)
    rates = {
        name: model.unit_days / (disease.latent_period if name in latent else infectious_period)
        for name, parameter in model.parameters.items()
        if parameter.follows_disease and name not in flagged
    }
    if imposed:
        values = {name: float(one) for name, one in model.complete({**typical, **rates}, model.population).items()}
        movable = [name for name in _exit_rates(model) if name not in flagged]
        moving = [name for name in movable if name in rates or _share(model, values, name) > _SMALLEST_SHARE]
        factor = _factor(model, values, moving, disease)
        rates |= {name: factor * values[name] for name in moving}
    # Independent errors of several stays partly cancel in their sum, and raise its median.
    sd = disease.uncertainty * math.sqrt(max(len(rates), 1))
    quicker = math.exp((sd**2 - disease.uncertainty**2) / 2)
    return {
        name: Prior("lognormal", float(f"{quicker * rate:.4g}"), max(round(sd, 2), 0.01))
        for name, rate in rates.items()
    }


def generation_parameters(model: Model, values: Mapping[str, float]) -> list[str]:
    """Return the parameters on which the generation time depends appreciably, at these values."""
    return [name for name in model.parameters if abs(_share(model, values, name)) > _SMALLEST_SHARE]


def _exit_rates(model: Model) -> list[str]:
    """The rates that only move the infected on. That of natural death moves others too."""
    leaving: set[str] = set()
    others = {model.transmission}
    for flow in model.flows:
        (leaving if flow.source in model.infected and not flow.is_infection else others).update(flow.rate.names)
    return [name for name, one in model.parameters.items() if name in leaving - others and one.unit == PER_DAY]


def _latent_rates(model: Model) -> set[str]:
    infectious = {model.infected[column] for _, column in model.next_generation[0]}
    silent = set(model.infected) - infectious
    return {name for flow in model.flows if flow.source in silent for name in flow.rate.names} & {*_exit_rates(model)}


def _generation(model: Model, values: Mapping[str, float], scaled: Collection[str], factor: float) -> float:
    moved = {**values, **{name: factor * values[name] for name in scaled}}
    return model.legs * float(model.generation_time(moved, model.population)[0])


def _share(model: Model, values: Mapping[str, float], name: str) -> float:
    with np.errstate(all="ignore"):
        slower, usual = (np.float64(_generation(model, values, [name], factor)) for factor in (0.99, 1.0))
        return float(100 * (slower / usual - 1))


def _factor(model: Model, values: Mapping[str, float], moving: list[str], disease: Disease) -> float:
    """Return the multiple of the `moving` rates that gives the disease's generation time."""
    from scipy.optimize import brentq

    def excess(log_factor: float) -> float:
        return _generation(model, values, moving, math.exp(log_factor)) - disease.generation_time

    if moving and excess(-9.0) > 0 > excess(9.0):
        return math.exp(brentq(excess, -9.0, 9.0))
    if disease.uncertainty == _GIVEN_UNCERTAINTY and not abs(excess(0.0)) < 0.1 * disease.generation_time:
        raise InputError(
            f"The model {model.name!r} cannot have a generation time of {disease.generation_time:g} days beside the "
            "rates that are set. Leave out --generation-time, or the rates."
        )
    return 1.0
