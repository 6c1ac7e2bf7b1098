"""Every option, defined once for Python, the command line and settings files.

The classes give type checkers the keywords, and `OPTIONS` gives the same entries to running code. A signature that
names an option is held to this table by tests/api/test_signatures.py. Help reads this file, so it may not import numpy.
"""

import datetime as dt
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, TypedDict, get_args, get_origin

Method = Literal["mcmc", "laplace", "least-squares"]
Operator = Literal["caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"]
Normalisation = Literal["standard", "one"]
Units = Literal["as-written", "power"]
Likelihood = Literal["negative-binomial", "poisson", "gaussian", "cumulative"]
Transmission = Literal["auto", "constant", "phases", "ramps", "smooth"]
Scheme = Literal["trapezoid", "pece", "toufik-atangana", "flmm-bdf2", "flmm-trapezoid", "flmm-newton-gregory"]
Outcome = Literal["R0", "peak_size", "cumulative_cases"]
FigureFormat = Literal["png", "svg", "pdf"]
TableFormat = Literal["csv", "markdown", "latex"]

PathLike = str | os.PathLike[str]
DateLike = dt.date | str | int
# A model or a disease profile: a built-in name, a TOML file, or a mapping with that file's keys.
Definition = PathLike | Mapping[str, Any]
# A mean in days, or a mean and an SD.
Duration = float | tuple[float, float]
# A column, a path, an open file, a DataFrame or a Series. Naming the pandas types would import pandas on every start.
Source = Any

DATA, READING, MODEL, RUN, OUTPUT = PANELS = ("Data", "Unusual files", "Model", "Run", "Output")


class Option(NamedTuple):
    """`form` is how the value is typed after its flag, and is empty for a switch. A `repeated` flag may come again.

    `default` is a value. Where the default is not one value, `otherwise` says in words what happens.
    """

    panel: str
    form: str
    help: str
    otherwise: str = "none"
    default: Any = None
    repeated: bool = False
    kind: Any = str | None

    @property
    def choices(self) -> tuple[str, ...]:
        """The words that its type lists."""
        return tuple(_words(self.kind))


_FOUND = "found from the file"
_ASKS = "found from the file, or else refused"


class _Selection(TypedDict, total=False):
    region: Annotated[
        str | None, Option(DATA, "NAME", "The region to take from a file that has several.", "the file's only one")
    ]
    population: Annotated[
        float | PathLike | None,
        Option(DATA, "N|COLUMN|FILE", "The number of people, such as 32.4e6, or a column or file of them.", _FOUND),
    ]
    start: Annotated[DateLike | None, Option(DATA, "DATE", "The first day to use, as YYYY-MM-DD.", "the first row")]
    end: Annotated[DateLike | None, Option(DATA, "DATE", "The last day to use.", "the last row")]


class _Columns(TypedDict, total=False):
    date: Annotated[str | None, Option(DATA, "COLUMN", "The column of dates.", _FOUND)]
    cases: Annotated[Source, Option(DATA, "COLUMN|FILE", "The column of cases, or a FILE or FILE:COLUMN.", _FOUND)]
    deaths: Annotated[Source, Option(DATA, "COLUMN|FILE", "The column of deaths, to fit them too.")]
    recovered: Annotated[Source, Option(DATA, "COLUMN|FILE", "The column of recoveries, to fit them too.")]
    active: Annotated[Source, Option(DATA, "COLUMN|FILE", "The column of active cases, to fit them too.")]
    cumulative: Annotated[bool | None, Option(DATA, "", "The counts are running totals.", _FOUND)]
    incident: Annotated[bool | None, Option(DATA, "", "The counts are new in each row.", _FOUND)]
    strict: Annotated[bool | None, Option(DATA, "", "Refuse a file that needs repairs.", "off")]
    imports: Annotated[Source, Option(DATA, "COLUMN", "Imported cases, which the column of cases must leave out.")]
    covariate: Annotated[Source, Option(DATA, "COLUMN", "A column that moves transmission.", repeated=True)]


