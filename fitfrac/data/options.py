"""What a user may say about how to read a file. The names are those of the command-line flags."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any, TypedDict

from fitfrac.data.series import SERIES_NAMES, DateLike
from fitfrac.support.errors import InputError, unknown_name

# A path, a built-in name, "-" for standard input, an open file, a DataFrame or a Series. Naming the pandas types
# here would import pandas on every start.
Source = Any
CHOICES = {"decimal": (".", ","), "duplicates": ("last", "sum"), "blanks": ("unknown", "zero")}


class LoadOptions(TypedDict, total=False):
    """The keywords of `fitfrac.load`, which every function that takes data accepts too. None means not given."""

    region: str | None
    population: float | str | PathLike[str] | None
    start: DateLike | None
    end: DateLike | None
    date: str | None
    cases: Source
    deaths: Source
    recovered: Source
    active: Source
    cumulative: bool | None
    incident: bool | None
    strict: bool | None
    date_format: str | None
    year: int | None
    sheet: str | int | None
    region_column: str | None
    where: Mapping[str, object] | Sequence[str] | str | None
    encoding: str | None
    decimal: str | None
    duplicates: str | None
    blanks: str | None


@dataclass(frozen=True)
class ReadSettings:
    """`LoadOptions`, checked. `columns` maps each series that the user named to its column or file."""

    region: str | None = None
    population: float | str | PathLike[str] | None = None
    start: DateLike | None = None
    end: DateLike | None = None
    date: str | None = None
    columns: Mapping[str, Source] = field(default_factory=dict)
    kind: str | None = None
    strict: bool = False
    date_format: str | None = None
    year: int | None = None
    sheet: str | None = None
    region_column: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    duplicates: str | None = None
    blanks: str = "unknown"

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "ReadSettings":
        """Check the keywords of `load`."""
        for name in options:
            if name not in LoadOptions.__annotations__:
                raise unknown_name("data option", name, LoadOptions.__annotations__)
        given = {name: value for name, value in options.items() if value is not None and value is not False}
        kinds = [kind for kind in ("cumulative", "incident") if given.get(kind)]
        if len(kinds) > 1:
            raise InputError("--cumulative and --incident contradict each other. Give one of them.")
        for name, allowed in CHOICES.items():
            if given.get(name, allowed[0]) not in allowed:
                raise InputError(f"--{name} takes {allowed[0]!r} or {allowed[1]!r}, not {given[name]!r}.")
        checked = {one.name: given[one.name] for one in fields(cls) if one.name in given}
        checked |= {name: str(given[name]) for name in ("region", "date", "sheet", "region_column") if name in given}
        checked["columns"] = {name: given[name] for name in SERIES_NAMES if name in given}
        checked["kind"] = kinds[0] if kinds else None
        checked["where"] = _conditions(given.get("where", ()))
        checked["year"] = _year(given.get("year"))
        return cls(**checked)


def _conditions(where: Mapping[str, object] | Sequence[str] | str) -> tuple[tuple[str, str], ...]:
    if isinstance(where, Mapping):
        return tuple((str(column), str(value)) for column, value in where.items())
    texts = [where] if isinstance(where, str) else [str(text) for text in where]
    for text in texts:
        if "=" not in text:
            raise InputError(
                f"--where {text!r} has no '='. Write it as COLUMN=VALUE, or COLUMN=* to sum over a column."
            )
    return tuple((column.strip(), value.strip()) for column, _, value in (text.partition("=") for text in texts))


def _year(year: object) -> int | None:
    if year is None:
        return None
    if not (len(str(year)) == 4 and str(year).isdecimal() and 1000 <= int(str(year)) <= 2999):
        raise InputError(f"--year {year!r} is not a year. Write it with four digits, as in --year 2020.")
    return int(str(year))
