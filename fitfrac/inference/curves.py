"""Learning a transmission curve's form from the data: how rough a smooth curve is, and when changes came."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitfrac.inference.changes import Candidates, screens, steps
from fitfrac.inference.optimise import Mode, distinct, find_modes
from fitfrac.inference.overfitting import with_honest_noise
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission import walk

# Weekly spreads of the step and of the change in trend. The first is searched widely and starts the rest.
WALKS = ((0.1, 0.0), (0.03, 0.0), (0.25, 0.0), (0.5, 0.0), (0.01, 0.01), (0.02, 0.04))
_MOST_FITS = 6
_WORTH_FOLLOWING = 0.3
_FRESH_STARTS = 12


@dataclass(frozen=True, eq=False)
class Optimised:
    """A problem and its optima, best first. `search_cost` is the log evidence owed for having chosen its curve.

    With `honest_noise`, these optima and those of refits are at the noise with the most evidence: see `overfitting`.
    """

    problem: Problem
    modes: list[Mode]
    search_cost: float = 0.0
    honest_noise: bool = False

    @property
    def log_evidence(self) -> float:
        """The Laplace approximation to the log marginal likelihood, summed over the optima."""
        return float(np.logaddexp.reduce([mode.log_evidence for mode in self.modes])) - self.search_cost

    def refit(
        self, problem: Problem, rng: np.random.Generator, *, starts: int = 0, polish: bool = False
    ) -> "Optimised":
        """Optimise a related problem, from these optima and from `starts` fresh starts."""
        found = optimise_from(problem, [self], rng, starts=starts, polish=polish, honest_noise=self.honest_noise)
        return replace(found, search_cost=self.search_cost if problem.transmission is self.problem.transmission else 0)


def optimise_from(
    problem: Problem,
    related: Sequence[Optimised],
    rng: np.random.Generator,
    *,
    starts: int = 0,
    polish: bool = False,
    honest_noise: bool = True,
) -> Optimised:
    """Optimise a problem from the optima of related ones, and from `starts` fresh starts."""
    carried = [problem.carry_over(np.array([mode.z for mode in one.modes]), one.problem) for one in related]
    guesses = np.vstack(carried) if carried else None
    if guesses is None or not np.isfinite(problem.log_density(guesses)).any():
        starts = max(starts, _FRESH_STARTS)
    modes = find_modes(problem, rng, starts=starts, guesses=guesses, polish=polish)
    if honest_noise:
        modes = distinct([with_honest_noise(problem, mode) for mode in modes])
    return Optimised(problem, modes, honest_noise=honest_noise)


def best_walk(
    problem: Problem, rng: np.random.Generator, related: Sequence[Optimised] = (), starts: int = 0
) -> Optimised:
    """Return the fit with the roughness that has the most evidence. Its evidence is the average over all of them."""
    first, *others = (walk(problem.data.days, *spreads) for spreads in WALKS)
    fits = [optimise_from(replace(problem, transmission=first), related, rng, starts=starts)]
    fits += [optimise_from(replace(problem, transmission=curve), fits[:1], rng) for curve in others]
    evidence = np.array([fit.log_evidence for fit in fits])
    cost = evidence.max() - np.logaddexp.reduce(evidence) + math.log(len(fits))
    return replace(fits[int(evidence.argmax())], search_cost=float(cost))


def best_phases(problem: Problem, rng: np.random.Generator) -> Optimised:
    """Return the fit in two or more phases that has the most evidence, after paying for the search for its breaks."""
    steady = optimise_from(problem, [], rng)
    return best_changes([best_walk(problem, rng, [steady], starts=6), steady], steps(problem.data.days), rng)


def best_changes(related: Sequence[Optimised], candidates: Candidates, rng: np.random.Generator) -> Optimised:
    """Return the fit with the candidate changes that have the most evidence, after paying for the search.

    Changes are chosen in a linear model of the first related fit, and then of each better fit that they lead to.
    """
    problem, tried = related[0].problem, set[tuple[int, ...]]()
    waiting = [screen.choose() for screen in screens(problem, related[0].modes[0].z, candidates)]
    best: list[Optimised] = []
    while waiting and len(tried) < _MOST_FITS:
        if (chosen := waiting.pop(0)) in tried:
            continue
        tried.add(chosen)
        starts = [*best, related[0]] if len(tried) == 2 else best or related
        fit = optimise_from(replace(problem, transmission=candidates.curve(chosen)), starts, rng)
        tethered, free = screens(fit.problem, fit.modes[0].z, candidates)
        fit = replace(fit, search_cost=tethered.cost(chosen))
        if not best or fit.log_evidence > best[0].log_evidence + _WORTH_FOLLOWING:
            waiting += [tethered.choose(), free.choose()]
        best = [max([*best, fit], key=lambda one: one.log_evidence)]
    return best[0]
