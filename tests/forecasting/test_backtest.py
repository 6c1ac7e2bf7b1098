import numpy as np
import pandas as pd
import pytest

import fitfrac
from fitfrac.forecasting.scores import LEVELS

OPTIONS = {"population": 1e9, "horizon": 14, "origins": 3}


@pytest.fixture(scope="module")
def tested(steady, rows):
    return fitfrac.backtest(rows(steady(growth=0.03)), **OPTIONS)


def test_each_forecast_is_the_one_a_user_would_have_made(tested, steady, forecast_of):
    counts, table = steady(growth=0.03), tested.forecasts().query("forecaster == 'fractional'").iloc[:2]
    assert [str(day) for day in (*table.origin, *table.date)] == ["2021-04-03"] * 2 + ["2021-04-10", "2021-04-17"]
    assert table.observed.tolist() == [counts[91:98].sum(), counts[98:105].sum()]
    made = forecast_of(counts[:91], horizon=14).quantiles(LEVELS, period=7)
    assert table.filter(regex="^q0").to_numpy() == pytest.approx(made.to_numpy())


def test_summary_scores_four_forecasters_by_horizon(tested):
    summary = tested.summary()
    assert summary.index.unique("forecaster").tolist() == ["fractional", "integer", "flat baseline", "trend rule"]
    assert summary.targets["integer"].to_dict() == {7: 3, 14: 2}
    assert summary.wis.to_numpy() == pytest.approx(summary.eval("dispersion + overprediction + underprediction"))
    assert (summary.relative_wis["flat baseline"] == 1).all() and (summary.relative_wis["fractional"] < 0.6).all()


def test_changing_the_future_cannot_change_a_forecast(steady, rows):
    counts = steady()
    counts[104] = 9000
    changed = counts.copy()
    # The reader joins this correction to the day before it, which is the last origin.
    changed[105:] = [-7000, 0, 0, 50_000, 3, 3, 3]
    first, second = (fitfrac.backtest(rows(one), **OPTIONS).forecasts() for one in (counts, changed))
    both = first.merge(second, on=["forecaster", "origin", "horizon"], suffixes=("", "_changed"))
    assert len(both) == len(first) and not both.observed.equals(both.observed_changed)
    for level in ("q0.025", "q0.5", "q0.975"):
        pd.testing.assert_series_equal(both[level], both[f"{level}_changed"], check_names=False, check_exact=True)


def test_weekly_data_and_active_cases():
    weekly = fitfrac.backtest("iraq", origins=1, every=70, alpha=1)
    assert weekly.summary(by_horizon=False).index.tolist() == ["integer", "flat baseline", "trend rule"]
    school = fitfrac.backtest("boarding-school-1978", horizon=2, origins=2)
    in_bed = fitfrac.load("boarding-school-1978").series["active"].values
    assert school.forecasts().observed[:2].tolist() == in_bed[[11, 13]].tolist()
    assert any("luck" in warning for warning in school.warnings)


def test_a_series_too_short_is_refused(rows):
    with pytest.raises(fitfrac.InputError, match="too short to backtest"):
        fitfrac.backtest(rows(np.arange(9.0, 0, -1)), **OPTIONS)


def test_figure_shows_every_forecast_over_the_data(tested, steady):
    from matplotlib.figure import Figure

    reported, *medians = tested.plot(Figure().add_subplot()).lines
    assert reported.get_ydata()[-1] == steady(growth=0.03)[-7:].sum() and len(medians) == 3
