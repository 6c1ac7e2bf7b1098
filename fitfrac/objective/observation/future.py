"""From expected counts to the counts that will be reported. Arrays are (days, batch)."""

import numpy as np

from fitfrac.data.periods import DAY, Period
from fitfrac.objective.observation.likelihoods import Likelihood, Poisson
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.observation.reports import Reports
from fitfrac.support.arrays import Floats, Ints

# The log scatter of a week's total beyond what the fit saw (holidays, late batches), and its Student-t tails.
_SURPRISE_SD, _SURPRISE_FREEDOM, _LARGEST_SURPRISE = 0.03, 3.0, 1.5
# Reports that are overdue by up to this many days may yet arrive.
_LONGEST_SILENCE, _CHANCE_OF_CATCHING_UP = 14, 0.25


def future_reports(
    observation: Observation, expected: Floats, noise: Floats, period: Period, rng: np.random.Generator
) -> Floats:
    """Draw what will be reported on each day after the data, whose rows each cover a `period`.

    `expected` runs from day 0.
    """
    now = period.last
    if not len(noise):
        return expected[now:]
    if observation.row_days:
        return _in_rhythm(observation, expected, noise, period.at_least_weekly, rng)
    if period.interval == DAY:
        return observation.likelihood.sample(expected[now:], noise, rng)
    return _as_fitted(observation.likelihood, expected[now:], noise, period.edges_over(len(expected) - now) - now, rng)


def _as_fitted(errors: Likelihood, expected: Floats, noise: Floats, edges: Ints, rng: np.random.Generator) -> Floats:
    """Draw each period's count from the fit's own observation model, and share it among its days as expected."""
    periods = np.split(expected + 1e-12, edges[1:-1])
    totals = np.array([days.sum(axis=0) for days in periods])
    # Rounding the running sum keeps whole counts whole, day by day.
    running = (
        np.round(drawn * days.cumsum(axis=0) / total)
        for days, total, drawn in zip(periods, totals, errors.sample(totals, noise, rng), strict=True)
    )
    return np.vstack([np.diff(one, axis=0, prepend=0) for one in running])


def _in_rhythm(
    observation: Observation, expected: Floats, dispersion: Floats, period: Period, rng: np.random.Generator
) -> Floats:
    """Reports err together within each `period`, which is a week or longer."""
    reports, now = observation.reports, period.last
    due = expected * reports.shares[np.arange(len(expected)) % 7, None]
    ahead, batch = _held_over(reports, due, now, rng), expected.shape[1]
    edges = period.edges_over(len(ahead)) - now
    starts, lengths = edges[:-1], np.diff(edges)
    periods = np.repeat(np.arange(len(starts)), lengths)[: len(ahead)]
    within_weeks = np.count_nonzero(reports.end > reports.end[-1] - 14) > 3
    # The surprises of its weeks partly cancel in a month or a year.
    surprise = _SURPRISE_SD * np.sqrt(7 / lengths[:, None]) * rng.standard_t(_SURPRISE_FREEDOM, (len(starts), batch))
    factors = np.exp(np.clip(surprise, -_LARGEST_SURPRISE, _LARGEST_SURPRISE))
    variance = observation.row_days / (lengths[:, None] * dispersion)
    variance = variance + observation.cluster_variance(np.add.reduceat(ahead, starts))
    factors *= rng.gamma(1 / variance, variance)
    if within_weeks:
        scatter = _daily_variance(reports, due)
        uneven = ahead * rng.gamma(1 / scatter, scatter, ahead.shape)
        # Scatter moves cases between the days of a week, and leaves its total alone.
        factors *= np.add.reduceat(ahead, starts) / (np.add.reduceat(uneven, starts) + 1e-300)
        ahead = uneven
    return Poisson.sample(ahead * factors[periods], dispersion, rng)


def _held_over(reports: Reports, due: Floats, now: int, rng: np.random.Generator) -> Floats:
    """Return what is due on each day after `now`, once silent days have passed theirs on."""
    last, usual = int(reports.end[-1]), now
    while usual > last and reports.silent[(usual - 1) % 7]:
        usual -= 1
    held = due[usual:now].sum(axis=0)
    if now - last <= _LONGEST_SILENCE:
        held += due[last:usual].sum(axis=0) * (rng.random(due.shape[1]) < _CHANCE_OF_CATCHING_UP)
    ahead = np.zeros_like(due[now:])
    for day in range(len(ahead)):
        held += due[now + day]
        if not reports.silent[(now + day) % 7]:
            ahead[day], held = held, np.zeros_like(held)
    return ahead


def _daily_variance(reports: Reports, due: Floats) -> float:
    """Return the squared relative scatter of recent reports about the fit, less what chance alone gives."""
    running = np.append(0.0, np.median(due[: reports.end[-1], :64], axis=1).cumsum())
    expected = ((running[reports.end] - running[reports.start]) * reports.published)[-28:] + 1
    gaps = reports.values[-28:] + 1 - expected
    # The weekday pattern was fitted to the same reports, which hides a part of their scatter.
    hidden = 1.3 if np.ptp(reports.shares) else 1.0
    return float(np.clip(hidden * np.sum(gaps**2 / expected - 1) / expected.sum(), 1e-3, 2.0))
