import json
import os
import shutil
import time
from pathlib import Path
from typing import NamedTuple

import pytest

# Tests already run in parallel, and small matrices gain nothing from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
# Keeps Chromium's own services off the network.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session", autouse=True)
def one_process_unless_asked():
    """Tests already fill the cores."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fitfrac.support.crew._MOST_BY_DEFAULT", 1)
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of publishers' files, which may not be redistributed and so is kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the publishers' files are not beside this checkout, in ../shared/data")
    return folder


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty folder."""
    from fitfrac.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        return Run(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def outbreak():
    """Make case data from a known SEIR outbreak (R0 = 2.5, 30% reported), with negative binomial noise."""
    import numpy as np

    import fitfrac

    def make(alpha, *, seed, days=150, dispersion=30, interval=1, deaths_share=None):
        rng = np.random.default_rng(seed)
        rates, initial = {"beta": 0.5, "psi": 0.3, "gamma": 0.2}, {"S": 1e6 - 250, "E": 100, "I": 150}
        run = fitfrac.simulate("seir", rates, initial=initial, days=days, alpha=alpha, step=1 / 16)

        def reported(flow, share):
            mean = share * run[flow][1:].reshape(-1, interval).sum(axis=1)
            return rng.negative_binomial(dispersion, dispersion / (dispersion + mean))

        others = {"deaths": reported("recovery", 0.3 * deaths_share)} if deaths_share else {}
        return fitfrac.CaseData.from_counts(reported("onset", 0.3), population=1e6, interval=interval, **others)

    return make


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition, seconds=240):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.03)
        return found

    return wait
