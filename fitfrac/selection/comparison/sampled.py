"""The evidence by importance sampling, as a check on Laplace's method."""

from typing import NamedTuple

import numpy as np

from fitfrac.inference.draws import target_of
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.proposal import Effort, Proposal

_SAMPLES = 1024


class Sampled(NamedTuple):
    """A log marginal likelihood, and the effective number of samples behind it."""

    log_evidence: float
    effective: float


def sampled_evidence(fit: FitResult, rng: np.random.Generator, samples: int = _SAMPLES) -> Sampled:
    """Weigh fresh points from a proposal that is shaped on the draws of a fit with one candidate."""
    problem = fit.problem
    if not problem.size:
        return Sampled(fit.leading.optima[0].log_density, float(samples))
    try:
        with np.errstate(all="ignore"):
            proposal = Proposal.learn(fit.points[0], target_of(problem, fit.points[0]), rng, Effort())
            z, log_proposal = proposal.sample(samples, rng)
    except np.linalg.LinAlgError:
        # The draws are too wild to shape a proposal.
        return Sampled(-np.inf, 0.0)
    weights = problem.log_density(z) - 0.5 * problem.size * np.log(2 * np.pi) - log_proposal
    weights = np.where(np.isnan(weights), -np.inf, weights)
    total = np.logaddexp.reduce(weights)
    effective = np.exp(2 * total - np.logaddexp.reduce(2 * weights)) if np.isfinite(total) else 0.0
    return Sampled(float(total - np.log(samples)), float(effective))
