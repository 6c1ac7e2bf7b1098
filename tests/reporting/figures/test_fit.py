from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import fitfrac
from fitfrac.inference.sampling.checkpoint import RunState
from fitfrac.inference.sampling.sampler import _conclude
from fitfrac.reporting.figures.posterior import walker_paths


@pytest.fixture
def fit(report):
    return report.fit


def line(ax, label):
    return next(one for one in ax.lines if one.get_label().startswith(label))


def test_the_points_are_the_data_on_their_dates(fit):
    ax, table = Figure().add_subplot(), fit.fitted()
    assert fit.plot(ax, log=True) is ax
    points = line(ax, "Reported")
    assert list(pd.to_datetime(points.get_xdata())) == list(table["date"])
    assert points.get_ydata() == pytest.approx(table["observed"])
    assert ax.get_ylabel() == "Cases a week"


def test_transmission_starts_at_r0_and_rt_ends_below_one(fit):
    ax = fit.plot_transmission(Figure().add_subplot())
    assert line(ax, "R0").get_ydata() == pytest.approx(fit.summary().loc["R0", "estimate"], rel=0.1)
    assert line(ax, "Rt").get_ydata()[-1] < 1


def test_a_grid_takes_the_place_of_one_axes_and_leaves_its_neighbour(fit):
    left, right = Figure().subplots(1, 2)
    grid = fit.plot_priors(right)
    assert {ax.get_title() for ax in grid.flat} >= {"R0", "alpha", "gamma"}
    assert left.figure.axes == [left, *grid.flat]
    with pytest.raises(fitfrac.InputError, match="panels"):
        fit.plot_corner([left, left])


@pytest.mark.parametrize("method", ["plot", "plot_transmission", "plot_residuals", "plot_corner"])
def test_plots_make_one_figure_and_change_no_setting(fit, method):
    pyplot.close(pyplot.figure())
    before, known = dict(matplotlib.rcParams.copy()), set(pyplot.get_fignums())
    figure = np.ravel(getattr(fit, method)())[0].figure
    assert set(pyplot.get_fignums()) - known == {figure.number}
    assert dict(matplotlib.rcParams.copy()) == before
    pyplot.close(figure)


def test_what_a_fit_lacks_is_refused(fit):
    with pytest.raises(fitfrac.InputError, match="mcmc"):
        fit.plot_traces()
    with pytest.raises(fitfrac.InputError, match="deaths"):
        fit.plot(series="deaths")


@pytest.mark.parametrize("walkers", [8, 16, 32])
def test_a_trace_follows_one_walker_from_first_step_to_last(fit, walkers):
    history = np.random.default_rng(0).standard_normal((256 // walkers, 4 * walkers, 1))
    state = RunState(history[0], history[-1], history)
    state.stage_steps = len(history)
    draws, diagnostics = _conclude(state, history.size, 1.0)
    paths = walker_paths(replace(fit._result, diagnostics=diagnostics), draws[:, 0])
    assert np.array_equal(paths, history[..., 0].T.reshape(4, walkers, -1))
