"""Changepoint search: when transmission changed, chosen in a linear model where the evidence has a closed form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from fitfrac.inference.descent import linearise
from fitfrac.inference.optimise import Candidate, optimise
from fitfrac.objective.transmission.curves import CHANGE_SD, Curve, phases
from fitfrac.objective.transmission.process import PHASES, RAMPS, SMOOTH, Pace
from fitfrac.support.arrays import Bools, Floats
from fitfrac.support.errors import ComputationError

MOST_CHANGES = 8
_SHORTEST_PHASE = 5
_MOST_DAYS_TRIED = 200
# Days that a ramp takes from a tenth to nine tenths of its change.
_RAMP_LENGTHS = (7, 14, 28, 56, 112)
_SWEEPS = 3
# How far the rates and the order may move when tethered, in prior standard deviations.
_RATES_REACH = 0.1
_MOST_FITS = 5
# In log evidence.
_WORTH_FOLLOWING = 0.3
# Another fit's cost of search is only a guide to a candidate's own, so a narrower gain is no gain.
_CLEAR_GAIN = 0.5


@dataclass(frozen=True, eq=False)
class Changes:
    """Changes to choose among. Each is a column of `curves`; `times` (n,) and `lengths` (n,) are in days."""

    curves: Curve
    times: Floats
    lengths: Floats

    def curve(self, chosen: tuple[int, ...]) -> Curve:
        """Return the transmission that makes only the chosen changes."""
        if self.curves.kind == PHASES:
            return phases(self.times[list(chosen)].tolist(), self.curves.pace)
        label = f"{len(chosen)} ramp{'s' * (len(chosen) > 1)}"
        return replace(self.curves, loadings=self.curves.loadings[:, chosen], label=label)

    def clear_of(self, chosen: list[int]) -> Bools:
        """Mark the candidates that are not too like any of the chosen."""
        near = np.abs(self.times[:, None] - self.times[chosen]) < _SHORTEST_PHASE
        clear: Bools = ~(near & (self.lengths[:, None] == self.lengths[chosen])).any(axis=1)
        return clear


def steps(days: int, pace: Pace) -> Changes:
    """Abrupt changes, on every day or in a long series on every few."""
    margin = min(_SHORTEST_PHASE, max(days // 4, 1))
    times = np.arange(margin, days - margin + 1.0, math.ceil(days / _MOST_DAYS_TRIED))
    return Changes(phases(times.tolist(), pace), times, np.ones(len(times)))


def ramps(days: int, pace: Pace) -> Changes:
    """Logistic changes, quick to slow. One that is centred on day 0 is a decay to a floor."""
    stretch = max(days / _MOST_DAYS_TRIED, 1.0)
    spans = [length * stretch for length in _RAMP_LENGTHS]
    centres = [np.linspace(0, days, math.ceil(5 * days / span) + 1) for span in spans]
    times, lengths = np.concatenate(centres), np.repeat(spans, [len(some) for some in centres])
    knots = np.linspace(0, days, min(days, _MOST_DAYS_TRIED) + 1)
    shapes = expit(2 * math.log(9) * (knots[:, None] - times) / lengths)
    loadings = CHANGE_SD * (shapes - shapes[0]) / (shapes[-1] - shapes[0])
    return Changes(Curve(RAMPS, knots, loadings, RAMPS, pace), times, lengths)


@dataclass(frozen=True, eq=False)
class Search:
    """The changes' posterior `precision` (n, n) and `score` (n,), with every other parameter integrated out."""

    changes: Changes
    precision: Floats
    score: Floats

    def choose(self) -> tuple[int, ...]:
        """Return the changes, at least one, with the most evidence after paying for the search."""
        chosen: list[int] = []
        worth = {}
        while len(chosen) < MOST_CHANGES and self.changes.clear_of(chosen).any():
            chosen = self._moved([*chosen, int(self._gains(chosen).argmax())])
            worth[tuple(sorted(chosen))] = self._log_evidence(chosen) - self.cost(tuple(chosen))
            # One change may not pay where two do, as at the two ends of a pulse.
            if max(list(worth.values())[-2:]) < max(worth.values()):
                break
        return max(worth, key=worth.__getitem__)

    def cost(self, chosen: tuple[int, ...]) -> float:
        """Return the log evidence lost by not knowing these changes in advance.

        Each is averaged over the candidates that it could have been, and each further one halves the prior.
        """
        times = self.changes.times
        # Each change keeps to its own stretch of time, so that no arrangement is counted twice.
        gaps = np.abs(times[:, None] - times[list(chosen)])
        owners = gaps.argmin(axis=1)
        owners[list(chosen)] = np.arange(len(chosen))
        cost = len(chosen) * math.log(2 * len(times)) - math.lgamma(len(chosen) + 1)
        for owner, one in enumerate(chosen):
            gains = self._gains([other for other in chosen if other != one])[owners == owner]
            cost -= float(np.logaddexp.reduce(gains) - gains.max())
        return cost

    def _moved(self, chosen: list[int]) -> list[int]:
        """Move each change in turn to its best place, given the others."""
        for _ in range(_SWEEPS):
            before = set(chosen)
            for _ in before:
                chosen = [*chosen[1:], int(self._gains(chosen[1:]).argmax())]
            if set(chosen) == before:
                break
        return chosen

    def _gains(self, chosen: list[int]) -> Floats:
        """Return the log evidence (n,) that each candidate would add to the chosen."""
        shared = self.precision[chosen]
        explained = np.linalg.solve(shared[:, chosen], shared)
        curvature = np.maximum(np.diag(self.precision) - np.sum(shared * explained, axis=0), 1.0)
        gains = 0.5 * ((self.score - self.score[chosen] @ explained) ** 2 / curvature - np.log(curvature))
        return np.where(self.changes.clear_of(chosen), gains, -np.inf)

    def _log_evidence(self, chosen: list[int]) -> float:
        precision, score = self.precision[np.ix_(chosen, chosen)], self.score[chosen]
        return 0.5 * float(score @ np.linalg.solve(precision, score) - np.linalg.slogdet(precision)[1])


