"""Real child processes, with tasks from the standard library."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial

import psutil
import pytest

from fitfrac.support.processes import ProcessPool, StoppedError, Task


def task(work, seconds=120, prepare=os.getpid):
    return Task.of(prepare, work, seconds)


def ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture
def pool():
    with closing(ProcessPool()) as pool:
        yield pool


def test_a_process_is_kept_through_errors_and_stray_output_and_ended_with_the_pool(pool):
    child = pool.run(task(os.getpid))
    with pytest.raises(ValueError, match="invalid literal"):
        pool.run(task(partial(int, "x")))
    assert pool.run(task(partial(os.write, 1, b"noise"))) == 5
    assert pool.run(task(os.getpid)) == child != os.getpid()
    pool.close()
    assert ended(child)


def test_the_limit_stops_a_call_that_never_returns_to_python(pool):
    child = pool.run(task(os.getpid))
    with pytest.raises(StoppedError, match=r"time limit of 0\.1 seconds"):
        pool.run(task(partial(sum, range(10**15)), seconds=0.1))
    assert ended(child)
    assert pool.run(task(partial(pow, 2, 5))) == 32


def test_preparing_does_not_count_against_the_limit(pool):
    assert pool.run(task(partial(pow, 2, 5), seconds=1, prepare=partial(time.sleep, 1.2))) == 32


def test_a_task_whose_process_is_killed_runs_again(pool, wait_for, tmp_path):
    child, begun = pool.run(task(os.getpid)), tmp_path / "begun"
    with ThreadPoolExecutor(1) as threads:
        future = threads.submit(pool.run, task(partial(time.sleep, 1), prepare=begun.touch))
        wait_for(begun.exists)
        psutil.Process(child).kill()
        assert future.result() is None
    assert pool.run(task(os.getpid)) != child


def test_a_task_that_always_kills_its_process_is_given_up(pool):
    with pytest.raises(StoppedError, match=r"died twice \(exit status 3\)"):
        pool.run(task(partial(os._exit, 3)))


@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
def test_a_child_leaves_ctrl_c_to_its_parent(pool):
    assert pool.run(task(partial(signal.raise_signal, signal.SIGINT))) is None


def test_a_script_needs_no_main_guard_and_its_busy_child_does_not_outlive_a_kill(tmp_path, wait_for):
    script, begun = tmp_path / "script.py", tmp_path / "begun"
    script.write_text(
        "import functools, os, pathlib, sys, time\n"
        "from fitfrac.support.processes import ProcessPool, Task\n"
        "pool = ProcessPool()\n"
        "print(pool.run(Task.of(os.getpid, os.getpid, 60)), flush=True)\n"
        "pool.run(Task.of(pathlib.Path(sys.argv[1]).touch, functools.partial(time.sleep, 100), 100))\n"
    )
    with subprocess.Popen([sys.executable, script, begun], stdout=subprocess.PIPE) as parent:
        child = int(parent.stdout.readline())
        wait_for(begun.exists)
        parent.kill()
    wait_for(lambda: ended(child), seconds=20)
