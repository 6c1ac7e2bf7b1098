"""The state of a sampling run, kept on disk so that an interrupted run continues where it stopped."""

import io
import sys
import time
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from fitfrac.support.arrays import Floats
from fitfrac.support.files import write_atomically
from fitfrac.support.source import code_digest

FORMAT = 1
_SECONDS_BETWEEN_SAVES = 2.0


@dataclass(eq=False)
class RunState:
    """Everything that the rest of a run depends on.

    The stage's proposal is learnt from `pool` (n, size). `history` (records, walkers, size) holds every `stride`-th
    of the stage's `stage_steps` steps. `positions` (walkers, size) is where the walkers are now.
    """

    pool: Floats
    positions: Floats
    history: Floats
    stage: int = 0
    effort: int = 0
    stage_length: int = 0
    stage_steps: int = 0
    stride: int = 1
    total_steps: int = 0
    accepted: float = 0.0


class Checkpoint:
    """A file that holds one run's state. `fingerprint` names the data and settings, so a stale file is ignored.

    So is one that is damaged, or that other code wrote, whose chains would not continue as they began.
    """

    def __init__(self, path: Path, fingerprint: str) -> None:
        self._path = path
        self._label = f"{FORMAT} {code_digest()} {fingerprint}"
        self._saved_at = time.monotonic()

    def load(self) -> RunState | None:
        """Return the saved state, or None where there is none for this run."""
        try:
            with np.load(io.BytesIO(self._path.read_bytes()), allow_pickle=False) as stored:
                # numpy reads only as much as an array's header says, and may never reach its checksum.
                if stored.zip.testzip() or str(stored["label"]) != self._label:
                    return None
                arrays = {field.name: stored[field.name] for field in fields(RunState)}
        except Exception:  # A damaged archive can raise almost anything.
            return None
        if sys.stderr:
            print(f"Resuming the sampler at step {arrays['total_steps']}, from {self._path}.", file=sys.stderr)
        return RunState(**{name: array if array.ndim else array.item() for name, array in arrays.items()})

    def save(self, state: RunState) -> None:
        """Write the state, unless that was done a moment ago."""
        if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self._write(state)

    def finish(self, state: RunState) -> None:
        """Keep the last state of a run that was long enough to be saved, in case the work that follows is stopped."""
        if self._path.exists():
            self._write(state)

    def _write(self, state: RunState) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, label=self._label, **vars(state))
        write_atomically(self._path, buffer.getvalue())
        self._saved_at = time.monotonic()
