"""Replacing several files of a folder as one change, which a full disk, a kill or a second writer cannot mix.

No system renames several files in one step. So every earlier file leaves before any new one arrives, and a journal lets
this writer, or after a kill the next, undo a change that was not finished.
"""

import json
import os
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PureWindowsPath

from fitfrac.support.files import write_atomically

STAGE, _JOURNAL, _NEW, _OLD = ".fitfrac.partial", "journal.json", "new", "old"


class Transaction:
    """The new files are written under `staged`, and `commit` puts them in place."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._stage = folder, folder / STAGE
        self.staged = self._stage / _NEW

    def commit(self, names: Collection[str], removed: Collection[str] = ()) -> None:
        """Move in the staged files of these names, and take away those that are `removed`."""
        earlier = [name for name in (*names, *removed) if os.path.lexists(self._folder / name)]
        write_atomically(self._stage / _JOURNAL, json.dumps({_NEW: list(names), _OLD: earlier}))
        for name in earlier:
            _move(name, self._folder, self._stage / _OLD)
        for name in names:
            _move(name, self.staged, self._folder)
        (self._stage / _JOURNAL).unlink()
        for emptied in {(self._folder / name).parent for name in removed} - {self._folder}:
            with suppress(OSError):
                emptied.rmdir()

    def settle(self) -> None:
        """Undo a commit that was begun and not finished, and clear the stage. It can itself be stopped and repeated."""
        new, old = self._journal()
        for name in new:
            if not (self.staged / name).exists() and (self._folder / name).is_file():
                _move(name, self._folder, self.staged)
        for name in old:
            if os.path.lexists(self._stage / _OLD / name):
                _move(name, self._stage / _OLD, self._folder)
        if new or old:
            (self._stage / _JOURNAL).unlink()
        shutil.rmtree(self._stage, ignore_errors=True)

    def _journal(self) -> tuple[list[str], list[str]]:
        try:
            journal = json.loads((self._stage / _JOURNAL).read_bytes())
            return [*filter(is_within, journal[_NEW])], [*filter(is_within, journal[_OLD])]
        except (KeyError, OSError, RecursionError, TypeError, ValueError):
            return [], []


@contextmanager
def changing(folder: Path) -> Iterator[Transaction]:
    """Wait for any other writer of `folder`, and yield a change. Unless it is committed, the folder stays as it was."""
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        change = Transaction(folder)
        change.settle()
        try:
            yield change
        finally:
            change.settle()


def settle(folder: Path) -> None:
    """Undo what a killed writer left in `folder`."""
    with _locked(folder):
        Transaction(folder).settle()


def recover(folder: Path) -> None:
    """Before reading `folder`, wait for a writer that is moving files, or undo what a killed one left."""
    # A reader may have no right to write.
    with suppress(OSError, ValueError):
        if (folder / STAGE / _JOURNAL).exists():
            settle(folder)


def is_within(name: str) -> bool:
    """Whether a name that was read back from disk stays inside its folder, by either system's separators."""
    path = PureWindowsPath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _move(name: str, source: Path, target: Path) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).replace(target / name)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with ExitStack() as held:
        # Some network disks have no locks, which is no reason to refuse them.
        with suppress(NotImplementedError, OSError):
            if sys.platform == "win32":
                from filelock import FileLock

                held.enter_context(FileLock(folder / ".fitfrac.lock"))
            else:
                import fcntl

                # Locking the folder itself leaves no file behind.
                descriptor = os.open(folder, os.O_RDONLY)
                held.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
