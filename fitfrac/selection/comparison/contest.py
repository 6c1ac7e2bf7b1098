"""Running a comparison: fit the candidates, give the verdict, and score each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.cautions import IMPLAUSIBILITIES, MISFITS
from fitfrac.inference.draws import draw_posterior
from fitfrac.inference.optimise import Candidate
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import LAPLACE, MCMC, FitSettings
from fitfrac.objective.transmission.process import AUTO
from fitfrac.selection.comparison.entries import entries, fit_entries
from fitfrac.selection.comparison.held_out import last_day_kept
from fitfrac.selection.comparison.scores import Row, score
from fitfrac.selection.comparison.verdict import FRACTIONAL, INTEGER, Verdict, decide
from fitfrac.support.cautions import WARNING, Caution, warning
from fitfrac.support.errors import FitfracError
from fitfrac.support.progress import progress
from fitfrac.support.threads import one_thread

_LAPLACE_DRAWS = 300
# In log evidence: a larger gap between Laplace's method and importance sampling could change a verdict.
_LAPLACE_TOLERANCE = 1.5
# `fractional` is checked again on this share of the days.
_SHORTER = 0.8


@dataclass(frozen=True, eq=False)
class ComparisonResult:
    """The verdict, a row and a fit for each candidate by falling evidence, and the days held out of a second fit."""

    decision: Verdict
    rows: tuple[Row, ...]
    fits: tuple[FitResult, ...]
    held_out_days: int
    cautions: tuple[Caution, ...] = ()

    @property
    def verdict(self) -> str:
        """`fractional`, `integer` or `undecided`."""
        return self.decision.verdict

    @property
    def finalists(self) -> list[tuple[Row, FitResult]]:
        """The integer and then the fractional candidate that decided it."""
        scored = {fit.leading: (row, fit) for row, fit in zip(self.rows, self.fits, strict=True)}
        return [scored[self.decision.integer], scored[self.decision.fractional]]


@one_thread
def judge(
    data: CaseData, entered: Sequence[FitSettings], known: Sequence[Candidate] = ()
) -> tuple[list[Candidate], Verdict]:
    """Fit every candidate, and give the verdict."""
    candidates, chance = fit_entries(data, entered, known)
    return candidates, decide(candidates, chance, partial(_objection, entered[0].for_data(data)))


def _objection(settings: FitSettings, candidate: Candidate) -> str:
    fit = draw_posterior([candidate], replace(settings, method=LAPLACE, draws=_LAPLACE_DRAWS))
    codes = {one.code for one in fit.cautions}
    if codes & {*MISFITS}:
        return "misfit"
    if codes & {*IMPLAUSIBILITIES}:
        return "implausible"
    return "" if fit.diagnostics.converged else "stalled"


@one_thread
def compare_candidates(
    data: CaseData,
    settings: FitSettings,
    *,
    models: Sequence[str | Path] = (),
    operators: Sequence[str] = (),
    fit: FitResult | None = None,
) -> ComparisonResult:
    """Set integer against fractional orders. Further `models` and `operators` join those of the settings.

    A default `fit` of the same data and settings lends its candidates.
    """
    entered = entries(data, settings, models, operators)
    weighed = fit and fit.settings.transmission == AUTO and fit.chance_of_memory is not None
    with progress("Comparing the models") as show:
        candidates, decision = judge(data, entered, fit.candidates if fit and weighed else ())
        candidates.sort(key=lambda one: -one.log_evidence)
        scoring = entered[0].for_data(data)
        scoring = scoring if scoring.method == MCMC else replace(scoring, draws=scoring.draws or _LAPLACE_DRAWS)
        kept, fits, rows = last_day_kept(candidates[0].problem), [], list[Row]()
        for candidate in candidates:
            show((len(rows) + 3) / (len(candidates) + 3))
            fits.append(draw_posterior([candidate], scoring))
            rng = np.random.default_rng([settings.seed, 4])
            rows.append(score(fits[-1], candidates, _name(candidate, entered), kept, rng))
        result = ComparisonResult(decision, tuple(rows), tuple(fits), 0 if kept is None else data.days - kept)
        return replace(result, cautions=(*_stability(data, entered, decision), *_cautions(result)))


def _stability(data: CaseData, entered: Sequence[FitSettings], decision: Verdict) -> Iterator[Caution]:
    """Real memory shows before the last weeks too, once counts have fallen. A chance match of shapes need not."""
    if decision.verdict != FRACTIONAL:
        return
    days = round(_SHORTER * data.days)
    try:
        shorter = judge(data.window(end=data.date_of(days)), [replace(one, breakpoints=()) for one in entered])[1]
    except FitfracError:
        return
    if shorter.verdict != FRACTIONAL:
        yield warning("unstable-verdict", verdict=shorter.verdict, days=data.days - days)


def _cautions(result: ComparisonResult) -> Iterator[Caution]:
    """The winner's warnings are the comparison's too. The other finalist's count if they make it a poor opponent."""
    winner = FRACTIONAL if result.decision.log_bayes_factor > 0 else INTEGER
    for row, fit in result.finalists:
        if not row.converged:
            yield warning("candidate-stalled", name=row.name)
        for one in (one for one in fit.cautions if one.severity == WARNING):
            if one.code == "text":
                yield one
            elif row.converged and (one.code in (*MISFITS, *IMPLAUSIBILITIES) or row.order == winner):
                yield warning("of-candidate", order=row.order, name=row.name, code=one.code, values=one.values)
        gap = abs((row.sampled_log_evidence or row.log_evidence) - row.log_evidence)
        if gap > max(_LAPLACE_TOLERANCE, abs(result.decision.log_bayes_factor) / 2):
            yield warning("rough-evidence", order=row.order, gap=gap)
    if strained := [f"{row.name} ({row.loo_unreliable})" for row in result.rows if row.loo_unreliable]:
        yield warning("rough-loo", rows="; ".join(strained))


def _name(candidate: Candidate, entered: Sequence[FitSettings]) -> str:
    """Name a candidate by what sets it apart."""
    problem = candidate.problem
    operators_differ = len({one.fractional_operator for one in entered}) > 1
    operator = problem.fractional_operator.operator if operators_differ else FRACTIONAL
    model = f"{problem.model.name} " if len({one.model for one in entered}) > 1 else ""
    return f"{model}{operator if problem.is_fractional else INTEGER}, {problem.transmission.kind}"
