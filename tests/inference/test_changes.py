from dataclasses import replace

import numpy as np
import pytest

import fitfrac
from fitfrac.data.series import CaseData
from fitfrac.inference.changes import steps
from fitfrac.inference.curves import best_changes, best_phases, optimise_from
from fitfrac.inference.settings import FitSettings, build_problem
from fitfrac.objective.transmission import constant, phases


def in_phases(breaks, log_ratios, days, dispersion):
    """An ordinary epidemic with these steps in transmission, as a problem that does not know of them."""
    fixed = {"R0": 2.5, "gamma": 0.2, "psi": 0.3, "reporting": 0.3, "initial_E": 200, "initial_I": 200}
    blank = CaseData.from_counts(np.full(days, 10), population=1e8)
    settings = FitSettings.from_options({"alpha": 1, "set": fixed | {"dispersion": dispersion}})
    truth = build_problem(blank, settings, phases(breaks, sd=1.0))
    counts = truth.replicate(np.array([log_ratios]), np.random.default_rng(1))[:, 0]
    data = CaseData.from_counts(counts, population=1e8)
    return build_problem(data, FitSettings.from_options({"alpha": 1}), constant())


def test_breakpoints_are_found():
    found = best_phases(in_phases([30, 70], [-1.4, 1.0], 110, 50), np.random.default_rng(1))
    assert found.problem.transmission.breaks == pytest.approx([30, 70], abs=2)


def test_a_found_break_has_the_evidence_averaged_over_every_day():
    problem, rng = in_phases([20], [-0.6], 45, 20), np.random.default_rng(1)
    steady = optimise_from(problem, [], rng)
    found = best_changes([steady], steps(45), rng)
    each = [
        optimise_from(replace(problem, transmission=phases([day])), [found], rng).log_evidence
        for day in steps(45).times
    ]
    # Half of the prior is on a single break.
    averaged = np.logaddexp.reduce(each) - np.log(2 * len(each))
    assert found.problem.transmission.size == 1
    assert found.log_evidence == pytest.approx(averaged, abs=0.5)
    assert max(each) - averaged > 1.5, "control: the best day alone overstates the evidence"


def test_the_search_does_not_settle_for_running_out_of_susceptibles():
    problem = build_problem(fitfrac.load("malaysia-phase1"), FitSettings.from_options({"alpha": 1}))
    found = best_phases(problem, np.random.default_rng(1))
    assert found.problem.parameters(found.modes[0].z[None])["reporting"] > 0.01
