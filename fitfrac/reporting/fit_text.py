"""A fit in plain sentences and tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fitfrac.data.cells.words import read_header
from fitfrac.data.periods import DAY, YEAR
from fitfrac.data.series import CaseData
from fitfrac.inference.result import LATE_START, NOT_CONVERGED, FitResult
from fitfrac.inference.sampling.convergence import FEWEST_EFFECTIVE, RHAT_LIMIT
from fitfrac.models.definition import PERSON_TO_PERSON, Model, unit_words
from fitfrac.models.orders import order_name
from fitfrac.objective.diseases.profile import GENERAL
from fitfrac.objective.endemic import EQUILIBRIUM_RATIO
from fitfrac.objective.observation.truncation import LATE_REPORTS
from fitfrac.objective.points import GENERATION_TIME, RT_START, stay_name
from fitfrac.objective.space import initial_name, noise_name, reporting_name, share_name
from fitfrac.reporting.cautions import notes_of
from fitfrac.reporting.memory_text import TRANSMISSIONS
from fitfrac.reporting.nouns import listed, noun
from fitfrac.reporting.numbers import count, percent, rounded, rounded_up, with_interval
from fitfrac.reporting.tables import Table

_METHODS = {"mcmc": "MCMC", "laplace": "a Laplace approximation", "least-squares": "least squares"}


def subject(data: CaseData, *, opening: bool = False) -> str:
    """Name the data by its region and its source, within a sentence or as the `opening` of one."""
    if data.region and not any(map(str.isalpha, data.region)):
        return f"{'Region' if opening else 'region'} {data.region}" + f" ({data.name})" * (data.name != data.region)
    if not data.region:
        # A header such as SierraLeone_Cases or Artibonite may be all that names the place.
        column = next(iter(data.series.values())).column
        is_telling = any(word.isalpha() and word[1:] and word != "column" for word in read_header(column).qualifiers)
        return f"{data.name} ({column})" if is_telling else data.name
    if data.region.casefold() == data.name.casefold():
        return data.region
    return data.name if data.region in data.name else f"{data.region} ({data.name})"


def span(data: CaseData) -> str:
    """Write the first and last day, or named period, of the data."""
    return data.period.span(min(int(one.start[0]) for one in data.series.values()), data.days)


def fit_sentence(fit: FitResult) -> str:
    """Say what was fitted to what, and how."""
    problem = fit.problem
    series, curve = listed([*map(noun, problem.data.series)]), problem.transmission
    breaks = ", ".join(problem.data.period.day(day + 1) for day in curve.breaks)
    (kind, chance), *others = fit.chances_of_transmission.items()
    transmission = f"transmission that steps on {breaks}" if breaks else TRANSMISSIONS[kind]
    transmission += f" (a chance of {percent(chance)}, against {others[0][0]})" if others else ""
    return (
        f"The {problem.model.name} model, with {transmission}, was fitted "
        f"by {_METHODS[fit.settings.method]} to the {series} of {subject(problem.data)}, {span(problem.data)}."
    )


def disease_sentence(fit: FitResult) -> str:
    """Name the profile that gave the priors, and the generation time that R0 and Rt rest on."""
    disease, found = fit.settings.disease, fit.estimates[GENERATION_TIME]
    days = [fit.problem.model.unit_days * one for one in found[:3]]
    unit = YEAR if days[0] >= YEAR.days else DAY
    # A fixed one varies by rounding alone.
    limited = days[:1] * 3 if found.status == "fixed" else days
    time, bracket, limits = with_interval(*(one / unit.mean_days for one in limited)).partition(" (")
    used = f"R0 and Rt rest on a generation time of {time} {unit.noun}s{bracket}{limits}."
    if disease is None:
        return used
    if disease.name == GENERAL and not fit.settings.imposed:
        return f"The priors are the general default; name yours with --disease or --generation-time. {used}"
    return f"The priors are those of the {disease.name} profile. {used}"


def basis_sentences(fit: FitResult) -> str:
    """Say what the estimates rest on, for a first screen, which has no room for the fit's other notes."""
    return " ".join([disease_sentence(fit), *notes_of(one for one in fit.cautions if one.code == LATE_START)])


def convention_sentence(fit: FitResult) -> str:
    """Say what the order and the rates mean, which depends on the operator, the units and the first day."""
    problem = fit.problem
    varying = (
        f" {problem.model.transmission} and R0 are that day's."
        if fit.chances_of_transmission != {"constant": 1}
        else ""
    )
    operator = problem.fractional_operator.describe(problem.model.time_unit)
    endemic = ", from the endemic equilibrium" * (EQUILIBRIUM_RATIO in fit.estimates)
    return f"{operator}. The model and its memory start on {problem.data.period.day(1)}{endemic}.{varying}"


def diagnostics_sentence(fit: FitResult) -> str:
    """Say whether the estimator converged, and on what evidence."""
    found = fit.diagnostics
    outcome = "converged" if found.converged else "did NOT converge"
    if found.rhat_max is None or found.ess_min is None:
        return f"The search for the best fit {outcome}. The intervals are approximate; --method mcmc is more accurate."
    return (
        f"The sampler {outcome}: R-hat is at most {rounded_up(found.rhat_max)} (limit {RHAT_LIMIT}), with at least "
        f"{count(found.ess_min)} effective samples ({FEWEST_EFFECTIVE} needed), after {found.steps:,} steps of "
        f"{found.ensembles} independent ensembles of {found.walkers} walkers."
    )


def stalled_sentence(fit: FitResult) -> str:
    """Return what must follow numbers that come from the draws. It is empty if the fit converged."""
    return "" if fit.diagnostics.converged else "The fit did not converge, so these numbers are unreliable."


