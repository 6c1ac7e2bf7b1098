"""A fit in plain sentences and tables."""

from fitfrac.data.series import CaseData
from fitfrac.forecasting.calendar import day_name
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import FEWEST_EFFECTIVE, RHAT_LIMIT
from fitfrac.objective.space import initial_name, share_name
from fitfrac.reporting.forecast_text import noun
from fitfrac.reporting.numbers import count, rounded
from fitfrac.reporting.tables import Table

_METHODS = {"mcmc": "MCMC", "laplace": "a Laplace approximation", "least-squares": "least squares"}


def subject(data: CaseData) -> str:
    """Name the data by its region and its source."""
    if not data.region or data.region.casefold() == data.name.casefold():
        return data.region or data.name
    return data.name if data.region in data.name else f"{data.region} ({data.name})"


def span(data: CaseData) -> str:
    """Write the first and last day of the data."""
    return f"{day_name(data, 1)} to {day_name(data, data.days)}"


def fit_sentence(fit: FitResult) -> str:
    """Say what was fitted to what, and how."""
    problem = fit.problem
    series, curve = " and ".join(map(noun, problem.data.series)), problem.transmission
    breaks = ", ".join(day_name(problem.data, day + 1) for day in curve.breaks)
    kind = "constant" if curve.kind == "phases" else curve.kind
    transmission = f"transmission that steps on {breaks}" if breaks else f"{kind} transmission"
    return (
        f"The {problem.model.name} model, with {transmission}, was fitted "
        f"by {_METHODS[fit.settings.method]} to the {series} of {subject(problem.data)}, {span(problem.data)}."
    )


def convention_sentence(fit: FitResult) -> str:
    """Say what the order and the rates mean, which depends on the operator, the units and the first day."""
    problem = fit.problem
    varying = f" {problem.model.transmission} and R0 are that day's." if problem.transmission.size else ""
    return f"{problem.calculus.describe()}. The model and its memory start on {day_name(problem.data, 1)}.{varying}"


def diagnostics_sentence(fit: FitResult) -> str:
    """Say whether the estimator converged, and on what evidence."""
    found = fit.diagnostics
    outcome = "converged" if found.converged else "did NOT converge"
    if found.rhat_max is None or found.ess_min is None:
        return f"The search for the best fit {outcome}. The intervals are approximate; --method mcmc is more accurate."
    return (
        f"The sampler {outcome}: R-hat is at most {found.rhat_max:.3f} (limit {RHAT_LIMIT}), with at least "
        f"{count(found.ess_min)} effective samples ({FEWEST_EFFECTIVE} needed), after {found.steps:,} steps of "
        f"{found.ensembles} independent ensembles."
    )


def parameter_table(fit: FitResult) -> Table:
    """Return each quantity with its 95% interval, rounded to what that supports, and any reason for doubt."""
    meanings = _meanings(fit)
    rows = []
    for name, one in fit.estimates.items():
        middle, lower, upper = rounded(one.estimate, one.lower, one.upper)
        shown = (f"{one.estimate:,.6g}", "fixed") if one.status == "fixed" else (middle, f"{lower} to {upper}")
        rows.append((name, *shown, one.note, meanings.get(name, "")))
    return Table(("Parameter", "Estimate", "95% interval", "Note", "Meaning"), rows)


def prior_table(fit: FitResult) -> Table:
    """Return what was assumed of each free quantity before the data were seen."""
    rows = [(name, one.prior) for name, one in fit.estimates.items() if one.prior]
    if fit.problem.transmission.size:
        rows.append(("transmission", fit.problem.transmission.label))
    return Table(("Parameter", "Prior"), rows, "Priors")


def _meanings(fit: FitResult) -> dict[str, str]:
    problem, model = fit.problem, fit.problem.model
    noise = "noise of the {}" + ("; lower is noisier" if problem.likelihood == "negative-binomial" else "")
    return {
        "alpha": "fractional order; 1 is no memory",
        "R0": "infections per case at the start",
        "reporting": "share of infections reported",
        **{initial_name(name): f"people in {name} at the start" for name in model.compartments},
        **{share_name(name): f"share counted as {noun(name)}" for name in problem.data.series},
        **{name: noise.format(noun(series)) for series, name in problem.noise_names.items()},
        **{name: parameter.description for name, parameter in model.parameters.items()},
    }