class UnusualFileOptions(TypedDict, total=False):
    """The keywords that few files need."""

    date_format: Annotated[
        str | None,
        Option(
            READING,
            "FORMAT",
            "A pattern such as '%d/%m/%Y', or day-first, month-first, iso-week, mmwr-week, days, weeks or serial.",
            _ASKS,
        ),
    ]
    year: Annotated[int | None, Option(READING, "N", "The year of the first row, where dates have none.", _ASKS)]
    sheet: Annotated[str | int | None, Option(READING, "NAME", "The sheet of a workbook.", _ASKS)]
    region_column: Annotated[str | None, Option(READING, "COLUMN", "The column of regions.", _FOUND)]
    where: Annotated[
        Mapping[str, object] | Sequence[str] | str | None,
        Option(READING, "COLUMN=VALUE", "Keep the rows with this value. The value * sums over them.", repeated=True),
    ]
    encoding: Annotated[str | None, Option(READING, "NAME", "The text encoding, such as shift-jis.", _FOUND)]
    decimal: Annotated[Literal[".", ","] | None, Option(READING, "MARK", "The decimal mark.", _ASKS)]
    duplicates: Annotated[Literal["last", "sum"] | None, Option(READING, "RULE", "What a repeated date means.", _ASKS)]
    blanks: Annotated[
        Literal["unknown", "zero"] | None, Option(READING, "RULE", "What an empty cell means.", default="unknown")
    ]
    interval: Annotated[
        Literal["day", "week", "fortnight", "month", "quarter", "year"] | int | None,
        Option(READING, "PERIOD|DAYS", "What a row covers: a number of days, or a period.", _FOUND),
    ]
    dated_by: Annotated[
        Literal["start", "end"] | None, Option(READING, "END", "Which end of its period a date names.", _FOUND)
    ]
    rolling: Annotated[int | str | None, Option(READING, "DAYS", "Each row is a sum over this many days.", _FOUND)]
    per: Annotated[
        float | str | None, Option(READING, "N", "The values are rates per so many people; 1 for proportions.", _FOUND)
    ]
    line_list: Annotated[bool | None, Option(READING, "", "Each row is one case.", _FOUND)]
    report_date: Annotated[
        str | None, Option(READING, "COLUMN", "The column that says when each row was published.", _FOUND)
    ]
    as_of: Annotated[DateLike | None, Option(READING, "DATE", "Read the file as it stood on this date.", "the latest")]
    series: Annotated[
        Mapping[str, Source] | Sequence[str] | str | None,
        Option(READING, "NAME=COLUMN", "A column for any series that the model observes.", repeated=True),
    ]


class _Main(TypedDict, total=False):
    model: Annotated[
        Definition | None, Option(MODEL, "NAME|FILE", "A name from `fitfrac models`, or a TOML file.", default="seir")
    ]
    disease: Annotated[
        Definition | None,
        Option(
            MODEL,
            "NAME|FILE",
            "The profile that gives the default priors: a name from `fitfrac diseases`, or a TOML file.",
            "a built-in data set's own, or else general",
        ),
    ]
    generation_time: Annotated[
        Duration | None, Option(MODEL, "MEAN[,SD]", "The days from one infection to the next.", "the disease's")
    ]
    delay: Annotated[
        Duration | None,
        Option(MODEL, "MEAN[,SD]", "The days from infection to the date in the file.", "the model's own flow"),
    ]
    truncation: Annotated[
        Duration | str | None,
        Option(MODEL, "MEAN[,SD]|none", "The days from the date in the file to publication.", "learnt from the file"),
    ]
    alpha: Annotated[
        float | Mapping[str, float] | None,
        Option(MODEL, "X|E=X,I=X", "Fix the order, in (0, 1], or the orders of single compartments.", "estimated"),
    ]
    operator: Annotated[Operator | None, Option(MODEL, "NAME", "The fractional derivative.", default="caputo")]
    transmission: Annotated[
        Transmission | None, Option(MODEL, "NAME", "How transmission changes over time.", default="auto")
    ]
    method: Annotated[Method | None, Option(RUN, "NAME", "The estimator.", default="mcmc")]
    seed: Annotated[int | None, Option(RUN, "N", "The seed of the random numbers.", default=1)]


class _Further(TypedDict, total=False):
    set: Annotated[
        Mapping[str, float] | None, Option(MODEL, "NAME=VALUE", "Fix parameters at these values.", repeated=True)
    ]
    prior: Annotated[
        Mapping[str, str] | None,
        Option(
            MODEL,
            "NAME=TEXT",
            "Replace a parameter's prior, with a text such as 'lognormal(0.2, 0.3)'.",
            "the disease's and the model's",
            repeated=True,
        ),
    ]
    bounds: Annotated[
        Mapping[str, tuple[float, float]] | None,
        Option(MODEL, "NAME=LO:HI", "Keep parameters within limits.", "the model's", repeated=True),
    ]
    likelihood: Annotated[
        Likelihood | None, Option(MODEL, "NAME", "The noise in the counts.", default="negative-binomial")
    ]
    breakpoints: Annotated[
        Sequence[DateLike] | None,
        Option(MODEL, "DATE,...", "The days on which new phases of transmission start.", "searched for, with phases"),
    ]
    season: Annotated[
        float | str | None,
        Option(
            MODEL, "auto|none|DAYS", "The cycle that a long series teaches, in days; auto is a year.", default="auto"
        ),
    ]
    origin: Annotated[
        DateLike | None,
        Option(MODEL, "DATE", "The day on which the outbreak began, if before the first row.", "the start of the data"),
    ]
    normalisation: Annotated[
        Normalisation | None, Option(MODEL, "NAME", "Atangana-Baleanu's B(alpha).", default="standard")
    ]
    units: Annotated[
        Units | None, Option(MODEL, "NAME", "Use rates as written, or raise each to alpha.", default="as-written")
    ]
    draws: Annotated[
        int | None, Option(RUN, "N", "How many posterior draws to keep.", "4,096 with mcmc, or else up to 1,000")
    ]
    max_steps: Annotated[int | None, Option(RUN, "N", "Stop the sampler after this many steps.", default=10_000)]
    step: Annotated[float | None, Option(RUN, "DAYS", "The solver's step, such as 1/16.", "chosen for accuracy")]


