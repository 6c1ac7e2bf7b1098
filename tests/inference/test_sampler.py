"""The sampler on targets whose moments are known."""

from dataclasses import replace

import arviz
import numpy as np
import pytest
from scipy import stats

from fitfrac.inference.sampling import checkpoint as checkpoints
from fitfrac.inference.sampling.conditioning import Target
from fitfrac.inference.sampling.convergence import autocorrelation_time, by_ensemble, rhat_and_ess
from fitfrac.inference.sampling.mixture import Mixture
from fitfrac.inference.sampling.proposal import Effort, Proposal
from fitfrac.inference.sampling.ranks import effective_sizes, rhats
from fitfrac.inference.sampling.sampler import sample

SIZE = 8


def ridge(z):
    """A narrow ridge that curves with the first coordinate and widens with the second."""
    return z[:, :1] ** 2 + np.sin(2 * z[:, 1:2]), 0.02 * np.exp(0.5 * z[:, 1:2])


def whitened(z):
    centre, width = ridge(z)
    return np.hstack([z[:, :2], (z[:, 2:] - centre) / width])


def settle(z, columns):
    centre, width = ridge(z)
    # Off in both centre and width, as a real optimiser's answer is: the sampler must not rely on it.
    settled = np.hstack([z[:, :2], np.tile(centre + 0.3 * width, SIZE - 2)])
    return settled, np.eye(SIZE)[:, columns] / (1.2 * width[:, :, None])


TARGET = Target(
    lambda z: -0.5 * np.sum(whitened(z) ** 2, axis=1) - (SIZE - 2) * np.log(ridge(z)[1][:, 0]), whitened, settle, [0, 1]
)


def run(seed=1, target=TARGET, **settings):
    # Too narrow, and off centre.
    z = 0.3 + 0.5 * np.random.default_rng(0).standard_normal((1024, SIZE))
    centre, width = ridge(z)
    z[:, 2:] = centre + width * z[:, 2:]
    return sample(target, z, seed=seed, **{"draws": 16_000, "max_steps": 3000, **settings})


def is_standard_normal(draws):
    return np.abs(draws.mean(axis=0)).max() < 0.05 and np.abs(draws.var(axis=0) - 1).max() < 0.07


def test_the_moments_of_a_curved_funnel_are_right():
    draws, diagnostics = run()
    assert diagnostics.converged
    assert is_standard_normal(whitened(draws))


def test_a_long_curve_whose_loose_axes_bend_its_tight_ones_is_sampled_right_by_fewer_walkers():
    size, tight = 66, 8

    def standardised(z):
        bend = z[:, :1] + 0.05 * np.sum(z[:, 1:-tight] ** 2, axis=1, keepdims=True)
        return np.hstack([z[:, :-tight], (z[:, -tight:] - bend) / 0.02])

    def at_centre(z, columns):
        centre = np.hstack([z[:, :1], 0 * z[:, 1:-tight], np.tile(z[:, :1], tight)])
        return centre, np.tile(np.diag(np.repeat([1.0, 50.0], [size - tight, tight]))[:, columns], (len(z), 1, 1))

    target = Target(lambda z: -0.5 * np.sum(standardised(z) ** 2, axis=1), standardised, at_centre, [0])
    starts = np.random.default_rng(0).standard_normal((256, size))
    starts[:, -tight:] -= 0.02 * standardised(starts)[:, -tight:]
    draws, diagnostics = sample(target, starts, seed=1, draws=16_000, max_steps=1000)
    assert diagnostics.converged and diagnostics.walkers == 8
    assert np.abs(standardised(draws).mean(axis=0)).max() < 0.07
    assert standardised(draws).var(axis=0) == pytest.approx(1, abs=0.1)
    # However they are laid out, each ensemble's draws are its own walkers' paths.
    assert rhats(by_ensemble(draws)).max() <= diagnostics.rhat_max
    assert effective_sizes(by_ensemble(draws)).min() == pytest.approx(diagnostics.ess_min, rel=0.02)


def test_control_without_the_hastings_ratio_the_moments_are_wrong(monkeypatch):
    propose = Proposal.propose
    monkeypatch.setattr(Proposal, "propose", lambda self, z, rng: (propose(self, z, rng)[0], np.zeros(len(z))))
    assert not is_standard_normal(whitened(run(max_steps=300)[0]))


def test_importance_weights_from_the_proposal_give_the_normalising_constant():
    rng = np.random.default_rng(2)
    z, log_proposal = Proposal.learn(run(draws=2000, max_steps=200)[0], TARGET, rng, Effort(128)).sample(20_000, rng)
    log_mean = np.log(np.mean(np.exp(TARGET.log_density(z) - log_proposal)))
    assert log_mean == pytest.approx(SIZE / 2 * np.log(2 * np.pi), abs=0.03)


