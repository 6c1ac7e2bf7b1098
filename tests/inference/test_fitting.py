import numpy as np
import pytest

import fitfrac
from fitfrac.inference.settings import FitSettings
from fitfrac.selection.candidates import fit_candidates

TRUTH = {"beta": 0.5, "psi": 0.3, "gamma": 0.2, "R0": 2.5, "alpha": 0.85, "reporting": 0.3, "dispersion": 30}


@pytest.fixture(scope="module")
def sampled(outbreak):
    return fitfrac.fit(outbreak(0.85, seed=1, days=200))


def missed(fit, truth):
    """Name what lies over three posterior deviations from the truth: 95% intervals would miss too often to test.

    The order, the reporting fraction and the noise are missed too if the data have not narrowed them.
    """
    table = fit.summary()
    widest = {"alpha": 0.05, "reporting": 0.1, "dispersion": 25}
    return [
        name
        for name, value in truth.items()
        if abs(table.estimate[name] - value) > 3 * table.sd[name] or table.sd[name] > widest.get(name, np.inf)
    ]


def test_control_the_truth_is_missed_where_the_data_say_nothing():
    barely = fitfrac.CaseData.from_counts([9, 11, 10, 12, 11], population=1e6)
    assert {"alpha", "reporting", "dispersion"} <= set(missed(fitfrac.fit(barely, method="laplace"), TRUTH))


def test_mcmc_recovers_known_parameters(sampled):
    alpha = sampled.summary().loc["alpha"]
    assert sampled.diagnostics.converged
    assert not missed(sampled, TRUTH)
    assert alpha.upper - alpha.lower < 0.2
    assert missed(sampled, {"alpha": 1.0})


def test_laplace_agrees_with_mcmc_and_its_draws_stay_on_the_data(sampled):
    quick = fitfrac.fit(sampled.data, method="laplace")
    ours, theirs = quick.summary().loc[list(TRUTH)], sampled.summary().loc[list(TRUTH)]
    assert ((ours.estimate - theirs.estimate).abs() < 0.6 * theirs.sd).all()
    assert (ours.sd / theirs.sd).between(0.6, 1.6).all()
    result = quick._result
    z = result.points[result.weights.argmax()]
    assert np.quantile(result.leading.optima[0].log_density - result.problem.log_density(z), 0.95) < 12


def test_weekly_cases_and_deaths_are_fitted_together(outbreak):
    fit = fitfrac.fit(outbreak(0.85, seed=2, days=210, interval=7, deaths_share=0.02), method="laplace")
    assert not missed(fit, TRUTH | {"deaths_share": 0.02})
    assert fit.summary().sd["deaths_share"] < 0.004


@pytest.mark.parametrize("likelihood", ["poisson", "gaussian"])
def test_the_other_likelihoods_find_the_order_in_data_with_little_noise(outbreak, likelihood):
    fit = fitfrac.fit(outbreak(0.85, seed=3, days=200, dispersion=1e6), method="laplace", likelihood=likelihood)
    assert fit.summary().estimate["alpha"] == pytest.approx(0.85, abs=0.04)


def test_plain_least_squares_gives_the_known_boarding_school_rates():
    fit = fitfrac.fit(
        "boarding-school-1978",
        model="sir",
        alpha=1,
        likelihood="gaussian",
        method="least-squares",
        set={"initial_I": 1, "reporting": 1},
        prior={"beta": "flat", "gamma": "flat"},
        step=1 / 64,
    )
    assert fit.summary().estimate[["beta", "gamma"]].tolist() == pytest.approx([1.6692, 0.44345], rel=2e-4)
    result = fit.to_lmfit()
    assert result.success
    assert result.params["beta"].value == pytest.approx(1.6692, rel=2e-4)
    assert result.params["beta"].stderr == pytest.approx(fit.summary().sd["beta"], rel=0.15)
    assert fit.chance_of_memory is None


@pytest.mark.parametrize("method", ["least-squares", "laplace"])
def test_lmfits_report_can_be_quoted(method):
    import lmfit

    result = fitfrac.fit("malaysia-phase2", method=method).to_lmfit()
    lines = {line.split(":")[0].strip(): line for line in lmfit.fit_report(result).splitlines()}
    assert all("+/-" in lines[name] and "fixed" not in lines[name] for name in ("beta", "gamma", "psi", "alpha"))
    assert (result.ndata, result.nfree) == (124, 124 - result.nvarys)
    assert result.chisqr == pytest.approx(np.sum(result.residual**2))


def test_fast_rates_get_a_finer_step_unless_the_user_chose_one():
    assert fitfrac.fit("boarding-school-1978", model="sir", method="laplace").to_dict()["step"] < 0.5
    coarse = fitfrac.fit("boarding-school-1978", model="sir", method="laplace", step=1)
    assert any("too coarse" in text for text in coarse.warnings)


