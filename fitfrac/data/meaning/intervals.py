"""How many days each new count covers. A total needs no such judgement: it covers all since the last one."""

from collections import Counter

import numpy as np

from fitfrac.support.arrays import Bools, Floats, Ints

_WEEK = 7
_NEIGHBOURS = 4


def row_lengths(days: Ints, period: int | None) -> Ints:
    """Return the days (n,) that each row covers, judging from the dates alone.

    In a daily or weekly series, an absent date is a hole. Where reports keep no rhythm, each covers its gap.
    """
    if period or len(days) < 2:
        return np.minimum(period or 1, np.diff(days, prepend=days[:1] - (period or 1)))
    gaps = np.diff(days)
    if 28 <= np.median(gaps) <= 31:
        lengths = np.where(gaps > 31, 30, gaps)
    else:
        lengths, as_list = gaps.copy(), gaps.tolist()
        others = gaps[gaps % _WEEK != 0]
        mostly_daily = len(others) > 0 and np.mean(others == 1) >= 0.5
        for row in np.flatnonzero(gaps > 1).tolist():
            lengths[row] = _length(as_list, row, bool(mostly_daily))
    return np.append(lengths[0], lengths)


def count_lengths(days: Ints, values: Floats, period: int | None) -> Ints:
    """Return the days that each known count covers. Values (n,) can show that reports catch up on skipped days."""
    known = ~np.isnan(values)
    own = row_lengths(days, period)[known]
    gaps = np.diff(days[known], prepend=days[known][0] - own[0])
    counts = np.maximum(values[known], 0)
    if period:
        return own
    # Blanks on six days in seven leave a weekly series.
    weekly = (gaps == _WEEK) & ((np.append(gaps[1:], 0) == _WEEK) | (np.append(0, gaps[:-1]) == _WEEK))
    lengths = np.where(weekly, _WEEK, own)
    if len(gaps) > 2 and weekly[1]:
        lengths[0] = gaps[0] = _WEEK
    lengths = _smoother(counts, lengths, weekly, own)
    lengths = _smoother(counts, lengths, lengths < gaps, gaps)
    irregular = ~weekly & (lengths > 1) & (lengths % _WEEK != 0) & (lengths < 28)
    return _smoother(counts, lengths, irregular, np.ones_like(gaps)) if (gaps == 1).mean() > 0.2 else lengths


def _length(gaps: list[int], row: int, mostly_daily: bool) -> int:
    gap, before, after = gaps[row], gaps[max(row - _NEIGHBOURS, 0) : row], gaps[row + 1 : row + 1 + _NEIGHBOURS]
    if gap == _WEEK and _WEEK in before[-1:] + after[:1]:
        return gap
    if after[:2] == [_WEEK, _WEEK]:
        return gap if gap < 2 * _WEEK - 3 else _WEEK
    if not before + after:
        return gap
    usual, count = Counter(before + after).most_common(1)[0]
    if count >= 0.6 * len(before + after) and usual > 1:
        return usual if gap >= 2 * usual else gap
    if all(other % _WEEK == 0 for other in [gap, *before, *after]):
        return min(gap, *before, *after)
    return 1 if mostly_daily else gap


def _smoother(counts: Floats, lengths: Ints, rows: Bools, other: Ints) -> Ints:
    """Give `rows` their `other` lengths if that makes the daily rate clearly smoother."""
    changed = np.where(rows, other, lengths)
    if np.count_nonzero(changed != lengths) < 3:
        return lengths

    def roughness(rates: Floats) -> float:
        return float(np.abs(np.diff(np.log(rates))).sum())

    gain = roughness((counts + 1) / lengths) - roughness((counts + 1) / changed)
    return changed if gain > 0.4 * roughness(changed / lengths) > 0 else lengths
