"""Making the paths of pooled regions joint, so that path i of each tells of the same future.

Each region's paths are put in the order of a reference that regions partly share, which leaves its own bands as they
were (ensemble copula coupling; Schefzik et al. 2013, doi:10.1214/13-STS443).
"""

import math
import zlib
from dataclasses import replace

import numpy as np

from fitfrac.data.series import unit_of
from fitfrac.forecasting.paths import Paths, path_count
from fitfrac.forecasting.result import ForecastResult
from fitfrac.forecasting.scenarios import BASELINE
from fitfrac.objective.transmission.learnt import Learnt
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.cautions import note

_MOST_SHARED = 0.95


def coupled(result: ForecastResult) -> ForecastResult:
    """Return a pooled region's forecast with its paths in the order that all regions follow."""
    fit, data, name = result.fit, result.data, result.series[0]
    curves = [one.problem.transmission for one in fit.candidates]
    pooled = [curve for curve in curves if isinstance(curve, Learnt) and curve.is_pooled]
    first, count = int(data.period.at_least_weekly.edges(1)[1]) - data.days, path_count(fit.settings)
    daily = result.pick()[1].reported[name] / unit_of(data, name).factor
    keys, reference = np.log1p([daily.sum(axis=0), daily[:first].sum(axis=0)]), []
    common = np.random.default_rng([fit.settings.seed, 7, 0])
    own = np.random.default_rng([fit.settings.seed, 7, zlib.crc32(str(data.region).encode())])
    for key, days in zip(keys, (0.6 * result.horizon, first / 2), strict=True):
        shared = min(pooled[0].shared_variance(days) / (key.var() + 1e-9), _MOST_SHARED) if pooled else 0.0
        draws = common.standard_normal(count), own.standard_normal(count)
        reference.append(math.sqrt(shared) * draws[0] + math.sqrt(1 - shared) * draws[1])
    # Every region ends with the same number of paths, even if some of its own could not be solved.
    kept = np.arange(count) * keys.shape[1] // count
    order = kept[_sorted(keys[:, kept])][_sorted(np.array(reference)).argsort()]
    return replace(result, paths={scenario: Paths.joined([one], order) for scenario, one in result.paths.items()})


def _sorted(keys: Floats) -> Ints:
    """Sort by bands of the first key, and within each band by the second."""
    bands = keys[0].argsort(kind="stable").argsort() // math.isqrt(keys.shape[1])
    return np.lexsort((keys[1], bands))


def as_sum_of(result: ForecastResult, parts: Floats) -> ForecastResult:
    """Return a total's forecast, with the summed daily counts (horizon, paths) of its parts for its leading series."""
    paths, name = result.paths[BASELINE], result.series[0]
    summed = replace(paths, reported={**paths.reported, name: parts * unit_of(result.data, name).factor})
    return replace(result, paths={BASELINE: summed}, cautions=(note("sum-of-parts"), *result.cautions))