@pytest.mark.parametrize("name", ["malaysia-who-may-2020", "malaysia-phase1", "malaysia-phase2", "malaysia-phase3"])
def test_default_settings_converge_on_the_malaysian_series(name):
    diagnostics = fitfrac.fit(name).diagnostics
    assert diagnostics.converged
    assert diagnostics.rhat_max <= 1.01
    assert diagnostics.ess_min >= 400


@pytest.mark.parametrize("name", ["malaysia-phase1", "malaysia-phase2"])
def test_every_seed_finds_the_optimum_that_starts_from_the_prior_miss(name):
    data = fitfrac.load(name)
    for seed in range(5):
        (found,) = fit_candidates(data, FitSettings.from_options({"seed": seed, "method": "least-squares"}))
        assert found.problem.at(found.best).quantities()["reporting"] < 1e-3


def test_a_seed_repeats_its_numbers_and_another_gives_the_same_answer(sampled):
    first, again = (fitfrac.fit(sampled.data, transmission="constant", max_steps=60).summary() for _ in range(2))
    assert first.equals(again)
    table, other = sampled.summary(), fitfrac.fit(sampled.data, seed=7).summary()
    assert not table.equals(other)
    assert ((table.estimate - other.estimate).abs() < 0.15 * table.sd).all()


@pytest.mark.parametrize(
    "fixed",
    [
        {
            "gamma": 0.2,
            "psi": 0.3,
            "alpha": 0.85,
            "reporting": 0.3,
            "initial_E": 100,
            "initial_I": 150,
            "dispersion": 30,
        },
        {"beta": 0.5, "gamma": 0.2, "psi": 0.3, "reporting": 0.3, "initial_E": 100, "initial_I": 150, "dispersion": 30},
        {"beta": 0.5, "gamma": 0.2, "psi": 0.3, "alpha": 0.85, "reporting": 0.3, "initial_E": 100, "initial_I": 150},
    ],
    ids=["R0", "alpha", "dispersion"],
)
def test_with_one_free_parameter_the_posterior_and_evidence_match_quadrature(outbreak, fixed):
    free_order = {} if "alpha" in fixed else {"alpha": "flat"}
    result = fitfrac.fit(outbreak(0.85, seed=4, days=60), set=fixed, prior=free_order, transmission="constant")._result
    mode, draws = result.leading.optima[0], result.points[0]
    grid = mode.z + np.linspace(-8, 8, 801)[:, None] / np.sqrt(mode.precision[0, 0])
    density = np.exp(result.problem.log_density(grid) - mode.log_density)
    mean = np.average(grid[:, 0], weights=density)
    sd = np.sqrt(np.average((grid[:, 0] - mean) ** 2, weights=density))
    assert draws.mean() == pytest.approx(mean, abs=0.07 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.05)
    evidence = mode.log_density + np.log(density.sum() * (grid[1, 0] - grid[0, 0]) / np.sqrt(2 * np.pi))
    assert mode.log_evidence == pytest.approx(evidence, abs=0.1)


def test_arviz_gets_one_chain_per_ensemble_and_agrees_on_the_diagnostics(sampled):
    data = sampled.to_arviz()
    import arviz

    assert data.posterior["alpha"].shape == (4, 1024)
    assert data.log_likelihood["cases"].shape == (4, 1024, 200)
    assert float(arviz.ess(data.posterior["alpha"].values)) >= 400
    assert str(data.observed_data["cases"].cases_date.values[-1])[:10] == str(sampled.data.end)
    if arviz.__version__.startswith("0."):
        assert arviz.plot_ppc(data, num_pp_samples=5).lines
        assert arviz.plot_dist_comparison(data, var_names="R0").size == 3
    else:
        assert arviz.plot_prior_posterior(data, var_names="R0").viz["dist"]
    assert data.posterior_predictive["cases"].shape == (4, 1024, 200)

    assert set(data.prior.data_vars) == set(data.posterior.data_vars)
    assert data.prior_predictive["cases"].cases_date.equals(data.observed_data["cases"].cases_date)
    memory = sampled.to_dict()["prior_chance_of_memory"]
    assert float((data.prior["alpha"] < 1).mean()) == pytest.approx(memory, abs=0.05)
    assert float((data.posterior["alpha"] < 1).mean()) > memory + 0.3


def test_the_predictive_band_holds_about_95_percent_of_the_data(sampled):
    table = sampled.fitted()
    assert 0.9 < table.observed.between(table.lower, table.upper).mean() < 0.995


def test_a_model_in_which_nobody_recovers_fits_with_an_infinite_r0(tmp_path):
    fit = fitfrac.fit("malaysia-phase2", method="laplace", set={"gamma": 0})
    assert fit.summary().estimate["R0"] == np.inf
    assert "Infinity" not in fit.save(tmp_path).read_text()
