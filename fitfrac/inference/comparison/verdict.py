"""The one rule that gives the verdict. docs/order.md explains it, and measures how often it errs.

Some course of transmission lets an ordinary epidemic match any curve, so memory can only win by being simpler. It
earns a low bar where it replaces every change in transmission and explains a decline. Elsewhere the bar is high.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fitfrac.inference.comparison.rivals import CONSTANT, PHASES, RAMPS, SMOOTH, Rival

FRACTIONAL, INTEGER, UNDECIDED = "fractional", "integer", "undecided"
# Ratios of evidence, over the best rival of the other order.
LOW_BAR, HIGH_BAR, INTEGER_BAR = 10.0, 1000.0, 3.0
# The share of their peak to which fitted counts must fall for the low bar.
DECLINED = 0.6
TRANSMISSIONS = {
    CONSTANT: "constant transmission",
    PHASES: "transmission in phases",
    RAMPS: "gradual changes in transmission",
    SMOOTH: "smoothly drifting transmission",
}


class Verdict(NamedTuple):
    """`fractional`, `integer` or `undecided`, the reason in a sentence, and the rival that stood for each order."""

    verdict: str
    reason: str
    integer: Rival
    fractional: Rival


def decide(rivals: Sequence[Rival], objection: Callable[[Rival], str]) -> Verdict:
    """Apply the rule. `objection` says in a few words why a rival's fit cannot be believed, or is empty."""
    ranked = sorted(rivals, key=lambda rival: -rival.log_evidence)
    integer = next(rival for rival in ranked if not rival.fractional)
    fractionals = [rival for rival in ranked if rival.fractional]
    clearing = [one for one in fractionals if one.log_evidence - integer.log_evidence > math.log(_bar(one))]
    fractional = (clearing or fractionals)[0]
    lead = fractional.log_evidence - integer.log_evidence
    winner, loser = (fractional, integer) if lead > 0 else (integer, fractional)
    standing = (
        f"The {_described(winner, rivals)} has {_times(abs(lead))} the evidence of the best "
        f"{INTEGER if lead > 0 else FRACTIONAL} one ({TRANSMISSIONS[loser.kind]})"
    )
    decisive = bool(clearing) or -lead > math.log(INTEGER_BAR)
    if doubt := objection(winner) if decisive else _shortfall(fractional, lead):
        return Verdict(UNDECIDED, f"{standing}, but {doubt}.", integer, fractional)
    return Verdict(FRACTIONAL if clearing else INTEGER, f"{standing}.", integer, fractional)


def _bar(rival: Rival) -> float:
    if rival.kind == SMOOTH:
        # The order reshapes how a random walk reaches the counts, so it can win just by suiting that prior.
        return math.inf
    return LOW_BAR if rival.kind == CONSTANT and rival.share_of_peak <= DECLINED else HIGH_BAR


def _shortfall(fractional: Rival, lead: float) -> str:
    if lead <= math.log(LOW_BAR):
        return "that is too little to tell them apart"
    if fractional.kind == CONSTANT:
        return "until the counts have fallen well below their peak, slowing transmission looks just like memory"
    return "once transmission changes too, the order can win just by making up for the shape of that change"


def _described(rival: Rival, rivals: Sequence[Rival]) -> str:
    problem, others = rival.found.problem, [one.found.problem for one in rivals]
    words = [FRACTIONAL if rival.fractional else INTEGER]
    if rival.fractional and any(other.calculus != problem.calculus for other in others):
        words.append(problem.calculus.operator.title())
    if any(other.model.name != problem.model.name for other in others):
        words.append(problem.model.name)
    return f"{' '.join(words)} model with {TRANSMISSIONS[rival.kind]}"


def _times(log_ratio: float) -> str:
    if log_ratio > math.log(1e6):
        return "over a million times"
    ratio = float(f"{math.exp(log_ratio):.2g}")
    return f"{ratio:,.{int(ratio < 10)}f} times"
