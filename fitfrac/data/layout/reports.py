"""The column that says when each row was published: a version, a report date or a delay."""

from dataclasses import dataclass

import numpy as np

from fitfrac.data.cells.date_column import NO_DAY, Dates, lacks_year
from fitfrac.data.cells.numbered import named_interval, time_number
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.grids import Column
from fitfrac.data.files.table import FileTable, find_name
from fitfrac.data.layout.coverage import distinct_days
from fitfrac.data.layout.row_dates import other_dates
from fitfrac.data.layout.time_axis import TimeAxis, date_columns, publication_rank
from fitfrac.data.options import ReadSettings
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import InputError


@dataclass(frozen=True)
class ReportDates:
    """The day ordinal (rows,) by which each row was published, or NO_DAY. `are_versions` goes by the header alone."""

    column: str
    days: Ints
    are_versions: bool


def report_column(table: FileTable, axis: TimeAxis, settings: ReadSettings) -> int | None:
    """Return the column that is likeliest to hold report dates. One that --where chooses rows by is a label instead."""
    if settings.report_date is not None:
        return table.position(settings.report_date)
    headers = list(map(read_header, table.header))
    delays = [p for p, header in enumerate(headers) if "delay" in header.roles and table.types[p] == "number"]
    numbered = [p for p, header in enumerate(headers) if publication_rank(header) and _holds_weeks(table, p)]
    taken = {*axis.used, *(find_name(column, table.header) for column, _ in settings.where)}
    least = min((publication_rank(headers[position]) for position in axis.columns), default=0)
    found = [
        p for p in date_columns(table) + numbered + delays if p not in taken and publication_rank(headers[p]) >= least
    ]
    return max(found, key=lambda p: (publication_rank(headers[p]), "end" in headers[p].roles), default=None)


def read_report_dates(
    table: FileTable, position: int, column: Column, dates: Dates, settings: ReadSettings
) -> ReportDates:
    """Date the report of each row. A week of reports is complete only on its last day."""
    title = table.header[position]
    header = read_header(title)
    steps = np.diff(distinct_days(dates.days))
    in_weeks = len(steps) > 2 and np.median(steps) == 7 and not (steps % 7).any()
    if dates.counted or lacks_year(dates.days):
        raise InputError(f"{table.name} has report dates, so its rows need whole dates. Add their years.")
    if "delay" in header.roles:
        unit = named_interval(header)
        delays = np.array([time_number(text) for text in column.texts])[column.codes]
        step = unit.days if unit else 7 if in_weeks and np.nan_to_num(delays % 7).any() else 1
        known = (np.abs(delays) < 50_000) & (dates.days != NO_DAY)
        days = np.where(known, dates.days + np.nan_to_num(delays * known).astype(np.int64) * step, NO_DAY)
        return ReportDates(title, days, are_versions=False)
    found = other_dates(table, position, column, settings, dates)
    if found.dated != dates.dated or found.counted or lacks_year(found.days):
        raise InputError(f"{table.name}: {title!r} is not dated like its rows. Write both as whole dates.")
    days = found.days
    if in_weeks and header.roles & {"start", "week"} and "end" not in header.roles:
        is_first_day = "start" in header.roles or np.median(distinct_days(days) % 7) == 1
        days = days + 6 * is_first_day * ((days != NO_DAY) & (found.lengths == 0))
    return ReportDates(title, days, publication_rank(header) == 2)


def _holds_weeks(table: FileTable, position: int) -> bool:
    """Whether a column of numbers reads like the week 202405."""
    numbers = [time_number(row[position]) for row in table.sample[:5]]
    return table.types[position] == "number" and all(1900_01 <= n <= 2199_53 for n in numbers)
