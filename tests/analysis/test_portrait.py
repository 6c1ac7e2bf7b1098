from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import fitfrac
from fitfrac.reporting.figures.style import SIZE


def paths_of(analysis, **options):
    lines = analysis.plot_phase(Figure().add_subplot(), **options).lines
    return [line.get_xydata().T for line in lines if line.get_linestyle() == "-"]


def test_the_paths_of_sir_keep_its_first_integral():
    analysis = fitfrac.analyze("sir", {"beta": 0.5, "gamma": 0.2}, population=1)
    kept = [s + i - np.log(s) / 2.5 for s, i in paths_of(analysis)]
    assert max(map(np.ptp, kept)) < 1e-4 and len({round(one[0], 3) for one in kept}) == 6


def test_paths_end_at_a_stable_endemic_equilibrium():
    analysis = fitfrac.analyze("seir-vital", {"beta": 0.3, "mu": 0.01})
    state, paths = analysis.equilibria[1].state, paths_of(analysis, over=("S", "E"))
    assert len(paths) == 6
    for path in paths:
        assert path[:, -1] == approx([state["S"], state["E"]], rel=0.05)
        assert path[:, 0] != approx([state["S"], state["E"]], rel=0.05)


@pytest.mark.parametrize("over", [("L", "I"), ("S", "I")])
def test_starts_surround_the_equilibrium_when_all_but_the_susceptible_are_infected(example, over):
    analysis = fitfrac.analyze(example("tuberculosis"))
    centre = np.array([analysis.equilibria[1].state[name] for name in over])
    moves = np.array([path[:, 0] / centre - 1 for path in paths_of(analysis, over=over, days=5)])
    assert len(moves) == 6 and np.abs(moves).min() > 0.1
    assert len({tuple(move > 0) for move in moves}) == 4


def test_long_tick_labels_stay_apart(example):
    figure = Figure(figsize=SIZE, layout="constrained")
    ax = fitfrac.analyze(example("tuberculosis")).plot_phase(figure.add_subplot(), over=("L", "I"), days=5)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > 10
