"""Whether the memory is real, in words."""

import math
from itertools import compress

from fitfrac.inference.draws import worth_sampling
from fitfrac.inference.optimise import Candidate
from fitfrac.inference.result import FitResult
from fitfrac.objective.transmission.process import CONSTANT, PHASES, RAMPS, SMOOTH
from fitfrac.reporting.numbers import percent
from fitfrac.selection.comparison.contest import ComparisonResult
from fitfrac.selection.comparison.verdict import FRACTIONAL, INTEGER

TRANSMISSIONS = {
    CONSTANT: "constant transmission",
    PHASES: "transmission in phases",
    RAMPS: "gradual changes in transmission",
    SMOOTH: "smoothly drifting transmission",
}
_DOUBTS = {
    "misfit": "it misses the shape or the scatter of the data",
    "implausible": "it needs an implausible R0 or reporting fraction",
    "stalled": "its fit did not converge",
    "too-close": "that is too little to tell them apart",
    "matched": "so memory is not needed, although the default fit, which tries no phases or ramps, favours it",
    "unlikely": "memory was unlikely beforehand, and its chance is still under 90%",
    "no-decline": "until the counts have fallen well below their peak, slowing transmission looks just like memory",
    "changing": "once transmission changes too, the order can win just by making up for the shape of that change",
}


def rests_on_stalled_search(fit: FitResult | None, comparison: ComparisonResult | None = None) -> bool:
    """Whether a search that decides the chance or the verdict stopped short. Both come from optima, never from draws.

    The best candidate of each order decides, however far behind it seems, since stopping short understates it.
    """
    deciding = [comparison.decision.integer, comparison.decision.fractional] if comparison else []
    if fit and fit.chance_of_memory is not None:
        ranked = sorted(fit.candidates, key=lambda one: one.log_weight)
        deciding += {one.problem.is_fractional: one for one in ranked}.values()
        deciding += compress(fit.candidates, worth_sampling(fit.weights))
    return not all(one.optima[0].converged for one in deciding)


def caveat(fit: FitResult | None, comparison: ComparisonResult | None = None) -> str:
    """Say what a failure to converge does to the chance of memory, and to any verdict. It is empty if none failed."""
    if not (comparison or (fit and fit.chance_of_memory is not None)):
        return ""
    found, are, come = ("chance and the verdict", "are", "come") if comparison else ("chance", "is", "comes")
    if rests_on_stalled_search(fit, comparison):
        return f"The {found} {are} unreliable: the search for one model's best fit did not converge."
    fits = [*filter(None, [fit]), *(one for _, one in (comparison.finalists if comparison else ()))]
    if any(one.diagnostics.ensembles and not one.diagnostics.converged for one in fits):
        return f"The sampler did not converge, but the {found} {come} from Laplace's method, and not from its chains."
    return ""


def verdict_mark(fit: FitResult | None, comparison: ComparisonResult) -> str:
    """Return what must follow the verdict's own word, so that it cannot be quoted alone."""
    return " (unreliable)" * rests_on_stalled_search(fit, comparison)


def chance_sentence(fit: FitResult) -> str:
    """Give the chance of memory beside its prior chance. It is empty where that was not weighed."""
    chance, prior = fit.chance_of_memory, fit.prior_chance_of_memory
    if chance is None or prior is None:
        return ""
    weighed = f"The chance of memory (alpha below 1) is {percent(chance)}, from {percent(prior)} beforehand."
    return f"{weighed} {caveat(fit)}".strip()


def reason(result: ComparisonResult, fit: FitResult | None = None) -> str:
    """Give the verdict's reason in a few sentences. `fit` is the one that lent its candidates."""
    decision, lead = result.decision, result.decision.log_bayes_factor
    winner, loser = (decision.fractional, decision.integer) if lead > 0 else (decision.integer, decision.fractional)
    standing = (
        f"The {_described(winner, result)} has {_times(abs(lead))} the evidence of the best "
        f"{INTEGER if lead > 0 else FRACTIONAL} one ({TRANSMISSIONS[loser.problem.transmission.kind]})"
    )
    link = ", " if decision.doubt == "matched" else ", but "
    doubt = link + _DOUBTS[decision.doubt] if decision.doubt else ""
    return f"The chance of memory is {percent(decision.chance)}. {standing}{doubt}. {caveat(fit, result)}".strip()


def _described(candidate: Candidate, result: ComparisonResult) -> str:
    problem = candidate.problem
    words = [FRACTIONAL if problem.is_fractional else INTEGER]
    if problem.is_fractional and len({row.operator for row in result.rows} - {None}) > 1:
        words.append(problem.fractional_operator.operator.title())
    if len({row.model for row in result.rows}) > 1:
        words.append(problem.model.name)
    return f"{' '.join(words)} model with {TRANSMISSIONS[problem.transmission.kind]}"


def _times(log_ratio: float) -> str:
    if log_ratio > math.log(1e6):
        return "over a million times"
    ratio = float(f"{math.exp(log_ratio):.2g}")
    return f"{ratio:,.{int(ratio < 10)}f} times"
