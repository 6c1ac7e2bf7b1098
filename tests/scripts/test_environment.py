"""A set-up that fails names its true cause."""

import importlib
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[2]
NO_VERSION = "ERROR: No matching distribution found for numba>=0.61"


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("environment")


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (
            f"WARNING: Retrying after connection broken by 'NewConnectionError'\n{NO_VERSION}",
            "network",
        ),
        (NO_VERSION, "no ready-made release"),
        ("ERROR: Failed building wheel for llvmlite", "no ready-made release"),
        ("OSError: [Errno 28] No space left on device\nERROR: Failed building wheel for fitfrac", "disk is full"),
        ("OSError: [Errno 13] Permission denied: 'lib'", "cannot be written"),
        ("The virtual environment was not created successfully because ensurepip is not\navailable.", "python3-venv"),
        ("Something new", "cause above"),
    ],
)
def test_the_advice_follows_what_the_installer_printed(environment, capsys, printed, cause):
    with pytest.raises(SystemExit, match=cause) as stopped:
        environment._run([sys.executable, "-S", "-c", f"raise SystemExit({printed!r})"])
    assert ("network" in str(stopped.value)) == (cause == "network")
    assert tuple(capsys.readouterr()) == ("", printed + "\n")


def test_a_checkout_that_cannot_hold_the_environment_is_named(environment, capsys):
    with pytest.raises(SystemExit, match="Set-up failed"):
        environment.prepare(name="README.md/environment")
    assert "README.md" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("system", "machine", "python", "releases"),
    [
        ("linux", "x86_64", "3.14", ["0.62.1", "0.63.0"]),
        ("darwin", "arm64", "3.12", ["0.62.1", "0.63.0"]),
        ("darwin", "x86_64", "3.13", ["0.62.1"]),
        ("darwin", "x86_64", "3.14", []),
    ],
)
def test_an_intel_mac_is_asked_only_for_a_numba_that_has_a_wheel(system, machine, python, releases):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    asked = [one.specifier for one in listed if one.name == "numba" and one.marker.evaluate(place)]
    assert [release for one in asked for release in one.filter(["0.62.1", "0.63.0"])] == releases
