"""Where tasks run. This module has the local engine, and `cluster` the one for Dask."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from fitfrac.support.processes import ProcessPool, Task


class Engine(Protocol):
    """Runs tasks in any order. Its futures have `add_done_callback`."""

    def start(self, task: Task) -> None:
        """Have any processes that are yet to be started run a task whose result is not needed."""

    def submit(self, task: Task) -> Any:
        """Start a task, and return its future."""

    def result(self, future: Any) -> Any:
        """Return a finished task's value. `StoppedError` concerns that task alone; any other error ends the run."""

    def capacity(self) -> int:
        """Return how many tasks to keep in hand. It is asked again while waiting, and raises if waiting is in vain."""

    def close(self) -> None:
        """Drop unfinished tasks."""


class LocalEngine:
    """At most `jobs` processes on this machine. None is started until there is work for it."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._pool, self._threads = jobs, ProcessPool(), ThreadPoolExecutor(jobs)

    def start(self, task: Task) -> None:
        for _ in range(self._jobs):
            self._threads.submit(self._pool.run, task)

    def submit(self, task: Task) -> Any:
        return self._threads.submit(self._pool.run, task)

    def result(self, future: Any) -> Any:
        return future.result()

    def capacity(self) -> int:
        # With a task waiting for each process, none is idle while results are written.
        return 2 * self._jobs

    def close(self) -> None:
        self._pool.close()
        self._threads.shutdown(cancel_futures=True)
