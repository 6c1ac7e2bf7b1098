"""Where a job's long computations keep their checkpoints, however many there are and however deep they lie."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_place: ContextVar[tuple[Path, str, set[Path]] | None] = ContextVar("checkpoints", default=None)
_DIGITS = 12


@contextmanager
def resumable(folder: str | os.PathLike[str] | None, job: str) -> Iterator[None]:
    """Keep the block's checkpoints in `folder`, if there is one. Within another such block, that one decides.

    They are removed only when the whole block has succeeded, so a late fault costs no earlier work. Any others in the
    folder stay: they belong to a run that is still going, or that may be resumed.
    """
    if folder is None or _place.get() is not None:
        yield
        return
    own: set[Path] = set()
    token = _place.set((Path(folder).expanduser(), job, own))
    try:
        yield
    finally:
        _place.reset(token)
    for checkpoint in own:
        checkpoint.unlink(missing_ok=True)


def checkpoint_path(fingerprint: str) -> Path | None:
    """Return the file for the computation with this hexadecimal digest, or None if nothing is to be kept."""
    if (place := _place.get()) is None:
        return None
    folder, job, own = place
    own.add(path := folder / f"checkpoint-{job}-{fingerprint[:_DIGITS]}.npz")
    return path
