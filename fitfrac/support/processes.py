"""Running tasks in child processes, each of which can be stopped, or can die, without harming the others.

multiprocessing cannot serve here: its pools cannot stop one task, its spawned children run the user's script again,
and a Dask worker may not use it at all. A child is a fresh interpreter on every system, and talks through its standard
streams. Only our own processes write what is unpickled here.
"""

import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from fitfrac.support.errors import ComputationError

# Ctrl-C reaches every process of the terminal, and it is for the parent to act on it.
_CHILD = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import serve; serve()"
)
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_IDLE_SECONDS = 30


class Task(NamedTuple):
    """Two calls, pickled so that whatever carries them need not import what they use, and the second one's limit."""

    calls: bytes
    seconds: float

    @classmethod
    def of(cls, prepare: Callable[[], object], work: Callable[[], object], seconds: float) -> "Task":
        """`prepare` is not timed, so that imports and compiling do not count against the first task of a process."""
        return cls(pickle.dumps((prepare, work)), seconds)


class StoppedError(ComputationError):
    """A task passed its time limit, or its process died. Other tasks are not concerned."""


class _DiedError(Exception):
    """A process ended without being told to."""


class ProcessPool:
    """As many children as there are threads that call `run` at once. They are kept for the next task."""

    def __init__(self) -> None:
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._lock, self._closed = threading.Lock(), False

    def run(self, task: Task) -> Any:
        """Return what the task returns, or raise what it raises. If its process dies, it is tried once more."""
        with suppress(_DiedError):
            return self._attempt(task)
        try:
            return self._attempt(task)
        except _DiedError as error:
            raise StoppedError(f"Its process died twice ({error}). If memory ran out, use fewer --jobs.") from None

    def close(self) -> None:
        """End every child, and with that every task."""
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.kill()
            while self._idle:
                self._idle.pop().close()

    def _attempt(self, task: Task) -> Any:
        child = self._take()
        try:
            return child.run(task)
        finally:
            with self._lock:
                self._busy.remove(child)
                if child.alive:
                    self._idle.append(child)
                else:
                    child.close()

    def _take(self) -> "_Child":
        with self._lock:
            if self._closed:
                raise StoppedError("The run was stopped.")
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().close()
            child = self._idle.pop() if self._idle else _Child()
            self._busy.add(child)
            return child


class _Child:
    def __init__(self) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        self._killed = False

    @property
    def alive(self) -> bool:
        return not self._killed and self._process.poll() is None

    def run(self, task: Task) -> Any:
        timer = threading.Timer(min(task.seconds, threading.TIMEOUT_MAX), self.kill)
        timer.daemon = True
        try:
            _send(task.calls, self._process.stdin)
            raised, value = _receive(self._process.stdout)
            if not raised:
                timer.start()
                raised, value = _receive(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise self._ending(task) from None
        finally:
            timer.cancel()
        if raised:
            raise value
        return value

    def kill(self) -> None:
        self._killed = True
        self._process.kill()

    def close(self) -> None:
        self.kill()
        for stream in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                stream.close()
        self._process.wait()

    def _ending(self, task: Task) -> Exception:
        if self._killed:
            return StoppedError(f"It passed the time limit of {task.seconds:g} seconds. Give a longer --time-limit.")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.close()
        status = self._process.returncode
        return _DiedError(f"signal {-status}" if status < 0 else f"exit status {status}")


def serve() -> None:
    """Be a child: answer each call of each task with whether it raised, and its value."""
    replies = os.fdopen(os.dup(1), "wb")
    # Whatever a library prints must not mix with the replies.
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    # Nothing tells the children of a Dask worker that a batch is over, so they leave when no work comes.
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            _answer(tasks.get(timeout=_IDLE_SECONDS), replies)
    os._exit(0)


def _answer(calls: bytes, replies: IO[bytes]) -> None:
    try:
        prepare, work = pickle.loads(calls)  # noqa: S301
        prepare()
        _send((False, None), replies)
        _send((False, work()), replies)
    except Exception as error:
        _send((True, error), replies)


def _listen(tasks: "queue.SimpleQueue[bytes]") -> None:
    """Pass tasks on, and end the process at once when its parent is gone, even in the middle of a task."""
    try:
        # On Windows, a read that waits on standard input itself would block the loading of libraries.
        with os.fdopen(os.dup(0), "rb") as requests, open(os.devnull) as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), 0)
            while True:
                tasks.put(_receive(requests))
    finally:
        os._exit(0)


def _send(message: object, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _receive(stream: IO[bytes]) -> Any:
    return pickle.load(stream)  # noqa: S301


def usable_cores() -> int:
    """Return the cores that this process may use, which in a container or a cluster's job are fewer than it sees."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores, math.ceil(quota / period))
    return cores
