"""Predictive paths. Each is one solve from day 0, so the future keeps the memory of the past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitfrac.forecasting.drift import continued
from fitfrac.forecasting.noise import as_fitted, as_reported
from fitfrac.forecasting.reports import Reports
from fitfrac.forecasting.scenarios import BASELINE, Scenario
from fitfrac.inference.result import FitResult
from fitfrac.inference.step import TOLERANCE
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Bools, Floats
from fitfrac.support.errors import ComputationError

_PATHS, _FEWEST_PATHS = 2000, 200
# Days times paths times scenarios, which bounds memory at some 50 MB an array.
_MOST_CELLS = 6_000_000
_LANES_AT_ONCE = 512
_TOLERATED_FAILURES = 0.01
_MOST_REFINEMENTS = 4


@dataclass(frozen=True, eq=False)
class Paths:
    """One scenario. Lane i comes from the same posterior draw and the same drift in every scenario.

    `expected` is (days, lanes) from the fit's day 0, `reported` (horizon, lanes) from the end of the data,
    `reproduction` (days + 1, lanes), and `infections` (lanes,) their sum as a share of the population.
    """

    expected: Mapping[str, Floats]
    reported: Mapping[str, Floats]
    reproduction: Floats
    infections: Floats


@dataclass(frozen=True, eq=False)
class _Solved:
    expected: dict[str, Floats]
    reproduction: Floats
    infections: Floats
    ok: Bools


def draw_paths(
    fit: FitResult, horizon: int, scenarios: Sequence[Scenario], reports: Mapping[str, Reports], seed: int
) -> tuple[dict[str, Paths], float]:
    """Return each scenario's paths, the baseline's first, and the share of paths that could not be solved."""
    problem, now = fit.problem, fit.problem.data.days
    # A week at least, since the trend compares the coming week with the last.
    days = now + max(horizon, 7)
    wanted = max(_PATHS, fit.settings.draws or 0)
    lanes = max(min(wanted, _MOST_CELLS // (days * (len(scenarios) + 1))), _FEWEST_PATHS)
    # Each draw's two mirrored futures lie half the lanes apart.
    z = np.tile(np.resize(fit.thinned(lanes // 2), (lanes // 2, problem.size)), (2, 1))
    curves = continued(fit, z, days, np.random.default_rng([seed, 2]))
    changes = {BASELINE: np.zeros(days - now)} | {one.name: one.log_multiplier(days - now) for one in scenarios}
    shifts = [np.append(np.zeros(now + 1), change)[:, None] for change in changes.values()]

    for refinement in range(_MOST_REFINEMENTS + 1):
        solved = [_solve(problem, z, curves + shift) for shift in shifts]
        ok = np.logical_and.reduce([one.ok for one in solved])
        finer = replace(problem, steps_per_day=2 * problem.steps_per_day)
        if refinement == _MOST_REFINEMENTS or (
            ok.mean() >= 1 - _TOLERATED_FAILURES
            and all(_agrees(finer, z, curves, shift, one) for shift, one in zip(shifts, solved, strict=True))
        ):
            break
        problem = finer
    if ok.mean() < 0.5:
        raise ComputationError("Most of the forecast's paths could not be solved. Try a shorter --horizon.")
    paths = {
        name: _observe(problem, z, one, ok, reports, horizon, np.random.default_rng([seed, 3]))
        for name, one in zip(changes, solved, strict=True)
    }
    return paths, float(1 - ok.mean())


def _solve(problem: Problem, z: Floats, curves: Floats) -> _Solved:
    model, days = problem.model, len(curves) - 1
    expected = {name: np.empty((days, len(z))) for name in problem.targets}
    whole = _Solved(expected, np.empty_like(curves), np.empty(len(z)), np.empty(len(z), dtype=bool))
    for first in range(0, len(z), _LANES_AT_ONCE):
        at = slice(first, first + _LANES_AT_ONCE)
        values, solved = problem.parameters(z[at]), problem.solve(z[at], days, curves[:, at])
        with np.errstate(all="ignore"):
            for name, target in problem.targets.items():
                daily = problem.daily(name, solved, values)
                if target.is_level and not problem.data.series[name].is_level:
                    daily = np.diff(daily, axis=0, prepend=daily[:1])
                expected[name][:, at] = np.maximum(daily, 0.0)
            whole.reproduction[:, at] = problem.reproduction(values, curves[:, at], solved.states)
        infections = sum(solved.flows[name].sum(axis=0) for name in model.infections)
        whole.infections[at], whole.ok[at] = infections / problem.population, solved.ok
    return whole


def _agrees(finer: Problem, z: Floats, curves: Floats, shift: Floats, coarse: _Solved) -> bool:
    """Whether half the step changes a typical path by little. The future can be steeper than the fitted past."""
    name, some = next(iter(coarse.expected)), np.flatnonzero(coarse.ok)[:16]
    fine = _solve(finer, z[some], curves[:, some] + shift).expected[name]
    errors = np.abs(fine - coarse.expected[name][:, some]).sum(axis=0) / (fine.sum(axis=0) + 5)
    return bool(np.median(errors) < 4 * TOLERANCE)


def _observe(
    problem: Problem,
    z: Floats,
    solved: _Solved,
    ok: Bools,
    reports: Mapping[str, Reports],
    horizon: int,
    rng: np.random.Generator,
) -> Paths:
    data, noises = problem.data, problem.noise(z[ok])
    expected, reported = {name: values[:, ok] for name, values in solved.expected.items()}, {}
    for name, values in expected.items():
        values = values[: data.days + horizon]
        if name in reports:
            reported[name] = as_reported(reports[name], values, noises[name], data.days, data.interval_days, rng)
        else:
            interval = 1 if data.series[name].is_level else data.interval_days
            reported[name] = as_fitted(problem.likelihoods[name], values[data.days :], noises[name], interval, rng)
    return Paths(expected, reported, solved.reproduction[:, ok], solved.infections[ok])
