from types import SimpleNamespace

import numpy as np
import pytest

from fitfrac.models.clock import Grid
from fitfrac.objective.transmission.curves import CHANGE_SD, constant, phases
from fitfrac.objective.transmission.drift import Drift
from fitfrac.objective.transmission.laws import WAVES
from fitfrac.objective.transmission.outlook import OUTLOOK
from fitfrac.objective.transmission.process import Link, Pace, Past

# SEIR with two stages of 4 days each.
LINK = Link(np.array([8.0]), np.array([0.5]))


def test_the_link_is_the_euler_lotka_relation_and_can_be_undone():
    growth = np.array([[-0.1], [0.0], [0.2]])
    assert np.exp(LINK.log_r(growth)) == pytest.approx((1 + 4 * growth) ** 2)
    beyond = np.array([[-0.6], [-0.2], [0.3]])
    assert LINK.growth(LINK.log_r(beyond)) == pytest.approx(beyond)


def test_the_prior_of_growth_is_the_stationary_process():
    drift, rng, origin = Drift.over(70, WAVES, Pace()), np.random.default_rng(0), np.zeros(1)
    variance = WAVES.covariance(origin, origin)[0, 0]
    z = rng.standard_normal((20_000, drift.size)) * (np.arange(drift.size) > 0)
    log_r0 = LINK.log_r(rng.normal(0, variance**0.5, len(z)))
    epidemic = SimpleNamespace(link=LINK, steady=lambda times: np.tile(-log_r0, (len(times), 1)))
    growth = LINK.growth(log_r0 + drift.log_multiplier(z, epidemic, Grid.of(70, 1))[drift.knots.astype(int)])
    assert np.cov(growth) == pytest.approx(WAVES.covariance(drift.knots, drift.knots), abs=0.04 * variance)


def test_a_drift_ends_on_a_knot_and_a_long_one_gets_wider_spacing_in_its_past():
    long = Drift.over(1000, WAVES, Pace())
    assert long.knots[-5:].tolist() == [979, 986, 991, 996, 1000]
    assert long.size <= 84


def test_phases_step_over_the_day_of_each_break_even_on_neighbouring_days():
    curve = phases([3, 2], Pace())
    assert curve.breaks == [2, 3]
    assert curve.basis(5) @ [1.0, 10.0] / CHANGE_SD == pytest.approx([0, 0, 0, 1, 11, 11])


@pytest.mark.parametrize("calm", [90, 300])
def test_the_longer_transmission_was_constant_the_longer_it_is_expected_to_stay_so(calm):
    past, z = Past(np.zeros((calm, 4000)), np.zeros((calm, 4000))), np.zeros((4000, 0))
    arguments = z, SimpleNamespace(link=LINK), past, 28, np.random.default_rng(1)
    unchanged = np.mean(constant(Pace()).future(*arguments)[-1] == 0)
    assert unchanged == pytest.approx(((calm - 60) / (calm - 60 + 27)) ** OUTLOOK.calm_fragility, abs=0.03)
    assert not constant(Pace(), held=True).future(*arguments).any()
