"""Make or refresh the private environment that the scripts run in. Needs only the standard library."""

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 11)
# What venv or pip prints, and its meaning. The first match wins: pip also finds "no distribution" when it is offline.
_CAUSES = {
    "No space left|quota exceeded|not enough space": "The disk is full. Free about 2 GB.",
    "Permission denied|Read-only file system|Access is denied": "A folder cannot be written. Use a copy that you own.",
    "ensurepip|No module named (venv|pip)": "This Python lacks venv or pip. On Debian or Ubuntu, install python3-venv.",
    "connection broken|ConnectionError|ProxyError|SSLError|timed out|HTTP error": (
        "pip cannot reach its package index. Check the network, and any proxy."
    ),
    "No matching distribution|ResolutionImpossible|Failed (building|to build)|subprocess-exited-with-error": (
        "A library named above has no ready-made release for this Python on {system}. Use another version of Python."
    ),
}


def prepare(extras=(), packages=(), name=".venv"):
    """Return the interpreter of an environment that holds this checkout, its `extras` and `packages`."""
    folder = ROOT / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    # The path is in the fingerprint because an environment breaks when its checkout moves.
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    wanted = {fingerprint, *extras, *packages}
    stamp = folder / "installed.txt"

    def ready():
        return python.exists() and stamp.exists() and wanted <= set(stamp.read_text().splitlines())

    if ready():
        return python
    try:
        folder.mkdir(exist_ok=True)
        with (folder / "setup.lock").open("w") as lock:
            _wait_for(lock)
            if not ready():
                print(f"Setting up {name} (once; this takes a minute or two).", file=sys.stderr)
                if not (python.exists() and stamp.exists()):
                    _run([_recent_python(), "-m", "venv", folder])
                project = f"{ROOT}[{','.join(extras)}]" if extras else ROOT
                # Where a library's newest release has no wheel, an older wheel is better than needing a compiler.
                _run([python, "-m", "pip", "install", "--quiet", "--prefer-binary", "-e", project, *packages])
                stamp.write_text("\n".join(sorted(wanted)))
    except OSError as error:
        print(error, file=sys.stderr)
        _fail(str(error))
    return python


def _wait_for(lock):
    """Let one of several simultaneous first runs do the installing."""
    if os.name != "nt":
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX)


def _recent_python():
    if sys.version_info[:2] >= OLDEST_PYTHON:
        return sys.executable
    for minor in range(OLDEST_PYTHON[1], 20):
        found = shutil.which(f"python3.{minor}")
        if found and subprocess.run([found, "-V"], capture_output=True).returncode == 0:
            return found
    sys.exit("fitfrac needs Python 3.11 or later. Install one, then run this command again.")


def _run(command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    printed = ""
    with subprocess.Popen([str(word) for word in command], text=True, errors="replace", **pipes) as process:
        for line in process.stdout:
            # Standard output is kept for the command that follows, which may be asked for JSON.
            sys.stderr.write(line)
            printed += line
    if process.returncode:
        _fail(printed)


def _fail(printed):
    cause = next((text for signs, text in _CAUSES.items() if re.search(signs, printed)), "Mend the cause above.")
    advice = cause.format(system=f"{platform.system()} {platform.machine()}")
    sys.exit(f"Set-up failed. {advice} Then run this command again.")


def hand_over(python, *arguments):
    """Replace this process with `python arguments`, in the caller's folder."""
    command = [str(python), *map(str, arguments)]
    if os.name == "nt":
        sys.exit(subprocess.run(command).returncode)
    os.execv(command[0], command)
