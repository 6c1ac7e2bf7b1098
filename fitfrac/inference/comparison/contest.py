"""Running a comparison: fit the rivals, give the verdict, and score each."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fitfrac.data.series import CaseData
from fitfrac.inference.cautions import implausibilities, misfits
from fitfrac.inference.comparison.entrants import Entrant, entrants
from fitfrac.inference.comparison.held_out import earlier_part
from fitfrac.inference.comparison.rivals import Rival, fit_rivals, with_curve_of
from fitfrac.inference.comparison.scores import Row, score
from fitfrac.inference.comparison.verdict import Verdict, decide
from fitfrac.inference.estimate import conclude
from fitfrac.inference.result import FitResult
from fitfrac.inference.settings import FitSettings
from fitfrac.support.progress import progress
from fitfrac.support.threads import one_thread

_LAPLACE_DRAWS = 300
# In log evidence: a larger gap between Laplace's method and importance sampling could change a verdict.
_LAPLACE_TOLERANCE = 1.5


@dataclass(frozen=True, eq=False)
class ComparisonResult:
    """The verdict, a row per rival by falling evidence, and the integer then the fractional rival that decided it."""

    verdict: str
    reason: str
    rows: tuple[Row, ...]
    finalists: tuple[tuple[Row, FitResult], ...]
    held_out_days: int

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the table. Each rival's own warnings are in its row."""
        return tuple(self._warnings())

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac compare --json` prints."""
        fit = self.finalists[1][1].to_dict()
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "models": [asdict(row) for row in self.rows],
            "held_out_days": self.held_out_days,
            **{name: fit[name] for name in ("data", "likelihood", "method", "seed")},
            "warnings": list(self.warnings),
        }

    def _warnings(self) -> Iterator[str]:
        if stalled := [row.name for row in self.rows if not row.converged]:
            yield (
                f"Some rivals did not converge, so their scores are unreliable: {'; '.join(stalled)}. "
                "Fix a parameter that you know with --set, or fit a shorter period."
            )
        for row, fit in self.finalists:
            for text in (*misfits(fit), *implausibilities(fit))[:1]:
                yield f"Of the best {row.order} rival ({row.name}): {text[0].lower()}{text[1:]}"
            gap = abs((row.sampled_log_evidence or row.log_evidence) - row.log_evidence)
            if gap > _LAPLACE_TOLERANCE:
                yield (
                    f"The evidence of the best {row.order} rival is uncertain: importance sampling moves its log by "
                    f"{gap:.1f}. Distrust a verdict that is closer than that."
                )
        if strained := [f"{row.name} ({row.loo_unreliable})" for row in self.rows if row.loo_unreliable]:
            yield (
                "PSIS-LOO is unreliable for some observations, whose Pareto shape is above 0.7: "
                f"{'; '.join(strained)}. Use the evidence or the held-out score."
            )


@one_thread
def judge(entered: Sequence[Entrant]) -> tuple[list[Rival], Verdict]:
    """Fit every rival, and give the verdict."""
    rivals: list[Rival] = []
    with progress("Fitting the rivals") as show:
        for done, entrant in enumerate(entered):
            rivals += _rivals_of(entrant)
            show((done + 1) / len(entered))
    return rivals, decide(rivals, partial(_objection, entered[0].settings))


def _rivals_of(entrant: Entrant) -> list[Rival]:
    settings, rng = entrant.settings, np.random.default_rng([entrant.settings.seed, 5])
    integer = list(fit_rivals(entrant.problems[0].fixing("alpha", 1.0), settings))
    known = [rival.found for rival in integer]
    rivals = integer + [rival for problem in entrant.problems for rival in fit_rivals(problem, settings, known)]
    best = max(rivals, key=lambda rival: rival.log_evidence)
    return [with_curve_of(one, best, rng) if one.kind == best.kind and one is not best else one for one in rivals]


def _objection(settings: FitSettings, rival: Rival) -> str:
    fit = conclude(rival.found, replace(settings, method="laplace", draws=_LAPLACE_DRAWS))
    if misfits(fit):
        return "it misses the shape or the scatter of the data"
    if implausibilities(fit):
        return "it needs an implausible R0 or reporting fraction"
    return "" if fit.diagnostics.converged else "its fit did not converge"


@one_thread
def compare_rivals(
    data: CaseData, settings: FitSettings, *, models: Sequence[str | Path] = (), operators: Sequence[str] = ()
) -> ComparisonResult:
    """Set integer against fractional orders. Further `models` and `operators` join those of the settings."""
    entered = entrants(data, settings, models, operators)
    rivals, verdict = judge(entered)
    rivals.sort(key=lambda rival: -rival.log_evidence)
    if settings.method != "mcmc":
        settings = replace(settings, draws=settings.draws or _LAPLACE_DRAWS)
    earlier, fits, rows = earlier_part(data), {}, {}
    with progress("Scoring the rivals") as show:
        for rival in rivals:
            fits[rival] = conclude(rival.found, settings)
            rng = np.random.default_rng([settings.seed, 4])
            rows[rival] = score(rival, fits[rival], _name(rival, entered), earlier, rng)
            show(len(rows) / len(rivals))
    held = 0 if earlier is None else data.days - earlier.days
    finalists = tuple((rows[rival], fits[rival]) for rival in (verdict.integer, verdict.fractional))
    return ComparisonResult(verdict.verdict, verdict.reason, tuple(rows.values()), finalists, held)


def _name(rival: Rival, entered: Sequence[Entrant]) -> str:
    """Name a rival by what sets it apart."""
    problem = rival.found.problem
    order = (
        "integer" if not rival.fractional else problem.calculus.operator if entered[0].problems[1:] else "fractional"
    )
    return f"{problem.model.name + ' ' if entered[1:] else ''}{order}, {rival.kind}"
