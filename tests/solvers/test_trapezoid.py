"""The default scheme against closed forms, scipy, and the rule written out in full."""

import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fitfrac
from fitfrac.models.catalog import load_model
from fitfrac.models.dynamics import solve
from fitfrac.solvers import memory

OPERATORS = ("caputo", "atangana-baleanu", "caputo-fabrizio")


def mittag_leffler(alpha, rate, t):
    """E_alpha(-rate t^alpha), by inverting its Laplace transform."""
    return float(mpmath.invertlaplace(lambda s: s ** (alpha - 1) / (s**alpha + rate), t))


def decay(rate, **settings):
    return fitfrac.simulate("sir", {"beta": 0, "gamma": rate}, initial={"I": 1}, days=20, **settings)["I"]


@pytest.mark.parametrize(("alpha", "rate"), [(0.1, 0.7), (0.3, 0.7), (0.6, 0.2), (0.9, 0.7), (0.999, 0.1), (0.3, 50)])
def test_caputo_decay_is_the_mittag_leffler_function(alpha, rate):
    exact = [mittag_leffler(alpha, rate, day) for day in (1, 5, 20)]
    assert decay(rate, alpha=alpha)[[1, 5, 20]] == pytest.approx(exact, abs=2e-5)


@pytest.mark.parametrize("normalisation", ["standard", "one"])
def test_atangana_baleanu_decay_jumps_and_then_follows_the_mittag_leffler_function(normalisation):
    alpha, rate = 0.7, 0.5
    b = 1 - alpha + alpha / math.gamma(alpha) if normalisation == "standard" else 1
    after_jump = b / (b + (1 - alpha) * rate)
    exact = [after_jump, *(after_jump * mittag_leffler(alpha, alpha * rate * after_jump / b, day) for day in (1, 20))]
    solved = decay(rate, alpha=alpha, operator="atangana-baleanu", normalisation=normalisation)
    assert solved[[0, 1, 20]] == pytest.approx(exact, abs=1e-5)


def test_caputo_fabrizio_decay_jumps_and_then_is_exponential():
    alpha, rate = 0.6, 0.5
    after_jump = 1 / (1 + (1 - alpha) * rate)
    exact = after_jump * np.exp(-alpha * rate * after_jump * np.arange(21))
    assert decay(rate, alpha=alpha, operator="caputo-fabrizio") == pytest.approx(exact, abs=1e-5)


def test_the_power_convention_raises_rates_to_alpha():
    assert decay(0.2, alpha=0.6, units="power")[5] == pytest.approx(mittag_leffler(0.6, 0.2**0.6, 5), abs=2e-5)


@pytest.mark.parametrize("operator", [*OPERATORS, "waiting-time"])
def test_every_operator_is_the_ordinary_model_at_order_one(operator):
    def slope(t, y):
        infection, onset, recovery = 0.7 * y[0] * y[2], 0.4 * y[1], 0.1 * y[2]
        return [-infection, infection - onset, onset - recovery, recovery, onset]

    exact = solve_ivp(slope, (0, 150), [1, 0, 1e-6, 0, 0], t_eval=range(151), method="DOP853", rtol=1e-11, atol=1e-16).y
    rates = {"beta": 0.7, "psi": 0.4, "gamma": 0.1}
    run = fitfrac.simulate("seir", rates, initial={"S": 1, "I": 1e-6}, population=1, days=150, operator=operator)
    assert np.array([run[name] for name in (*"SEIR", "cumulative_cases")]) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("operator", OPERATORS)
def test_error_at_a_sixteenth_of_a_day(operator):
    rates = dict.fromkeys(("beta", "psi", "gamma"), (0.1, 0.3, 0.7))
    settings = {"initial": {"S": 0.99, "I": 0.01}, "days": 150, "alpha": (0.55, 0.8, 1), "operator": operator}
    run, fine = (fitfrac.simulate("seir", rates, step=step, paired=False, **settings) for step in (1 / 16, 1 / 128))
    assert max(np.abs(run[name] - fine[name]).max() for name in "SEIR") < 3e-5


@pytest.mark.parametrize(("precise", "bound"), [(False, 4e-5), (True, 5e-7)])
@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.5, 0.8, 0.99, 1 - 1e-9, 1])
def test_terms_reproduce_the_trapezoid_weights(alpha, precise, bound):
    steps = 4000
    terms = memory.term_table(steps, precise)
    table = np.empty((memory.FIRST_TERM + terms.shape[1], 1))
    memory.fill_weights(np.zeros(1), np.ones(1), np.array([alpha]), 1.0, terms, table)
    for lag in np.unique(np.geomspace(3, steps, 30).astype(int)).tolist():
        with mpmath.workdps(40):
            power = mpmath.mpf(alpha) + 1
            exact = ((lag + 1) ** power - 2 * lag**power + (lag - 1) ** power) / mpmath.gamma(power + 1)
        summed = table[memory.STEADY, 0] + table[memory.FIRST_TERM :, 0] @ terms[memory.DECAY] ** (lag - 3)
        assert summed == pytest.approx(float(exact), rel=bound)


def test_ten_times_the_steps_take_only_a_few_more_terms():
    assert memory.term_table(80_000, True).shape[1] - memory.term_table(8_000, True).shape[1] <= 4


def test_fast_memory_agrees_with_the_whole_history_at_the_same_step():
    alpha, rate, steps = 0.6, 0.4, 300
    lag = np.arange(steps + 2.0)
    inner = np.diff(lag ** (alpha + 1), 2)
    y = [1.0]
    for n in range(1, steps + 1):
        past = ((n - 1) ** (alpha + 1) - (n - 1 - alpha) * n**alpha) * y[0] + inner[: n - 1] @ y[:0:-1]
        y.append((math.gamma(alpha + 2) - rate * past) / (math.gamma(alpha + 2) + rate))
    initial, orders = np.array([[0.0], [1.0], [0.0]]), np.array([alpha])
    run = solve(
        load_model("sir"), {"beta": 0, "gamma": rate}, initial, orders, population=1, days=steps, steps_per_day=1
    )
    assert run.states["I"][:3, 0] == pytest.approx(y[:3], rel=1e-11)
    assert run.states["I"][:, 0] == pytest.approx(y, rel=5e-5)
