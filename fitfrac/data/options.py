"""The options for reading a file, validated once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import Any

from fitfrac.data.cells.numbers import as_people
from fitfrac.data.inputs import COVARIATE, IMPORTS
from fitfrac.data.periods import INTERVALS, Interval
from fitfrac.data.series import SERIES_NAMES, DateLike
from fitfrac.support.errors import InputError, unknown_name
from fitfrac.support.options import READING_OPTIONS
from fitfrac.support.options import Source as Source

_ONE_OF_TWO = ("decimal", "duplicates", "blanks", "dated_by")


@dataclass(frozen=True)
class Observed:
    """What a model says of the series that are not standard.

    `states` are read from compartments, `measured` ones may be in any unit, and `parts` together make up the cases.
    """

    states: frozenset[str] = frozenset()
    measured: frozenset[str] = frozenset()
    parts: frozenset[str] = frozenset()


@dataclass(frozen=True)
class ReadSettings:
    """`LoadOptions`, checked. `columns` maps each series that the user named to its column or file.

    Those of its keys that are in `inputs` are imports and covariates.
    """

    region: str | None = None
    population: float | str | PathLike[str] | None = None
    start: DateLike | None = None
    end: DateLike | None = None
    date: str | None = None
    columns: Mapping[str, Source] = field(default_factory=dict)
    inputs: tuple[str, ...] = ()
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
    interval: Interval | None = None
    dated_by: str | None = None
    rolling: int | None = None
    per: float | None = None
    line_list: bool = False
    report_date: str | None = None
    as_of: DateLike | None = None
    observed: Observed = Observed()

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "ReadSettings":
        """Check the keywords of `load`."""
        for name in options:
            if name not in READING_OPTIONS:
                raise unknown_name("data option", name, READING_OPTIONS)
        given = {name: value for name, value in options.items() if value is not None and value is not False}
        kinds = [kind for kind in ("cumulative", "incident") if given.get(kind)]
        if len(kinds) > 1:
            raise InputError("--cumulative and --incident contradict each other. Give one of them.")
        for name in _ONE_OF_TWO:
            allowed = READING_OPTIONS[name].choices
            if given.get(name, allowed[0]) not in allowed:
                raise InputError(
                    f"--{name.replace('_', '-')} takes {allowed[0]!r} or {allowed[1]!r}, not {given[name]!r}."
                )
        checked = {one.name: given[one.name] for one in fields(cls) if one.name in given}
        checked |= {name: read(given[name]) for name, read in _READERS.items() if name in given}
        columns, inputs = _columns(given), _inputs(given)
        for name in columns.keys() & inputs.keys():
            raise InputError(f"--{name} and --series both name the {name}. Give one of them.")
        checked |= {"columns": columns | inputs, "inputs": tuple(inputs)}
        checked["kind"] = kinds[0] if kinds else None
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


def _columns(given: Mapping[str, Any]) -> dict[str, Source]:
    """Return the column or file of each series that is named, with the standard ones first."""
    columns, more = {name: given[name] for name in SERIES_NAMES if name in given}, given.get("series", {})
    if not isinstance(more, Mapping):
        texts = more if isinstance(more, list | tuple) else [more]
        more = {name.strip(): column.strip() for name, _, column in (str(text).partition("=") for text in texts)}
    for name, column in more.items():
        if not str(name).isidentifier() or (isinstance(column, str) and not column):
            raise InputError(f"--series {name!r} needs a one-word name and a column, as in --series admitted=hosp_new.")
        if name in columns:
            raise InputError(f"--{name} and --series both name the {name}. Give one of them.")
    named = columns | dict(more)
    return {name: named[name] for name in SERIES_NAMES if name in named} | named


def _inputs(given: Mapping[str, Any]) -> dict[str, Source]:
    """Return the column or file of the imports, and of each covariate."""
    several = given.get(COVARIATE, [])
    covariates = enumerate(several if isinstance(several, list | tuple) else [several])
    imports = {IMPORTS: given[IMPORTS]} if IMPORTS in given else {}
    return imports | {f"{COVARIATE} {index + 1}" if index else COVARIATE: one for index, one in covariates}


def _days(value: object, flag: str, others: str = "") -> int:
    text = str(value).strip().removesuffix(".0")
    if not (text.isascii() and text.isdecimal() and len(text) < 5 and int(text) > 0):
        raise InputError(f"--{flag} takes {others}a whole number of days from 1 to 9999, not {value!r}.")
    return int(text)


def _interval(value: object) -> Interval:
    return INTERVALS.get(str(value).lower()) or Interval(_days(value, "interval", f"{', '.join(INTERVALS)} or "))


def _per(value: object) -> float:
    people = as_people(value)
    if people is None:
        raise InputError(f"--per {value!r} is not a positive number. Write 100000, or 1 for proportions.")
    return people


def _year(year: object) -> int:
    if not (len(str(year)) == 4 and str(year).isdecimal() and 1000 <= int(str(year)) <= 2999):
        raise InputError(f"--year {year!r} is not a year. Write it with four digits, as in --year 2020.")
    return int(str(year))


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("region", "date", "sheet", "region_column", "report_date"), str),
    "where": _conditions,
    "year": _year,
    "interval": _interval,
    "rolling": lambda value: _days(value, "rolling"),
    "per": _per,
}
