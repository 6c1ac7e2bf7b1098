"""From data and settings to a finished fit."""

import hashlib
import json
from dataclasses import replace

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.cautions import cautions
from fitfrac.inference.curves import Optimised, best_phases, best_walk
from fitfrac.inference.laplace import laplace_draws, ridge_draws
from fitfrac.inference.optimise import Mode, find_modes, mode_weights
from fitfrac.inference.result import FitResult
from fitfrac.inference.ridge import target_of
from fitfrac.inference.sampling.checkpoint import Checkpoint
from fitfrac.inference.sampling.convergence import Diagnostics
from fitfrac.inference.sampling.sampler import sample
from fitfrac.inference.settings import FitSettings, build_problem
from fitfrac.inference.step import TOLERANCE, step_error
from fitfrac.inference.storage import problem_to_dict
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats
from fitfrac.support.resuming import checkpoint_path
from fitfrac.support.threads import one_thread
from fitfrac.support.version import VERSION

_MCMC_DRAWS, _LAPLACE_DRAWS = 4096, 1000
_STARTING_DRAWS = 1024
_FINEST_CHOSEN_STEPS = 32


@one_thread
def estimate(data: CaseData, settings: FitSettings) -> FitResult:
    """Fit the data. Within `resumable`, a sampler keeps a checkpoint and resumes from it."""
    return conclude(optimise(data, settings), settings)


@one_thread
def estimate_problem(problem: Problem, settings: FitSettings, guesses: Floats | None = None) -> FitResult:
    """Fit a problem as it stands, searching from `guesses` (n, size) as well as from fresh starts."""
    rng = np.random.default_rng(settings.seed)
    found = Optimised(problem, find_modes(problem, rng, guesses=guesses))
    return conclude(refine_step(found, settings, rng), settings)


def optimise(data: CaseData, settings: FitSettings) -> Optimised:
    """Settle the transmission curve and the solver's step, and find the optima."""
    problem, rng = build_problem(data, settings), np.random.default_rng(settings.seed)
    if settings.transmission == problem.transmission.kind:
        found = Optimised(problem, find_modes(problem, rng))
    else:
        found = (best_walk if settings.transmission == "smooth" else best_phases)(problem, rng)
        found = found.refit(found.problem, rng, starts=8, polish=True)
    return refine_step(found, settings, rng)


def refine_step(found: Optimised, settings: FitSettings, rng: np.random.Generator) -> Optimised:
    """Halve the step, unless the user chose it, until halving it again would not matter at the fitted values."""
    while (
        settings.steps_per_day is None
        and found.problem.steps_per_day < _FINEST_CHOSEN_STEPS
        and step_error(found.problem, found.modes[0].z) > TOLERANCE
    ):
        found = found.refit(replace(found.problem, steps_per_day=2 * found.problem.steps_per_day), rng)
    return found


@one_thread
def conclude(found: Optimised, settings: FitSettings) -> FitResult:
    """Draw from the posterior about known optima by the settings' method, and attach the warnings."""
    problem, modes = found.problem, found.modes
    rng = np.random.default_rng([settings.seed, 1])
    if settings.method == "mcmc":
        draws, diagnostics = sample(
            target_of(problem),
            _starting_draws(problem, modes, rng),
            seed=settings.seed,
            draws=settings.draws or _MCMC_DRAWS,
            max_steps=settings.max_steps,
            checkpoint=_checkpoint(problem, settings),
        )
    else:
        around = modes if settings.method == "laplace" else modes[:1]
        draws = laplace_draws(problem, around, settings.draws or _LAPLACE_DRAWS, rng)
        diagnostics = Diagnostics(converged=modes[0].converged)
    result = FitResult(problem, settings, tuple(modes), draws, diagnostics)
    return replace(result, warnings=cautions(result))


def _starting_draws(problem: Problem, modes: list[Mode], rng: np.random.Generator) -> Floats:
    # Flattened, because the Laplace approximation can underrate a long, curved optimum.
    shares = mode_weights(modes) ** 0.3
    counts = rng.multinomial(_STARTING_DRAWS, shares / shares.sum())
    parts = [ridge_draws(problem, mode, count, rng) for mode, count in zip(modes, counts, strict=True) if count]
    draws = rng.permutation(np.vstack(parts))
    return np.where(np.isfinite(problem.log_density(draws))[:, None], draws, modes[0].z)


def _checkpoint(problem: Problem, settings: FitSettings) -> Checkpoint | None:
    run = [VERSION, problem_to_dict(problem), settings.seed, settings.draws, settings.max_steps]
    fingerprint = hashlib.sha256(json.dumps(run).encode()).hexdigest()
    path = checkpoint_path(fingerprint)
    return None if path is None else Checkpoint(path, fingerprint)
