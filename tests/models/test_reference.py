"""Against an independent full-history solver, whose values are good to about 2e-7 of each compartment's peak."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitfrac

REFERENCE = pd.read_csv(Path(__file__).parent / "reference" / "trajectories.csv")
LIFESPAN = 59 * 365
CASES = {
    "sir-0.8": {"model": "sir"},
    "sir-0.6": {"model": "sir"},
    "seir-abc-0.9": {"model": "seir-vital", "operator": "atangana-baleanu"},
    "seirf-world-0.75": {"model": "seirf", "initial": {"S": 7.753e9 - 5_320_948, "I": 5_320_948}},
    "seirf-iraq-0.6": {"model": "seirf"},
    "sirs-phase1-0.8": {"model": "sirs"},
    "seitdr-0.9": {"model": "seitdr", "parameters": {"mu": 1 / LIFESPAN}},
}


def worst_error(case, **settings):
    table = REFERENCE[REFERENCE["case"] == case].pivot(index="day", columns="compartment", values="value")
    run = fitfrac.simulate(**CASES[case], alpha=float(case.rpartition("-")[2]), days=table.index.max(), **settings)
    assert set(table) == set(run.compartments)
    return max(np.abs(run[name][table.index] - table[name]).max() / table[name].max() for name in table)


def test_every_reference_case_is_covered():
    assert set(REFERENCE["case"]) == set(CASES)


@pytest.mark.parametrize("case", CASES)
def test_default_step_matches_the_reference(case):
    assert worst_error(case) < 2e-5


@pytest.mark.parametrize("case", CASES)
def test_a_fine_step_matches_the_reference_to_its_own_accuracy(case):
    assert worst_error(case, step=1 / 512) < 1e-6


@pytest.mark.parametrize(
    ("case", "scheme", "bound"),
    [
        ("sir-0.8", "pece", 3e-4),
        ("seir-abc-0.9", "toufik-atangana", 3e-3),
        ("seirf-iraq-0.6", "flmm-bdf2", 1e-4),
        ("sirs-phase1-0.8", "flmm-newton-gregory", 1e-5),
        ("sirs-phase1-0.8", "flmm-trapezoid", 1e-5),
    ],
)
def test_the_papers_schemes_match_the_reference(case, scheme, bound):
    assert worst_error(case, scheme=scheme, step=1 / 8) < bound
