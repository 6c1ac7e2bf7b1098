"""Taking every region from the file to its folder, with only a few in memory at a time."""

import queue
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fitfrac.batching.engines import Engine
from fitfrac.batching.folder import RegionFolder
from fitfrac.batching.jobs import Job, reason_for
from fitfrac.batching.regions import Region
from fitfrac.batching.totals import summed_parts
from fitfrac.support.processes import StoppedError

_PATIENCE_SECONDS = 0.5


class Outcome(NamedTuple):
    """How a region ended: with the `reason` that it failed, or else with its files, which may have been `reused`."""

    region: Region
    reason: str | None = None
    reused: bool = False


def run_regions(
    regions: Sequence[Region],
    job_of: Callable[[Region], Job],
    folder: Path,
    engine: Engine,
    seconds: float,
    total: str | None = None,
) -> Iterator[Outcome]:
    """Yield each region's outcome as soon as it is on disk. A job may take `seconds`. The `total` goes last."""
    finished = set()
    for outcome in _run((one for one in regions if one.name != total), job_of, folder, engine, seconds):
        finished |= {outcome.region} if outcome.reason is None else set()
        yield outcome

    def with_parts(region: Region) -> Job:
        job, parts = job_of(region), (_place(one, folder).path for one in regions if one in finished)
        return replace(job, parts=summed_parts(job.data, job.plan.horizon, parts))

    yield from _run((one for one in regions if one.name == total), with_parts, folder, engine, seconds)


def _run(
    regions: Iterable[Region], job_of: Callable[[Region], Job], folder: Path, engine: Engine, seconds: float
) -> Iterator[Outcome]:
    running = _Running(folder, engine)
    for region in regions:
        try:
            job = job_of(region)
        except Exception as error:
            yield _failed(region, reason_for(error), folder)
            continue
        fingerprint = job.fingerprint()
        if _place(region, folder).holds(fingerprint):
            yield Outcome(region, reused=True)
        else:
            running.add(region, fingerprint, engine.submit(job.task(seconds)))
        yield from running.collect(everything=False)
    yield from running.collect(everything=True)


class _Running:
    """The jobs that the engine has been given and that are not saved yet."""

    def __init__(self, folder: Path, engine: Engine) -> None:
        self._folder, self._engine = folder, engine
        self._jobs: dict[Any, tuple[Region, str]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def add(self, region: Region, fingerprint: str, future: Any) -> None:
        self._jobs[future] = region, fingerprint
        future.add_done_callback(self._finished.put)

    def collect(self, *, everything: bool) -> Iterator[Outcome]:
        """Save what has finished, and wait until there is room for another job, or else for `everything`."""
        while self._jobs and (len(self._jobs) >= self._engine.capacity() or everything or not self._finished.empty()):
            with suppress(queue.Empty):
                yield self._save(self._finished.get(timeout=_PATIENCE_SECONDS))

    def _save(self, future: Any) -> Outcome:
        region, fingerprint = self._jobs.pop(future)
        try:
            files = self._engine.result(future)
        except StoppedError as error:
            files = str(error)
        if isinstance(files, str):
            return _failed(region, files, self._folder)
        _place(region, self._folder).save(fingerprint, files)
        return Outcome(region)


def _place(region: Region, folder: Path) -> RegionFolder:
    return RegionFolder(folder / str(region.folder))


def _failed(region: Region, reason: str, folder: Path) -> Outcome:
    if region.folder:
        _place(region, folder).mark_stale()
    return Outcome(region, reason)
