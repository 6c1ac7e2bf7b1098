"""A paragraph of methods for a paper. It tells only what this run did, and cites only what it used."""

from collections.abc import Iterator

from fitfrac.inference.draws import worth_sampling
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import LEAST_SQUARES
from fitfrac.objective.diseases.profile import GENERAL
from fitfrac.objective.observation.truncation import GIVEN, LEARNT, SUSPECTED
from fitfrac.objective.points import GENERATION_TIME
from fitfrac.objective.transmission.drift import Drift
from fitfrac.objective.transmission.learnt import Learnt
from fitfrac.objective.transmission.process import CONSTANT, PHASES, RAMPS, SMOOTH
from fitfrac.reporting import citations, fit_text
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.memory_text import rests_on_stalled_search
from fitfrac.reporting.nouns import listed, measure, noun
from fitfrac.reporting.numbers import percent, rounded_up, with_interval
from fitfrac.support.version import VERSION

_OPERATORS = {
    "caputo": "Caputo derivatives",
    "atangana-baleanu": "Atangana-Baleanu derivatives",
    "caputo-fabrizio": "Caputo-Fabrizio derivatives",
    "waiting-time": "Mittag-Leffler waiting times in the infected compartments",
}
_TRANSMISSIONS = {
    CONSTANT: "constant",
    SMOOTH: "smoothly varying",
    PHASES: "piecewise constant",
    RAMPS: "subject to logistic changes at estimated times",
}
_LIKELIHOODS = {
    "negative-binomial": "negative binomial",
    "poisson": "Poisson",
    "gaussian": "Gaussian",
    "cumulative": "Gaussian on the running totals",
}
_TRUNCATIONS = {
    LEARNT: f"estimated from earlier versions of the data by the chain ladder ({citations.CHAIN_LADDER})",
    GIVEN: "from a given delay to publication",
    SUSPECTED: "inferred from the drop in the last counts",
}


def methods_paragraph(findings: Findings) -> str:
    """Describe the data, the model, the priors, the estimator and what was made of the fit."""
    fit = findings.main_fit
    parts = (_data, _model, _transmission, _observation, _priors, _candidates, _estimator)
    sentences = [sentence for part in parts for sentence in part(fit)]
    software = f"The analysis used fitfrac {VERSION}, and the fit had the random seed {fit.settings.seed}."
    return " ".join([*sentences, *_uses(findings), software])


def _data(fit: FitResult) -> Iterator[str]:
    data = fit.problem.data
    series = listed([measure(data, name) for name in data.series])
    yield (
        f"We fitted the compartmental model '{fit.problem.model.name}' to the reported {series} of "
        f"{fit_text.subject(data)}, {fit_text.span(data)}, in a population of {fit.problem.population:,.0f}."
    )
    if data.credit:
        yield f"The source of the data was: {data.credit.rstrip('.')}."


def _model(fit: FitResult) -> Iterator[str]:
    problem, operator = fit.problem, fit.problem.fractional_operator
    start = f"from {problem.data.period.day(1)}, by the implicit product trapezoid rule"
    steps = sorted({1 / one.steps_per_day for one, _, _ in fit.parts()})
    days = " to ".join(dict.fromkeys(f"{step:.3g}" for step in (steps[0], steps[-1])))
    solved = f"{start} with a step of {days} day{'s' * (days != '1')}"
    if not any(one.problem.is_fractional for one in fit.candidates):
        yield f"The equations were ordinary (order 1), and were solved {solved}."
        return
    orders = [
        f"{name} {'estimated' if name in fit.coordinates else f'fixed at {fit.estimates[name].estimate:g}'}"
        for name in problem.order_names
    ]
    conventions = f", with the order{'s' * (len(orders) > 1)} {listed(orders)}"
    if operator.operator == "atangana-baleanu":
        conventions += f", and B = {'1' if operator.normalisation == 'one' else '1 - alpha + alpha / Gamma(alpha)'}"
    yield f"The model had {_OPERATORS[operator.operator]} ({citations.OPERATORS[operator.operator]}){conventions}."
    if operator.units == "power":
        yield "Its rates were raised to the power alpha."
    # Caputo and Fabrizio's kernel is one exponential already, so its integral is an ordinary one.
    memory = f", and a sum of exponentials for its memory ({citations.SUM_OF_EXPONENTIALS})"
    yield f"It was solved {solved}{memory * (operator.operator != 'caputo-fabrizio')}."


