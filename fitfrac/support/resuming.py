"""Where a job's long computations keep their checkpoints, however many there are and however deep they lie."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_place: ContextVar[tuple[Path, str] | None] = ContextVar("checkpoints", default=None)
_DIGITS = 12


@contextmanager
def resumable(folder: str | os.PathLike[str] | None, job: str) -> Iterator[None]:
    """Keep the block's checkpoints in `folder`, if there is one. Within another such block, that one decides.

    They are removed, stale ones too, only when the whole block has succeeded, so a late fault costs no earlier work.
    """
    if folder is None or _place.get() is not None:
        yield
        return
    path, prefix = Path(folder).expanduser(), f"checkpoint-{job}-"
    token = _place.set((path, prefix))
    try:
        yield
    finally:
        _place.reset(token)
    for checkpoint in path.glob(f"{prefix}{'[0-9a-f]' * _DIGITS}.npz"):
        checkpoint.unlink(missing_ok=True)


def checkpoint_path(fingerprint: str) -> Path | None:
    """Return the file for the computation with this hexadecimal digest, or None if nothing is to be kept."""
    place = _place.get()
    return None if place is None else place[0] / f"{place[1]}{fingerprint[:_DIGITS]}.npz"
