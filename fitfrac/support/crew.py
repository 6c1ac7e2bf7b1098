"""Sharing the independent parts of one job between this process and a few children.

A part is a call that can be pickled and that seeds itself, so its result is the same wherever it runs.
Unlike an executor of concurrent.futures, this process works too, so it never waits for a child to start.
"""

import importlib
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple, TypeVar

from fitfrac.support.processes import ProcessPool, StoppedError, Task, usable_cores
from fitfrac.support.progress import silenced

_Value = TypeVar("_Value")
# Each child takes seconds to start and some 200 MB, and a report has work for only a few.
_MOST_BY_DEFAULT = 4


class _Part(NamedTuple):
    call: Callable[[], Any]
    task: Task
    outcome: Future[Any]


class _Crew:
    """A child takes the oldest waiting part, once it is ready. So a short job never waits for a child to start."""

    def __init__(self, children: int, modules: Sequence[str]) -> None:
        self._pool, self._waiting = ProcessPool(), deque[_Part]()
        self._changed, self._closed = threading.Condition(), False
        ready = Task.of(partial(_load, modules), int, float("inf"))
        self._threads = [threading.Thread(target=self._feed, args=(ready,), daemon=True) for _ in range(children)]
        for thread in self._threads:
            thread.start()

    def add(self, call: Callable[[], _Value]) -> Callable[[], _Value]:
        # Pickled now, since this process goes on filling the caches of what the call holds.
        part = _Part(call, Task.of(int, partial(_quietly, call), float("inf")), Future())
        self._queue(part)
        return partial(self._result, part)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._pool.close()
        for thread in self._threads:
            thread.join()

    def _queue(self, part: _Part) -> None:
        with self._changed:
            self._waiting.append(part)
            self._changed.notify_all()

    def _result(self, wanted: _Part) -> Any:
        """Work on the wanted part, or on others while a child has it."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or wanted.outcome.done())
                if wanted.outcome.done():
                    return wanted.outcome.result()
                part = wanted if wanted in self._waiting else self._waiting[0]
                self._waiting.remove(part)
            self._finish(part, part.call)

    def _feed(self, ready: Task) -> None:
        # If a child cannot start or dies, this process does the work.
        with suppress(Exception):
            self._pool.run(ready)
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._waiting or self._closed)
                    if self._closed:
                        return None
                    part = self._waiting.popleft()
                try:
                    self._finish(part, partial(self._pool.run, part.task), (StoppedError, OSError))
                except (StoppedError, OSError):
                    return self._queue(part)

    def _finish(self, part: _Part, work: Callable[[], Any], passed_on: tuple[type[Exception], ...] = ()) -> None:
        try:
            part.outcome.set_result(work())
        except passed_on:
            raise
        except Exception as error:
            part.outcome.set_exception(error)
        with self._changed:
            self._changed.notify_all()


_current: ContextVar[_Crew | None] = ContextVar("crew", default=None)


@contextmanager
def crew(jobs: int | None, *modules: str) -> Iterator[None]:
    """Share the parts begun in this block among `jobs` processes, which import `modules` first.

    By default there is one for each core. Within another such block, that one decides.
    """
    children = min(jobs or _MOST_BY_DEFAULT, usable_cores()) - 1
    if children < 1 or _current.get():
        yield
        return
    token = _current.set(hands := _Crew(children, modules))
    try:
        yield
    finally:
        _current.reset(token)
        hands.close()


def begin(call: Callable[[], _Value]) -> Callable[[], _Value]:
    """Offer a part to the crew, if there is one. Returns a function that gives its value, or raises its error."""
    # What a user hands in may hold something that cannot be pickled.
    with suppress(pickle.PicklingError, AttributeError, TypeError):
        return hands.add(call) if (hands := _current.get()) else call
    return call


def _load(modules: Sequence[str]) -> None:
    for name in modules:
        importlib.import_module(name)


def _quietly(call: Callable[[], _Value]) -> _Value:
    with silenced():
        return call()
