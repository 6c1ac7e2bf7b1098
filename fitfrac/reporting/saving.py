"""Output folders and JSON."""

import datetime
import json
import math
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fitfrac.support.errors import InputError, unknown_name
from fitfrac.support.files import write_atomically

FIGURE_FORMATS, TABLE_FORMATS = ("png", "svg", "pdf"), ("csv", "markdown", "latex")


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
        with tempfile.TemporaryDirectory(dir=existing, prefix=".") as trial:
            missing = path.absolute().relative_to(existing.absolute()).parts
            Path(trial, *(part for part in missing if part != "..")).mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError, RuntimeError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"Cannot write to {folder}: {reason}. Choose another folder with --out.") from error
    return path


def write_together(folder: Path, files: Mapping[str, str | bytes | Iterable[str]]) -> list[Path]:
    """Write files into `folder` and return their paths. None is replaced until all are safely on disk."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / name for name in files]
    for path in paths:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: a folder has that name. Move it, or choose another --out.")
    with tempfile.TemporaryDirectory(dir=folder, prefix=".", suffix=".partial") as staging:
        for name, content in files.items():
            write_atomically(Path(staging, name), content)
        for name, path in zip(files, paths, strict=True):
            path.parent.mkdir(parents=True, exist_ok=True)
            Path(staging, name).replace(path)
    return paths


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
