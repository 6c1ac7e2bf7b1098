"""Models with a second route of infection, which the transmission parameter does not multiply."""

import numpy as np
import pytest

import fitfrac
from fitfrac.models.catalog import parse_model

WATER = """
compartments = ["S", "I", "R", "B"]
infected = ["I", "B"]
[parameters]
beta = 0.4
drinking = 0.02
K = { value = 1e6, unit = "none" }
gamma = 0.2
shedding = 1
decay = 0.2
[flows]
contact = { from = "S", to = "I", rate = "beta * S * I / N" }
water = { from = "S", to = "I", rate = "drinking * S * B / (K + B)" }
recovery = { from = "I", to = "R", rate = "gamma * I" }
shed = { to = "B", rate = "shedding * I" }
decayed = { from = "B", rate = "decay * B" }
"""
RATES = {"beta": 0.4, "drinking": 0.02, "K": 1e6, "gamma": 0.2, "shedding": 1.0, "decay": 0.2}


@pytest.mark.parametrize(("bacteria", "by_water"), [(0.0, 0.5), (1e6, 0.25), (9e6, 0.05)])
def test_rt_counts_what_a_saturated_route_really_gives(bacteria, by_water):
    # By contact, R is beta / gamma = 2. By water it is drinking N shedding / (gamma decay (K + B)).
    rt = parse_model(WATER, "water").rt(RATES, 1e6, {"S": 4e5, "I": 10.0, "B": bacteria}, 0.0)
    assert rt == pytest.approx(0.4 * (2 + by_water))


def test_rt_is_0_when_nobody_is_susceptible():
    assert parse_model(WATER, "water").rt(RATES, 1e6, {"I": 10.0, "B": 5.0}, 0.0) == 0


def test_cases_that_have_levelled_off_are_forecast_with_rt_at_1():
    # R0 is 2.5. Dividing beta by that would leave R at 0.8 + 0.5, where 1 is wanted.
    mean = np.minimum(5 * np.exp(0.2 * np.arange(63)), 100)
    data = fitfrac.CaseData.from_counts(np.random.default_rng(0).poisson(mean), population=1e6)
    options = {"method": "laplace", "transmission": "smooth", "alpha": 1, "draws": 200}
    fit = fitfrac.fit(data, model=parse_model(WATER, "water"), set=RATES | {"reporting": 1}, **options)
    assert fit.forecast(42).reproduction_number()["median"].iloc[-1] == pytest.approx(1, abs=0.06)
