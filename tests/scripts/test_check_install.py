"""The check of the wheel can fail, and every dependency has a bound for it to try."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def check(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "scripts")
    return importlib.import_module("check_install")


def test_missing_and_stray_files_are_named(check):
    faults = check.wheel_faults(["fitfrac/__init__.py", "datasets/iraq.csv", "fitfrac-1.dist-info/METADATA"])
    for name in ("py.typed", "data/tables/iraq.csv", "models/builtin/seir.toml", "reporting/templates/style.css"):
        assert f"fitfrac/{name} is missing" in faults
    assert "fitfrac/__init__.py is missing" not in faults
    assert faults[-2:] == ["datasets/iraq.csv does not belong", "the licence is missing"]


def test_every_dependency_has_a_lower_bound(check):
    assert {"numpy", "arviz", "distributed"} <= {pin.partition("==")[0] for pin in check.lower_bounds()}
