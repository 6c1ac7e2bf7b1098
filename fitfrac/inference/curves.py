"""Learning a transmission curve's form from the data: how rough a smooth curve is, and where phases break."""

from dataclasses import dataclass, replace

import numpy as np

from fitfrac.inference.descent import linearise
from fitfrac.inference.optimise import Mode, find_modes
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission import Transmission, phases, walk

# Weekly spreads of the step and of the change in trend. The first is searched from scratch and starts the rest.
WALKS = ((0.1, 0.0), (0.03, 0.0), (0.25, 0.0), (0.01, 0.01), (0.02, 0.04))
MOST_BREAKS = 6
_SHORTEST_PHASE = 7
_MOST_CANDIDATES = 60
_CANDIDATES_TRIED = 4


@dataclass(frozen=True, eq=False)
class Optimised:
    """A problem and its optima, best first."""

    problem: Problem
    modes: list[Mode]

    @property
    def log_evidence(self) -> float:
        """The Laplace approximation to the log marginal likelihood, summed over the optima."""
        return float(np.logaddexp.reduce([mode.log_evidence for mode in self.modes]))

    def refit(
        self, problem: Problem, rng: np.random.Generator, *, starts: int = 0, polish: bool = False
    ) -> "Optimised":
        """Optimise a related problem, from these optima and from `starts` fresh starts."""
        guesses = problem.carry_over(np.array([mode.z for mode in self.modes]), self.problem)
        if not np.isfinite(problem.log_density(guesses)).any():
            starts = max(starts, 8)
        return Optimised(problem, find_modes(problem, rng, starts=starts, guesses=guesses, polish=polish))

    def with_curve(self, curve: Transmission, rng: np.random.Generator, *, starts: int = 0) -> "Optimised":
        """Optimise again under another transmission curve."""
        return self.refit(replace(self.problem, transmission=curve), rng, starts=starts)


def best_walk(problem: Problem, rng: np.random.Generator) -> Optimised:
    """Return the fit with smooth transmission whose roughness has the most evidence."""
    first, *others = (walk(problem.data.days, *spreads) for spreads in WALKS)
    problem = replace(problem, transmission=first)
    searched = Optimised(problem, find_modes(problem, rng, starts=12, polish=False))
    return max([searched, *(searched.with_curve(curve, rng) for curve in others)], key=lambda fit: fit.log_evidence)


def best_phases(problem: Problem, rng: np.random.Generator) -> Optimised:
    """Return a fit with at least one break, adding more while each gains more evidence than searching for it costs."""
    days = problem.data.days
    margin = min(_SHORTEST_PHASE, max(days // 4, 1))
    grid = np.unique(np.linspace(margin, days - margin, _MOST_CANDIDATES).round().astype(int)).tolist()
    best, breaks = Optimised(problem, find_modes(problem, rng, polish=False)), list[int]()
    while len(breaks) < MOST_BREAKS:
        free = [day for day in grid if all(abs(day - taken) >= _SHORTEST_PHASE for taken in breaks)]
        if not free:
            break
        # The first break can end the need to exhaust the susceptibles, which is another optimum altogether.
        tried = {
            day: best.with_curve(phases([*breaks, day]), rng, starts=0 if breaks else 6)
            for day in _promising_breaks(best, free)
        }
        day = max(tried, key=lambda day: tried[day].log_evidence)
        if breaks and tried[day].log_evidence < best.log_evidence + np.log(len(free)):
            break
        best, breaks = tried[day], [*breaks, day]
    return best


def _promising_breaks(fit: Optimised, days: list[int]) -> list[int]:
    """Return well-separated days on which a step in transmission would, to first order, gain the most evidence."""
    old, steps = fit.problem.transmission, phases(days)
    span = fit.problem.data.days
    joined = Transmission("phases", np.arange(span + 1.0), np.hstack([old.basis(span), steps.basis(span)]), "")
    z = np.append(fit.modes[0].z, np.zeros(len(days)))
    local = linearise(replace(fit.problem, transmission=joined), z[None])
    known, new = np.hsplit(local.jacobian[0], [-len(days)])
    unexplained = new - known @ np.linalg.lstsq(known, new, rcond=None)[0]
    curvature = np.maximum(np.sum(unexplained**2, axis=0), 1.0)
    gains = (local.residuals[0] @ unexplained) ** 2 / curvature - np.log(curvature)
    chosen: list[int] = []
    for index in np.argsort(-gains):
        if all(abs(days[index] - day) >= 4 for day in chosen):
            chosen.append(days[index])
    return chosen[:_CANDIDATES_TRIED]
