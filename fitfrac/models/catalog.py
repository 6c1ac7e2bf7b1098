"""Finding a model: a built-in by name, or a user's TOML file or mapping."""

import os
import tomllib
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from fitfrac.models.definition import Model
from fitfrac.models.reader import read_model
from fitfrac.models.toml_table import TomlTable
from fitfrac.models.toml_text import as_toml
from fitfrac.support.errors import InputError, unknown_name
from fitfrac.support.options import Definition

BUILT_IN = ("sir", "seir", "seir-vital", "seirf", "sirs", "seitdr")
MAX_BYTES = 64_000
# tomllib's time grows with the square of the number of parts in a dotted key.
_MAX_DOTS_IN_A_LINE = 500


def load_model(name_or_path: Definition | Model) -> Model:
    """Return a built-in model, the one in a TOML file, or the one in a mapping with that file's keys."""
    if isinstance(name_or_path, Model):
        return name_or_path
    if isinstance(name_or_path, Mapping):
        return parse_model(as_toml(name_or_path, "The model"), "The model")
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"A model is a built-in name, the path of a TOML file or a dict, not {name_or_path!r}.")
    if isinstance(name_or_path, str) and name_or_path.lower() in BUILT_IN:
        return _built_in(name_or_path.lower())
    path = name_or_path if isinstance(name_or_path, Path) else Path(name_or_path)
    return parse_model(_read(path), str(path))


@lru_cache(maxsize=32)
def parse_model(text: str, origin: str) -> Model:
    """Return the model in TOML `text`. `origin` names it in messages."""
    if len(text) > MAX_BYTES or any(line.count(".") > _MAX_DOTS_IN_A_LINE for line in text.split("\n")):
        raise _too_large(origin)
    try:
        content = tomllib.loads(text)
        return read_model(TomlTable(content, origin), text)
    except InputError:
        raise
    except RecursionError:
        raise InputError(f"{origin} is nested too deeply to be a model file. Check the path.") from None
    except ValueError as error:
        raise InputError(
            f'{origin} is not valid TOML: {error}. Formulas such as "1 / 7" need quotes, and so do keys with letters '
            "beyond A to Z. 'fitfrac models seir --toml' prints a file to start from."
        ) from None


@cache
def _built_in(name: str) -> Model:
    return parse_model((files("fitfrac.models") / "builtin" / f"{name}.toml").read_text(encoding="utf-8"), name)


def _read(path: Path) -> str:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        if not path.suffix and len(path.parts) < 2:
            raise InputError(f"{unknown_name('model', str(path), BUILT_IN)} Or give a TOML file.") from None
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read the model file {path}: {cause}. Check the path.") from None
    if len(content) > MAX_BYTES:
        raise _too_large(str(path))
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"The model file {path} is not UTF-8 text. Save it as UTF-8.") from None


def _too_large(origin: str) -> InputError:
    return InputError(f"{origin} is too large for a model file (the limit is {MAX_BYTES:,} bytes). Check the path.")
