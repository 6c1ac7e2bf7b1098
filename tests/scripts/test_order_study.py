"""Small versions of the study of the order, each with a control that must fail."""

import importlib
import zlib
from pathlib import Path

import numpy as np
import pytest

import fitfrac


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "scripts")
    return importlib.import_module("order_study")


def test_ordinary_epidemics_are_not_called_fractional(study, tmp_path):
    rows = ("stepped", "falling", "rebounding", "seasonal", "testing", "decay")
    records = [record for row in rows for record in study.run_row(row, 1, 1, tmp_path)]
    assert not any(one["fractional"] for one in records)
    assert all(one["alpha"][1] == 1 for one in records)
    assert sum(one["ratio_test"] for one in records) >= 1, "control: the ratio test alone is fooled"


@pytest.mark.parametrize("index", [112, 163], ids=["an order just under 1", "luck in choosing ramps"])
def test_what_once_passed_for_memory_in_a_rebound_does_not(study, index):
    made = study.outbreaks.simulate(
        study.outbreaks.rebounding, np.random.default_rng([7, zlib.crc32(b"rebounding"), index])
    )
    assert fitfrac.fit(made.data, method="laplace", draws=200).chance_of_memory < 0.5


def test_memory_is_found(study, tmp_path):
    records = study.run_row("memory", 4, 1, tmp_path)
    assert sum(one["fractional"] for one in records) >= 3
    own, true = np.sum([one["log_wis"] for one in records], axis=0)
    assert own < 2 * true
    assert all(one["chance"] < 0.9 for one in study.run_row("constant", 2, 1, tmp_path)), "control: no memory"


def test_intervals_hold_the_truth(study):
    held, controls = [], []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        made = study.outbreaks.simulate(study.outbreaks.memory, rng, orders=(0.6, 0.95), halved=True, sir_share=0)
        for found, likelihood in ((held, "negative-binomial"), (controls, "poisson")):
            table = fitfrac.fit(
                made.data, method="laplace", draws=200, likelihood=likelihood, transmission="constant"
            ).summary()
            (low, high), (low_r0, high_r0) = table.loc[["alpha", "R0"], ["lower", "upper"]].to_numpy()
            found.append((low <= made.disease.alpha <= high, low_r0 <= made.disease.r0 <= high_r0, high - low < 0.25))
    assert np.mean(held, axis=0).min() >= 0.8
    assert np.mean(controls, axis=0)[0] < 0.6, "control: Poisson errors ignore the scatter"


def test_a_stopped_row_resumes(study, tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(study, "analyse", lambda outbreak, *_: seen.append(outbreak.disease) or {})
    study.run_row("constant", 2, 1, tmp_path)
    assert len(study.run_row("constant", 3, 1, tmp_path)) == len(set(seen)) == len(seen) == 3
