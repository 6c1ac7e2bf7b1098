"""Models whose rates, t and derivative are not per day."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import erfcx

import fitfrac
from fitfrac.inference.draws import target_of
from fitfrac.inference.settings import FitSettings, build_problem
from fitfrac.models.catalog import load_model, parse_model
from fitfrac.models.dynamics import solve
from fitfrac.models.fractional_operator import FractionalOperator


def in_unit(name, unit):
    text = load_model(name).source.replace("per day", f"per {unit}")
    return parse_model(re.sub(r"format = \d", f'format = 2\ntime_unit = "{unit}"', text), unit)


YEARLY = in_unit("sir", "year")
WEEKLY = parse_model(in_unit("sir", "week").source.replace("value = 0.22", "value = 1.54"), "weekly")


def test_a_simulation_counts_and_speaks_in_years():
    run = fitfrac.simulate(YEARLY, {"beta": 0, "gamma": 0.3}, initial={"I": 1}, alpha=0.5, days=100)
    # The Mittag-Leffler function of order a half.
    assert run["I"] == pytest.approx(erfcx(0.3 * np.sqrt(run.t)), rel=1e-4)
    assert run.to_frame()["year"].iloc[-1] == 100
    assert "peak_year" in run.summary() and run.plot().get_xlabel() == "Year"
    assert "100 years" in str(run) and "day" not in str(run) + str(fitfrac.analyze(YEARLY))


@pytest.mark.parametrize("operator", ["caputo", "atangana-baleanu", "caputo-fabrizio"])
@pytest.mark.parametrize(("steps_per_day", "tolerance"), [(2, 1e-4), (1 / 16, 1e-3)])
def test_the_days_of_a_fit_follow_the_simulation_in_years(operator, steps_per_day, tolerance):
    rates, start = {"beta": 0.9, "gamma": 0.3}, {"S": 0.9, "I": 0.1, "R": 0}
    run = fitfrac.simulate(YEARLY, rates, initial=start, alpha=0.7, days=12, operator=operator)
    daily = solve(
        YEARLY,
        rates,
        np.array([*start.values()])[:, None],
        np.array([0.7]),
        population=1,
        days=3 * 1461,
        steps_per_day=steps_per_day,
        fractional_operator=FractionalOperator(operator),
    )
    assert daily.states["I"][::1461, 0] == pytest.approx(run["I"][::4], rel=tolerance)
    assert daily.flows["infection"].cumsum()[1460::1461] == pytest.approx(run["cumulative_cases"][4::4], rel=tolerance)


def test_t_is_in_the_files_unit_in_a_fit_too():
    model = parse_model(YEARLY.source.replace("gamma * I", "gamma * t * I"), "ageing")
    assert model.rt({"beta": 3, "gamma": 1}, 1, {"S": 1}, 1461) == pytest.approx(3 / 4)


@pytest.mark.parametrize("alpha", [1, 0.7])
def test_a_weekly_model_has_the_posterior_of_the_daily_one(alpha, outbreak):
    data = outbreak(alpha, seed=1, days=63, interval=7)
    options = {"alpha": alpha, "method": "laplace", "transmission": "constant", "disease": "measles", "draws": 100}
    daily = fitfrac.fit(data, model="sir", set={"reporting": 0.1}, **options)
    # Flows are integrated in the ordinary way, so below 1 the same compartments give fewer cases in a longer unit.
    weekly = fitfrac.fit(data, model=WEEKLY, set={"reporting": 0.1 * 7 ** (1 - alpha)}, **options)
    days, weeks = (one.summary()["estimate"] for one in (daily, weekly))
    assert weeks["gamma"] == pytest.approx(days["gamma"] * 7**alpha, rel=0.02)
    stays = weeks[["weeks_in_I", "generation_time"]].tolist()
    assert stays == pytest.approx((days[["days_in_I", "generation_time"]] / 7).tolist(), rel=0.02)
    same = ["R0", "initial_I"]
    assert weeks[same].tolist() == pytest.approx(days[same].tolist(), rel=0.02)


ENDEMIC = {
    "model": in_unit("sirs", "year"),
    "population": 1e6,
    "alpha": 1,
    "method": "laplace",
    "transmission": "constant",
    "draws": 200,
}
RATES = {"gamma": 2, "delta": 0.1, "nu": 0, "mu": 0, "reporting": 0.5}


def years(counts):
    return pd.DataFrame({"year": 2000 + np.arange(len(counts)), "cases": np.round(counts).astype(int)})


def test_level_yearly_counts_start_at_the_equilibrium(tmp_path):
    # With waning alone, the infections a year are N (1 - 1 / R0) / (1 / gamma + 1 / delta).
    level = 0.5 * 1e6 * (1 - 1 / 2.5) / (1 / 2 + 1 / 0.1)
    counts = level * np.random.default_rng(0).gamma(2500, 1 / 2500, 12)
    fit = fitfrac.fit(years(counts), set=RATES, **ENDEMIC)
    found = fit.summary()["estimate"]
    assert found[["R0", "equilibrium_ratio", "initial_S"]].tolist() == pytest.approx([2.5, 1, 4e5], rel=0.06)
    assert fit.to_dict()["step"] > 1 / 26
    fit.save(tmp_path)
    ahead = fitfrac.load_fit(tmp_path).forecast().quantiles([0.025, 0.5, 0.975])
    assert ahead.to_numpy() == pytest.approx(np.full((3, 3), level), rel=0.12)


def test_the_sampler_keeps_an_endemic_level_by_the_rate_that_moves_it():
    # At an R0 near 10 the level follows the loss of immunity, and 1 - 1 / R0 is all but fixed.
    counts = 0.5 * 1e6 * 0.9 / (1 / 2 + 1 / 0.1) * np.random.default_rng(0).gamma(2500, 1 / 2500, 12)
    given = {name: value for name, value in RATES.items() if name != "delta"}
    priors = {"R0": "lognormal(10, 0.7)", "delta": "lognormal(0.15, 0.7)"}
    result = fitfrac.fit(years(counts), set=given, prior=priors, **ENDEMIC)._result
    drivers = target_of(result.problem, result.points[0]).drivers
    assert np.delete(result.problem.names, drivers).tolist() == ["delta"]


def test_an_outbreak_or_a_given_start_is_not_taken_for_endemic():
    def names(counts, **more):
        settings = FitSettings.from_options({"model": ENDEMIC["model"], "set": RATES | more})
        return build_problem(fitfrac.load(years(counts), population=1e6), settings).names

    level, rising = 1000 + np.arange(8) % 3, 3.0 ** np.arange(8)
    assert "equilibrium_ratio" in names(level)
    assert "equilibrium_ratio" not in (*names(rising), *names(level, initial_I=5), *names(level, delta=0))
    with pytest.raises(fitfrac.InputError, match="no endemic equilibrium"):
        names(level, delta=0, equilibrium_ratio=1)
    with pytest.raises(fitfrac.InputError, match="Keep one"):
        names(level, initial_R=5, equilibrium_ratio=1)


def test_the_manuals_tb_model_follows_pakistans_notifications(shared_data):
    manual = (Path(__file__).parents[2] / "docs" / "endemic.md").read_text(encoding="utf-8")
    model = parse_model(re.findall(r"```toml.*?\n(.*?)```", manual, re.DOTALL)[0], "tb")
    options = ENDEMIC | {"model": model, "population": 1.7e8}
    fit = fitfrac.fit(shared_data / "outbreaks" / "tb_pakistan_yearly.csv", **options)
    rows = fit.fitted()
    assert fit.diagnostics.converged
    assert rows["expected"].tolist() == pytest.approx(rows["observed"].tolist(), rel=0.12)


def test_vaccination_raises_the_r0_that_an_endemic_start_needs():
    jab = 'vaccination = { from = "S", to = "R", rate = "0.3 * S" }'
    model = parse_model(ENDEMIC["model"].source.replace("[flows]", f"[flows]\n{jab}"), "vaccine")
    data = fitfrac.load(years(1000 + np.arange(8) % 3), population=1e6)
    problem = build_problem(data, FitSettings.from_options({"model": model, "set": RATES}))
    # Without infection, S / N settles at delta / (delta + 0.3).
    assert problem.space.prior("R0").support[0] == pytest.approx(4)
    assert np.isfinite(problem.at(np.random.default_rng(0).standard_normal((50, problem.size))).initial).all()
