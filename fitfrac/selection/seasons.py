"""The candidate whose prior on transmission is learnt: from a series' earlier seasons, and from other regions."""

from dataclasses import dataclass, replace

import numpy as np

from fitfrac.data.series import CaseData, whole_of
from fitfrac.inference.settings import FitSettings
from fitfrac.models.priors import Prior
from fitfrac.objective.history.course import Course, without_outliers
from fitfrac.objective.history.kernel import ALONE, YEAR
from fitfrac.objective.history.levels import final_counts, floor_of, levels_of, period_edges
from fitfrac.objective.history.pool import TRUST_IN_KERNEL
from fitfrac.objective.observation.truncation import Truncation
from fitfrac.objective.problem import Problem
from fitfrac.objective.transmission.learnt import Learnt

# Its prior chance rises from nothing to the highest between these lengths of history, in seasons.
_SEASONS_NEEDED, _HIGHEST_CHANCE = (1.0, 1.5), 0.95
_FEWEST_PERIODS_A_SEASON, _FEWEST_PERIODS = 4, 8
# The SD of the log of the dispersion, about what the history shows.
_NOISE_SD = 0.5
# In generations. Counts run ahead of the growth rate that transmission sets, since a change first acts as a step.
_LEAD = 0.3


@dataclass(frozen=True)
class LearntPrior:
    """A process and its prior chance. `with_noise` takes the scatter of the counts from the history too.

    A history that is far longer than the fitted days, or a pool, `rules_out_one_outbreak` that runs its course.
    """

    process: Learnt
    chance: float
    with_noise: bool
    rules_out_one_outbreak: bool

    def noise_in(self, problem: Problem) -> Problem:
        """Return the problem with the noise that was learnt. Every candidate gets it, so that none wins by it."""
        leading, courses = problem.leading, self.process.courses
        if not self.with_noise:
            return problem
        clustered = replace(leading, clustering=courses[-1].kernel.clustering)
        observations = {**problem.observations, leading.name: clustered}
        dispersion = 1 / sum(one.kernel.scatter_sd**2 for one in courses)
        prior = Prior("lognormal", float(f"{dispersion:.2g}"), _NOISE_SD).within(*leading.likelihood.noise_bounds)
        return replace(problem, observations=observations).with_priors({"dispersion": prior})


def learnt_prior(problem: Problem, settings: FitSettings) -> LearntPrior | None:
    """Return what can be learnt for a problem of constant transmission, or None if there is nothing to learn from."""
    data, whole, leading = problem.data, whole_of(problem.data), problem.leading
    # A course that is learnt from the counts holds a covariate's effect already, and would leave it none.
    if leading.is_level or problem.covariates:
        return None
    pooled = settings.pool.courses(whole, leading.truncation) if settings.pool else None
    courses, chance = (pooled, _HIGHEST_CHANCE) if pooled else _alone(whole, leading.truncation, settings.season)
    if not chance:
        return None
    generation = float(problem.typical.link.gain[0])
    lag = (leading.delay.mean if leading.delay else 0.0) - _LEAD * generation
    edges = settings.pool.edges if pooled and settings.pool else period_edges(whole)
    floor = floor_of(final_counts(whole, leading.truncation, edges)[0])
    process = Learnt.over(data.days, courses, data.origin.toordinal() - 1 + lag, floor, problem.transmission.pace)
    with_noise = leading.row_days >= 7 and "dispersion" not in settings.choices
    is_brief = chance == _HIGHEST_CHANCE and data.days < min(settings.season, YEAR)
    return LearntPrior(process, chance, with_noise, bool(pooled) or is_brief)


def _alone(data: CaseData, truncation: Truncation, season: float) -> tuple[tuple[Course, ...], float]:
    """Return the course of a series by itself, and the prior chance that its length gives it."""
    edges = period_edges(data)
    if len(edges) <= _FEWEST_PERIODS or season < _FEWEST_PERIODS_A_SEASON * np.diff(edges).mean():
        return (), 0.0
    levels = levels_of(data, truncation, edges).known()
    seasons = len(levels.logs) * np.diff(edges).mean() / season
    if not (chance := float(np.interp(seasons, _SEASONS_NEEDED, (0.0, _HIGHEST_CHANCE)))):
        return (), 0.0
    prior = ALONE.for_data(season, dated=data.dated)
    kernel = prior.learnt_from([without_outliers(prior, levels)])
    return (Course.robust(kernel, levels, trust=2 * TRUST_IN_KERNEL),), chance
