import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import fitfrac
from fitfrac.api.simulate import AccuracyWarning


def test_one_run_and_a_batch_have_the_documented_shapes():
    settings = {"initial": {"S": 1, "I": 0.001}, "population": 1, "days": 200, "step": 0.25}
    one = fitfrac.simulate("sir", {"beta": 0.22, "gamma": 0.09}, alpha=0.8, **settings)
    batch = fitfrac.simulate("sir", {"beta": np.array([0.3, 0.22]), "gamma": [0.09]}, alpha=[1, 0.8], **settings)
    assert (one["I"].shape, batch["I"].shape, one["R"][0]) == ((201,), (2, 201), 0)
    assert np.array_equal(batch["I"][1], one["I"])
    assert fitfrac.simulate("sir", alpha=[0.8], **settings)["I"].shape == (1, 201)


def test_peaks_come_later_as_the_order_falls():
    summary = fitfrac.simulate("sir", alpha=[1, 0.8, 0.6], days=300).summary()
    assert summary["peak_day"].tolist() == [56, 94, 239]
    # The ordinary model's peak, from its first integral. It falls between two whole days.
    assert summary["peak_size"][0] == pytest.approx(1.001 - (1 + np.log(0.22 / 0.09)) * 0.09 / 0.22, rel=3e-4)


def test_cumulative_cases_are_the_fall_of_s_only_in_the_ordinary_model():
    ordinary, fractional = (fitfrac.simulate("sir", alpha=alpha) for alpha in (1, 0.8))
    assert ordinary["cumulative_cases"] == pytest.approx(1 - ordinary["S"], abs=1e-9)
    assert not ordinary.warnings
    assert fractional["cumulative_cases"][-1] == pytest.approx(2.0, abs=0.05)
    assert "times the population" in fractional.warnings[0]


def test_every_combination_keeps_initial_states_together():
    starts = [{"S": 990, "I": 10}, {"S": 500, "I": 10, "R": 490}]
    sweep = fitfrac.simulate("sir", {"beta": [0.2, 0.3, 0.4]}, initial=starts, alpha=[0.9, 1], paired=False, days=30)
    table = sweep.summary()
    assert len(table.drop_duplicates(["alpha", "beta", "S(0)"])) == len(table) == 12
    assert (table["S(0)"] + table["R(0)"] == 990).all()
    assert table["R0"].to_numpy() == pytest.approx(table["beta"] / 0.09)
    run = table.query("alpha == 0.9 and beta == 0.4 and `S(0)` == 500").index[0]
    alone = fitfrac.simulate("sir", set={"beta": 0.4}, initial=starts[1], alpha=0.9, days=30)
    assert np.array_equal(sweep.to_frame().query(f"run == {run}")["I"], alone["I"])


def test_a_large_batch_on_threads_equals_its_runs_alone():
    alphas = np.linspace(0.5, 1, 1003)
    batch = fitfrac.simulate("sir", alpha=alphas, step=0.125)["I"]
    for run in (0, 503, 504, 1002):
        assert np.array_equal(batch[run], fitfrac.simulate("sir", alpha=alphas[run], step=0.125)["I"])


def test_the_example_scales_with_the_population():
    assert fitfrac.simulate("sir", population=1e6)["I"] == pytest.approx(1e6 * fitfrac.simulate("sir")["I"], rel=1e-9)


def test_the_jump_is_reported():
    run = fitfrac.simulate("sir", {"beta": 0, "gamma": 1}, initial={"I": 3}, alpha=0.5, operator="caputo-fabrizio")
    assert run.jump == pytest.approx({"S": 0, "I": -1, "R": 1})
    assert "jumps at t = 0" in repr(run)
    assert json.loads(json.dumps(run.to_dict()))["runs"][0]["jump"]["I"] == pytest.approx(-1)


def test_faster_rates_get_a_finer_step():
    slow, fast = (fitfrac.simulate("sir", {"beta": beta}, days=50) for beta in (0.2, 50))
    assert fast.step < slow.step / 10
    assert fast["I"][5] == pytest.approx(1.001 * np.exp(-0.09 * (5 - np.log(1000) / 50)), rel=1e-3)


