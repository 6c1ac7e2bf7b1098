"""Compiling a function with numba once, and keeping the result in the user's cache folder.

numba is imported late, so that this module loads even where numba does not.
"""

import hashlib
import os
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

from fitfrac.support.files import write_atomically

ENVIRONMENT_VARIABLE = "FITFRAC_CACHE_DIR"

_LOCK_SECONDS = 120
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_one_thread = threading.Lock()
_plain_announced = threading.Event()


def cache_folder() -> Path:
    """Where compiled code is kept. It is safe to delete."""
    return Path(os.environ.get(ENVIRONMENT_VARIABLE) or user_cache_path("fitfrac", appauthor=False)).expanduser()


def compile_cached(function: Callable[..., None], signature: Any, key: str, notice: str = "") -> Callable[..., None]:
    """Return `function` as machine code or, where that cannot be made, as the plain Python that it is.

    Give `signature` as text, so that the caller need not import numba.
    """
    try:
        return machine_code(function, signature, key, notice)
    except Exception as error:
        announce_plain(error)

    def interpreted(*arguments: Any) -> Any:
        # Compiled code overflows in silence.
        with np.errstate(all="ignore"):
            return function(*arguments)

    return interpreted


def announce_plain(error: Exception) -> None:
    """Say why code runs uncompiled, once in a process."""
    if not _plain_announced.is_set():
        _plain_announced.set()
        cause = f"{type(error).__name__}: {str(error).strip()}".splitlines()[0]
        _announce(f"numba cannot compile here ({cause}). Plain numpy gives the same numbers, but far more slowly.")


def machine_code(function: Callable[..., None], signature: Any, key: str, notice: str = "") -> Callable[..., None]:
    """Return `function` as machine code, or raise. `notice` goes to standard error if it has to be compiled."""
    import numba

    if numba.config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    with _one_thread:
        try:
            folder = cache_folder() / f"{_solver_digest()}-{key}"
            folder.mkdir(parents=True, exist_ok=True)
            # A second process waits here, and then finds the first one's work.
            with FileLock(folder.with_suffix(".lock"), timeout=_LOCK_SECONDS):
                return _through_cache(function, signature, folder, notice)
        except (OSError, RuntimeError):
            # LLVM raises these too, so the folder is to blame only if compiling works without it.
            compiled = _compile(function, signature, None)
            advice = f"The cache folder cannot be written: set {ENVIRONMENT_VARIABLE} to one that can."
            _announce(notice and f"{notice} takes a few seconds on every run. {advice}")
            return compiled


def _through_cache(function: Callable[..., None], signature: Any, folder: Path, notice: str) -> Callable[..., None]:
    seal, compiled = folder / "digest", None
    # numba runs whatever it loads, so damaged machine code would crash the process before it could raise.
    sealed = seal.read_bytes() if seal.exists() else None
    if sealed == _entry_digest(folder):
        with suppress(Exception):
            compiled = _compile(function, signature, folder)
    if compiled is None:
        shutil.rmtree(folder)
        _announce(notice and f"{notice} (once; this takes a few seconds).")
        compiled = _compile(function, signature, folder)
    # numba also rewrites an entry when its source file has been touched.
    if (digest := _entry_digest(folder)) != sealed or not seal.exists():
        write_atomically(seal, digest)
    return compiled


def _entry_digest(folder: Path) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(folder.rglob("*.nb[ci]")))).hexdigest().encode()


def _compile(function: Callable[..., None], signature: Any, folder: Path | None) -> Callable[..., None]:
    import numba

    # numba would otherwise write beside the installed source, in one index that all models would race for.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    result: Callable[..., None] = dispatcher
    return result


def _announce(text: str) -> None:
    if text and sys.stderr:
        print(text, file=sys.stderr, flush=True)


@cache
def _solver_digest() -> str:
    """numba notices a change only in a function's own file, so the key covers every file that shapes the code."""
    import numba
    from llvmlite.binding import get_host_cpu_name

    here = Path(__file__).parent
    machine = f"{here} {numba.__version__} {sys.version} {numba.config.CPU_NAME or get_host_cpu_name()}"
    digest = hashlib.sha256(machine.encode(errors="replace"))
    symbolic = ("../symbolic/elimination", "../symbolic/expressions")
    steppers = ("stepper", "tolerances", "waiting_stepper")
    for name in (*symbolic, *steppers, "lowering", "memory", "rows", "system", "vectors"):
        digest.update((here / f"{name}.py").read_bytes())
    return digest.hexdigest()[:12]
