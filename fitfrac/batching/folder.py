"""The folder of a batch: which regions are finished, and saving the rest so that no interruption can mislead."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fitfrac.batching.jobs import ANSWER_FILE, Files
from fitfrac.reporting.saving import strict_json, write_together
from fitfrac.support.errors import InputError
from fitfrac.support.files import write_atomically
from fitfrac.support.folders import STAGE, settle
from fitfrac.support.version import VERSION

FORMAT = 1
_MARKER, _RECORD, _LOCK = "batch.json", "region.json", ".batch.lock"
_STALE = "stale-"


class RegionFolder:
    """A region's files, and a record of what they were made from and of each one's digest."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def holds(self, fingerprint: str) -> bool:
        """Whether the job with this fingerprint is finished, and its files are as they were written."""
        record = _read_versioned(self.path / _RECORD)
        if record.get("fingerprint") != fingerprint:
            return False
        found = {name: _digest(path.read_bytes()) for name, path in self._own_files(record).items()}
        return ANSWER_FILE in found and found == record["files"]

    def answer(self) -> dict[str, Any]:
        """Return the forecast in numbers."""
        answer: dict[str, Any] = json.loads((self.path / ANSWER_FILE).read_bytes())
        return answer

    def save(self, fingerprint: str, files: Files) -> None:
        """Replace the earlier results, once all the new ones are on disk."""
        earlier = _read_versioned(self.path / _RECORD)
        digests = {name: _digest(content) for name, content in files.items()}
        record = {"format": FORMAT, "fingerprint": fingerprint, "files": digests}
        own = [*self._own_files(earlier).values(), *self._own_files(earlier, stale=True).values()]
        removed = {path.relative_to(self.path).as_posix() for path in own} - {*files, _RECORD}
        write_together(self.path, {**files, _RECORD: strict_json(record)}, removed=sorted(removed))

    def mark_stale(self) -> None:
        """Rename the results of an earlier run, so that they are kept but cannot be taken for current ones."""
        for path in self._own_files(_read_versioned(self.path / _RECORD)).values():
            path.replace(path.with_name(_STALE + path.name))

    def _own_files(self, record: Mapping[str, Any], *, stale: bool = False) -> dict[str, Path]:
        """Return the files of a record that exist. They are sought from the folder, so none can lie outside it."""
        listed = record.get("files")
        found = {}
        for path in self.path.rglob("*") if isinstance(listed, dict) else ():
            name = path.with_name(path.name.removeprefix(_STALE)).relative_to(self.path).as_posix()
            if name in record["files"] and path.name.startswith(_STALE) == stale and path.is_file():
                found[name] = path
        return found


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder`, check that this release can use it, and clear what a killed run left."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another batch is writing to {folder}. Wait for it, or choose another --out.") from None
    except NotImplementedError:
        pass  # Some network disks have no locks, which is no reason to refuse them.
    try:
        _read_versioned(folder / _MARKER)
        _clear_partial_files(folder)
        write_atomically(folder / _MARKER, strict_json({"format": FORMAT, "fitfrac": VERSION}))
        yield
    finally:
        lock.release()


def _clear_partial_files(folder: Path) -> None:
    for stage in [*folder.glob(STAGE), *folder.glob(f"*/{STAGE}")]:
        settle(stage.parent)
    # Earlier releases staged under other names.
    for path in [*folder.glob(".*.partial"), *folder.glob("*/.*.partial")]:
        if path.name == STAGE:
            continue  # It was settled above, so it is another command's.
        # A folder that holds more than this may belong to another command, which may be writing now.
        if path.parent == folder or (path.parent / _RECORD).exists() or len([*path.parent.iterdir()]) == 1:
            with suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()


def _read_versioned(path: Path) -> dict[str, Any]:
    """Return a stored object. One that is missing or damaged is empty, so that the work is done again."""
    try:
        stored: dict[str, Any] = json.loads(path.read_bytes())
        newer = stored["format"] > FORMAT
    except (KeyError, OSError, RecursionError, TypeError, ValueError):
        return {}
    if newer:
        raise InputError(
            f"{path} has format {stored['format']}, from a later fitfrac. Upgrade fitfrac, or choose another --out."
        )
    return stored


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()