def _transmission(fit: FitResult) -> Iterator[str]:
    problem, chances = fit.problem, fit.chances_of_transmission
    kinds = " or ".join(_TRANSMISSIONS[kind] for kind in _TRANSMISSIONS if kind in chances)
    if breaks := [problem.data.period.day(day + 1) for day in problem.transmission.breaks]:
        kinds += f", with steps on {listed(breaks)} ({'given' if fit.settings.breakpoints else 'found from the data'})"
    yield f"Transmission was {'either ' * (len(chances) > 1)}{kinds}."
    if any(isinstance(one.problem.transmission, Drift | Learnt) for one in fit.candidates):
        yield "Its smooth changes followed a Gaussian process on the growth rate of cases."
    if any(learnt := [isinstance(one.problem.transmission, Learnt) for one in fit.candidates]):
        prior = "Its prior was" if all(learnt) else "One of its priors was"
        yield f"{prior} learnt from the series' own history{' and from other regions' * bool(fit.settings.pool)}."
    if problem.covariates:
        yield f"Its logarithm also depended linearly on {listed([one.column for one in problem.covariates])}."
    if problem.imports:
        yield "Imported cases entered the model from outside."


def _observation(fit: FitResult) -> Iterator[str]:
    leading, everything = fit.problem.leading, fit.problem.observations.values()
    errors = [f"{_LIKELIHOODS[one.errors]} for the {noun(one.name)}" for one in everything]
    is_shared = len({one.errors for one in everything}) == 1
    yield f"The likelihood was {_LIKELIHOODS[leading.errors] if is_shared else listed(errors)}."
    if fit.problem.data.interval_days < 7 and any(one.row_days for one in everything):
        yield "Reports were summed by week, and over shorter spans in the last three weeks."
    if thinned := [noun(one.name) for one in everything if one.is_level and (one.block < 0).any()]:
        yield f"The {listed(thinned)} were thinned to one value a week, and more in the last three weeks."
    if any((one.reports.shares != 1).any() for one in everything):
        yield "Expected counts allowed for the day of the week."
    if evened := sum(len(one.reports.evened) for one in everything):
        yield f"{evened} outlying report{'s were' if evened > 1 else ' was'} brought into line with those nearby."
    if delay := leading.delay:
        yield (
            f"The {noun(leading.name)} followed infection after a gamma-distributed delay "
            f"(mean {delay.mean:.3g} days, SD {delay.sd:.3g})."
        )
    for source, how in _TRUNCATIONS.items():
        if names := [noun(one.name) for one in everything if one.truncation and one.truncation.source == source]:
            given = fit.settings.truncation if source == GIVEN else None
            mean = f" (mean {given[0]:.3g} days)" if given else ""
            yield f"The latest {listed(names)} were corrected for right truncation, {how}{mean}."


def _priors(fit: FitResult) -> Iterator[str]:
    settings, model, choices = fit.settings, fit.problem.model, fit.settings.choices
    if disease := settings.disease:
        profile = "fitfrac's general defaults" if disease.name == GENERAL else f"the {disease.name} profile"
        rates = [name for name in model.parameters if name != model.transmission]
        is_followed = settings.imposed or any(model.parameters[name].follows_disease for name in rates)
        if given := settings.generation_time:
            spread = "" if given[1] is None else f" (SD {given[1]:g})"
            profile += f", with a given mean generation time of {given[0]:g} days{spread}"
        elif is_followed and not any(name in choices for name in rates):
            cited = citations.cited_in(disease.sources.get("generation_time", ""))
            profile += f", with a mean generation time of about {disease.generation_time:g} days"
            profile += f" ({cited})" * bool(cited)
        yield f"Priors came from {profile}{'' if is_followed else ', and for the rates from the model file'}."
    own = [f"{name} ~ {fit.estimates[name].prior}" for name in fit.coordinates if name in choices]
    own += [f"{name} = {value:g}" for name, value in choices.fixed.items() if name not in fit.problem.order_names]
    if own:
        yield f"We set {listed(own)}."
    found = fit.estimates[GENERATION_TIME]
    days = [model.unit_days * one for one in (found[:1] * 3 if found.status == "fixed" else found[:3])]
    time, bracket, limits = with_interval(*days).partition(" (")
    has_memory = any(fit.estimates[name].lower < 1 for name in fit.problem.order_names)
    scale = ", which below order 1 is a time scale and not a mean" * has_memory
    yield (
        f"R0 came from the next-generation matrix ({citations.NEXT_GENERATION}), and the model's generation time "
        f"was {time} days{bracket}{'95% interval ' * bool(limits)}{limits}{scale}."
    )


