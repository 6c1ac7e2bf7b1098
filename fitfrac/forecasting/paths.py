"""Predictive paths. Each is one solve from day 0, so the future keeps the memory of the past."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fitfrac.data.periods import DAY
from fitfrac.data.series import unit_of
from fitfrac.forecasting.scenarios import BASELINE, Scenario
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import FitSettings
from fitfrac.inference.step import TOLERANCE
from fitfrac.objective.observation.future import future_reports
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission.drift import Drift
from fitfrac.objective.transmission.learnt import Learnt
from fitfrac.objective.transmission.process import Past
from fitfrac.support.arrays import Bools, Floats, Ints
from fitfrac.support.errors import ComputationError

_PATHS, _FEWEST_PATHS = 2000, 200
# Days times paths times scenarios, which bounds memory at some 50 MB an array.
_MOST_CELLS = 6_000_000
_PATHS_AT_ONCE = 512
_TOLERATED_FAILURES = 0.01
_MOST_REFINEMENTS = 4
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Paths:
    """One scenario. Path i comes from the same posterior draw and the same drift in every scenario.

    `expected` is (days, paths) from the fit's day 0, `reported` (horizon, paths) from the end of the data,
    `reproduction` (days + 1, paths), and `infections` (paths,) their sum as a share of the population.
    `expected` and `reported` are in the user's unit. `errors` (2, paths) are what a nowcast needs of each series.
    """

    expected: Mapping[str, Floats]
    reported: Mapping[str, Floats]
    reproduction: Floats
    infections: Floats
    errors: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def joined(cls, parts: Sequence["Paths"], order: Bools | Ints | slice = _ALL) -> "Paths":
        """Return the paths of all the parts, or those that `order` picks."""

        def join(arrays: list[Floats]) -> Floats:
            return np.concatenate(arrays, axis=-1)[..., order]

        return cls(
            {name: join([one.expected[name] for one in parts]) for name in parts[0].expected},
            {name: join([one.reported[name] for one in parts]) for name in parts[0].reported},
            join([one.reproduction for one in parts]),
            join([one.infections for one in parts]),
            {name: join([one.errors[name] for one in parts]) for name in parts[0].errors},
        )


def path_count(settings: FitSettings) -> int:
    """Return how many paths a forecast should have."""
    return max(_PATHS, settings.draws or 0)


def draw_paths(
    fit: FitResult, horizon: int, scenarios: Sequence[Scenario], seed: int
) -> tuple[dict[str, Paths], float]:
    """Return each scenario's paths, the baseline's first, and the share of paths that could not be solved."""
    days = fit.problem.data.days + horizon
    pairs = max(min(path_count(fit.settings), _MOST_CELLS // (days * (len(scenarios) + 1))), _FEWEST_PATHS) // 2
    # A scenario changes the transmission rate, and the curve is the change in R0.
    changes = {BASELINE: np.zeros(horizon)}
    changes |= {one.name: fit.problem.model.r0_power * one.log_multiplier(horizon) for one in scenarios}
    repeats = max(round(pairs / len(fit.owners)), 1)
    parts = [
        continued(problem, np.tile(z, (2 * repeats, 1)), list(changes.values()), [seed, index], _calm_lead(fit))
        for index, (problem, z, _) in enumerate(fit.parts(pairs))
    ]
    solved = sum(len(part[0].infections) for part in parts)
    failed = 1 - solved / (2 * repeats * min(pairs, len(fit.owners)))
    if failed > 0.5:
        raise ComputationError("Most of the forecast's paths could not be solved. Try a shorter --horizon.")
    order = np.random.default_rng(seed).permutation(solved)
    return {name: Paths.joined(some, order) for name, *some in zip(changes, *parts, strict=True)}, failed


def continued(
    problem: Problem, z: Floats, changes: Sequence[Floats], seed: list[int], calm_lead: float = 0.0
) -> list[Paths]:
    """Continue the points, whose two halves are the same, under each change (horizon,) in the log multiplier."""
    now, horizon = problem.data.days, len(changes[0])
    fitted, own = problem.log_transmission(z, now), z[:, len(problem.space.names) :]
    with np.errstate(all="ignore"):
        points, rng = problem.at(z), np.random.default_rng([*seed, 2])
        past = Past(points.routes.to_change(fitted), np.tile(_growth(problem, z[: len(z) // 2]), 2), calm_lead)
        future = points.routes.to_multiplier(problem.transmission.future(own, points, past, horizon, rng))
    curves = [np.vstack([fitted, future + change[:, None]]) for change in changes]
    for refinement in range(_MOST_REFINEMENTS + 1):
        solved = [_solve(problem, z, curve) for curve in curves]
        ok = np.logical_and.reduce([np.isfinite(one.infections) for one in solved])
        finer = replace(problem, steps_per_day=2 * problem.steps_per_day)
        if refinement == _MOST_REFINEMENTS or (
            np.count_nonzero(~ok) <= _TOLERATED_FAILURES * _PATHS
            and all(_agrees(finer, z, curve, one) for curve, one in zip(curves, solved, strict=True))
        ):
            break
        problem = finer
    return [_observe(problem, z[ok], Paths.joined([one], ok), np.random.default_rng([*seed, 3])) for one in solved]


def _calm_lead(fit: FitResult) -> float:
    curves = [one.problem.transmission for one in fit.candidates]
    waves = [isinstance(one, Learnt) or (isinstance(one, Drift) and one.law.returns) for one in curves]
    share = float(np.clip(fit.weights[waves].sum(), 1e-12, 1 - 1e-12))
    return math.log((1 - share) / share)


def _growth(problem: Problem, z: Floats) -> Floats:
    """Return the daily growth of the leading series over the fitted days."""
    daily = problem.daily(problem.leading.name, problem.solve(z, problem.data.days), problem.at(z))
    growth: Floats = np.nan_to_num(np.diff(np.log(daily), axis=0), posinf=0.0, neginf=0.0)
    return growth


def _solve(problem: Problem, z: Floats, curves: Floats) -> Paths:
    """Return paths with no reports yet. `infections` is NaN for those that could not be solved."""
    model, days, parts = problem.model, len(curves) - 1, []
    for first in range(0, len(z), _PATHS_AT_ONCE):
        at, expected = slice(first, first + _PATHS_AT_ONCE), {}
        points, solved = problem.at(z[at]), problem.solve(z[at], days, curves[:, at])
        with np.errstate(all="ignore"):
            for name, observation in problem.observations.items():
                daily = problem.daily(name, solved, points)
                if observation.is_level and not problem.data.series[name].is_level:
                    daily = np.diff(daily, axis=0, prepend=daily[:1])
                expected[name] = np.maximum(daily, 0.0)
            reproduction = problem.reproduction(points, curves[:, at], solved.states)
            infections = sum(solved.flows[name].sum(axis=0) for name in model.infections) / problem.population
        parts.append(Paths(expected, {}, reproduction, np.where(solved.ok, infections, np.nan)))
    return Paths.joined(parts)


def _agrees(finer: Problem, z: Floats, curves: Floats, coarse: Paths) -> bool:
    """Whether half the step changes a typical path by little. The future can be steeper than the fitted past."""
    name, some = finer.leading.name, np.flatnonzero(np.isfinite(coarse.infections))[:16]
    if not some.size:
        return False
    fine = _solve(finer, z[some], curves[:, some]).expected[name]
    errors = np.abs(fine - coarse.expected[name][:, some]).sum(axis=0) / (fine.sum(axis=0) + 5)
    return bool(np.median(errors) < 4 * TOLERANCE)


def _observe(problem: Problem, z: Floats, paths: Paths, rng: np.random.Generator) -> Paths:
    """Add the reports, and turn counts into the user's unit."""
    data, noises, expected, reported = problem.data, problem.noise(z), {}, {}
    for name, counts in paths.expected.items():
        period, factor = data.period.by(DAY) if data.series[name].is_level else data.period, unit_of(data, name).factor
        reported[name] = factor * future_reports(problem.observations[name], counts, noises[name], period, rng)
        expected[name] = factor * counts
    errors = {
        name: one.row_errors(data.series[name], noises[name], problem.at(z).lateness(name))
        for name, one in problem.observations.items()
        if one.truncation
    }
    return replace(paths, expected=expected, reported=reported, errors=errors)
