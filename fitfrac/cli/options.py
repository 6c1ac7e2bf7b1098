"""The flags that commands share, each declared once.

A command's argument annotated with a group (`DataFlags`, `ModelFlags`, `RunFlags`) receives a dict of the flags that
were given, ready to pass on as keywords. Flags that were not given are left out, so the API keeps its own defaults.
"""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple

import typer

from fitfrac.cli.output import Output
from fitfrac.reporting.saving import FIGURE_FORMATS, TABLE_FORMATS
from fitfrac.support.errors import InputError

# Panels of the help.
DATA, READING, MODEL, RUN, OUTPUT = "Data", "Unusual files", "Model", "Run", "Output"


class Group:
    """Marks an argument that stands for several flags, given as keyword=annotation."""

    def __init__(self, **flags: Any) -> None:
        self.flags = flags


class OutputGroup(Group):
    """Marks the argument that receives an `Output`. With `always`, it has a folder even without --out."""

    def __init__(self, *, always: bool, **flags: Any) -> None:
        super().__init__(**flags)
        self.always = always


class Convert(NamedTuple):
    """Marks a flag whose text is turned into the value that the API takes."""

    function: Callable[[Any], Any]


def flag(name: str, metavar: str | None, text: str, panel: str | None = None, choices: Sequence[str] = ()) -> Any:
    """Declare a flag. `choices` feed the help and shell completion; the API checks the value and suggests."""

    def complete(incomplete: str) -> list[str]:
        return [choice for choice in choices if choice.startswith(incomplete)]

    return typer.Option(
        name,
        metavar=metavar,
        help=f"{text} One of: {', '.join(choices)}." if choices else text,
        rich_help_panel=panel,
        show_default=False,
        autocompletion=complete if choices else None,
    )


def given(**flags: Any) -> dict[str, Any]:
    """Return the flags that the user set."""
    return {name: value for name, value in flags.items() if value is not None and value is not False and value != []}


def number(text: str, where: str) -> float:
    """Read a number or a fraction, or raise an error that starts with `where`."""
    above, slash, below = text.partition("/")
    try:
        return float(above) / float(below) if slash else float(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{where}: {text!r} is not a number. Write it like 0.25, 1/16 or 32.4e6.") from None


def assignments(name: str, example: str, read: Callable[[str, str], Any]) -> Convert:
    """Convert a repeated NAME=TEXT flag to a dict, reading each text with `read(text, where)`."""

    def convert(items: Sequence[str]) -> dict[str, Any] | None:
        values = {}
        for item in items:
            key, _, text = (part.strip() for part in item.partition("="))
            if not (key and text):
                raise InputError(f"{name} {item}: give a name and a value, as in {name} {example}.")
            values[key] = read(text, f"{name} {item}")
        return values or None

    return Convert(convert)


def comma_list(text: str) -> list[str]:
    """Split "a, b" into its items."""
    return [item.strip() for item in text.split(",") if item.strip()]


def _limits(text: str, where: str) -> tuple[float, float]:
    low, colon, high = (part.strip() for part in text.partition(":"))
    if not colon:
        raise InputError(f"{where}: give both limits with a colon between them, as in --bounds gamma=0.05:0.5.")
    return number(low, where) if low else -math.inf, number(high, where) if high else math.inf


def _text(name: str, metavar: str, text: str, panel: str = DATA, choices: Sequence[str] = ()) -> Any:
    return Annotated[str | None, flag(name, metavar, text, panel, choices)]


def _complete_data(incomplete: str) -> list[str]:
    from fitfrac.data.builtin import DATASETS

    # With nothing offered, the shell completes file names.
    return [name for name in DATASETS if incomplete and name.startswith(incomplete)]


Source = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        autocompletion=_complete_data,
        help="A file, a name from `fitfrac datasets`, or - for standard input.",
        show_default=False,
    ),
]

