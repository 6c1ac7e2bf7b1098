"""Every command that writes, under real kills, a full disk and a second writer.

Each command runs once. Its own last step, the writing, is then repeated in forked processes, which is cheap.
"""

import errno
import itertools
import os
import pickle
import signal
import sys
import time
from concurrent.futures import Future
from functools import partial
from pathlib import Path

import pytest

from fitfrac import InputError
from fitfrac.batching.engines import LocalEngine
from fitfrac.batching.folder import RegionFolder
from fitfrac.cli.commands import COMMANDS
from fitfrac.cli.output import Output
from fitfrac.reporting.saving import write_together
from fitfrac.support.folders import recover

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")

CASES = "region,day,cases\n" + "".join(f"North,{day},{20 + day % 3 + day}\n" for day in range(1, 25))
FREE = "cases.csv --population 1e6 --model sir --set gamma=0.2 --set reporting=1 --method laplace --draws 100"
FIXED = f"{FREE} --transmission constant --alpha 1"
WRITERS = {
    "report": FIXED,
    "fit": FIXED,
    "order": f"{FREE} --transmission constant",
    "compare": FREE,
    "forecast": FIXED,
    "nowcast": f"{FIXED} --truncation 2",
    "backtest": f"{FIXED} --origins 1 --horizon 7",
    "batch": FIXED,
    "simulate": "--model sir --days 10",
    "analyze": "--model sir",
}


def shown(folder):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if not name.startswith(".")}


def forked(write, renames=-1, sent=signal.SIGKILL, most_bytes=None):
    """Write in a child, which signals itself after so many renames. Its status is the errno of a failure."""
    if child := os.fork():
        return child
    status, calls = 255, itertools.count()
    try:
        sys.addaudithook(lambda event, _: event == "os.rename" and next(calls) == renames and signal.raise_signal(sent))
        if most_bytes:
            resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
        write()
        status = 0
    except OSError as error:
        status = error.errno
    finally:
        os._exit(status)


def status_of(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def run_once(cli, monkeypatch, command):
    """Run the command, and return its folder and functions that write its files again and an earlier run's."""

    def inline(engine, task):
        future = Future()
        future.set_result(pickle.loads(task.calls)[1]())  # noqa: S301
        return future

    owner, method = (RegionFolder, "save") if command == "batch" else (Output, "write")
    write, writes = getattr(owner, method), []
    monkeypatch.setattr(owner, method, lambda *given: writes.append(partial(write, *given)) or write(*given))
    monkeypatch.setattr(LocalEngine, "submit", inline)
    monkeypatch.setattr("fitfrac.reporting.page.render_page", lambda *given, **more: "page")
    monkeypatch.setattr("fitfrac.reporting.figures.render.figure_bytes", lambda *given: b"figure")
    Path("cases.csv").write_text(CASES)
    run = cli(command, *WRITERS[command].split(), "--out", "out")
    assert run.status == 0 and len(writes) == 1, run.err
    folder = Path("out/North" if command == "batch" else "out")
    old = dict.fromkeys([*shown(folder).keys() - {"region.json"}, "figures/gone.png"], "old")
    if command == "batch":
        return folder, writes[0], partial(write, RegionFolder(folder), "old", old)
    return folder, writes[0], partial(write_together, folder, old, command)


def test_no_command_that_writes_is_left_out(cli):
    assert {name for name in COMMANDS if "--out " in cli(name, "--help").out} == set(WRITERS)


@pytest.mark.parametrize("command", WRITERS)
def test_its_files_are_all_from_this_run_or_all_from_the_earlier(cli, monkeypatch, command):
    folder, write_new, write_old = run_once(cli, monkeypatch, command)
    (folder / "mine.txt").write_text("mine")
    new = shown(folder)
    write_old()
    old = shown(folder)
    assert len(new) > 2 and old.items() & new.items() == {("mine.txt", b"mine")}

    assert status_of(forked(write_new, most_bytes=max(map(len, new.values())) - 1)) == errno.EFBIG
    assert shown(folder) == old

    renames, seen = 0, set()
    while status := status_of(forked(write_new, renames)):
        left = shown(folder).items()
        assert status == -signal.SIGKILL and (left <= old.items() or left <= new.items())
        seen.add((left <= old.items(), left <= new.items()))
        recover(folder)
        assert shown(folder) == old
        renames += 1
    assert shown(folder) == new and seen >= {(True, False), (False, True)}

    write_old()
    first = forked(write_new, renames - 2, signal.SIGSTOP)
    os.waitpid(first, os.WUNTRACED)
    second = forked(write_old)
    # Time for a second writer that took no lock to do its harm.
    time.sleep(0.1)
    os.kill(first, signal.SIGCONT)
    assert (status_of(first), status_of(second), shown(folder)) == (0, 0, old)

    if "cases.csv" in WRITERS[command] and command != "batch":
        target = folder / min(new.keys() - {"mine.txt"})
        target.unlink()
        target.hardlink_to("cases.csv")
        with pytest.raises(InputError, match="an input of this run"):
            write_new()
        assert target.read_text() == CASES
