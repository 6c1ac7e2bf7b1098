"""How transmission drifts: one Gaussian process that is the prior for the past and the law of the future.

It is stated for the growth rate of cases, which is alike across models, and turned into log R by the generation time.
Growth has momentum, fades over some weeks, and tends to reverse after a long run, as behaviour answers a wave.
"""

from itertools import chain, repeat

import numpy as np

from fitfrac.inference.result import FitResult
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission import MOST_KNOTS, Transmission
from fitfrac.support.arrays import Floats

# Spreads of the daily growth rate's three parts, and their times in days.
_WAVE_SD, _WAVE_FADE, _WAVE_PERIOD = 0.031, 28.0, 200.0
_SHOCK_SD, _SHOCK_FADE = 0.01, 7.5
_LASTING_SD = 0.01
# Each path has its own size of future steps, which gives Student-t tails.
_FUTURE_SCALE, _FUTURE_FREEDOM = 1.12, 4.0
# Transmission that has hardly changed so far may yet do so, though less than is usual.
SETTLED_ROUGHNESS, _SETTLED_AHEAD = 0.08, 0.55
# Bursts do not last. This share is lost of the daily growth beyond the first rate that the past carries forward,
# and again of any future growth beyond the second.
_BURST_LOST, _BURST_GROWTH, _EXTREME_GROWTH = 0.7, 0.06, 0.13
# Nor does a rough spell, beyond this multiple of the usual drift.
_ROUGH_SPELL = 1.2
_DAYS_REMEMBERED = 70
_NEAR_GAPS = (4, 5, 5)
_USUAL_GENERATION = 7.0


def growth_covariance(first: Floats, second: Floats) -> Floats:
    """Return the covariance of the daily growth rate between times (n,) and (m,), with shape (n, m)."""
    lag = np.abs(first[:, None] - second)
    turn = 2 * np.pi / _WAVE_PERIOD
    # The rate of change of a damped oscillator, so this part cannot carry cases ever further from their level.
    wave = np.exp(-lag / _WAVE_FADE) * (np.cos(turn * lag) - np.sin(turn * lag) / (turn * _WAVE_FADE))
    covariance: Floats = _WAVE_SD**2 * wave + _SHOCK_SD**2 * np.exp(-lag / _SHOCK_FADE) + _LASTING_SD**2
    return covariance


def generation_time(problem: Problem, z: Floats) -> float:
    """Return the change in log R that adds 1 a day to the ordinary model's growth rate, at the median of the points."""
    model, population, found = problem.model, problem.population, problem.parameters(z)
    rates = problem.calculus.rates(model, {name: found[name] for name in model.parameters}, found["alpha"])
    values = {name: float(np.median(value)) for name, value in rates.items()} | {"N": population}
    new, moved = np.zeros((2, len(model.infected), len(model.infected)))
    with np.errstate(all="ignore"):
        for matrix, entries in zip((new, moved), model.next_generation, strict=True):
            for at, entry in entries.items():
                matrix[at] = entry.evaluate(values)
        slightly_above = 1.001 * new / model.r0(values, population) - moved
    if not np.isfinite(slightly_above).all():
        return _USUAL_GENERATION
    growth = float(np.linalg.eigvals(slightly_above).real.max())
    return 0.001 / growth if growth > 1e-7 else _USUAL_GENERATION


def drifting(days: int, generation: float, roughness: float = 1.0, resting: float | None = 1.0) -> Transmission:
    """The process on days 0 to `days`, given R0 on day 0. `roughness` scales its spread.

    R0 returns toward `resting`, which would keep cases steady, or with None toward its own value on day 0.
    """
    knots = _past_knots(days)
    pull, loadings = _conditional(knots[:1], knots[1:])
    return Transmission(
        "smooth",
        knots,
        generation * roughness * np.vstack([np.zeros(len(loadings)), loadings]),
        "smooth (nearly constant)" if resting is None else f"smooth (drift {roughness:.2g} times the usual)",
        pull=(0.0, *((1 - pull[:, 0]) * (resting is not None)).tolist()),
        anchor=resting or 1.0,
    )


def runs_its_course(curve: Transmission) -> bool:
    """Whether `drifting` made this curve with no resting level."""
    return bool(curve.pull) and not any(curve.pull)


