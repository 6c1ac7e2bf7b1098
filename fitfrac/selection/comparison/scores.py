"""One row of the comparison's table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fitfrac.inference.arviz_bridge import leave_one_out
from fitfrac.inference.optimise import Candidate
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.convergence import by_ensemble
from fitfrac.objective.transmission.process import RAMPS, SMOOTH
from fitfrac.selection.comparison.held_out import held_out_score
from fitfrac.selection.comparison.sampled import sampled_evidence
from fitfrac.selection.comparison.verdict import FRACTIONAL, INTEGER
from fitfrac.selection.order.profile import boundary_p_value
from fitfrac.support.arrays import Floats

# With fewer effective samples, importance sampling is rougher than what it checks.
_FEWEST_EFFECTIVE = 10


@dataclass(frozen=True)
class Row:
    """A candidate's estimates and scores. None marks a score that does not apply or could not be had."""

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


def score(fit: FitResult, others: Sequence[Candidate], name: str, kept: int | None, rng: np.random.Generator) -> Row:
    """Score the one candidate of `fit`. Counts after the day `kept` are held out of a second fit."""
    candidate, problem, alpha = fit.leading, fit.problem, fit.estimates["alpha"]
    best = candidate.optima[0]
    leading = next(iter(problem.by_row.rows.values()))
    statistic = _ratio_statistic(candidate, others)
    sampled = sampled_evidence(fit, rng)
    trusted = sampled.effective >= _FEWEST_EFFECTIVE
    return Row(
        name=name,
        model=problem.model.name,
        order=FRACTIONAL if problem.is_fractional else INTEGER,
        operator=problem.fractional_operator.operator if problem.is_fractional else None,
        transmission=problem.transmission.kind,
        curve=problem.transmission.label,
        breakpoints=tuple(problem.data.date_of(day + 1).isoformat() for day in problem.transmission.breaks),
        alpha=alpha.estimate,
        alpha_lower=alpha.lower,
        alpha_upper=alpha.upper,
        R0=fit.estimates["R0"].estimate,
        reporting=fit.estimates["reporting"].estimate,
        **criteria(best.log_likelihood, _parameter_count(candidate), len(problem.observed)),
        log_prior=best.log_density - best.log_likelihood,
        log_evidence=candidate.log_evidence,
        sampled_log_evidence=sampled.log_evidence - candidate.search_cost if trusted else None,
        ratio_statistic=statistic,
        p_value=None if statistic is None else boundary_p_value(statistic),
        **_loo(fit),
        **errors(problem.by_row.observed[leading], problem.by_row.expected(candidate.best)[leading, 0]),
        held_out=None if kept is None else held_out_score(candidate, kept, rng),
        converged=fit.diagnostics.converged,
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


def _parameter_count(candidate: Candidate) -> float:
    """Count what was fitted or searched for. A smooth curve counts as far as the data, not its prior, set it."""
    problem, curve = candidate.problem, candidate.problem.transmission
    if curve.kind == SMOOTH:
        return float(problem.size - np.diag(candidate.optima[0].covariance)[problem.curve_columns].sum())
    searched = curve.size * (1 + (curve.kind == RAMPS)) if candidate.search_cost else 0
    return float(problem.size + searched)


def _ratio_statistic(candidate: Candidate, others: Sequence[Candidate]) -> float | None:
    """Return twice the gain in log likelihood over the integer row with the same curve, if there is one."""
    problem = candidate.problem
    reaches_1 = "alpha" in problem.names and problem.space.prior("alpha").support[1] >= 1
    if not reaches_1 or problem.transmission.kind == SMOOTH:
        return None
    for other in others:
        own = other.problem
        is_nested = not own.is_fractional and own.model == problem.model
        if is_nested and own.transmission.to_dict() == problem.transmission.to_dict():
            return max(2 * (candidate.optima[0].log_likelihood - other.optima[0].log_likelihood), 0.0)
    return None


def _loo(fit: FitResult) -> dict[str, Any]:
    names = ("loo", "loo_se", "loo_unreliable")
    if not fit.diagnostics.ensembles:
        return dict.fromkeys(names)
    pointwise = by_ensemble(fit.problem.pointwise_log_likelihood(fit.points[0]).T)
    return dict(zip(names, leave_one_out(pointwise), strict=True))
