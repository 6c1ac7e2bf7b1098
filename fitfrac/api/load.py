"""Reading case counts from a file, a built-in name or a DataFrame."""

from collections.abc import Collection, Mapping
from itertools import chain
from typing import Any, Unpack

from fitfrac.api.arguments import Data
from fitfrac.data.options import Observed, ReadSettings
from fitfrac.data.population import GIVEN, as_population
from fitfrac.data.reader import CaseFile, open_cases
from fitfrac.data.series import CaseData, with_levels, with_population
from fitfrac.models.definition import STANDARD_SERIES, Model
from fitfrac.support.errors import InputError
from fitfrac.support.options import READING_OPTIONS, DateLike, PathLike, Source, UnusualFileOptions


def load(
    source: Data,
    *,
    region: str | None = None,
    population: float | PathLike | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    date: str | None = None,
    cases: Source = None,
    deaths: Source = None,
    recovered: Source = None,
    active: Source = None,
    cumulative: bool | None = False,
    incident: bool | None = False,
    strict: bool | None = False,
    imports: Source = None,
    covariate: Source = None,
    **options: Unpack[UnusualFileOptions],
) -> CaseData:
    """Read one region's counts from a file, a built-in data set or a DataFrame.

    Most files need no option but `region`. Cases alone are read, unless other series are named.

    Parameters
    ----------
    source : str, path, open file, DataFrame or Series
        The counts, or a name from `fitfrac datasets`.
    region : str, optional
        The region to take from a file that has several. Default: the file's only one.
    population : float, str or path, optional
        The number of people, such as 32.4e6, or a column or file of them. Default: found from the file.
    start : date, str or int, optional
        The first day to use, as YYYY-MM-DD. Default: the first row.
    end : date, str or int, optional
        The last day to use. Default: the last row.
    date : str, optional
        The column of dates. Default: found from the file.
    cases : str, path or DataFrame, optional
        The column of cases, or a FILE or FILE:COLUMN. Default: found from the file.
    deaths : str, path or DataFrame, optional
        The column of deaths, to fit them too.
    recovered : str, path or DataFrame, optional
        The column of recoveries, to fit them too.
    active : str, path or DataFrame, optional
        The column of active cases, to fit them too.
    cumulative : bool, default False
        The counts are running totals. Default: found from the file.
    incident : bool, default False
        The counts are new in each row. Default: found from the file.
    strict : bool, default False
        Refuse a file that needs repairs.
    imports : str, path or DataFrame, optional
        Imported cases, which the column of cases must leave out.
    covariate : str, path, DataFrame or list of them, optional
        A column that moves transmission.
    **options
        The keywords for unusual files, which are listed below.

    Returns
    -------
    CaseData
        The counts, the population, and a note of every repair.

    Other Parameters
    ----------------
    date_format : str, optional
        A pattern such as '%d/%m/%Y', or day-first, month-first, iso-week, mmwr-week, days, weeks or serial. Default:
        found from the file, or else refused.
    year : int, optional
        The year of the first row, where dates have none. Default: found from the file, or else refused.
    sheet : str or int, optional
        The sheet of a workbook. Default: found from the file, or else refused.
    region_column : str, optional
        The column of regions. Default: found from the file.
    where : dict, optional
        Keep the rows with this value. The value * sums over them.
    encoding : str, optional
        The text encoding, such as shift-jis. Default: found from the file.
    decimal : {".", ","}, optional
        The decimal mark. Default: found from the file, or else refused.
    duplicates : {"last", "sum"}, optional
        What a repeated date means. Default: found from the file, or else refused.
    blanks : {"unknown", "zero"}, default "unknown"
        What an empty cell means.
    interval : {"day", "week", "fortnight", "month", "quarter", "year"} or int, optional
        What a row covers: a number of days, or a period. Default: found from the file.
    dated_by : {"start", "end"}, optional
        Which end of its period a date names. Default: found from the file.
    rolling : int, optional
        Each row is a sum over this many days. Default: found from the file.
    per : float, optional
        The values are rates per so many people; 1 for proportions. Default: found from the file.
    line_list : bool, optional
        Each row is one case. Default: found from the file.
    report_date : str, optional
        The column that says when each row was published. Default: found from the file.
    as_of : date or str, optional
        Read the file as it stood on this date. Default: the latest.
    series : dict, optional
        A column for any series that the model observes.

    Raises
    ------
    InputError
        If the file cannot be read, or can be read in two ways. The message names the option that settles it.

    Examples
    --------
    >>> import fitfrac
    >>> data = fitfrac.load("malaysia-2020", start="2020-03-01", end="2020-03-31")
    >>> data.days, list(data.series)
    (31, ['cases'])
    """
    given = {name: value for name, value in locals().items() if name in READING_OPTIONS}
    return as_data(source, **given, **options)


def open_for(model: Model | None, source: Source, options: Mapping[str, Any]) -> CaseFile:
    """Open a file, to read each series as `model` observes it."""
    observed = _observed(model, ReadSettings.from_options(options).columns) if model else None
    return open_cases(source, options, observed)


def _observed(model: Model, named: Collection[str]) -> Observed:
    own = {name: one for name, one in model.observables.items() if name in named and name not in STANDARD_SERIES}
    cases = set(model.observables["cases"].flows)
    parts = {name: one.flows for name, one in own.items() if one.flows and set(one.flows) < cases}
    return Observed(
        states=frozenset(name for name, one in own.items() if one.compartments),
        measured=frozenset(name for name, one in own.items() if one.has_any_unit),
        parts=frozenset(parts if cases.issubset(chain(*parts.values())) else ()),
    )


def as_data(data: Source, model: Model | None = None, /, **options: Any) -> CaseData:
    """Load `data`. If it is loaded already, only its dates and population can change."""
    if not isinstance(data, CaseData):
        return open_for(model, data, options).read()
    settings = ReadSettings.from_options(options)
    given = [name for name, value in options.items() if value is not None and value is not False]
    if unusable := [name for name in given if name not in ("start", "end", "population")]:
        raise InputError(
            f"{unusable[0]}= says how to read a file, but {data.name} is read already. Pass it to fitfrac.load."
        )
    window = data.window(settings.start, settings.end)
    if model:
        window = with_levels(window, _observed(model, window.series).states)
    if settings.population is None:
        return window
    return with_population(window, as_population(settings.population), GIVEN)