def test_a_coarse_step_warns_and_a_useless_one_is_refused():
    with pytest.warns(AccuracyWarning, match="off by up to"):
        assert fitfrac.simulate("sir", {"beta": 0.6}, step=0.5).step == 0.5
    for beta in (1.5, 50):
        with pytest.raises(fitfrac.ComputationError, match="smaller step"):
            fitfrac.simulate("sir", {"beta": beta}, step=1)


def test_what_no_step_can_solve_is_refused():
    with pytest.raises(fitfrac.ComputationError, match="slower rates"):
        fitfrac.simulate("sir", {"gamma": 1e9}, alpha=0.3)


def test_a_step_is_shortened_to_divide_a_day():
    assert [fitfrac.simulate("sir", step=step).step for step in (0.3, 0.1, 1 / 3)] == [0.25, 0.1, 1 / 3]


def test_forgetting_the_susceptible_is_pointed_out():
    assert "S included" in fitfrac.simulate("sir", initial={"I": 10}, population=1e6).warnings[0]


def test_a_peak_that_is_not_in_the_record_is_pointed_out():
    assert "between whole days" in fitfrac.simulate("sir", {"beta": 50, "gamma": 10}, days=5).warnings[0]
    assert "still rising" in fitfrac.simulate("sir", days=20).warnings[0]
    assert fitfrac.simulate("sir", {"gamma": 0}, days=110).warnings == ()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"alpha": 0}, "alpha must be above 0 and at most 1"),
        ({"alpha": [0.5, 1.2]}, "but is 1.2"),
        ({"alpha": float("nan")}, "alpha must be"),
        ({"alpha": []}, "flat list"),
        ({"alpha": "high"}, "a number"),
        ({"parameters": {"bet": 1}}, "Did you mean 'beta'"),
        ({"parameters": {"beta": -1}}, "at least 0"),
        ({"parameters": {"beta": float("inf")}}, "finite"),
        ({"parameters": [0.2, 0.1]}, "must map names"),
        ({"parameters": {"beta": [1, 2]}, "alpha": [0.5, 0.6, 0.7]}, "same length"),
        ({"parameters": {"beta": np.ones(1000)}, "alpha": np.ones(1000), "paired": False}, "limit"),
        ({"initial": {"X": 1}}, "Unknown compartment"),
        ({"initial": {"I": -1}}, "at least 0"),
        ({"initial": {"I": 0}}, "Nobody is there"),
        ({"alpha": None}, "not None"),
        ({"parameters": {"alpha": 0.8}}, "as --alpha"),
        ({"population": 0}, "above 0"),
        ({"days": 0}, "days must"),
        ({"days": 2.5}, "days must"),
        ({"days": 10**400}, "days must"),
        ({"days": 100_000, "alpha": np.ones(1000)}, "limit"),
        ({"step": 0}, "step must"),
        ({"step": 2}, "step must"),
        ({"step": 1e-6}, "larger step"),
        ({"step": 1e-3, "scheme": "pece"}, "leave out scheme"),
        ({"scheme": "euler"}, "Unknown scheme"),
        ({"operator": "riesz"}, "Unknown operator"),
        ({"units": "weeks"}, "Unknown convention"),
    ],
)
def test_bad_input(settings, words):
    with pytest.raises(fitfrac.InputError, match=words):
        fitfrac.simulate("sir", **settings)


def test_figures_show_compartments_or_runs():
    def drawn(alpha):
        return fitfrac.simulate("sir", alpha=alpha).plot(Figure().add_subplot())

    assert [line.get_label() for line in drawn(1).lines] == ["S", "I", "R"]
    assert [line.get_ydata().argmax() for line in drawn([1, 0.8]).lines] == [56, 94]
    assert len(drawn(np.linspace(0.5, 1, 20)).collections[0].get_segments()) == 20


def test_a_grid_is_drawn_with_colours_and_dashes_for_only_what_differs():
    starts = [{"S": 1, "I": 0.001}, {"S": 1, "I": 0.01}]
    sweep = fitfrac.simulate("sir", {"beta": [0.2, 0.3, 0.4]}, initial=starts, paired=False)
    labels = sweep.plot(Figure().add_subplot()).get_legend_handles_labels()[1]
    assert labels == ["beta = 0.2", "beta = 0.3", "beta = 0.4", "I(0) = 0.001", "I(0) = 0.01"]
    assert "S(0)" not in sweep.summary()
