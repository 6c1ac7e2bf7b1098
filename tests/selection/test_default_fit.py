"""The one posterior behind every command."""

import inspect

import numpy as np
import pandas as pd
import pytest

import fitfrac
from fitfrac.models.catalog import load_model

QUICK = {"method": "laplace", "draws": 400}


def test_memory_is_found_and_an_ordinary_epidemic_keeps_its_order_of_1(outbreak):
    real, ordinary = (
        fitfrac.fit(outbreak(alpha, seed=3, days=days), **QUICK) for alpha, days in ((0.75, 200), (1, 110))
    )
    assert real.chance_of_memory > 0.9 and real.summary().upper["alpha"] < 1
    assert ordinary.chance_of_memory < 0.5 and ordinary.summary().estimate["alpha"] == 1
    assert ordinary.to_dict()["prior_chance_of_memory"] <= 0.5


def test_the_draws_are_mixed_by_the_chance_of_memory():
    fit = fitfrac.fit("malaysia-who-may-2020", **QUICK)
    assert 0.1 < fit.chance_of_memory < 0.9
    assert (fit.draws().alpha < 1).mean() == pytest.approx(fit.chance_of_memory, abs=0.01)


@pytest.mark.parametrize(
    "options", [{"alpha": 0.9}, {"prior": {"alpha": "uniform(0.5, 1)"}}, {"method": "least-squares"}]
)
def test_memory_is_not_weighed_against_the_users_own_choice(options):
    fit = fitfrac.fit("malaysia-who-may-2020", **QUICK | options)
    assert fit.chance_of_memory is None and (fit.draws().alpha < 1).all()


def test_a_flat_prior_on_the_order_is_flat_on_its_own_scale():
    alpha = fitfrac.fit("malaysia-who-may-2020", prior={"alpha": "flat"}, **QUICK).summary().loc["alpha"]
    assert alpha.prior == "uniform(0, 1)" and 0.2 < alpha.estimate < 0.8


def test_neither_a_comment_in_the_model_nor_a_bound_that_cuts_nothing_moves_a_forecast(tmp_path):
    (tmp_path / "copy.toml").write_text("# Mine.\n" + load_model("seir").source)
    plain, *same = (
        fitfrac.forecast("malaysia-phase3", **QUICK, **options).summary()
        for options in ({}, {"model": tmp_path / "copy.toml"}, {"bounds": {"alpha": (0, 1)}})
    )
    assert all(plain.equals(one) for one in same)


def test_a_bound_cuts_the_prior_chance_of_memory():
    whole, cut = (fitfrac.fit("malaysia-who-may-2020", bounds={"alpha": (low, 1)}, **QUICK) for low in (0, 0.9))
    assert cut.to_dict()["prior_chance_of_memory"] < whole.to_dict()["prior_chance_of_memory"] / 2


def test_r0_and_the_effective_number_each_have_their_name(outbreak):
    data = fitfrac.CaseData.from_counts(outbreak(1, seed=1, days=40).series["cases"].values, population=1e7)
    fit = fitfrac.fit(data, set={"initial_R": 9e6, "psi": 0.3, "gamma": 0.2}, prior={"R0": "flat"}, alpha=1, **QUICK)
    table = fit.summary()
    assert table.estimate[["R0", "Rt_start"]].tolist() == pytest.approx([25, 2.5], rel=0.15)
    assert fit.reproduction_number()["median"].iloc[0] == pytest.approx(2.5, rel=0.15)


def test_a_report_has_one_posterior_and_at_most_two_warnings():
    report = fitfrac.report("malaysia-phase2", **QUICK)
    table = report.fit.summary()
    assert report.forecast.fit.draws().equals(report.fit.draws())
    assert len(report.warnings) <= 2 and not report.fit.warnings
    assert 1.5 < table.estimate["R0"] < 5 and table.upper["alpha"] == 1 and table.estimate["reporting"] > 0.05
    assert report.comparison.to_dict()["chance_of_memory"] == pytest.approx(report.fit.chance_of_memory)
    past = report.forecast.reproduction_number().iloc[:124]
    pd.testing.assert_frame_equal(report.fit.reproduction_number(), past, rtol=0.1)
    for row in report.comparison.to_dict()["models"]:
        if row["ratio_statistic"]:
            integer = report.comparison.summary().log_likelihood[f"integer, {row['transmission']}"]
            assert row["ratio_statistic"] == pytest.approx(2 * (row["log_likelihood"] - integer))