Region = Annotated[str | None, flag("--region", "NAME", "The region to take from a file that has several.", DATA)]
Population = Annotated[
    str | None,
    flag("--population", "N", "The number of people, such as 32.4e6.", DATA),
    Convert(lambda text: number(text, "--population")),
]
DATA_FLAGS = {
    "region": Region,
    "population": _text("--population", "N", "The number of people, such as 32.4e6, or a column or file of them."),
    "start": _text("--start", "DATE", "The first day to use, as YYYY-MM-DD."),
    "end": _text("--end", "DATE", "The last day to use."),
    "date": _text("--date", "COLUMN", "The column of dates."),
    "cases": _text("--cases", "COLUMN", "The column of cases. This and the next three take FILE or FILE:COLUMN too."),
    "deaths": _text("--deaths", "COLUMN", "The column of deaths, to fit them too."),
    "recovered": _text("--recovered", "COLUMN", "The column of recoveries, to fit them too."),
    "active": _text("--active", "COLUMN", "The column of active cases, to fit them too."),
    "cumulative": Annotated[bool, flag("--cumulative", None, "The counts are running totals.", DATA)],
    "incident": Annotated[bool, flag("--incident", None, "The counts are new in each row.", DATA)],
    "strict": Annotated[bool, flag("--strict", None, "Refuse a file that needs repairs.", DATA)],
    "date_format": _text(
        "--date-format",
        "FORMAT",
        "A pattern such as '%d/%m/%Y', or day-first, month-first, iso-week, mmwr-week, days, weeks or serial.",
        READING,
    ),
    "year": Annotated[int | None, flag("--year", "N", "The year of the first row, where dates have none.", READING)],
    "sheet": _text("--sheet", "NAME", "The sheet of a workbook.", READING),
    "region_column": _text("--region-column", "COLUMN", "The column of regions.", READING),
    "where": Annotated[
        list[str] | None, flag("--where", "COLUMN=VALUE", "Keep matching rows; COLUMN=* sums. Repeatable.", READING)
    ],
    "encoding": _text("--encoding", "NAME", "The text encoding, such as shift-jis.", READING),
    "decimal": _text("--decimal", "MARK", "The decimal mark: '.' or ','.", READING),
    "duplicates": _text("--duplicates", "RULE", "What a repeated date means.", READING, ("last", "sum")),
    "blanks": _text("--blanks", "RULE", "What an empty cell means.", READING, ("unknown", "zero")),
    "interval": _text(
        "--interval", "PERIOD", "What a row covers: day, week, fortnight, month, quarter, year or DAYS.", READING
    ),
    "dated_by": _text("--dated-by", "END", "Which end of its period a date names.", READING, ("start", "end")),
    "rolling": _text("--rolling", "DAYS", "Each row is a sum over this many days.", READING),
    "per": _text("--per", "N", "The values are rates per N people; 1 for proportions.", READING),
    "line_list": Annotated[bool, flag("--line-list", None, "Each row is one case.", READING)],
    "report_date": _text("--report-date", "COLUMN", "The column that says when each row was published.", READING),
    "as_of": _text("--as-of", "DATE", "Read the file as it stood on this date (default: the latest).", READING),
    "series": Annotated[
        list[str] | None, flag("--series", "NAME=COLUMN", "A column for any series of the model. Repeatable.", READING)
    ],
    "imports": _text("--imports", "COLUMN", "Imported cases, which the column of cases must leave out."),
    "covariate": Annotated[
        list[str] | None, flag("--covariate", "COLUMN", "A column that moves transmission. Repeatable.", DATA)
    ],
}
DataFlags = Annotated[dict[str, Any], Group(**DATA_FLAGS)]

