"""From candidate models to draws from their joint posterior."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fitfrac.inference.cautions import cautions
from fitfrac.inference.descent import all_residuals, settle
from fitfrac.inference.laplace import laplace_draws
from fitfrac.inference.least_squares import finished_by_lmfit
from fitfrac.inference.optimise import Candidate, normalised
from fitfrac.inference.result import FitResult
from fitfrac.inference.sampling.checkpoint import Checkpoint
from fitfrac.inference.sampling.conditioning import Target
from fitfrac.inference.sampling.convergence import Diagnostics, worst
from fitfrac.inference.sampling.proposal import LONG_CURVE
from fitfrac.inference.sampling.sampler import kept_draws, sample
from fitfrac.inference.settings import LEAST_SQUARES, MCMC, FitSettings
from fitfrac.inference.storage import problem_to_dict
from fitfrac.objective.endemic import EQUILIBRIUM_RATIO
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import initial_name
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.support.resuming import checkpoint_path
from fitfrac.support.threads import one_thread
from fitfrac.support.version import VERSION

_MCMC_DRAWS, _LAPLACE_DRAWS = 4096, 1000
_STARTING_DRAWS, _PROBES, _FEW_DRAWS = 1024, 256, 128
# A candidate with less of the posterior keeps its Laplace draws, since an interval would hardly show their error.
_WORTH_SAMPLING = 0.1


@one_thread
def draw_posterior(candidates: Sequence[Candidate], settings: FitSettings) -> FitResult:
    """Draw from each candidate in proportion to its posterior probability, by the settings' method.

    Within `resumable`, a sampler keeps a checkpoint and resumes from it.
    """
    if settings.method == LEAST_SQUARES:
        candidates = [finished_by_lmfit(max(candidates, key=lambda one: one.log_weight))]
    weights = normalised([one.log_weight for one in candidates])
    rng = np.random.default_rng([settings.seed, 1])
    count = kept_draws(settings.draws or _MCMC_DRAWS) if settings.method == MCMC else settings.draws or _LAPLACE_DRAWS
    # Each draw takes its own place in its candidate's chain, so the mixed chain can be diagnosed like any other.
    owners = rng.permutation(np.searchsorted(weights.cumsum()[:-1], (np.arange(count) + 0.5) / count))
    draws, checks = [], []
    for index, (candidate, weight) in enumerate(zip(candidates, weights, strict=True)):
        places = np.flatnonzero(owners == index)
        if settings.method == MCMC and worth_sampling(weights)[index]:
            points, diagnostics = _sampled(candidate, settings, places, rng)
        else:
            points = laplace_draws(candidate, len(places), rng)
            diagnostics = Diagnostics(converged=candidate.optima[0].converged or bool(weight < _WORTH_SAMPLING))
        draws.append(points)
        checks.append(diagnostics)
    result = FitResult(settings, tuple(candidates), tuple(draws), owners, worst(checks))
    return replace(result, cautions=cautions(result))


def worth_sampling(weights: Floats) -> Bools:
    """Mark the candidates that MCMC samples, given their posterior probabilities."""
    return weights >= min(_WORTH_SAMPLING, float(weights.max()))


def undrawn(candidates: Sequence[Candidate], settings: FitSettings) -> FitResult:
    """Return a fit with no draws, for work that needs only its candidates and their weights."""
    none = tuple(np.empty((0, one.problem.size)) for one in candidates)
    return FitResult(settings, tuple(candidates), none, np.empty(0, dtype=np.int64), Diagnostics(converged=False))


def target_of(problem: Problem, draws: Floats) -> Target:
    """Return the posterior as the sampler sees it, given rough draws (n, size).

    The curve of transmission and what sets the size of the counts adjust to stay on the data. The rest drive them.
    """
    in_curve = np.isin(np.arange(problem.size), problem.curve_columns)
    sizing = _sizing(problem, draws[:_FEW_DRAWS])
    # A curve's first step has a long tail, in which the few walkers of a long series would stick.
    adjusting = problem.curve_columns[int(len(problem.curve_columns) > LONG_CURVE) :]
    drivers = [column for column, name in enumerate(problem.names) if name not in sizing and column not in adjusting]
    return Target(
        problem.log_density,
        partial(all_residuals, problem),
        partial(settle, problem),
        drivers,
        lambda z: np.where(in_curve, problem.roughness(z)[:, None], 1.0),
    )


def _sizing(problem: Problem, draws: Floats) -> list[str]:
    """Name the parameters that set the size of the counts."""
    model = problem.model
    seeds = [name for name in problem.space.names if name in (EQUILIBRIUM_RATIO, *map(initial_name, model.infected))]
    # Given day 0's transmission too, a smooth curve's posterior is all but normal.
    if problem.transmission.roughness_sd:
        return seeds[:1]
    if not problem.is_endemic:
        return [*seeds[:1], "R0", model.transmission]
    # R0's effect on an equilibrium fades as it grows. Take whichever parameter most surely moves every count.
    columns, expected = np.setdiff1d(problem.mean_columns, problem.curve_columns), problem.expected(draws)
    with np.errstate(all="ignore"):
        changes = [problem.expected(draws + 0.01 * step) / expected - 1 for step in np.eye(problem.size)[columns]]
    effects = [np.quantile(np.nan_to_num(np.abs(change)), 0.1) for change in changes]
    return [problem.names[column] for column in columns[np.argsort(effects)[-1:]]]


def _sampled(
    candidate: Candidate, settings: FitSettings, places: Ints, rng: np.random.Generator
) -> tuple[Floats, Diagnostics]:
    problem = candidate.problem
    # Flattened, because the Laplace approximation can underrate a long, curved optimum.
    starts = laplace_draws(candidate, _PROBES if problem.transmission.roughness_sd else _STARTING_DRAWS, rng, 0.3)
    starts = np.where(np.isfinite(problem.log_density(starts))[:, None], starts, candidate.best)
    chain, diagnostics = sample(
        target_of(problem, starts),
        starts,
        seed=settings.seed,
        draws=settings.draws or _MCMC_DRAWS,
        max_steps=settings.max_steps,
        probes=laplace_draws(candidate, _PROBES, rng) if len(candidate.optima) > 1 else starts[:_PROBES],
        checkpoint=_checkpoint(problem, settings),
    )
    return chain[places % len(chain)], diagnostics


def _checkpoint(problem: Problem, settings: FitSettings) -> Checkpoint | None:
    run = [VERSION, problem.data.to_dict(), problem_to_dict(problem), settings.seed, settings.draws, settings.max_steps]
    run += [problem.model.source, repr(problem.fractional_operator)]
    fingerprint = hashlib.sha256(json.dumps(run).encode()).hexdigest()
    path = checkpoint_path(fingerprint)
    return None if path is None else Checkpoint(path, fingerprint)