class _Processes(TypedDict, total=False):
    jobs: Annotated[
        int | None,
        Option(RUN, "N", "The most processes to use.", "one a core for batch, up to 4 for report and backtest, else 1"),
    ]


class _OfSomeCommands(TypedDict, total=False):
    horizon: Annotated[
        int | None,
        Option(RUN, "DAYS", "How many days to forecast.", "28, or 6 months or 3 years to suit longer periods"),
    ]
    window: Annotated[int | str | None, Option(MODEL, "DAYS|all", "How many of the latest days to fit.", "about 84")]
    bootstrap: Annotated[int | None, Option(RUN, "N", "Add a parametric bootstrap with this many replicates.")]
    models: Annotated[Sequence[Definition] | None, Option(MODEL, "NAME,...", "Several models to compare.")]
    operators: Annotated[Sequence[Operator] | None, Option(MODEL, "NAME,...", "Several derivatives to compare.")]
    origins: Annotated[int, Option(RUN, "N", "How many past forecasts to make.", default=12)]
    every: Annotated[int | None, Option(RUN, "DAYS", "The days between past forecasts.", "7, or one longer period")]
    regions: Annotated[str | Iterable[str] | None, Option(DATA, "A,B|FILE", "The regions to take.", "all")]
    pool: Annotated[bool, Option(MODEL, "", "Let the regions inform each other, and make their paths joint.", "off")]
    scheduler: Annotated[Any, Option(RUN, "ADDRESS", "Run on the Dask cluster at this address.", "local processes")]
    time_limit: Annotated[
        float | None, Option(RUN, "SECONDS", "Stop a region that takes more seconds than this.", default=600)
    ]
    hubverse: Annotated[bool, Option(OUTPUT, "", "Also write hubverse.csv, for a forecast hub.", "off")]
    location: Annotated[str | None, Option(OUTPUT, "CODE", "The hub's code for the place.", "the region's name")]
    target: Annotated[
        str | None, Option(OUTPUT, "TEXT", "The hub's name for what is forecast.", "the hub's own, or 'wk inc case'")
    ]
    reference_date: Annotated[
        dt.date | str | None, Option(OUTPUT, "DATE", "The date of the hub's round.", "the next after the data")
    ]
    hub_config: Annotated[PathLike | None, Option(OUTPUT, "FILE", "The hub's tasks.json, to follow and check against.")]
    samples: Annotated[int | None, Option(OUTPUT, "N", "Add this many sample paths to hubverse.csv.")]
    figures: Annotated[FigureFormat | None, Option(OUTPUT, "FORMAT", "Save the figures as files.", "png, or in a page")]
    tables: Annotated[TableFormat | None, Option(OUTPUT, "FORMAT", "Save the tables as files.", "csv, or in a page")]
    initial: Annotated[
        Any, Option(MODEL, "NAME=X,...", "The compartments on day 0. Those left out start at 0.", "the model's example")
    ]
    days: Annotated[int | None, Option(RUN, "N", "How long a run lasts, in the model's unit of time.", "its example's")]
    scheme: Annotated[Scheme, Option(RUN, "NAME", "The numerical scheme.", default="trapezoid")]
    paired: Annotated[bool, Option(RUN, "", "Read lists side by side, not in every combination.", "off")]
    at: Annotated[
        Mapping[str, float] | None, Option(MODEL, "NAME=SIZE,...", "Also give the eigenvalues at this state.")
    ]
    output: Annotated[Outcome, Option(RUN, "NAME", "The quantity whose global sensitivity is wanted.", default="R0")]
    runs: Annotated[int, Option(RUN, "N", "How many sets of values to try.", default=10_000)]


class ReadOptions(_Columns, UnusualFileOptions):
    """The keywords of `load` that `fit` does not name."""


class LoadOptions(_Selection, ReadOptions):
    """The keywords of `load`, which every function that takes data accepts too. None means not given."""


class FitOptions(_Main, _Further, _Processes):
    """The keywords of everything that fits a model. None stands for the default."""


class OtherOptions(ReadOptions, _Further):
    """The keywords of `fit` that `report`, `backtest` and `batch` do not name."""


class OtherOptionsAndJobs(OtherOptions, _Processes):
    """The same for the functions that use one process, and so do not name `jobs`."""


def _words(kind: Any) -> Iterator[str]:
    for part in get_args(kind):
        yield from [part] if get_origin(kind) is Literal else _words(part)


def _table(keywords: type) -> dict[str, Option]:
    described = {name: get_args(annotation) for name, annotation in keywords.__annotations__.items()}
    return {name: option._replace(kind=kind) for name, (kind, option) in described.items()}


READING_OPTIONS, FITTING_OPTIONS = _table(LoadOptions), _table(FitOptions)
OPTIONS = READING_OPTIONS | FITTING_OPTIONS | _table(_OfSomeCommands)