_BY_COMPARTMENT = assignments("--alpha", "E=0.8,I=0.9", number)
_OPERATORS = ("caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time")
Model = Annotated[
    str | None, flag("--model", "NAME|FILE", "A name from `fitfrac models` (default seir), or a TOML file.", MODEL)
]
Operator = Annotated[str | None, flag("--operator", "NAME", "The derivative (default caputo).", MODEL, _OPERATORS)]
Normalisation = Annotated[
    str | None, flag("--normalisation", "NAME", "Atangana-Baleanu's B(alpha).", MODEL, ("standard", "one"))
]
Units = Annotated[
    str | None, flag("--units", "NAME", "Rates as written, or each raised to alpha.", MODEL, ("as-written", "power"))
]
Alpha = Annotated[
    str | None,
    flag("--alpha", "X", "Fix the order, in (0, 1], or some compartments' own: E=0.8,I=0.9.", MODEL),
    Convert(lambda text: _BY_COMPARTMENT.function(text.split(",")) if "=" in text else number(text, "--alpha")),
]
Set = Annotated[
    list[str] | None,
    flag("--set", "NAME=VALUE", "Fix a parameter. Repeatable.", MODEL),
    assignments("--set", "gamma=0.1", number),
]
Step = Annotated[
    str | None,
    flag("--step", "DAYS", "The solver's step, such as 1/16 (default: chosen for accuracy).", RUN),
    Convert(lambda text: number(text, "--step")),
]
MODEL_FLAGS = {
    "model": Model,
    "disease": _text(
        "--disease", "NAME|FILE", "A profile from `fitfrac diseases`, or a TOML file: the default priors.", MODEL
    ),
    "generation_time": _text("--generation-time", "MEAN[,SD]", "In days. It wins over the disease's.", MODEL),
    "delay": _text("--delay", "MEAN[,SD]", "Days from infection to the date in the file.", MODEL),
    "truncation": _text(
        "--truncation", "MEAN[,SD]", "Days from that date to publication, or none (default: learnt).", MODEL
    ),
    "origin": _text("--origin", "DATE", "The day on which the outbreak began, if before the first row.", MODEL),
    "operator": Operator,
    "alpha": Alpha,
    "set": Set,
    "bounds": Annotated[
        list[str] | None,
        flag("--bounds", "NAME=LO:HI", "Keep a parameter within limits. Repeatable.", MODEL),
        assignments("--bounds", "gamma=0.05:0.5", _limits),
    ],
    "prior": Annotated[
        list[str] | None,
        flag("--prior", "NAME=TEXT", "A prior, such as 'gamma=lognormal(0.2, 0.3)'. Repeatable.", MODEL),
        assignments("--prior", "'gamma=lognormal(0.2, 0.3)'", lambda text, where: text),
    ],
    "likelihood": Annotated[
        str | None,
        flag("--likelihood", "NAME", "The noise.", MODEL, ("negative-binomial", "poisson", "gaussian", "cumulative")),
    ],
    "transmission": Annotated[
        str | None,
        flag(
            "--transmission",
            "NAME",
            "How beta changes (default auto).",
            MODEL,
            ("auto", "constant", "phases", "ramps", "smooth"),
        ),
    ],
    "season": _text(
        "--season", "auto|none|DAYS", "The cycle that a long series teaches (default auto: a year).", MODEL
    ),
    "breakpoints": Annotated[
        str | None, flag("--breakpoints", "DATE,...", "The days on which new phases start.", MODEL), Convert(comma_list)
    ],
    "normalisation": Normalisation,
    "units": Units,
}
ModelFlags = Annotated[dict[str, Any], Group(**MODEL_FLAGS)]

Seed = Annotated[int | None, flag("--seed", "N", "The seed of the random numbers (default: fixed).", RUN)]
RUN_FLAGS = {
    "method": Annotated[
        str | None, flag("--method", "NAME", "The estimator.", RUN, ("mcmc", "laplace", "least-squares"))
    ],
    "seed": Seed,
    "draws": Annotated[int | None, flag("--draws", "N", "How many posterior draws to keep.", RUN)],
    "max_steps": Annotated[int | None, flag("--max-steps", "N", "Stop the sampler after this many steps.", RUN)],
    "step": Step,
    "jobs": Annotated[int | None, flag("--jobs", "N", "The most processes for report, backtest and batch.", RUN)],
}
RunFlags = Annotated[dict[str, Any], Group(**RUN_FLAGS)]
Horizon = Annotated[
    int | None, flag("--horizon", "DAYS", "How far to forecast (default 28; 6 months or 3 years of such data).", RUN)
]

_FORMATS = {
    "figures": Annotated[str | None, flag("--figures", "FORMAT", "Save the figures as files.", OUTPUT, FIGURE_FORMATS)],
    "tables": Annotated[str | None, flag("--tables", "FORMAT", "Save the tables as files.", OUTPUT, TABLE_FORMATS)],
}
_Out = Annotated[str | None, flag("--out", "DIR", "Where to write (default: a folder in fitfrac-output).", OUTPUT)]
_OptionalOut = Annotated[str | None, flag("--out", "DIR", "Also write the results to this folder.", OUTPUT)]
Files = Annotated[Output, OutputGroup(always=True, out=_Out, **_FORMATS)]
OptionalFiles = Annotated[Output, OutputGroup(always=False, out=_OptionalOut, **_FORMATS)]
