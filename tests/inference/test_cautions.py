import re
from dataclasses import replace

import numpy as np
import pytest

import fitfrac
from fitfrac.inference.cautions import cautions
from fitfrac.objective.transmission.drift import Drift
from fitfrac.objective.transmission.laws import WAVES
from fitfrac.reporting.cautions import words
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.summary import cards

GRAVE = ("did not converge", "long stretches", "implausible", "scatter", "bound", "too coarse", "several optima")
CONSTANT = {"transmission": "constant"}


def warnings_of(data, **options):
    return " ".join(fitfrac.fit(data, **{"method": "laplace", **options}).warnings)


@pytest.mark.parametrize("seed", range(4))
def test_control_a_right_model_gets_no_grave_warning(outbreak, seed):
    text = warnings_of(outbreak(0.85, seed=seed, days=200))
    assert not [phrase for phrase in GRAVE if phrase in text]


def test_a_weekday_pattern_is_not_taken_for_waves(outbreak):
    counts = outbreak(0.85, seed=1, days=196).series["cases"].values * np.tile([1.3, 1.3, 1.2, 1.1, 1, 0.6, 0.5], 28)
    assert "long stretches" not in warnings_of(fitfrac.CaseData.from_counts(counts.round(), population=1e6))


@pytest.mark.parametrize(
    ("name", "options", "phrase"),
    [
        ("malaysia-phase2", CONSTANT, "implausible: it has only about 1 infection in"),
        ("malaysia-phase2", {"method": "least-squares"}, "times the population"),
        ("malaysia-phase2", {"likelihood": "poisson", **CONSTANT}, "times as much as the error model allows"),
        (
            "malaysia-phase2",
            {"bounds": {"alpha": (0.1, 0.6)}, "method": "least-squares"},
            "alpha is at its upper bound of 0.6",
        ),
        (
            "malaysia-phase2",
            {
                "set": {"gamma": 0.002},
                "alpha": 1,
                "prior": {"R0": "flat", "reporting": "flat"},
                "method": "least-squares",
            },
            "above that of measles",
        ),
        ("iraq", CONSTANT, "long stretches"),
    ],
)
def test_each_fault_is_named(name, options, phrase):
    assert phrase in warnings_of(name, **options)


def test_what_is_true_of_most_fits_is_a_note_in_the_table_and_no_warning():
    fit = fitfrac.fit("malaysia-phase2", method="laplace")
    assert fit.summary().note["psi"] == "repeats its prior"
    assert fit.warnings == []
    assert "poorly determined" not in repr(fit)
    # Early growth fixes only (R0 - 1) * gamma.
    growing = fitfrac.CaseData.from_counts(np.round(50 * 1.1 ** np.arange(40)), population=1e9)
    early = fitfrac.fit(growing, model="sir", alpha=1, method="laplace", **CONSTANT)
    assert "trades off with gamma" in early.summary().note["R0"]
    assert early.warnings == []


def test_two_explanations_that_fit_alike_are_named():
    fit = fitfrac.fit("malaysia-phase2", method="laplace", **CONSTANT)._result
    best, second, *_ = fit.leading.optima
    found = []
    for behind in (0, 10):
        other = replace(second, log_density=second.log_density + best.log_evidence - second.log_evidence - behind)
        candidates = tuple(replace(one, optima=(best, other)) if one is fit.leading else one for one in fit.candidates)
        found.append("several-optima" in {one.code for one in cautions(replace(fit, candidates=candidates))})
    assert found == [True, False]


def test_a_long_lead_in_is_named_with_the_day_on_which_to_start():
    wave = np.round(3000 * np.exp(-0.5 * ((np.arange(70) - 30) / 8) ** 2))
    data = fitfrac.CaseData.from_counts(np.concatenate([[1, 0, 2], np.zeros(37), wave]), population=5e7)
    start = re.search(r"--start (\S+)\.", warnings_of(data))[1]
    assert "2020-02-08" <= start <= "2020-02-12"
    assert "almost no cases" not in warnings_of(data, start=start)


def test_an_unconverged_fit_says_so_beside_every_estimate():
    fit = fitfrac.fit("malaysia-phase2", max_steps=40, set={"psi": 0.2})
    table = fit.summary()
    assert "did not converge" in fit.warnings[0]
    assert table.note.str.contains("not converged").tolist() == (table.status != "fixed").tolist()


def test_a_doubt_about_the_data_comes_first():
    data = replace(fitfrac.load("malaysia-who-may-2020"), warnings=("Reporting stops.",))
    assert fitfrac.fit(data, method="laplace").warnings[0] == "Reporting stops."


@pytest.mark.parametrize(("floor", "pressed"), [(1e-5, False), (5, True)])
def test_a_value_far_down_its_prior_is_at_a_bound_only_if_the_bound_is_near(floor, pressed):
    counts = np.random.default_rng(0).negative_binomial(0.3, 0.3 / 100.3, 6)
    data = fitfrac.CaseData.from_counts(counts, population=1e7, interval=7)
    options = {"prior": {"dispersion": "lognormal(30, 1.5)"}, "bounds": {"dispersion": (floor, 1e9)}, **CONSTANT}
    assert ("dispersion is at its lower bound" in warnings_of(data, alpha=1, **options)) == pressed


