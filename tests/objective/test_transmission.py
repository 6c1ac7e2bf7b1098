import numpy as np

from fitfrac.objective.transmission import MOST_KNOTS, phases, walk


def test_a_walk_has_the_variance_of_its_closed_form():
    weeks = np.arange(11)
    variance = (walk(70, 0.1, 0.02).basis(70)[::7] ** 2).sum(axis=1)
    np.testing.assert_allclose(variance, 0.1**2 * weeks + 0.02**2 * (weeks**2 + weeks**3 / 3))


def test_a_walk_ends_on_a_knot_and_a_long_one_gets_wider_spacing():
    assert walk(124, 0.1).knots[-3:].tolist() == [110, 117, 124]
    assert walk(900, 0.1).size <= MOST_KNOTS


def test_phases_step_over_the_day_of_each_break_even_on_neighbouring_days():
    curve = phases([3, 2], sd=1.0)
    assert curve.breaks == [2, 3]
    assert (curve.basis(5) @ [1.0, 10.0]).tolist() == [0, 0, 0, 1, 11, 11]
