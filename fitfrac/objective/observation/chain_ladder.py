"""Learning truncation from a reporting triangle, by the chain ladder (Mack 1993, doi:10.2143/AST.23.2.2005092).

The data are looked at as they stood one, two and more cycles ago. A cycle is a week, or one row if that is longer, so
every comparison is between like weekdays, both of the rows and of their publication. Where releases are further apart
than that, a cycle runs from one to the next.
"""

from typing import NamedTuple

import numpy as np

from fitfrac.data.history import History
from fitfrac.data.periods import Period
from fitfrac.objective.observation.likelihoods import NegativeBinomial
from fitfrac.objective.observation.truncation import LEARNT, LEAST_PUBLISHED, Truncation
from fitfrac.support.arrays import Bools, Floats, Ints

# All in cycles: how far back to look, the longest delay, and how far ahead past nowcasts are checked.
_MOST_CYCLES, _LONGEST_DELAY, _CHECKED_AHEAD = 120, 26, 4
# Delays change, so old cycles fade. The half-lives are weighed by how well each would have foreseen the latest cycles.
_HALF_LIVES, _CHOICE_HALF_LIFE, _CHOICE_SHARPNESS = (0.6, 1.5, 3.0, 6.0, 12.0, 30.0), 3.0, 3.0
_ERRORS_HALF_LIFE = 20.0
# A delay's own pattern counts as much as that of its neighbours, or of the long past, once it has this many cases.
_CASES_TO_TRUST = 20.0
# The median and log SD of the priors on the shared and the rows' own errors.
_SHARED_PRIOR, _OWN_PRIOR = (0.2, 0.4), (0.35, 0.7)
# Successive checks share most of their reports, so each counts for this much of an independent one.
_OVERLAP = 0.4
# The rhythm of publication is that of this many latest releases.
_RELEASES_JUDGED = 10
# A change is a restatement beyond the sum of: this share of its count over its age in cycles, this many times the
# median share, and so many cases.
_RESTATED_SHARE, _RESTATED_FACTOR, _RESTATED_CASES = 0.15, 3.0, 5.0
_POOLED_HALF_LIFE = 6.0
# A row with less than this share left to change is complete.
_SETTLED = 5e-4


class _Triangle(NamedTuple):
    """Counts (cycles, ages) at the start of each cycle, earliest first, and what it added to and removed from them.

    All are 0 where a count or a cycle was not published. `rows` make a cycle.
    """

    before: Floats
    added: Floats
    removed: Floats
    rows: int


def learn_truncation(history: History, period: Period, pooled: Floats | None = None) -> Truncation | None:
    """Return how complete the latest counts are, given how earlier ones filled in. None if too few versions show it.

    `pooled` is the sum of `recent_changes` over like regions. It speaks where this one has seen too few changes.
    """
    triangle, ages = _triangle(history, period)
    pooled = pooled if pooled is not None and pooled.shape[1] == len(ages) and pooled[:2].any() else None
    if not (triangle.added + triangle.removed).any() and (pooled is None or not len(triangle.before)):
        return Truncation() if triangle.before.any() else None
    changes = _routine_changes(triangle)
    options = [_development(changes, triangle.rows, half_life, pooled) for half_life in _HALF_LIVES]
    weights = _weights(triangle, options)
    factors = np.tensordot(weights, options, axes=1)
    added, removed = _pending(factors[:, -1], triangle.rows)
    count = np.flatnonzero(added + removed > _SETTLED).max(initial=-1) + 1
    if not count:
        return Truncation()
    return Truncation(LEARNT, ages[:count], added[:count], removed[:count], *_error_sizes(triangle, factors))


def recent_changes(history: History, period: Period) -> Floats:
    """Return (3, ages): what recent cycles added to counts of each age and removed, and the counts after that."""
    recent: Floats = _discounted_sums(_routine_changes(_triangle(history, period)[0]), _POOLED_HALF_LIFE)[:, -1]
    return recent