def continued(fit: FitResult, z: Floats, days: int, rng: np.random.Generator) -> Floats:
    """Return the log multiplier (days + 1, lanes) of each point, drifting on past the data if the fit's is smooth."""
    problem, now = fit.problem, fit.problem.data.days
    curves = problem.log_transmission(z, days)
    if problem.transmission.kind != "smooth":
        return curves
    generation = generation_time(problem, z)
    resting, spread = _own_law(fit, z, generation) if problem.transmission.pull else _inferred_law(fit, z, generation)
    past = _past_knots(now)
    past = past[past >= now - _DAYS_REMEMBERED - 7]
    ahead = now + _offsets(days - now, 7)[1:]
    weights, loadings = _conditional(past, ahead)
    # Mirrored pairs halve the simulation error of the median.
    half = rng.standard_normal((len(ahead), -(-len(z) // 2)))
    half *= _FUTURE_SCALE * np.sqrt(_FUTURE_FREEDOM / rng.chisquare(_FUTURE_FREEDOM, half.shape[1]))
    shocks = np.hstack([half, -half])[:, : len(z)]
    carried = _damped(weights @ (curves[past.astype(int)] - resting), generation * _BURST_GROWTH)
    future = resting + _damped(carried + spread * (loadings @ shocks), generation * _EXTREME_GROWTH)
    between = Transmission("smooth", np.append(0.0, ahead - now), np.eye(len(ahead) + 1), "").basis(days - now)
    curves[now:] = between @ np.vstack([curves[now], future])
    return curves


def _damped(logs: Floats, limit: float) -> Floats:
    damped: Floats = logs - _BURST_LOST * np.maximum(logs - limit, 0.0)
    return damped


def _offsets(span: int, spacing: int) -> Floats:
    """Return distances from the present, from 0 to at least `span`: close together at first."""
    offsets = [0]
    for gap in chain(_NEAR_GAPS, repeat(spacing)):
        if offsets[-1] >= span:
            break
        offsets.append(offsets[-1] + gap)
    return np.array(offsets, dtype=float)


def _past_knots(days: int) -> Floats:
    knots = days - _offsets(days, max(7, -(-days // MOST_KNOTS)))[::-1]
    return np.append(0.0, knots[knots >= min(3, days)])


def _conditional(known: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """Return the weights of known values in the mean of wanted ones, and a factor of the covariance that remains."""
    across = growth_covariance(known, wanted)
    weights = np.linalg.solve(growth_covariance(known, known), across).T.astype(float)
    return weights, np.linalg.cholesky(growth_covariance(wanted, wanted) - weights @ across).astype(float)


def _own_law(fit: FitResult, z: Floats, generation: float) -> tuple[Floats, float]:
    """Return the resting log multiplier (lanes,) and the spread of a curve that `drifting` made."""
    curve = fit.problem.transmission
    unit = _conditional(curve.knots[:1], curve.knots[1:])[1]
    spread = float(np.linalg.norm(curve.loadings) / np.linalg.norm(unit))
    if runs_its_course(curve):
        return np.zeros(len(z)), spread * _SETTLED_AHEAD / SETTLED_ROUGHNESS
    return np.log(curve.anchor / fit.problem.parameters(z)["R0"]), min(
        spread, np.sqrt(spread * generation * _ROUGH_SPELL)
    )


def _inferred_law(fit: FitResult, z: Floats, generation: float) -> tuple[Floats, float]:
    """The same for any other smooth curve. With memory, cases are not steady at R = 1, so the fit must show where."""
    problem, model, now = fit.problem, fit.problem.model, fit.problem.data.days
    first, states = max(now - _DAYS_REMEMBERED, 0), problem.solve(z, now).states
    with np.errstate(all="ignore"):
        infected = np.log(sum(states[name][[first, now]] for name in model.infected))
        depleted = np.log(states[model.susceptible][first:] / states[model.susceptible][first])
        effective = (problem.log_transmission(z, now)[first:] + depleted).mean(axis=0)
        resting = effective - generation * (infected[1] - infected[0]) / (now - first)
    basis, week = problem.transmission.basis(now), np.array([0.0, min(now, 7)])
    usual_step = generation * _conditional(week[:1], week[1:])[1][0, 0]
    fitted_step = np.linalg.norm(basis[now] - basis[now - int(week[1])])
    # Halfway, on the log scale, between the usual drift and the roughness that the fit found.
    return np.nan_to_num(resting), generation * float(np.clip(np.sqrt(fitted_step / usual_step), 0.5, 2.0))
