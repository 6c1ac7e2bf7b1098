"""The plain stepper against the compiled ones, and the machines on which it takes their place."""

import json
import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

import fitfrac
from fitfrac.models.catalog import load_model
from fitfrac.models.dynamics import batch_of, solve, system_of
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.solvers import cache, plain, trapezoid
from fitfrac.solvers.trapezoid import Trapezoid

pytest.importorskip("numba")
DAYS, LANES = 25, 11


@pytest.fixture
def both(monkeypatch):
    """Makes each solve run both ways, and lists the pairs of solutions."""
    pairs, call = [], Trapezoid.__call__

    def twice(solver, *arguments, **options):
        assert not isinstance(solver._march, partial), "the tuned stepper did not compile"
        tuned = call(solver, *arguments, **options)
        with monkeypatch.context() as patch:
            patch.setattr(solver, "_march", partial(plain.march, solver.system))
            pairs.append((tuned, call(solver, *arguments, **options)))
        return tuned

    monkeypatch.setattr(Trapezoid, "__call__", twice)
    return pairs


@pytest.mark.parametrize(
    ("name", "operator", "steps_per_day", "extras"),
    [
        ("seir", "caputo", 1, ""),
        ("seir", "caputo", 8, "curve orders"),
        ("seir", "caputo", 0.5, "curve source"),
        ("seir", "atangana-baleanu", 3, "curve source orders"),
        ("seir", "caputo-fabrizio", 2, "source"),
        ("seir", "waiting-time", 1, ""),
        ("seir", "waiting-time", 3, "curve source orders"),
        ("seir-vital", "waiting-time", 2, "curve settled"),
    ],
)
def test_both_paths_give_the_same_numbers_and_fail_in_the_same_lanes(both, name, operator, steps_per_day, extras):
    rng, model = np.random.default_rng(1), load_model(name)
    rates = {key: rng.uniform(0.1, 0.6, LANES) for key in model.parameters}
    rates["beta"][3] = np.nan
    rates["mu"] = rng.uniform(0.01, 0.05, LANES)
    initial = np.array([[9e5], [300.0], [200.0], [0.0]]) * rng.uniform(0.5, 1, LANES)
    alpha = rng.uniform(0.4, 1, (4, LANES) if "orders" in extras else LANES)
    alpha[..., -1] = 1
    options = {
        "transmission": rng.uniform(0.5, 2, (DAYS + 1, LANES)) if "curve" in extras else None,
        "arrivals": ("E", rng.uniform(0, 50, (DAYS + 1, LANES))) if "source" in extras else None,
        "settled": "settled" in extras,
        "fractional_operator": FractionalOperator(operator),
        "states": ["R", "S", "I"],
        "flows": ["recovery", "infection"],
    }
    solve(model, rates, initial, alpha, population=1e6, days=DAYS, steps_per_day=steps_per_day, **options)
    ((tuned, slow),) = both
    assert tuned.ok.tolist() == slow.ok.tolist() == [lane != 3 for lane in range(LANES)]
    for ours, theirs in zip(slow, tuned, strict=True):
        np.testing.assert_allclose(ours[..., tuned.ok], theirs[..., tuned.ok], rtol=1e-9, atol=1e-7)


def test_a_stepper_that_fails_to_compile_is_replaced_with_one_notice(monkeypatch, capsys, tmp_path):
    model, caputo = load_model("sir"), FractionalOperator()
    batch = batch_of(model, {"beta": 0.5, "gamma": 0.2}, np.array([[0.9], [0.1], [0]]), np.array([0.8]), 1, caputo)
    expected = Trapezoid(system_of(model), [1], [])(batch, DAYS, 2).states
    capsys.readouterr()

    def refuse(*arguments):
        raise RuntimeError("LLVM IR parsing error\nand pages more")

    monkeypatch.setenv(cache.ENVIRONMENT_VARIABLE, str(tmp_path))
    monkeypatch.setattr(cache, "_compile", refuse)
    monkeypatch.setattr(cache, "_plain_announced", threading.Event())
    monkeypatch.setattr(trapezoid, "_steppers", {})
    monkeypatch.setattr(trapezoid, "_weigher", trapezoid._weigher.__wrapped__)
    assert Trapezoid(system_of(model), [1], [])(batch, DAYS, 2).states == pytest.approx(expected, rel=1e-10)
    (notice,) = [line for line in capsys.readouterr().err.splitlines() if not line.endswith("seconds).")]
    assert "numba cannot compile here (RuntimeError: LLVM IR parsing error)" in notice


@pytest.mark.parametrize(
    ("prelude", "setting"), [("sys.modules['numba'] = sys.modules['llvmlite'] = None", "0"), ("", "1")]
)
def test_it_runs_where_numba_is_absent_or_switched_off(prelude, setting):
    runs = "[fitfrac.simulate(alpha=0.8, days=9, operator=one)['I'][-1] for one in ('caputo', 'waiting-time')]"
    script = f"import json, sys\n{prelude}\nimport fitfrac; print(json.dumps({runs}))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": setting}
    run = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert run.returncode == 0 and run.stderr.count("\n") == run.stderr.count("far more slowly") == 1, run.stderr
    compiled = [fitfrac.simulate(alpha=0.8, days=9, operator=one)["I"][-1] for one in ("caputo", "waiting-time")]
    assert json.loads(run.stdout) == pytest.approx(compiled, rel=1e-9)