def marked(table: Table, fit: FitResult) -> Table:
    """Mark each row if the fit did not converge. A title would be lost in CSV, Markdown and LaTeX."""
    if fit.diagnostics.converged:
        return table
    return replace(table, header=(*table.header, "Note"), rows=[(*row, NOT_CONVERGED) for row in table.rows])


def main_names(fit: FitResult) -> list[str]:
    """Return the few quantities that people quote."""
    model = fit.problem.model
    rates = [
        name for name in model.parameters if name in {*fit.coordinates, *fit.settings.choices.fixed, model.transmission}
    ]
    rates += [one.name for one in fit.problem.covariates]
    return [*rates, *fit.problem.order_names, "R0", *[PERSON_TO_PERSON] * (model.legs > 1), RT_START, GENERATION_TIME]


def parameter_table(fit: FitResult, names: Sequence[str] = ()) -> Table:
    """Return each quantity, or those named, with its 95% interval, rounded to what that supports, and its note."""
    meanings = _meanings(fit)
    rows = []
    for name in names or fit.estimates:
        one = fit.estimates[name]
        middle, lower, upper = rounded(one.estimate, one.lower, one.upper)
        shown = (f"{one.estimate:,.6g}", "fixed") if one.status == "fixed" else (middle, f"{lower} to {upper}")
        rows.append((name, *shown, one.note, meanings.get(name, "")))
    return Table(("Parameter", "Estimate", "95% interval", "Note", "Meaning"), rows)


def prior_table(fit: FitResult) -> Table:
    """Return what was assumed of each free quantity before the data were seen."""
    rows = [(name, one.prior) for name, one in fit.estimates.items() if one.prior]
    chances: dict[str, float] = {}
    for one, chance in zip(fit.candidates, fit.prior_weights, strict=True):
        chances[one.problem.transmission.label] = chances.get(one.problem.transmission.label, 0.0) + chance
    rows.append(
        (
            "transmission",
            listed([f"{name}, {chance:.0%}" if chance < 0.999 else name for name, chance in chances.items()]),
        )
    )
    return Table(("Parameter", "Prior"), rows, "Priors")


def _meanings(fit: FitResult) -> dict[str, str]:
    problem, model, units = fit.problem, fit.problem.model, _units(fit)
    noise = "noise of the {}" + ("; lower is noisier" if problem.leading.errors == "negative-binomial" else "")
    has_memory = any(fit.estimates[name].lower < 1 for name in problem.order_names)
    scale = " at alpha = 1; below, a time scale" * has_memory
    return {
        "alpha": "order of the other compartments" if fit.settings.own_orders else "fractional order; 1 is no memory",
        **{order_name(name): f"order of {name}; 1 is no memory" for name in model.compartments},
        "R0": "infections per case if nobody were immune" + ", for one leg of the cycle" * (model.legs > 1),
        PERSON_TO_PERSON: "people infected by one person, through the vectors",
        EQUILIBRIUM_RATIO: "odds of being infected at the start, over those at equilibrium",
        RT_START: "effective number: infections per case at the start",
        GENERATION_TIME: f"{model.time_unit}s from an infection to those that it causes",
        **{stay_name(name, model): f"mean {model.time_unit}s in {name}{scale}" for name in model.infected},
        **{f"median_{stay_name(name, model)}": f"median {model.time_unit}s in {name}" for name in model.infected},
        "reporting": "share of infections reported",
        **{initial_name(name): f"size of {name} at the start" for name in model.compartments},
        **{initial_name(name): f"people in {name} at the start" for name in model.people},
        **{
            reporting_name(name, one.observable, problem.leading.name): f"{noun(name)} reported, for each in the model"
            for name, one in problem.observations.items()
            if one.observable.own_reporting
        },
        **{share_name(name): f"share counted as {noun(name)}" for name in problem.data.series},
        **{name: noise.format(noun(series)) for series, name in problem.noise_names.items()},
        **{
            noise_name(LATE_REPORTS, name, problem.leading.name): f"odds that recent {noun(name)} are still to be "
            "reported; 1 is as usual"
            for name in problem.data.series
        },
        **{one.name: f"change in log R for each unit of {one.column}" for one in problem.covariates},
        **{
            name: ", ".join(filter(None, [parameter.description, units.get(name)]))
            for name, parameter in model.parameters.items()
        },
    }


def _units(fit: FitResult) -> dict[str, str]:
    """Return the unit of each rate. It has the power of its order, unless that is 1 throughout its interval."""
    model, operator, units = fit.problem.model, fit.problem.fractional_operator, {}
    powered = {} if operator.units == "power" else operator.fractional_rates(model)
    for name in _true_rates(model):
        units[name] = unit_words(model.parameters[name].unit, model.time_unit)
        if name in powered:
            order = own if (own := order_name(powered[name])) in fit.problem.order_names else "alpha"
            units[name] += f"^{order}" * (fit.estimates[order].lower < 1)
    return units


def _true_rates(model: Model) -> set[str]:
    """A share whose file gives no unit passes for a rate. So trust only the flows that double when all rates do."""
    rates = {name for name, parameter in model.parameters.items() if parameter.is_rate}
    values = {name: np.array([0.3, 0.6 if name in rates else 0.3]) for name in model.parameters}
    values |= {name: np.full(2, 1.7) for name in (*model.compartments, "N", "t")}
    with np.errstate(all="ignore"):
        flows = [(flow.rate.names, np.ones(2) * flow.rate.evaluate(values)) for flow in model.flows]
    return rates.difference(*(names for names, (once, twice) in flows if not np.isclose(twice, 2 * once, atol=0)))
