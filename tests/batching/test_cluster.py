"""A real Dask scheduler and two workers, on loopback."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

import psutil
import pytest

import fitfrac
from fitfrac.batching import cluster
from fitfrac.support.processes import StoppedError, Task

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_a_cluster_gives_the_same_bytes_and_survives_a_worker(home, tmp_path, started, wait_for, contents, monkeypatch):
    monkeypatch.chdir(home)
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED", "False")
    # The cluster runs in a folder without the data or the model file, and must leave no result there.
    (elsewhere := tmp_path / "elsewhere").mkdir()
    contact = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(1))

        def start(program, *words):
            return stack.enter_context(started(f"distributed.cli.{program}", *LOOPBACK, *words, cwd=elsewhere))

        scheduler = start("dask_scheduler", "--port", "0", "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        victim, _ = (start("dask_worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2))
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2)

        running = threads.submit(fitfrac.batch, "cases.csv", model="mine.toml", out=tmp_path / "out", scheduler=address)
        # A worker has a child only once it has taken a region.
        wait_for(lambda: running.done() or psutil.Process(victim.pid).children())
        victim.kill()
        assert list(running.result().failed) == ["Empty"]
        assert len(client.nthreads()) == 1
        assert contents(tmp_path / "out") == contents(home / "reference")
        assert contents(elsewhere) == {}

        with closing(cluster.ClusterEngine(client)) as engine:
            with pytest.raises(StoppedError, match="time limit"):
                engine.result(engine.submit(Task.of(str, partial(sum, range(10**15)), 0.1)))
            with monkeypatch.context() as patch, pytest.raises(fitfrac.InputError, match=r"this machine .*other code"):
                patch.setattr(cluster, "code_digest", lambda: "other code")
                engine.result(engine.submit(Task.of(str, str, 60)))
        assert client.status == "running"

        monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 3)
        running = threads.submit(fitfrac.batch, "cases.csv", out=tmp_path / "lost", scheduler=address)
        wait_for(lambda: running.done() or any(client.processing().values()))
        scheduler.kill()
        with pytest.raises(fitfrac.ComputationError, match="scheduler was lost"):
            running.result()


def test_an_address_with_no_scheduler_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    # A port of our own, on which nothing listens.
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        run = cli("batch", "iraq", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert run.status == 2
    assert "Cannot reach a Dask scheduler" in run.err
