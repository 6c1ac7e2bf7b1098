"""Settings from a TOML file, so that a weekly run is one line.

Keys are the flags' names, and `data` is the DATA argument. A key at the top serves every command that has that flag; a
table named after a command serves that command alone. Paths are relative to the file.
"""

import os
import tomllib
from pathlib import Path
from typing import Any

import typer

from fitfrac.cli.commands import COMMANDS
from fitfrac.support.errors import InputError, unknown_name

_MAX_BYTES = 1_000_000


def apply_settings(context: typer.Context, path: str | None) -> str | None:
    """Make the file's settings the defaults of the command that is about to run."""
    if path is None or context.resilient_parsing:
        return path
    settings = _read(Path(path))
    flags = _flags(context.command)
    shared = {key: value for key, value in settings.items() if not (key in COMMANDS and isinstance(value, dict))}
    own = settings.get(context.command.name or "")
    own = own if isinstance(own, dict) else {}
    _check_names(path, own, list(flags))
    if any(_spelt(key) not in flags for key in shared):
        _check_names(path, shared, _all_flags())
    chosen = {_spelt(key): value for key, value in (*shared.items(), *own.items()) if _spelt(key) in flags}
    context.default_map = {
        flags[key].name: _as_typed(key, value, flags[key], Path(path)) for key, value in chosen.items()
    }
    return path


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise ValueError("it is over 1 MB")
        return tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the settings file {path}: {error.strerror}. Check --config.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f'{path} is not a TOML settings file: {error}. Write lines like model = "sir".') from error


def _spelt(key: str) -> str:
    return key.replace("_", "-")


def _flags(command: Any) -> dict[str, Any]:
    """Return a command's parameters by their key in a settings file."""
    flags = {"data" if item.name == "source" else _spelt(item.opts[0].lstrip("-")): item for item in command.params}
    return {key: item for key, item in flags.items() if key not in ("config", "debug")}


def _all_flags() -> list[str]:
    from fitfrac.cli.app import build_app

    program: Any = typer.main.get_command(build_app(COMMANDS))
    return sorted({key for command in program.commands.values() for key in _flags(command)})


def _check_names(path: str, settings: dict[str, Any], known: list[str]) -> None:
    for key in settings:
        if _spelt(key) not in known:
            raise InputError(f"{path}: {unknown_name('setting', key, known)}")


def _as_typed(key: str, value: Any, parameter: Any, path: Path) -> Any:
    """Return a setting as it would be typed on the command line, where it is checked like any flag."""
    if isinstance(value, dict):
        if not parameter.multiple:
            raise InputError(f"{path}: {key} takes one value, not a table. Write {key} = VALUE.")
        return [f"{name}={_joined(item, ':' if key == 'bounds' else ',')}" for name, item in value.items()]
    if parameter.multiple:
        return [str(item) for item in (value if isinstance(value, list) else [value])]
    text = _joined(value, ",")
    beside = path.parent / text
    # A built-in's name is not a path, and neither is a column's.
    forms = set((parameter.metavar or "").split("|"))
    is_path = forms <= {"DIR", "FILE"} or ((key == "data" or "FILE" in forms) and os.path.lexists(beside))
    return str(beside) if is_path and not text.startswith("~") else text


def _joined(value: Any, separator: str) -> str:
    return separator.join(map(str, value)) if isinstance(value, list) else str(value)
