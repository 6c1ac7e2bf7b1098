"""The engine for a Dask cluster. Tasks carry their data and return their files, so no disk is shared."""

import time
import uuid
import warnings
from concurrent.futures import CancelledError
from typing import Any

from fitfrac.support.errors import ComputationError, InputError
from fitfrac.support.processes import ProcessPool, StoppedError, Task
from fitfrac.support.source import code_digest
from fitfrac.support.version import VERSION

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2
# Workers may still be in a cluster's queue, so having none is at first only worth a warning.
_WARN_SECONDS, _GIVE_UP_SECONDS = 10, 3600
# A cluster that grows with its backlog must see one.
_BACKLOG = 16
_RESUME = "Finished regions are kept: run the command again to go on."

# A Dask worker cannot stop one of its threads, so each hands its task to a child process.
_pool = ProcessPool()


class ClusterEngine:
    """`scheduler` is an address, a cluster object, or a `distributed.Client`, which is left open.

    With `jobs`, no more than so many tasks are on the cluster at once.
    """

    def __init__(self, scheduler: Any, jobs: int | None = None) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Install it with: pip install distributed") from None
        self._jobs, self._borrowed = jobs, isinstance(scheduler, distributed.Client)
        self._client = scheduler if self._borrowed else _connect(scheduler)
        self._threads, self._counted_at, self._staffed_at, self._warned = 0, -1e9, time.monotonic(), False

    def start(self, task: Task) -> None:
        """A cluster's workers are running already."""

    def submit(self, task: Task) -> Any:
        self._require_scheduler()
        return self._client.submit(run_on_worker, *task, _release(), key=f"fitfrac-{uuid.uuid4().hex}")

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise StoppedError("Each Dask worker that took it died. See the workers' logs.") from None
        except CancelledError:
            raise ComputationError(f"The Dask scheduler was lost, or cancelled the work. {_RESUME}") from None
        except Exception as error:
            if isinstance(error, ImportError) or "deserializ" in str(error):
                raise _unlike(f"could not load fitfrac ({str(error).splitlines()[0]})") from error
            raise
        finally:
            future.release()

    def capacity(self) -> int:
        self._require_scheduler()
        if (now := time.monotonic()) - self._counted_at >= _RECOUNT_SECONDS:
            try:
                self._threads, self._counted_at = sum(self._client.nthreads().values()), now
            except OSError as error:
                raise ComputationError(f"The Dask scheduler was lost. {_RESUME}") from error
        if self._threads:
            self._staffed_at, self._warned = now, False
        elif now - self._staffed_at > _GIVE_UP_SECONDS:
            raise ComputationError(f"The Dask cluster has had no worker for an hour. Start some. {_RESUME}")
        elif now - self._staffed_at > _WARN_SECONDS and not self._warned:
            self._warned = True
            warnings.warn("The Dask cluster has no worker. Waiting for one, for up to an hour.", stacklevel=1)
        return self._jobs or 2 * self._threads + _BACKLOG

    def close(self) -> None:
        if not self._borrowed:
            self._client.close()

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise ComputationError(f"The Dask scheduler was lost. {_RESUME}")


def run_on_worker(calls: bytes, seconds: float, version: str) -> Any:
    """Run a task on a Dask worker, unless its fitfrac differs from the one that sent the task."""
    if version != _release():
        raise _unlike(f"has fitfrac {_release()}, and this machine {version}")
    return _pool.run(Task(calls, seconds))


def _release() -> str:
    return f"{VERSION} (code {code_digest()[:12]})"


def _unlike(fault: str) -> InputError:
    return InputError(f"The Dask cluster {fault}. Install the same fitfrac for its scheduler and every worker.")


def _connect(scheduler: Any) -> Any:
    from distributed import Client

    try:
        if not str(scheduler).strip():
            raise ValueError("the address is empty")
        return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler!r}: {error}. "
            "Start one with `dask scheduler`, and give the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