def best_changes(related: Sequence[Candidate], changes: Changes, rng: np.random.Generator) -> Candidate:
    """Return the fit with the changes that have the most evidence, after paying for the search.

    Changes are chosen in a linear model of the first related fit, and then of each better fit that they lead to.
    """
    problem, tried = related[0].problem, set[tuple[int, ...]]()
    waiting = [search.choose() for search in _searches(related[0], changes)]
    best: list[Candidate] = []
    while waiting and len(tried) < _MOST_FITS:
        if (chosen := waiting.pop(0)) in tried:
            continue
        tried.add(chosen)
        starts = [*best, related[0]] if len(tried) == 2 else best or related
        fit = optimise(replace(problem, transmission=changes.curve(chosen)), rng, starts)
        tethered, free = _searches(fit, changes)
        fit = replace(fit, search_cost=tethered.cost(chosen))
        if not best or fit.log_evidence > best[0].log_evidence + _WORTH_FOLLOWING:
            waiting += [tethered.choose(), free.choose()]
        best = [max([*best, fit], key=lambda one: one.log_evidence)]
    return best[0]


def with_curve_of(candidate: Candidate, other: Candidate, rng: np.random.Generator) -> Candidate:
    """Refit from another's optima and with its curve, and keep the better: luck in a search must not decide."""
    own, theirs = candidate.problem, other.problem
    if candidate is other or (own.model, own.transmission.kind) != (theirs.model, theirs.transmission.kind):
        return candidate
    steps_per_day = max(own.steps_per_day, theirs.steps_per_day)
    try:
        borrowed = other.refit(replace(own, transmission=theirs.transmission, steps_per_day=steps_per_day), rng)
    except ComputationError:
        return candidate
    is_better = borrowed.log_evidence > candidate.log_evidence + _CLEAR_GAIN
    return replace(borrowed, log_prior=candidate.log_prior) if is_better else candidate


def _searches(found: Candidate, changes: Changes) -> tuple[Search, Search]:
    """Linearise about the best optimum, with the changes in place of its curve.

    In a linear model, other rates can mimic the old curve without limit and so leave nothing to explain. The first
    search therefore tethers the rates and the order. The second leaves them free, for when they do need to move.
    """
    problem, days, added = found.problem, found.problem.data.days, len(changes.times)
    basis = np.hstack([problem.log_transmission(found.best, days), changes.curves.basis(days)])
    joined = replace(problem, transmission=Curve(SMOOTH, np.arange(days + 1.0), basis, ""))
    local = linearise(joined, np.concatenate([found.best[0, : len(problem.space.names)], [1.0], np.zeros(added)])[None])
    # The last terms are the curves' own priors.
    others, old, new = np.hsplit(local.jacobian[0, : -1 - added], [-1 - added, -added])
    misfit = local.residuals[0, : -1 - added] - old[:, 0]
    rates = {*problem.model.parameters, "alpha"} - {problem.model.transmission}
    is_rate = np.array([problem.names[column] in rates for column in problem.mean_columns[: others.shape[1]]])

    def search(tether: float) -> Search:
        padding = np.zeros((len(is_rate), added))
        explaining, wanted = np.vstack([others, np.diag(tether * is_rate)]), np.vstack([new, padding])
        unexplained = wanted - explaining @ np.linalg.lstsq(explaining, wanted, rcond=None)[0]
        return Search(changes, unexplained.T @ unexplained + np.eye(added), -unexplained[: len(misfit)].T @ misfit)

    return search(1 / _RATES_REACH), search(0.0)
