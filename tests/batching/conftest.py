import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitfrac
from fitfrac.batching.engines import LocalEngine
from fitfrac.models.catalog import load_model


@pytest.fixture(scope="session")
def regions():
    """Make ten weeks of counts for each region, from its weekly growth factor. Each series ends near 2,000."""

    def make(growth):
        dates = pd.date_range("2021-01-03", periods=10, freq="7D")
        parts = [
            {"date": dates, "region": name, "population": 1e8 + len(name), "cases": 2000 * factor ** np.arange(-9.0, 1)}
            for name, factor in growth.items()
        ]
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True).round({"cases": 0})

    return make


@pytest.fixture
def inline(monkeypatch):
    """Run jobs in this process and draw no page, which is far quicker. Gives the names of the regions that ran."""
    ran = []

    def submit(engine, task):
        work, future = pickle.loads(task.calls)[1], Future()  # noqa: S301
        ran.append(work.__self__.data.region)
        future.set_result(work())
        return future

    monkeypatch.setattr(LocalEngine, "submit", submit)
    monkeypatch.setattr("fitfrac.reporting.page.render_page", lambda findings, command, brief: command)
    return ran


@pytest.fixture(scope="session")
def contents():
    def read(folder):
        files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".batch.lock")
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    return read


@pytest.fixture(scope="session")
def hostile_name():
    return "=1+1 <script>alert(1)</script> ../$x^$ العراق 東京都"


@pytest.fixture(scope="session")
def home(tmp_path_factory, regions, hostile_name):
    """A folder with cases.csv, a user's own model, and in `reference` their batch on one real process."""
    folder = tmp_path_factory.mktemp("home")
    frame = regions({"North": 1.4, "South": 0.7, "East": 1.1, "West": 0.9, hostile_name: 1.25, "Empty": 1})
    frame.loc[frame.region == "Empty", "cases"] = 0
    frame.to_csv(folder / "cases.csv", index=False)
    (folder / "mine.toml").write_text(load_model("seir").source.replace('name = "seir"', 'name = "mine"'))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        fitfrac.batch("cases.csv", model="mine.toml", out="reference", jobs=1)
    return folder


@pytest.fixture(scope="session")
def started():
    """Start `python -m ...` in a process group of its own, and end it afterwards whatever happens."""
    if os.name == "nt":
        pytest.skip("these tests send POSIX signals")

    @contextmanager
    def start(*words, **options):
        # A test run in a shell's background inherits an ignored Ctrl-C, which a user's terminal would not.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        with subprocess.Popen([sys.executable, "-m", *map(str, words)], start_new_session=True, **options) as process:
            try:
                yield process
            finally:
                process.kill()

    return start