def _routine_changes(triangle: _Triangle) -> Floats:
    """Return (3, cycles, ages) as `recent_changes` does, with any restatement cut down to a large routine change.

    Such a one comes once, and would compound over all the ages that it touched.
    """
    before, changes = triangle.before, np.array(triangle[1:3])
    sizes = np.maximum(before, before + changes[0])
    # An age with no counts at all has a median of 0.
    shares = changes / np.where((sizes > 0) | ~sizes.any(axis=0), np.maximum(sizes, 1e-9), np.nan)
    usual = np.nanmedian(shares, axis=1, keepdims=True) if len(before) else 0.0
    allowed = _RESTATED_SHARE / (1 + np.arange(before.shape[1]) // triangle.rows)
    routine = np.minimum(changes, sizes * (allowed + _RESTATED_FACTOR * usual) + _RESTATED_CASES)
    # A cycle that restates most of the counts says nothing of the routine at all.
    kept = np.count_nonzero((routine < changes).any(axis=0), axis=1) <= np.count_nonzero(sizes, axis=1) / 2
    parts: Floats = np.array([*routine, np.maximum(before + routine[0] - routine[1], 0.0)]) * kept[:, None]
    return parts


def _triangle(history: History, period: Period) -> tuple[_Triangle, Floats]:
    """Return the triangle, and how many days before the end of the data each of its ages ends."""
    rows, row_days = 7 if period.interval.days == 1 else 1, period.interval.mean_days
    gaps = np.diff(history.releases[-_RELEASES_JUDGED:])
    spacing = float(np.median(gaps)) / row_days if gaps.size else 0.0
    is_seldom = round(spacing) > rows
    rows = max(rows, round(spacing))
    ends = period.edges(-(_MOST_CYCLES + _LONGEST_DELAY + 2) * rows)[::-1]
    starts, days, whole = (_at_releases if is_seldom else _at_cycles)(history, ends, rows)
    width = _LONGEST_DELAY * rows
    stood = np.full((2, len(whole), width), np.nan)
    for cycle in np.flatnonzero(whole):
        stood[:, cycle] = [history.known_on(day, ends[starts[cycle] :][:width]) for day in days[cycle : cycle + 2]]
    change = stood[1] - stood[0]
    before = np.where(np.isnan(change), 0.0, np.maximum(stood[0], 0.0))
    change = np.nan_to_num(change)
    ages = (period.last - ends[:width]).astype(float)
    return _Triangle(before, np.maximum(change, 0.0), np.maximum(-change, 0.0), rows), ages


def _at_cycles(history: History, ends: Ints, rows: int) -> tuple[Ints, Ints, Bools]:
    """Return the latest of `ends` (n + 1,) and the day (n + 1,) at each cycle's edge, and which cycles (n,) to use."""
    starts = rows * np.arange(_MOST_CYCLES + 1)[::-1]
    days = ends[starts] + history.latest - ends[0]
    # A cycle without a release shows nothing of how counts fill in, and the one after it shows too much.
    released = np.diff(np.searchsorted(history.releases, [2 * days[0] - days[1], *days], "right")) > 0
    kept = slice(released.argmax() if released.any() else _MOST_CYCLES, None)
    return starts[kept], days[kept], released[kept][:-1] & released[kept][1:]


def _at_releases(history: History, ends: Ints, rows: int) -> tuple[Ints, Ints, Bools]:
    """Return the same where releases are seldom, and so each makes a cycle."""
    days = history.releases[-_MOST_CYCLES - 1 :]
    starts = np.searchsorted(-ends, days[-1] - ends[0] - days)
    days, starts = (one[starts <= _MOST_CYCLES * rows] for one in (days, starts))
    return starts, days, np.abs(np.diff(starts) + rows) <= rows / 2


def _discounted_sums(values: Floats, half_life: float) -> Floats:
    """Return sums (..., cycles + 1, ages) over all earlier cycles, in which old ones count less."""
    cycles = values.shape[-2]
    lags = np.arange(cycles + 1)[:, None] - np.arange(cycles) - 1
    sums: Floats = np.where(lags >= 0, 0.5 ** (np.abs(lags) / half_life), 0.0) @ values
    return sums


def _development(parts: Floats, rows: int, half_life: float, pooled: Floats | None) -> Floats:
    """Return the shares (2, cycles + 1, ages) of a count that the next cycle adds and removes, as known before it.

    They are shares of the count after that cycle, which is not 0 even where nothing is reported at once.
    """
    from scipy.ndimage import convolve1d

    recent, long = _discounted_sums(parts, half_life), _discounted_sums(parts, _HALF_LIVES[-1])
    usual = convolve1d(long, np.ones(3), axis=2, mode="nearest") if rows > 1 else long
    usual = usual if pooled is None else pooled[:, None]
    shares = usual[:2] / np.maximum(usual[2], 1.0)
    for sums in (long, recent):
        # Where little changes, it takes a large count to see enough changes.
        trust = _CASES_TO_TRUST / np.maximum(shares.sum(axis=0), 0.02)
        shares = (sums[:2] + trust * shares) / (sums[2] + trust)
    capped: Floats = np.minimum(shares, 1 - LEAST_PUBLISHED)
    return capped


def _pending(factors: Floats, rows: int) -> Floats:
    """Return the shares (2, ages) of the final counts that are yet to be added and removed."""
    by_cycle = factors.reshape(2, -1, rows)[:, ::-1]
    kept = np.cumprod(1 - by_cycle[0] + by_cycle[1], axis=0)
    pending: Floats = np.cumsum(by_cycle * np.vstack([np.ones(rows), kept[:-1]]), axis=1)[:, ::-1].reshape(2, -1)
    return pending


def _weights(triangle: _Triangle, options: list[Floats]) -> Floats:
    """Weigh the options by their errors in foreseeing what each cycle would add to each cycle's rows."""
    before, added, removed, rows = triangle
    after = np.maximum(before + added - removed, 0.0)
    seen, *foreseen = (
        one.reshape(len(one), -1, rows).sum(axis=2) for one in (added, *(after * shares[0, :-1] for shares in options))
    )
    deviances = [(np.sqrt(seen + 0.4) - np.sqrt(one + 0.4)) ** 2 for one in foreseen]
    # Each cycle counts alike, whatever its size. The first has nothing to go by.
    errors = np.sum(deviances, axis=2)[:, 1:]
    recency = 0.5 ** (np.arange(errors.shape[1])[::-1] / _CHOICE_HALF_LIFE)
    logs = -_CHOICE_SHARPNESS * np.log(errors + 1.0) @ recency
    weights: Floats = np.exp(logs - np.logaddexp.reduce(logs))
    return weights


def _error_sizes(triangle: _Triangle, factors: Floats) -> tuple[float, float]:
    """Return the sizes of the shared and the rows' own errors, from how past nowcasts turned out."""
    base, foreseen, seen = _past_nowcasts(triangle, factors)
    recency = 0.5 ** (np.arange(len(base))[::-1] / _ERRORS_HALF_LIFE)
    standard = np.linspace(-2.5, 2.5, 15)
    grid = np.array(np.meshgrid(standard, standard)).reshape(2, -1)
    shared, own = (median * np.exp(sd * z) for (median, sd), z in zip((_SHARED_PRIOR, _OWN_PRIOR), grid, strict=True))
    logs = -0.5 * np.sum(grid**2, axis=0)
    # What a sum of rows misses by is mostly shared, and what is left in each row is its own.
    total, shares = foreseen.sum(axis=1), foreseen / (foreseen.sum(axis=1, keepdims=True) + 1e-9)
    chance = 1 / (base + 1)
    spread = shared**2 + np.sum(shares**2, axis=1)[:, None] * own**2 + np.sum(shares**2 * chance, axis=1)[:, None]
    logs += _OVERLAP * recency @ _log_likelihood(seen.sum(axis=1), total, spread)
    young = slice(2 * triangle.rows)
    rescaled = foreseen * ((seen.sum(axis=1) + 1) / (total + 1))[:, None] if triangle.rows > 1 else foreseen
    spread = own**2 + shared**2 * (triangle.rows == 1) + chance[:, young].reshape(-1, 1)
    by_row = _log_likelihood(seen[:, young].ravel(), rescaled[:, young].ravel(), spread)
    logs += _OVERLAP * np.repeat(recency, young.stop) @ by_row
    weights = np.exp(logs - np.logaddexp.reduce(logs))
    return float(np.sqrt(weights @ shared**2)), float(np.sqrt(weights @ own**2))


def _past_nowcasts(triangle: _Triangle, factors: Floats) -> Floats:
    """Return (3, cycles - 1, ages): counts before each cycle, and what the next few were to add, and did add."""
    before, added, _, rows = triangle
    cycles, ages = before.shape
    level, foreseen, seen = before.copy(), np.zeros_like(before), np.zeros_like(before)
    for ahead in range(min(_CHECKED_AHEAD, cycles)):
        early, young, old = slice(cycles - ahead), slice(ages - ahead * rows), slice(ahead * rows, None)
        more, fewer = factors[:, early, old]
        level[early, young] /= 1 - more + fewer
        published = (before + added)[ahead:, old] > 0
        foreseen[early, young] += level[early, young] * more * published
        seen[early, young] += added[ahead:, old]
    # Until a cycle has been seen, nothing is foreseen.
    usable = (factors[0, :-1] > 0) & (before > 0)
    return (np.array([before, foreseen, seen]) * usable)[:, 1:]


def _log_likelihood(seen: Floats, foreseen: Floats, spread: Floats) -> Floats:
    """Return negative binomial log likelihoods (n, grid), for relative variances `spread` (n, grid)."""
    errors = NegativeBinomial(seen)
    logs: Floats = errors.saturated(1 / spread) - errors.half_deviance(foreseen[:, None] + 0.1, 1 / spread)
    return logs
