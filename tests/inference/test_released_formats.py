"""Fits saved in each format version must open whole for ever. Never regenerate these files: add new ones."""

import json
from pathlib import Path

import pytest

import fitfrac
from fitfrac.inference import storage

SAVED = sorted((Path(__file__).parent / "saved_fits").glob("format-*"))


def stored_in(folder):
    return json.loads((folder / "fit.json").read_text())


def test_every_format_version_has_a_saved_fit():
    assert {stored_in(folder)["format"] for folder in SAVED} == set(range(1, storage.FORMAT + 1))


@pytest.mark.parametrize("folder", SAVED, ids=lambda folder: folder.name)
def test_a_saved_fit_still_means_what_it_did(folder):
    stored, fit = stored_in(folder), fitfrac.load_fit(folder)
    table, result = fit.summary(), fit._result
    for name, then in stored["summary"].items():
        for column in ("estimate", "lower", "upper"):
            assert table.loc[name, column] == pytest.approx(then[column], rel=1e-9)
    assert list(fit.warnings) == stored["warnings"]
    assert fit.chance_of_memory == pytest.approx(stored.get("chance_of_memory"))
    for candidate in result.candidates:
        assert candidate.problem.log_density(candidate.best)[0] == pytest.approx(
            candidate.optima[0].log_density, abs=0.01
        )
    assert fit.forecast(7).quantiles([0.5], period=7).to_numpy().min() > 0
