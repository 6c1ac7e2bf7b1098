import math

import numpy as np
import pytest
from scipy.special import erfcx

import fitfrac
from fitfrac.solvers.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::fitfrac.api.simulate.AccuracyWarning")


def exact_decay(operator, alpha, t):
    """At rate 1, with B = 1. E_1/2(-x) is erfcx(x)."""
    after_jump = 1 if operator == "caputo" else 1 / (2 - alpha)
    rate = 1 if operator == "caputo" else alpha * after_jump
    ordinary = alpha == 1 or operator == "caputo-fabrizio"
    return after_jump * (math.exp(-rate * t) if ordinary else erfcx(rate * math.sqrt(t)))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("operator", "alpha"), [("caputo", 0.5), ("caputo", 1), ("atangana-baleanu", 0.5), ("caputo-fabrizio", 0.5)]
)
def test_each_scheme_has_the_order_that_it_declares(scheme, operator, alpha):
    settings = {"initial": {"I": 1}, "days": 3, "alpha": alpha, "operator": operator, "normalisation": "one"}
    runs = [fitfrac.simulate("sir", {"beta": 0, "gamma": 1}, scheme=scheme, step=1 / n, **settings) for n in (128, 256)]
    coarse, fine = (abs(run["I"][3] - exact_decay(operator, alpha, 3)) for run in runs)
    declared = SCHEMES[scheme].order(1 if operator == "caputo-fabrizio" else alpha, operator != "caputo")
    assert math.log2(coarse / fine) == pytest.approx(declared, abs=0.2)


def test_pece_is_heuns_method_at_order_one_for_a_first_step():
    run = fitfrac.simulate("sir", {"beta": 0, "gamma": 0.1}, initial={"I": 1}, days=1, step=1, scheme="pece")
    assert run["I"][1] == pytest.approx(1 - 0.1 + 0.1**2 / 2, rel=1e-14)


def test_toufik_atangana_is_two_step_adams_bashforth_at_order_one():
    run = fitfrac.simulate("sir", {"beta": 0, "gamma": 0.1}, initial={"I": 1}, days=2, step=1, scheme="toufik-atangana")
    assert run["I"] == pytest.approx([1, 0.9, 0.9 - 0.1 * (1.5 * 0.9 - 0.5)], rel=1e-14)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_batch_of_orders_equals_its_runs_alone(scheme):
    settings = {"days": 10, "step": 0.25, "scheme": scheme}
    alphas, betas = [0.9, 0.5, 0.9], [0.2, 0.3, 0.4]
    batch = fitfrac.simulate("sir", {"beta": betas}, alpha=alphas, **settings)
    for run, (alpha, beta) in enumerate(zip(alphas, betas, strict=True)):
        alone = fitfrac.simulate("sir", {"beta": beta}, alpha=alpha, **settings)
        assert batch["I"][run] == pytest.approx(alone["I"], rel=1e-9)
        assert batch["new_cases"][run] == pytest.approx(alone["new_cases"], rel=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("step", [None, 0.25])
def test_a_stiff_problem_is_accurate_or_refused_with_advice(scheme, step):
    settings = {"initial": {"I": 1}, "days": 5, "alpha": 0.5, "scheme": scheme, "step": step}
    try:
        outcome = fitfrac.simulate("sir", {"beta": 0, "gamma": 50}, **settings)["I"]
    except fitfrac.ComputationError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "smaller step" in outcome
        assert (scheme, step) != ("trapezoid", None)
    else:
        assert outcome == pytest.approx(erfcx(50 * np.sqrt(np.arange(6))), abs=1e-3)