def _candidates(fit: FitResult) -> Iterator[str]:
    if len(fit.candidates) > 1:
        yield (
            f"We averaged {len(fit.candidates)} candidate models by their posterior probabilities, with marginal "
            "likelihoods from Laplace's method."
        )
    if (prior := fit.prior_chance_of_memory) is not None:
        yield f"Some of them had order 1, and an order below 1 had a prior probability of {percent(prior)}."
    if any(one.log_credit for one in fit.candidates):
        yield "Abrupt changes in transmission were fitted too, and their weight went to the nearest smooth model."


def _estimator(fit: FitResult) -> Iterator[str]:
    found, draws = fit.diagnostics, f"{len(fit.owners):,} draws"
    laplace = f"Laplace approximation, corrected by randomise-then-optimise ({citations.RANDOMISE_THEN_OPTIMISE})"
    if found.rhat_max is None or found.ess_min is None:
        if fit.settings.method == LEAST_SQUARES:
            yield f"Estimates are by least squares in lmfit ({citations.LMFIT}), with the priors as penalties."
            yield f"The 95% intervals are from {draws} of a {laplace}."
        else:
            yield f"Estimates are medians, with central 95% intervals, of {draws} from a {laplace}."
        yield f"For the estimates, the optimiser {'converged' if found.converged else 'did not converge'}."
        return
    sampled = worth_sampling(fit.weights)
    slowest = ", for the slowest model," * int(sampled.sum() > 1)
    yield (
        f"We sampled the posterior by Markov chain Monte Carlo with emcee ({citations.EMCEE}), running{slowest} "
        f"{found.ensembles} ensembles of {found.walkers} walkers for {found.steps:,} steps after warm-up."
    )
    if not sampled[fit.owners].all():
        yield f"Models of low posterior probability were drawn from a {laplace}."
    yield (
        f"The run {'met' if found.converged else 'did not meet'} the criteria for convergence: rank-normalised R-hat "
        f"was at most {rounded_up(found.rhat_max)}, and the effective sample size at least "
        f"{int(found.ess_min):,} ({citations.R_HAT})."
    )
    yield f"Estimates are medians, with central 95% intervals, of {draws}."


def _uses(findings: Findings) -> Iterator[str]:
    if comparison := findings.comparison:
        yield (
            f"Ordinary and fractional models, {len(comparison.rows)} in all, were compared by Laplace's approximation "
            "to the marginal likelihood."
        )
    if rests_on_stalled_search(findings.main_fit, comparison):
        yield "The optimiser did not converge for a model that was weighed, so the evidence on memory is unreliable."
    if forecast := findings.forecast:
        fit, period = forecast.fit, forecast.data.period
        own = f"a separate fit to {fit_text.span(fit.problem.data)}"
        yield (
            f"We {'projected' if forecast.is_projection else 'forecast'} {period.length(forecast.horizon)} ahead by "
            f"continuing draws from {'the posterior' if fit is findings.main_fit else own}, with transmission "
            f"{'held at its last value' if fit.problem.transmission.held else 'drifting at random'}."
        )
        if fit.settings.pool:
            yield f"Paths were matched across regions by ensemble copula coupling ({citations.COPULA_COUPLING})."
    if backtest := findings.backtest:
        refits = ", refitted by Laplace's method," * (findings.main_fit.settings.method != LEAST_SQUARES)
        yield (
            f"Forecasts from {len(backtest.origins)} earlier date{'s' * (len(backtest.origins) > 1)}{refits} were "
            f"scored by the weighted interval score ({citations.INTERVAL_SCORE})."
        )