def test_liberias_r0_is_althauss(shared_data):
    path, rates = shared_data / "outbreaks/ebola_2014_althaus.csv", {"psi": 1 / 5.3, "gamma": 1 / 5.61}
    fit = fitfrac.fit(path, cases="Liberia_Cases", cumulative=True, population=1e6, set=rates, **QUICK)
    # Althaus (2014), doi:10.1371/currents.outbreaks.91afb5e0f279e7f29e7056095255b288.
    assert fit.summary().estimate["R0"] == pytest.approx(1.59, abs=0.2)


def test_one_generation_time_stands_behind_rt(shared_data):
    rows = pd.read_csv(shared_data / "delays/gostic-known-rt.csv")
    counts = rows.onsets.to_numpy()[:45]
    data = fitfrac.CaseData.from_counts(counts, population=2e6)
    for options in ({}, {"generation_time": 8}):
        forecast = fitfrac.forecast(data, draws=2000, **options)
        assert forecast.fit.summary().estimate["generation_time"] == pytest.approx(8, rel=0.25)
        rt = forecast.reproduction_number().iloc[35]
        # The truth is 2, at a generation time of 8 days. Where that is not given, Rt is as uncertain as it is.
        assert rt["lower_50"] < 2.0 < rt["upper_50"] < 3.0 if not options else abs(rt["median"] - 2.0) < 0.15


def test_baltimores_peak_is_not_announced_too_low(shared_data):
    counts = pd.read_csv(shared_data / "outbreaks/flu_baltimore_1918.csv").cases.to_numpy()
    forecast = fitfrac.forecast(fitfrac.CaseData.from_counts(counts[:24], population=6e5), **QUICK)
    assert "The peak is expected" not in repr(forecast) or forecast.peak().size.upper > 553


def test_haitis_summed_departments_are_not_called_memory_without_a_word(shared_data):
    rows = pd.read_csv(shared_data / "outbreaks/cholera_haiti_2010.csv").query("date_saturday <= '2011-04-16'")
    data = fitfrac.CaseData.from_counts(rows.iloc[:, 2:].sum(axis=1), population=1e7, interval=7)
    found = fitfrac.compare(data)
    assert found.verdict != "fractional" or any("staggered" in text for text in found.warnings)


@pytest.mark.parametrize("name", ["fit", "order", "compare", "forecast", "backtest", "batch", "report"])
def test_the_main_arguments_are_named(name):
    assert {"model", "method", "population", "seed"} <= set(inspect.signature(getattr(fitfrac, name)).parameters)


def test_abrupt_changes_in_precise_counts_do_not_pass_for_memory(shared_data):
    known = pd.read_csv(shared_data / "delays/gostic-known-rt.csv")
    data = fitfrac.CaseData.from_counts(known.onsets, population=2e6)
    fit = fitfrac.fit(data, generation_time=(8, 5.66), method="laplace")
    assert fit.chance_of_memory < 0.5
    assert abs(fit.reproduction_number()["median"].to_numpy() - known.true_rt)[21:].mean() < 0.04


@pytest.mark.parametrize(("days", "is_announced"), [(30, False), (50, True)])
def test_a_peak_is_announced_once_the_rise_slows(outbreak, days, is_announced):
    # The true peak is on day 57.
    whole = outbreak(1, seed=2, dispersion=1000)
    later = whole.series["cases"].values[days : days + 28]
    forecast = fitfrac.forecast(whole.window(end=whole.date_of(days)), 28, **QUICK)
    assert ("The peak is expected" in repr(forecast)) == is_announced
    assert forecast.peak().size.lower < later.max() < forecast.peak().size.upper


def test_the_band_allows_for_a_fast_rise_that_nobody_answers():
    counts = np.random.default_rng(0).poisson(20 * np.exp(0.15 * np.arange(49)))
    forecast = fitfrac.forecast(fitfrac.CaseData.from_counts(counts[:28], population=1e9), 21, **QUICK)
    middle, highest = forecast.quantiles([0.5, 0.975], period=7).iloc[-1]
    assert middle < counts[-7:].sum() / 2 and highest > 0.9 * counts[-7:].sum()
