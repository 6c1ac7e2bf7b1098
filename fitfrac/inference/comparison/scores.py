"""One row of the comparison's table."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.arviz_bridge import leave_one_out
from fitfrac.inference.comparison.held_out import held_out_score
from fitfrac.inference.comparison.rivals import SMOOTH, Rival
from fitfrac.inference.comparison.sampled import sampled_evidence
from fitfrac.inference.order.profile import boundary_p_value, climb_likelihood, likeliest_order, order_bounds
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import by_ensemble
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import ComputationError

# With fewer effective samples, importance sampling is rougher than what it checks.
_FEWEST_EFFECTIVE = 10


@dataclass(frozen=True)
class Row:
    """A rival's estimates and scores. None marks a score that does not apply or could not be had."""

    name: str
    model: str
    order: str
    operator: str | None
    transmission: str
    curve: str
    breakpoints: tuple[str, ...]
    alpha: float
    alpha_lower: float
    alpha_upper: float
    R0: float
    reporting: float
    parameters: float
    log_likelihood: float
    log_prior: float
    aic: float
    aicc: float | None
    bic: float
    log_evidence: float
    sampled_log_evidence: float | None
    ratio_statistic: float | None
    p_value: float | None
    loo: float | None
    loo_se: float | None
    loo_unreliable: int | None
    rmse: float
    mae: float
    mape: float | None
    held_out: float | None
    converged: bool
    warnings: tuple[str, ...]


def score(rival: Rival, fit: FitResult, name: str, earlier: CaseData | None, rng: np.random.Generator) -> Row:
    """Score a rival, whose draws are in `fit`. `earlier` is the data without the held-out weeks."""
    problem, best, alpha = fit.problem, fit.modes[0], fit.estimates["alpha"]
    leading = next(iter(problem.rows.values()))
    statistic = _ratio_statistic(rival, rng)
    sampled = sampled_evidence(fit, rng)
    trusted = sampled.effective >= _FEWEST_EFFECTIVE
    return Row(
        name=name,
        model=problem.model.name,
        order="fractional" if rival.fractional else "integer",
        operator=problem.calculus.operator if rival.fractional else None,
        transmission=rival.kind,
        curve=problem.transmission.label,
        breakpoints=tuple(problem.data.date_of(day + 1).isoformat() for day in problem.transmission.breaks),
        alpha=alpha.estimate,
        alpha_lower=alpha.lower,
        alpha_upper=alpha.upper,
        R0=fit.estimates["R0"].estimate,
        reporting=fit.estimates["reporting"].estimate,
        **criteria(best.log_likelihood, _parameter_count(rival), len(problem.observed)),
        log_prior=best.log_density - best.log_likelihood,
        log_evidence=rival.log_evidence,
        sampled_log_evidence=sampled.log_evidence - rival.found.search_cost if trusted else None,
        ratio_statistic=statistic,
        p_value=None if statistic is None else boundary_p_value(statistic),
        **_loo(fit),
        **errors(problem.observed[leading], problem.expected(best.z[None])[leading, 0]),
        held_out=None if earlier is None else held_out_score(rival, earlier, rng),
        converged=fit.diagnostics.converged,
        warnings=fit.warnings,
    )


def criteria(log_likelihood: float, parameters: float, observations: int) -> dict[str, Any]:
    """Return the information criteria. AICc needs more observations than parameters."""
    aic, spare = 2 * parameters - 2 * log_likelihood, observations - parameters - 1
    return {
        "parameters": parameters,
        "log_likelihood": log_likelihood,
        "aic": aic,
        "aicc": aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else None,
        "bic": parameters * math.log(observations) - 2 * log_likelihood,
    }


def errors(observed: Floats, expected: Floats) -> dict[str, Any]:
    """Return the RMSE, the MAE, and the MAPE in per cent over the counts above zero."""
    misses, counted = np.abs(observed - expected), observed > 0
    return {
        "rmse": float(np.sqrt(np.mean(misses**2))),
        "mae": float(misses.mean()),
        "mape": 100 * float(np.mean(misses[counted] / observed[counted])) if counted.any() else None,
    }


def _parameter_count(rival: Rival) -> float:
    """Count what was fitted or searched for. A walk's steps count as far as the data, not their prior, set them."""
    problem, free = rival.found.problem, len(rival.found.problem.space.names)
    if rival.kind == SMOOTH:
        return float(problem.size - np.diag(rival.found.modes[0].covariance)[free:].sum())
    return float(problem.size + rival.searched)


def _ratio_statistic(rival: Rival, rng: np.random.Generator) -> float | None:
    """Test a free order against 1, under the rival's own curve."""
    problem = rival.found.problem
    if "alpha" not in problem.names or order_bounds(problem)[1] < 1:
        return None
    try:
        null = rival.found.refit(problem.fixing("alpha", 1.0), rng, starts=6)
    except ComputationError:
        return None
    heights = climb_likelihood(null.problem, np.array([mode.z for mode in null.modes]), np.zeros(null.problem.size))[1]
    return max(2 * (likeliest_order(rival.found)[1] - float(heights.max())), 0.0)


def _loo(fit: FitResult) -> dict[str, Any]:
    names = ("loo", "loo_se", "loo_unreliable")
    if not fit.diagnostics.ensembles:
        return dict.fromkeys(names)
    pointwise = by_ensemble(fit.problem.pointwise_log_likelihood(fit.draws).T)
    return dict(zip(names, leave_one_out(pointwise), strict=True))
