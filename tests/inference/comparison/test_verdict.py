import math
from types import SimpleNamespace

import pytest

from fitfrac.inference.comparison.verdict import decide


def rival(fractional, kind, ratio, share_of_peak=0.2):
    found = SimpleNamespace(problem=SimpleNamespace(model=SimpleNamespace(name="seir"), calculus=None))
    return SimpleNamespace(
        fractional=fractional, kind=kind, log_evidence=math.log(ratio), share_of_peak=share_of_peak, found=found
    )


INTEGERS = [rival(False, "constant", 1e-9), rival(False, "smooth", 1)]


@pytest.mark.parametrize(
    ("challenger", "verdict", "phrase"),
    [
        (rival(True, "constant", 20), "fractional", "has 20 times the evidence"),
        (rival(True, "constant", 2), "undecided", "too little"),
        (rival(True, "constant", 0.5), "undecided", "too little"),
        (rival(True, "constant", 0.1), "integer", "integer model with smoothly drifting transmission has 10 times"),
        (rival(True, "constant", 100, share_of_peak=0.9), "undecided", "fallen well below their peak"),
        (rival(True, "constant", 5000, share_of_peak=0.9), "fractional", "5,000 times"),
        (rival(True, "phases", 100), "undecided", "once transmission changes"),
        (rival(True, "phases", 5000), "fractional", "in phases"),
        (rival(True, "smooth", 1e9), "undecided", "over a million times"),
    ],
)
def test_each_branch_of_the_rule(challenger, verdict, phrase):
    decided = decide([*INTEGERS, challenger], lambda _: "")
    assert decided.verdict == verdict
    assert phrase in decided.reason


@pytest.mark.parametrize("ratio", [1e5, 1e-5])
def test_a_winner_that_cannot_be_believed_decides_nothing(ratio):
    decided = decide([*INTEGERS, rival(True, "constant", ratio)], lambda _: "it is absurd")
    assert (decided.verdict, decided.reason[-17:]) == ("undecided", "but it is absurd.")


def test_a_smooth_fractional_rival_just_ahead_does_not_hide_the_plain_one():
    decided = decide([*INTEGERS, rival(True, "smooth", 60), rival(True, "constant", 50)], lambda _: "")
    assert (decided.verdict, decided.fractional.kind) == ("fractional", "constant")