QUICK = {"method": "laplace", "draws": 200, **CONSTANT}
GROWING = fitfrac.CaseData.from_counts(np.round(20 * 1.06 ** np.arange(28)), population=1e9)
SHARED_RATE = {
    "format": 2,
    "compartments": ["S", "I", "R", "W"],
    "infected": ["I", "W"],
    "parameters": {
        "beta": 0.3,
        "gamma": {"value": 0.25, "prior": "lognormal(0.25, 0.3)"},
        "xi": {"value": 0.2, "prior": "lognormal(0.2, 0.4)"},
    },
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "beta * S * W / N"},
        "recovery": {"from": "I", "to": "R", "rate": "gamma * I"},
        "shedding": {"to": "W", "rate": "xi * I"},
        "decay": {"from": "W", "rate": "xi * W"},
    },
    "observed": {"cases": {"flows": ["infection"]}},
}


def test_a_generation_time_that_the_posterior_excludes_is_named_with_its_cause():
    fit = fitfrac.fit(GROWING, model=SHARED_RATE, alpha=1, generation_time=14, **QUICK)._result
    assert "generation-mean" not in {one.code for one in fit.cautions}
    missed = replace(fit, settings=replace(fit.settings, generation_time=(60.0, None)))
    assert "not the 60 that was given. It also depends on xi, which" in " ".join(map(words, cautions(missed)))


@pytest.mark.parametrize(("population", "severity"), [(1e9, "note"), (2e4, "warning")])
def test_a_negligible_drift_of_the_total_is_a_note(population, severity):
    fit = fitfrac.fit(replace(GROWING, population=population), model="sir", alpha={"I": 0.8}, **QUICK)._result
    assert [one.severity for one in fit.cautions if one.code == "total-drifts"] == [severity]


@pytest.mark.parametrize(("uncut", "is_pressed"), [(0, True), (20, False)])
def test_the_cut_under_waves_is_a_bound_only_if_the_posterior_keeps_to_it(uncut, is_pressed):
    fit = fitfrac.fit(GROWING, model="sir", alpha=1, **QUICK)._result
    problem = fit.problem.with_priors({"reporting": fit.problem.space.prior("reporting").within(0.2, 1.0)})
    waves = replace(problem, transmission=Drift.over(GROWING.days, WAVES, problem.transmission.pace))
    z = np.random.default_rng(0).normal(size=(200, waves.size)) / 10
    z[:, problem.names.index("reporting")] = np.linspace(-4, -1, 200)
    leader = replace(fit.leading, problem=waves, optima=(replace(fit.leading.optima[0], z=z[0]),), log_credit=5.0)
    mixed = replace(
        fit,
        candidates=(leader, fit.leading),
        points=(z, z[:uncut, : problem.size]),
        owners=np.repeat([0, 1], [200, uncut]),
    )
    assert mixed.estimates["reporting"].prior.endswith("from 0 to 1; from 0.2 if transmission is smooth (waves)")
    assert ("at its lower bound" in mixed.estimates["reporting"].note) == is_pressed
    assert ("--bounds does not lift the cut" in " ".join(map(words, cautions(mixed)))) == is_pressed


@pytest.mark.parametrize(
    ("first", "last", "fixed", "is_late"),
    [
        (0, 120, {}, False),
        (0, 8, {}, False),
        (25, 120, {}, False),
        (44, 120, {}, True),
        (60, 120, {}, True),
        (60, 120, {"R0": 2.5}, False),
    ],
)
def test_r0_is_noted_as_poorly_determined_where_the_early_growth_is_missing(first, last, fixed, is_late):
    # R0 is 2.5, and the peak is on day 47.
    run = fitfrac.simulate("sir", {"beta": 0.3, "gamma": 0.12}, initial={"S": 999_900, "I": 100}, days=120)
    counts = np.random.default_rng(1).poisson(3 * run["new_cases"][1:])[first:last]
    data = fitfrac.CaseData.from_counts(counts, population=1e7)
    fit = fitfrac.fit(data, model="sir", alpha=1, generation_time=8.3, set=fixed, **QUICK)
    r0, shown = fit.summary().loc["R0"], repr(fitfrac.Report(Findings(fit=fit._result), ""))
    assert (r0.lower <= 2.5 <= r0.upper) != is_late
    assert bool(re.search("^R0 .* to .*poorly determined", shown, re.M)) == is_late
    assert ("start near or after a peak" in shown) == is_late
    assert ("poorly determined" in cards(Findings(fit=fit._result))[0].detail) == is_late
    assert ("poorly determined" in fit.summary().note["R0"]) == is_late
    assert "poorly determined" not in " ".join(fit.warnings)
