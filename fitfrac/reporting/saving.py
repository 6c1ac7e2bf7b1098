"""Output folders and JSON."""

import datetime
import hashlib
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fitfrac.support.errors import InputError, unknown_name
from fitfrac.support.files import write_atomically
from fitfrac.support.folders import changing, is_within

FIGURE_FORMATS, TABLE_FORMATS = ("png", "svg", "pdf"), ("csv", "markdown", "latex")
# Says which command wrote each file of a folder, with the file's digest.
_RECORD, _RECORD_FORMAT = ".fitfrac.json", 1


def check_formats(figures: str | None, tables: str | None) -> None:
    """Refuse a format that figures or tables cannot be saved in."""
    if figures not in (None, *FIGURE_FORMATS):
        raise unknown_name("figure format", figures, FIGURE_FORMATS)
    if tables not in (None, *TABLE_FORMATS):
        raise unknown_name("table format", tables, TABLE_FORMATS)


def check_folder(folder: str | os.PathLike[str]) -> Path:
    """Return `folder` as a path if files can be written there, or raise `InputError`. Leaves nothing behind."""
    if not os.fspath(folder).strip():
        raise InputError("The output folder has an empty name. Name one with --out.")
    try:
        path = Path(folder).expanduser()
        existing = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
        if not existing.is_dir():
            raise NotADirectoryError(0, f"{existing} is a file, not a folder")
        # Only trying tells: permissions say nothing of read-only disks or of names that are too long.
        trial, missing = existing / f".{uuid.uuid4().hex}", path.absolute().relative_to(existing.absolute()).parts
        try:
            trial.joinpath(*(part for part in missing if part != "..")).mkdir(parents=True)
        finally:
            shutil.rmtree(trial, ignore_errors=True)
    except (OSError, ValueError, RuntimeError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"Cannot write to {folder}: {reason}. Choose another folder with --out.") from error
    return path


def write_together(
    folder: Path,
    files: Mapping[str, str | bytes | Iterable[str]],
    command: str | None = None,
    inputs: Sequence[object] = (),
    removed: Sequence[str] = (),
) -> list[Path]:
    """Write all the files into `folder` or none, and return their paths. No file among `inputs` is touched.

    What `command` wrote there before and does not write now is removed, unless it has been edited since.
    A caller that keeps its own record gives no command, and names what is to be `removed`.
    """
    paths = [folder / name for name in files]
    check_targets(paths, inputs)
    with changing(folder) as change:
        for name, content in files.items():
            write_atomically(change.staged / name, content)
        if command is None:
            change.commit(files, removed)
            return paths
        record = _read_record(folder)
        earlier = {name: record.pop(name) for name, entry in list(record.items()) if entry[0] == command}
        stale = [name for name in earlier if name not in files and _digest(folder / name) == earlier[name][1]]
        record |= {name: (command, _digest(change.staged / name)) for name in files}
        stored = {"format": _RECORD_FORMAT, "files": dict(sorted(record.items()))}
        write_atomically(change.staged / _RECORD, strict_json(stored))
        change.commit([*files, _RECORD], [name for name in stale if not _is_among(folder / name, inputs)])
    return paths


def check_targets(paths: Iterable[Path], inputs: Sequence[object]) -> None:
    """Refuse to write over a folder, or over one of `inputs`, of which any that names no file is ignored."""
    for path in paths:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: a folder has that name. Move it, or choose another --out.")
        if _is_among(path, inputs):
            raise InputError(f"Cannot write {path}: it is an input of this run. Rename it, or choose another --out.")


def _is_among(path: Path, inputs: Sequence[object]) -> bool:
    inputs = [one for given in inputs for one in (given if isinstance(given, list) else [given])]
    texts = [os.fspath(one) for one in inputs if isinstance(one, str | os.PathLike)]
    # A series may be given as FILE:COLUMN or NAME=FILE.
    texts += [text.partition("=")[2] for text in texts]
    for text in {*texts, *(text.rpartition(":")[0] for text in texts)}:
        with suppress(OSError, RuntimeError, ValueError):
            if path.samefile(Path(text).expanduser()):
                return True
    return False


def _read_record(folder: Path) -> dict[str, tuple[str, str | None]]:
    """A record that is missing, damaged or of another format claims no file."""
    try:
        stored = json.loads((folder / _RECORD).read_bytes())
        entries = stored["files"].items() if stored["format"] == _RECORD_FORMAT else ()
        return {name: (command, str(digest)) for name, (command, digest) in entries if is_within(name)}
    except (AttributeError, KeyError, OSError, RecursionError, TypeError, ValueError):
        return {}


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def strict_json(value: Any) -> str:
    """Return JSON that any parser accepts: NaN and infinities become null, and dates become ISO text."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