@pytest.mark.parametrize("reach", [0.3, 0.9, 1.0])
def test_a_mixture_move_keeps_the_share_and_spread_of_each_cluster(reach):
    rng = np.random.default_rng(3)
    mixture = Mixture(np.array([0.2, 0.8]), np.array([[-30.0], [30.0]]), np.array([[[1.0]], [[2.0]]]))
    points = mixture.sample(50_000, rng)
    for _ in range(5):
        points = mixture.move(points, np.full(len(points), reach), rng)[0]
    assert np.mean(points < 0) == pytest.approx(0.2, abs=0.01)
    assert stats.kstest(points[points > 0], stats.t(mixture.freedom, 30, 2).cdf).statistic < 0.01


def test_probes_lead_the_chains_to_a_region_that_their_shared_proposal_leaves_out():
    def log_density(z):
        return np.logaddexp(*(-0.5 * np.sum((z - centre) ** 2, axis=1) for centre in (0, 40)))

    target = Target(log_density, lambda z: z, lambda z, columns: (z, np.empty((len(z), 2, 0))), [0, 1])
    near = np.random.default_rng(0).standard_normal((1024, 2))
    settings = {"seed": 1, "draws": 4000, "max_steps": 3000}
    draws, fooled = sample(target, near, **settings)
    assert fooled.converged and np.mean(draws[:, 0] > 20) == 0, "control: R-hat alone sees nothing wrong"
    draws, diagnostics = sample(target, near, probes=np.vstack([near[:128], near[:128] + 40]), **settings)
    assert diagnostics.converged
    assert np.mean(draws[:, 0] > 20) == pytest.approx(0.5, abs=0.05)


def test_a_run_cut_short_says_that_it_did_not_converge():
    assert not run(max_steps=60)[1].converged


def test_the_seed_alone_decides_the_draws():
    np.random.seed(1)  # noqa: NPY002
    first = run(max_steps=40)[0]
    np.random.seed(2)  # noqa: NPY002
    assert np.array_equal(first, run(max_steps=40)[0])
    assert not np.array_equal(first, run(seed=2, max_steps=40)[0])


def test_an_interrupted_run_resumes_to_the_same_draws_unless_it_is_stale(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_SECONDS_BETWEEN_SAVES", 0)
    calls = []

    def counted(limit):
        def log_density(z):
            calls.append(1)
            if len(calls) > limit:
                raise KeyboardInterrupt
            return TARGET.log_density(z)

        calls.clear()
        return replace(TARGET, log_density=log_density)

    unbroken = run(target=counted(np.inf), max_steps=200)[0]
    whole = len(calls)
    for label, resumes in (("same", True), ("changed", False)):
        path = tmp_path / label
        with pytest.raises(KeyboardInterrupt):
            run(target=counted(150), max_steps=200, checkpoint=checkpoints.Checkpoint(path, "same"))
        again = run(target=counted(np.inf), max_steps=200, checkpoint=checkpoints.Checkpoint(path, label))[0]
        assert np.array_equal(again, unbroken)
        assert (len(calls) < whole) == resumes
        # A finished run is kept too, and costs no further step.
        again = run(target=counted(whole // 4), max_steps=200, checkpoint=checkpoints.Checkpoint(path, label))[0]
        assert np.array_equal(again, unbroken)


def test_the_autocorrelation_time_of_an_autoregression_is_its_closed_form():
    history = np.random.default_rng(4).standard_normal((2000, 64, 1))
    for step in range(1, len(history)):
        history[step] += 0.8 * history[step - 1]
    assert autocorrelation_time(history) == pytest.approx(1.8 / 0.2, rel=0.08)


def test_diagnostics_catch_a_stray_ensemble_a_drift_and_stuck_walkers():
    good = np.random.default_rng(5).standard_normal((32, 4, 32, 1))
    stray, drifting = good + 0.5 * (np.arange(4) == 0)[:, None, None], good + np.linspace(0, 1, 32)[:, None, None, None]
    stuck = np.broadcast_to(good[:1], good.shape)
    (rhat, ess), *bad = (rhat_and_ess(draws.reshape(32, -1, 1)) for draws in (good, stray, drifting, stuck))
    assert rhat < 1.01
    assert ess > 3000
    assert bad[0][0] > 1.01
    assert bad[1][0] > 1.01
    assert bad[2][1] < 400


def test_rhat_and_effective_size_are_those_of_arviz():
    chains = np.random.default_rng(6).standard_normal((4, 1001, 4))
    for step in range(1, chains.shape[1]):
        chains[:, step] += np.array([0, 0.6, 0.995, -0.5]) * chains[:, step - 1]
    # Rejected moves leave ties.
    chains = chains.round(1)
    for column, rhat, effective in zip(np.moveaxis(chains, 2, 0), rhats(chains), effective_sizes(chains), strict=True):
        assert rhat == pytest.approx(float(arviz.rhat(column)), rel=1e-9)
        theirs = arviz.ess(column, method="bulk"), arviz.ess(column, method="tail", prob=(0.05, 0.95))
        assert effective == pytest.approx(float(min(theirs)), rel=1e-6)
