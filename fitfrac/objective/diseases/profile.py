"""A disease's durations and default priors, read from a TOML file."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path

from fitfrac.models.priors import Prior, parse_prior
from fitfrac.models.toml_table import TomlTable
from fitfrac.models.toml_text import as_toml
from fitfrac.support.errors import InputError, unknown_name

FORMAT = 1
GENERAL = "general"
BUILT_IN = ("covid-19", "influenza", "rsv", "measles", "ebola", "mpox", "sars", "dengue", "cholera", GENERAL)
LONGEST_GENERATION = 36_500.0
_MAX_BYTES = 16_000
_QUANTITIES = ("R0", "alpha", "reporting", "deaths_share", "recovered_share", "dispersion")
_USUAL_UNCERTAINTY = 0.2


@dataclass(frozen=True)
class Disease:
    """Durations are means in days, at alpha = 1. `uncertainty` is the SD of the log of the generation time.

    `sources` has the citation of each figure, under its key in the file.
    """

    name: str
    description: str
    generation_time: float
    uncertainty: float
    latent_period: float
    priors: Mapping[str, Prior]
    sources: Mapping[str, str]


def load_disease(name_or_path: object) -> Disease:
    """Return a built-in profile, or the one in a TOML file or a mapping. What it leaves out is the general one's."""
    if isinstance(name_or_path, Disease):
        return name_or_path
    if isinstance(name_or_path, Mapping):
        return _parse(as_toml(name_or_path, "The disease"), "The disease", _built_in(GENERAL))
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"A disease is a name from `fitfrac diseases`, a TOML file or a dict, not {name_or_path!r}.")
    if isinstance(name_or_path, str) and name_or_path.lower() in BUILT_IN:
        return _built_in(name_or_path.lower())
    return _parse(_read(Path(name_or_path)), str(name_or_path), _built_in(GENERAL))


def built_in_text(name: str) -> str:
    """Return the file of a built-in profile."""
    if name.lower() not in BUILT_IN:
        raise unknown_name("disease", name, BUILT_IN)
    return (files("fitfrac.objective.diseases") / "profiles" / f"{name.lower()}.toml").read_text(encoding="utf-8")


@cache
def _built_in(name: str) -> Disease:
    return _parse(built_in_text(name), name, None if name == GENERAL else _built_in(GENERAL))


def _read(path: Path) -> str:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
        if len(content) <= _MAX_BYTES:
            return content.decode("utf-8-sig")
    except (OSError, ValueError) as error:
        if isinstance(error, FileNotFoundError) and not path.suffix:
            raise unknown_name("disease", str(path), BUILT_IN) from None
        raise InputError(f"Cannot read the disease profile {path} ({error}). Give a UTF-8 TOML file.") from None
    raise InputError(f"{path} is too large to be a disease profile. Check the path.")


def _parse(text: str, origin: str, general: Disease | None) -> Disease:
    try:
        file = TomlTable(tomllib.loads(text), origin)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{origin} is not valid TOML: {error}. `fitfrac diseases influenza --toml` prints a file to start from."
        ) from None
    file.allow("format", "name", "description", "generation_time", "latent_period", "priors")
    if file.get("format", int, FORMAT) != FORMAT:
        raise file.error("format", f"This fitfrac reads format {FORMAT}. Upgrade it, or correct the number.")
    generation = _entry(file, "generation_time", "mean").allow("mean", "uncertainty", "source")
    latent = _entry(file, "latent_period", "mean").allow("mean", "source")
    mean = _within(generation, "mean", None, LONGEST_GENERATION)
    usual_latent = mean * general.latent_period / general.generation_time if general else None
    table = file.table("priors").allow(*_QUANTITIES, kind="quantity")
    entries = {name: _entry(table, name, "prior").allow("prior", "source") for name in table.content}
    cited = {"generation_time": generation, "latent_period": latent, **entries}
    disease = Disease(
        name=" ".join(file.get("name", str, Path(origin).stem).split()),
        description=" ".join(file.get("description", str, "").split()),
        generation_time=mean,
        uncertainty=_within(generation, "uncertainty", _USUAL_UNCERTAINTY, 2.0),
        latent_period=_within(latent, "mean", usual_latent, mean),
        priors={name: _prior(entry) for name, entry in entries.items()},
        sources={name: entry.get("source", str, "") for name, entry in cited.items()},
    )
    return replace(disease, priors={**general.priors, **disease.priors}) if general else disease


def _entry(table: TomlTable, key: str, main: str) -> TomlTable:
    """Return the table under `key`. A bare value stands for a table that holds only its `main` key."""
    value = table.content.get(key, {})
    return TomlTable(value if isinstance(value, dict) else {main: value}, table.origin, f"{table.path}{key}.")


def _within(entry: TomlTable, key: str, default: float | None, limit: float) -> float:
    value = entry.number(key, default)
    if not 0 < value < limit:
        raise entry.error(key, f"It is {value:g}. Give a number above 0 and below {limit:g}.")
    return value


def _prior(entry: TomlTable) -> Prior:
    text = entry.get("prior", str)
    with entry.blame("prior"):
        return parse_prior(text)
