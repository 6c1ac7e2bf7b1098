"""A fit in the forms that other tools take: ArviZ, lmfit and tidy tables. Each has the data's own rows."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fitfrac.data.series import unit_of
from fitfrac.inference.arviz_bridge import inference_data
from fitfrac.inference.least_squares import lmfit_result
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import by_ensemble
from fitfrac.models.stages import latent_compartments
from fitfrac.objective.observation.delay import Delay
from fitfrac.objective.points import stay_name
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_BAND_DRAWS = _PRIOR_DRAWS = 1000
_WELL_SEEN = 2 / 3


def replicates(fit: FitResult, most: int | None = _BAND_DRAWS) -> Floats:
    """Draw the data's rows afresh from the posterior, with shape (rows, draws)."""
    rng = np.random.default_rng(fit.settings.seed)
    return fit.over_draws(lambda problem, z: problem.by_row.replicate(z, rng), most)


def reproduction_draws(fit: FitResult, most: int = _BAND_DRAWS, *, with_immunity: bool = True) -> Floats:
    """Return Rt from day 0 to the end of the data, with shape (days + 1, draws)."""
    days = fit.problem.data.days

    def reproduction(problem: Problem, z: Floats) -> Floats:
        states = problem.solve(z, days).states if with_immunity else None
        return problem.reproduction(problem.at(z), problem.log_transmission(z, days), states)

    return fit.over_draws(reproduction, most)


def days_with_little_data(fit: FitResult) -> int:
    """Return how many of the last days' infections the counts can hardly show yet, so that Rt rests on the prior."""
    model, leading = fit.problem.model, fit.problem.leading
    # Without a delay, a case is counted when its latent period ends.
    stays = latent_compartments(model)
    latent = model.unit_days * fit.estimates[stay_name(stays[0], model)].estimate if stays else 0.0
    delay = leading.delay or Delay(*[max(latent, 0.1)] * 2)
    return leading.now - int(np.flatnonzero(leading.seen_by_now(delay) >= _WELL_SEEN).max(initial=-1)) - 1


def as_arviz(fit: FitResult) -> Any:
    """Return the posterior and the prior, their predictions, the log likelihood and the data in ArviZ's container."""
    problem, data = fit.problem.by_row, fit.problem.data
    days = {f"{name}_date": one.end for name, one in problem.observations.items()}
    dims = {name: [f"{name}_date"] for name in problem.rows}
    if any(problem.transmission.size for problem, _, _ in fit.parts()):
        # A week or a period apart, since the candidates' own knots differ.
        days["curve_date"], dims["curve"] = data.period.at_least_weekly.edges_within(1, data.days), ["curve_date"]
    names = [name for name, one in fit.estimates.items() if one.status != "fixed"]

    def variables(drawn: FitResult) -> dict[str, Floats]:
        found = drawn.draws_of(names)
        if "curve" in dims:
            found["curve"] = drawn.over_draws(lambda one, z: one.log_transmission(z, data.days)[days["curve_date"]]).T
        return found

    def by_series(rows: Floats) -> dict[str, Floats]:
        return {name: rows[own].T for name, own in problem.rows.items()}

    pointwise = fit.over_draws(lambda problem, z: problem.by_row.pointwise_log_likelihood(z))
    posterior = {
        "posterior": variables(fit),
        "posterior_predictive": by_series(replicates(fit, None)),
        "log_likelihood": by_series(pointwise),
    }
    groups = {
        group: {name: by_ensemble(draws) if fit.diagnostics.ensembles else draws[None] for name, draws in held.items()}
        for group, held in posterior.items()
    }
    with np.errstate(all="ignore"):
        prior = _from_prior(fit)
        groups |= _solvable({"prior": variables(prior), "prior_predictive": by_series(replicates(prior, None))})
    dates = {name: np.datetime64(data.origin, "ns") + (end - 1).astype("timedelta64[D]") for name, end in days.items()}
    return inference_data(groups | {"observed_data": by_series(problem.observed)}, coords=dates, dims=dims)


def _from_prior(fit: FitResult) -> FitResult:
    """Return the fit with draws from its prior, of which each candidate has its prior share."""
    rng = np.random.default_rng([fit.settings.seed, 11])
    owners = rng.choice(len(fit.candidates), _PRIOR_DRAWS, p=fit.prior_weights)
    counts = np.bincount(owners, minlength=len(fit.candidates))
    points = (rng.standard_normal((count, one.problem.size)) for count, one in zip(counts, fit.candidates, strict=True))
    return replace(fit, points=tuple(points), owners=owners)


def _solvable(groups: dict[str, dict[str, Floats]]) -> dict[str, dict[str, Floats]]:
    """Keep, as one chain, the draws whose every value is finite. ArviZ's densities fail on any other."""
    arrays = [draws.reshape(len(draws), -1) for held in groups.values() for draws in held.values()]
    kept = np.isfinite(np.hstack(arrays)).all(axis=1)
    chains = {group: {name: draws[kept][None] for name, draws in held.items()} for group, held in groups.items()}
    return chains if kept.any() else {}


def as_lmfit(fit: FitResult) -> Any:
    """Return lmfit's result for the likeliest candidate whose order is free, or else for the likeliest of all."""
    best = max(fit.candidates, key=lambda one: (one.problem.is_fractional, one.log_weight))
    return lmfit_result(best.problem.by_row, best.best)


def fitted_table(fit: FitResult) -> "pd.DataFrame":
    """Return the observations beside their median expected value, 95% predictive band and deviance residual.

    All but the residual are in the user's unit.
    """
    problem = fit.problem.by_row
    lower, upper = np.nanquantile(replicates(fit), [0.025, 0.975], 1)
    expected = np.nanmedian(fit.over_draws(lambda one, z: one.by_row.expected(z), _BAND_DRAWS), axis=1)
    rows = problem.data.to_frame().drop(columns="value")
    factors = rows["series"].map({name: unit_of(problem.data, name).factor for name in problem.rows}).to_numpy()
    counts = {"observed": problem.observed, "expected": expected, "lower": lower, "upper": upper}
    columns = {name: factors * values for name, values in counts.items()}
    return rows.assign(**columns, residual=problem.residuals(fit.leading.best)[:, 0])
