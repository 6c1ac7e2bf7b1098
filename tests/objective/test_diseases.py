"""Where priors come from, and in which rank."""

import numpy as np
import pytest
from scipy.special import erfcx

import fitfrac
from fitfrac.inference.settings import FitSettings, build_problem
from fitfrac.models.catalog import load_model
from fitfrac.objective.diseases.profile import BUILT_IN, load_disease

DATA = fitfrac.CaseData.from_counts(np.round(20 * 1.05 ** np.arange(30)), population=1e7)
OWN_MODEL = load_model("seir").source.replace(
    'prior = "disease", description = "recovery"', 'prior = "lognormal(0.05, 0.5)"'
)


def medians(data=DATA, **options):
    problem = build_problem(data, FitSettings.from_options({"alpha": 1, **options}))
    z = np.random.default_rng(0).standard_normal((10_000, problem.size))
    return {name: np.nanmedian(values) for name, values in problem.at(np.vstack([z, -z])).quantities().items()}


@pytest.fixture
def own_model(tmp_path):
    (tmp_path / "own.toml").write_text(OWN_MODEL)
    return tmp_path / "own.toml"


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("model", ["sir", "seir", "seitdr"])
def test_every_model_gets_the_generation_time_of_a_named_disease(name, model):
    assert medians(disease=name, model=model)["generation_time"] == pytest.approx(
        load_disease(name).generation_time, rel=0.07
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_figure_has_its_source(name):
    assert all(load_disease(name).sources.values())


def test_the_generation_time_of_seir_is_the_sum_of_its_stages():
    found = medians(set={"psi": 0.25, "gamma": 0.1})
    assert (found["generation_time"], found["days_in_E"], found["days_in_I"]) == pytest.approx((14, 4, 10), rel=1e-4)


def test_a_generation_time_wins_over_the_disease_and_its_sd_sets_the_stages():
    found = medians(disease="ebola", generation_time=(10, 8))
    stays = np.array([found["days_in_E"], found["days_in_I"]])
    assert (stays.sum(), np.hypot(*stays)) == pytest.approx((10, 8), rel=0.02)
    without_latency = fitfrac.fit(DATA, model="sir", generation_time="10,3", method="laplace")
    assert "an SD of 10 days, not 3" in without_latency.warnings[0]


def test_priors_rank_flags_then_a_named_disease_then_the_model_file_then_the_default(own_model):
    assert medians(model=own_model)["gamma"] == pytest.approx(0.05, rel=1e-3)
    assert medians(fitfrac.load("malaysia-phase2"), model=own_model)["gamma"] == pytest.approx(0.05, rel=1e-3)
    assert medians(model=own_model, disease="sars")["generation_time"] == pytest.approx(8.4, rel=0.02)
    flagged = medians(model=own_model, disease="sars", set={"gamma": 0.5})
    assert (flagged["gamma"], flagged["generation_time"]) == pytest.approx((0.5, 8.4), rel=0.02)
    assert "own gamma was scaled towards a generation time of 8.4" in repr(
        fitfrac.fit(DATA, model=own_model, disease="sars", method="laplace")
    ).replace("\n", " ")


def test_the_output_names_the_profile():
    assert fitfrac.fit(DATA, method="laplace").to_dict()["disease"] == "general"
    assert "influenza profile" in " ".join(repr(fitfrac.fit("boarding-school-1978", method="laplace")).split())


def test_the_order_keeps_a_stays_time_scale_and_its_median_is_mittag_lefflers():
    whole, half = medians(disease="ebola"), medians(disease="ebola", alpha=0.5)
    assert half["gamma"] == pytest.approx(whole["gamma"] ** 0.5, rel=1e-3)
    assert half["days_in_I"] == pytest.approx(whole["days_in_I"], rel=1e-3)
    table = fitfrac.fit(DATA, alpha=0.5, set={"gamma": 0.2}, method="laplace").summary()
    # At order 1/2 the survival function is erfcx(rate * sqrt(t)).
    assert erfcx(0.2 * table.estimate["median_days_in_I"] ** 0.5) == pytest.approx(0.5, abs=1e-3)


def test_bounds_on_a_rate_hold_at_any_order():
    problem = build_problem(DATA, FitSettings.from_options({"bounds": {"gamma": (0.1, 0.3)}}))
    gamma = problem.at(np.random.default_rng(0).standard_normal((2000, problem.size))).parameters["gamma"]
    assert 0.1 <= gamma.min() < 0.12 and 0.29 < gamma.max() <= 0.3


def test_a_users_profile_needs_only_a_generation_time(tmp_path, cli):
    (tmp_path / "pox.toml").write_text('generation_time = 20\n[priors]\nreporting = "uniform(0.8, 1)"')
    found = medians(disease=tmp_path / "pox.toml")
    assert (found["generation_time"], found["reporting"]) == pytest.approx((20, 0.9), rel=0.02)
    assert cli("diseases", "pox.toml", "--json").json["name"] == "pox"
    (tmp_path / "copy.toml").write_text(cli("diseases", "measles", "--toml").out)
    assert load_disease(tmp_path / "copy.toml") == load_disease("measles")
    assert all(name in cli("diseases").out for name in BUILT_IN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "generation_time.mean"),
        ("generation_time = -3", "above 0"),
        ("generation_time = 5\nlatent_period = 6", "latent_period.mean"),
        ("generation_time = 5\n[priors]\nreportin = 'flat'", "Did you mean 'reporting'"),
        ("generation_time = 5\n[priors]\nR0 = 'gamma(1, 2)'", "priors.R0.prior"),
        ("format = 2\ngeneration_time = 5", "Upgrade"),
        ("generation_time = ", "not valid TOML"),
    ],
)
def test_a_bad_profile_is_refused_with_its_key(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(fitfrac.InputError, match=message):
        load_disease(tmp_path / "bad.toml")
