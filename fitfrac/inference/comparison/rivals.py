"""Fitting the rivals: integer and fractional orders, each with every kind of transmission."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitfrac.inference.changes import ramps, steps
from fitfrac.inference.curves import Optimised, best_changes, best_walk, optimise_from
from fitfrac.inference.estimate import refine_step
from fitfrac.inference.optimise import STARTS
from fitfrac.inference.settings import FitSettings, break_days
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission import phases
from fitfrac.support.errors import ComputationError

KINDS = CONSTANT, PHASES, RAMPS, SMOOTH = "constant", "phases", "ramps", "smooth"
_FRESH_STARTS = 6
_CLEAR_GAIN = 0.5


@dataclass(frozen=True, eq=False)
class Rival:
    """One explanation of the data. `searched` counts the times and lengths of changes that were found, not given."""

    found: Optimised
    kind: str
    searched: int = 0

    @property
    def fractional(self) -> bool:
        """Whether its order may be below 1."""
        return self.found.problem.space.fixed.get("alpha") != 1

    @property
    def log_evidence(self) -> float:
        """Its log marginal likelihood by Laplace's method, less what the search for its curve costs."""
        return self.found.log_evidence

    @property
    def share_of_peak(self) -> float:
        """How high the leading series' fitted curve ends, as a share of its peak."""
        problem, z = self.found.problem, self.found.modes[0].z[None]
        name, target = next(iter(problem.targets.items()))
        daily = problem.daily(name, problem.solve(z, problem.data.days), problem.parameters(z))[:, 0]
        seen = daily[target.start[0] : target.end[-1]]
        return float(seen[-1] / max(seen.max(), np.finfo(float).tiny))


def fit_rivals(problem: Problem, settings: FitSettings, known: Sequence[Optimised] = ()) -> Iterator[Rival]:
    """Fit a problem under each kind of transmission. `known` fits of the same model lend their optima as starts."""
    days, rng = problem.data.days, np.random.default_rng([settings.seed, 3])
    steady = refine_step(optimise_from(problem, known[:1], rng, starts=STARTS // (1 + bool(known))), settings, rng)
    yield Rival(steady, CONSTANT)
    smooth = best_walk(steady.problem, rng, [steady, *known[-1:]], starts=0 if known else _FRESH_STARTS)
    if settings.breakpoints:
        curve = phases(break_days(problem.data, settings.breakpoints))
        stepped = optimise_from(
            replace(steady.problem, transmission=curve), [smooth, steady], rng, starts=_FRESH_STARTS
        )
    else:
        stepped = best_changes([smooth, steady], steps(days), rng)
    found_breaks = 0 if settings.breakpoints else stepped.problem.transmission.size
    yield Rival(refine_step(stepped, settings, rng), PHASES, found_breaks)
    ramped = best_changes([smooth, steady, stepped], ramps(days), rng)
    yield Rival(refine_step(ramped, settings, rng), RAMPS, 2 * ramped.problem.transmission.size)
    yield Rival(refine_step(smooth, settings, rng), SMOOTH)


def with_curve_of(rival: Rival, other: Rival, rng: np.random.Generator) -> Rival:
    """Refit a rival from another's optima and with its curve, and keep the better: luck in a search must not decide."""
    theirs = other.found.problem
    steps_per_day = max(rival.found.problem.steps_per_day, theirs.steps_per_day)
    problem = replace(rival.found.problem, transmission=theirs.transmission, steps_per_day=steps_per_day)
    try:
        borrowed = replace(other, found=other.found.refit(problem, rng))
    except ComputationError:
        return rival
    # The other's cost of search is only a guide to this one's, so a narrow gain is no gain.
    return borrowed if borrowed.log_evidence > rival.log_evidence + _CLEAR_GAIN else rival
