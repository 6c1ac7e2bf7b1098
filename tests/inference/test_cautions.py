from dataclasses import replace

import numpy as np
import pytest

import fitfrac

GRAVE = ("did not converge", "long stretches", "implausible", "scatter", "bound", "too coarse", "several optima")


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
        ("malaysia-phase2", {}, "implausible: it has only about 1 infection in"),
        ("malaysia-phase2", {}, "times the population"),
        ("malaysia-phase2", {}, "trade off"),
        ("malaysia-phase2", {"likelihood": "poisson"}, "times as much as the error model allows"),
        ("malaysia-phase2", {"bounds": {"alpha": (0.1, 0.6)}}, "alpha is at its upper bound of 0.6"),
        ("malaysia-phase2", {"set": {"gamma": 0.01}}, "above that of measles"),
        ("malaysia-who-may-2020", {}, "repeat their priors"),
        ("iraq", {}, "long stretches"),
        ("malaysia-2020", {"draws": 100}, "several optima"),
    ],
)
def test_each_fault_is_named(name, options, phrase):
    assert phrase in warnings_of(name, **options)


def test_an_unconverged_fit_says_so_beside_every_estimate():
    fit = fitfrac.fit("malaysia-phase2", max_steps=40, set={"psi": 0.2})
    table = fit.summary()
    assert "did not converge" in fit.warnings[0]
    assert table.note.str.contains("not converged").tolist() == (table.status != "fixed").tolist()


def test_a_doubt_about_the_data_comes_first():
    data = replace(fitfrac.load("malaysia-who-may-2020"), warnings=("Reporting stops.",))
    assert fitfrac.fit(data, method="laplace").warnings[0] == "Reporting stops."
