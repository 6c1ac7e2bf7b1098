"""The one rule that gives the verdict. docs/order.md explains it, and measures how often it errs."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fitfrac.inference.comparison.rivals import CONSTANT, PHASES, RAMPS, SMOOTH, Rival

FRACTIONAL, INTEGER, UNDECIDED = "fractional", "integer", "undecided"
# Ratios of evidence.
FOR_FRACTIONAL, FOR_INTEGER = 10.0, 3.0
TRANSMISSIONS = {
    CONSTANT: "constant transmission",
    PHASES: "transmission in phases",
    RAMPS: "transmission that changes gradually",
    SMOOTH: "smoothly drifting transmission",
}


class Verdict(NamedTuple):
    """`fractional`, `integer` or `undecided`, the reason in a sentence, and the best rival on each side."""

    verdict: str
    reason: str
    integer: Rival
    fractional: Rival


def decide(rivals: Sequence[Rival], objection: Callable[[Rival], str]) -> Verdict:
    """Apply the rule. `objection` says in a few words why a rival's fit cannot be believed, or is empty."""
    integer = max((one for one in rivals if not one.fractional), key=lambda one: one.log_evidence)
    fractional = max((one for one in rivals if one.fractional), key=lambda one: one.log_evidence)
    lead = fractional.log_evidence - integer.log_evidence
    if lead > math.log(FOR_FRACTIONAL) and not objection(fractional):
        return Verdict(FRACTIONAL, "The fractional model has much the most evidence.", integer, fractional)
    if -lead > math.log(FOR_INTEGER):
        return Verdict(INTEGER, "The integer model has the most evidence.", integer, fractional)
    return Verdict(UNDECIDED, "Neither order has clearly more evidence.", integer, fractional)
