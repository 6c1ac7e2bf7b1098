"""The first pass of a pooled batch: reading every region once, in flat memory, for what they share."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fitfrac.data.series import CaseData, leading_of
from fitfrac.inference.settings import FitSettings
from fitfrac.objective.history.course import Course, volatility, without_outliers
from fitfrac.objective.history.kernel import DEPARTURE, SHARED
from fitfrac.objective.history.levels import Levels, final_counts, levels_of, period_edges
from fitfrac.objective.history.pool import TRUST_IN_KERNEL, Pool, contribution
from fitfrac.objective.observation.chain_ladder import recent_changes
from fitfrac.objective.observation.completeness import truncation_of
from fitfrac.objective.observation.truncation import Truncation
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError

Regions = Callable[[], Iterator[CaseData]]

# The departures' kernel is learnt from at most so many regions, which count as no more than so many independent ones.
_SAMPLED, _INDEPENDENT = 24, 6
# A region is the total of the others if its latest counts are within this share of their sum, and there are so many.
_TOTAL_TOLERANCE, _PERIODS_COMPARED, _FEWEST_PARTS = 0.05, 12, 2


def pool_of(regions: Regions, settings: FitSettings) -> Pool:
    """Return what the regions share. `regions()` yields those that can be read, always in the same order."""
    regions = partial(_with_counts, regions)
    edges, count = _common_edges(regions)
    total, development = _total_among(regions, edges), _development(regions)
    sums, sample = np.zeros((3, len(edges) - 1)), list[Levels]()
    for index, data in enumerate(one for one in regions() if one.region != total):
        late = truncation_of(data, leading_of(data).name, settings.publication_delay, guess=True, pooled=development)
        levels = levels_of(data, late, edges)
        sums += contribution(levels)
        if index * _SAMPLED % count < _SAMPLED:
            sample.append(levels)
    shared, departure = (one.for_data(settings.season, dated=next(regions()).dated) for one in (SHARED, DEPARTURE))
    pool = Pool(edges, sums, shared, departure, development=development, total=total)
    shared = shared.learnt_from([without_outliers(shared, pool.others())])
    gaps = [one for one in map(pool.departure_of, sample) if len(one.logs)]
    if not gaps:
        raise InputError("--pool needs two or more regions with counts for the same dates. Leave it out.")
    weight = min(_INDEPENDENT / len(gaps), 1.0)
    departure = departure.learnt_from([without_outliers(departure, one) for one in gaps], weight)
    surprises = np.mean([Course(departure, without_outliers(departure, one)).surprises() for one in gaps], axis=0)
    usual = volatility(surprises, 1.0, TRUST_IN_KERNEL)
    return replace(pool, shared=shared, departure=departure, usual_volatility=usual)


def _with_counts(regions: Regions) -> Iterator[CaseData]:
    return (data for data in regions() if not (one := leading_of(data)).is_level and one.values.any())


def _common_edges(regions: Regions) -> tuple[Ints, int]:
    """Return the periods that most regions end with, as far back as any goes, and the number of regions."""
    endings: Counter[tuple[int, ...]] = Counter()
    longest: dict[tuple[int, ...], Ints] = {}
    for data in regions():
        edges = period_edges(data)
        if len(edges) > 1:
            endings[ending := tuple(edges[-2:].tolist())] += 1
            longest[ending] = max(longest.get(ending, edges), edges, key=len)
    if not endings:
        raise InputError("--pool needs regions with at least a week of new counts. Leave it out.")
    return longest[max(endings, key=lambda ending: (endings[ending], ending))], endings.total()


def _development(regions: Regions) -> Floats | None:
    """Return how the counts of most regions have filled in, all together."""
    sums: dict[int, Floats] = {}
    for data in regions():
        if history := leading_of(data).history:
            changes = recent_changes(history, data.period)
            sums[changes.size] = sums.get(changes.size, 0.0) + changes
    return max(sums.values(), key=lambda one: one[2].sum(), default=None)


def _total_among(regions: Regions, edges: Ints) -> str | None:
    """Return the region whose counts are the sum of all the others', if there is one."""
    summed: Floats = np.zeros(min(len(edges) - 1, _PERIODS_COMPARED))
    largest, name, count = summed, None, 0
    for data in regions():
        counts = np.nan_to_num(final_counts(data, Truncation(), edges)[0][-_PERIODS_COMPARED:])
        summed, count = summed + counts, count + 1
        if counts.sum() > largest.sum():
            largest, name = counts, data.region
    is_total = np.abs(summed - 2 * largest).sum() < _TOTAL_TOLERANCE * largest.sum()
    return name if is_total and count > _FEWEST_PARTS else None
