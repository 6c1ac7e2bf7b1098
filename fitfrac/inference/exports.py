"""A fit in the forms that other tools take: ArviZ, lmfit and tidy tables."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fitfrac.inference.arviz_bridge import inference_data
from fitfrac.inference.optimise import least_squares
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import by_ensemble
from fitfrac.support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_BAND_DRAWS = 1000


def as_arviz(fit: FitResult) -> Any:
    """Return the posterior, pointwise log likelihood and observations in ArviZ's container."""

    def chains(draws: Floats) -> Floats:
        return by_ensemble(draws) if fit.diagnostics.ensembles else draws[None]

    problem = fit.problem
    pointwise = problem.pointwise_log_likelihood(fit.draws)
    varying = [name for name, one in fit.estimates.items() if one.status != "fixed"]
    posterior = {name: chains(fit.parameter_draws[name]) for name in varying}
    if problem.transmission.size:
        posterior["curve"] = chains(fit.draws[:, len(problem.space.names) :])
    return inference_data(
        {
            "posterior": posterior,
            "log_likelihood": {name: chains(pointwise[rows].T) for name, rows in problem.rows.items()},
            "observed_data": {name: problem.observed[rows] for name, rows in problem.rows.items()},
        }
    )


def as_lmfit(fit: FitResult) -> Any:
    """Return lmfit's result at the best optimum, with the natural parameters added to its coordinates."""
    best = fit.modes[0].z
    result = least_squares(fit.problem, best)
    for name, value in fit.problem.parameters(best[None]).items():
        result.params.add(name, value=float(value[0]), vary=False)
        result.params[name].stderr = fit.estimates[name].sd
    return result


def fitted_table(fit: FitResult) -> "pd.DataFrame":
    """Return the observations beside their median expected value, 95% predictive band and deviance residual."""
    problem, draws = fit.problem, fit.thinned(_BAND_DRAWS)
    lower, upper = np.nanquantile(problem.replicate(draws, np.random.default_rng(fit.settings.seed)), [0.025, 0.975], 1)
    return (
        problem.data.to_frame()
        .drop(columns="value")
        .assign(
            observed=problem.observed,
            expected=np.nanmedian(problem.expected(draws), axis=1),
            lower=lower,
            upper=upper,
            residual=problem.residuals(fit.modes[0].z[None])[:, 0],
        )
    )
