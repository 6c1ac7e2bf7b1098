"""Finding the column, or columns, that date each row."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

from fitfrac.data.cells.dates import date_readings
from fitfrac.data.cells.numbered import is_year, time_number
from fitfrac.data.cells.text import clean, quoted
from fitfrac.data.cells.words import TIME_ROLES, Header, read_header
from fitfrac.data.files.table import FileTable, find_name
from fitfrac.data.options import ReadSettings
from fitfrac.support.errors import InputError

_SEASON = re.compile(r"(?:[a-zA-Z]+ ?)?(\d{4}) ?[-/_\u2013] ?(\d\d|\d{4})")
_WEEK_ROLES = {"week", "iso week"}


@dataclass(frozen=True)
class TimeAxis:
    """The columns that hold the date, and which of its `parts` each holds. No columns means a row a day.

    `start` is a column of first days beside a column of last days, and `week` one of week numbers beside whole dates.
    """

    columns: tuple[int, ...]
    parts: tuple[str, ...] = ("date",)
    start: int | None = None
    week: int | None = None
    notes: tuple[str, ...] = ()

    @property
    def used(self) -> list[int]:
        """Every column that is read."""
        return [*self.columns, *(position for position in (self.start, self.week) if position is not None)]


def find_time_axis(table: FileTable, settings: ReadSettings) -> TimeAxis:
    """Prefer whole dates, then a year with its smaller parts, then numbers."""
    reported = None if settings.report_date is None else table.position(settings.report_date)
    positions = [position for position in range(len(table.header)) if position != reported]
    if settings.date is not None:
        return _named(table, positions, settings.date)
    axis = _whole_dates(table, positions)
    if axis is None:
        axis = _from_parts(table, positions) or _numbers(table, settings, by_header=False)
    elif axis.start is None:
        rest = [position for position in positions if position not in axis.columns]
        other = _whole_dates(table, rest) or _from_parts(table, rest) or _numbers(table, settings, by_header=True)
        axis = other if other and _says_when_published(table, axis.columns[0], other) else axis
    if axis is None and len(table.header) == 1:
        unit = settings.interval.noun if settings.interval else "day"
        return TimeAxis((), notes=(f"There are no dates, so each row was taken to be one {unit}.",))
    if axis is None:
        raise InputError(
            f"{table.name}: no column of dates was found among {quoted(table.header)}. "
            "Name it with --date, and add --date-format if its dates are unusual."
        )
    return axis


def season_year(cell: str) -> int | None:
    """Return the first year of a season such as '2022/23'."""
    season = _SEASON.fullmatch(clean(cell))
    return int(season[1]) if season and (int(season[1]) + 1 - int(season[2])) % 100 == 0 else None


def date_columns(table: FileTable) -> list[int]:
    """Return the columns of dates. Age bands and seasons can look like them."""
    found = [position for position, kind in enumerate(table.types) if kind == "date"]
    return [p for p in found if "stratum" not in read_header(table.header[p]).roles and not _holds_seasons(table, p)]


def publication_rank(header: Header) -> int:
    """Return 2 for a header that names a version, 1 for one that names a report, and otherwise 0."""
    if "version" in header.roles or any(
        word.startswith(("forecast", "updat", "creat", "modif")) for word in header.words
    ):
        return 2
    stems = ("report", "publi", "notif", "melde", "receiv", "regist", "entry", "entered", "declar")
    return int(any(word.startswith(stems) for word in header.words))


def _says_when_published(table: FileTable, position: int, other: TimeAxis) -> bool:
    """Whether a column of dates says when rows were published, while another axis says what they cover."""
    rank, dates = publication_rank(read_header(table.header[position])), {row[position] for row in table.sample}
    if any(publication_rank(read_header(table.header[column])) > rank for column in other.columns):
        return False
    pairs = {(row[position], *(row[column] for column in other.columns)) for row in table.sample}
    # A day of reports tells of several periods, where a row's own date lies in just one.
    tells_of_several = len(pairs) > 1.2 * len(dates)
    return tells_of_several and (rank > 0 or len(dates) == 1)


def _named(table: FileTable, positions: list[int], date: str) -> TimeAxis:
    whole = find_name(date, table.header) is not None
    named = [table.position(name.strip()) for name in ([date] if whole else date.split(","))]
    if len(named) > 3:
        raise InputError(f"--date names {len(named)} columns of {table.name}. Give one, YEAR,WEEK or YEAR,MONTH,DAY.")
    dated = date_columns(table)
    if len(named) == 2 and {*named} <= {*dated}:
        return TimeAxis((named[1],), start=named[0])
    if len(named) > 1:
        in_order = ("year", "week") if len(named) == 2 else ("year", "month", "day")
        return _from_parts(table, named) or TimeAxis(tuple(named), in_order)
    axis = _pair(table, dated) if named[0] in dated else _from_parts(table, positions)
    return axis if axis and named[0] in axis.used else _alone(table, named[0])


def _whole_dates(table: FileTable, positions: list[int]) -> TimeAxis | None:
    def merit(position: int) -> tuple[int, ...]:
        header, distinct = read_header(table.header[position]), {row[position] for row in table.sample}
        longest = max((span.days for cell in distinct for span in (date_readings(cell) or {}).values()), default=0)
        plain = header.roles == {"date"} and len(header.words) == 1
        rank = publication_rank(header)
        return (
            len(distinct) > 1,
            rank < 2,
            -longest // 7,
            plain,
            -rank,
            "end" in header.roles,
            "start" not in header.roles,
        )

    found = [position for position in date_columns(table) if position in positions]
    if not found or (pair := _pair(table, found)):
        return pair if found else None
    best = max(found, key=merit)
    rivals = [table.header[position] for position in found if position != best and merit(position) == merit(best)]
    note = f"Rows are dated by {table.header[best]!r}, not {quoted(rivals)}. --date chooses another column."
    axis = _alone(table, best)
    # A column of months beside numbered weeks or days is the coarser of the two.
    finer = (
        _from_parts(table, [position for position in positions if position != best]) if merit(best)[2] < -1 else None
    )
    return finer if finer and len(finer.columns) > 1 else replace(axis, notes=(note,) * bool(rivals))


def _alone(table: FileTable, position: int) -> TimeAxis:
    """Return the axis of one column, with the year or the week number beside it."""
    if table.types[position] != "date":
        return TimeAxis((position,))
    others = [other for other in range(len(table.header)) if other != position]
    year = _part(table, others, {"year"})
    if year is not None and all(sum(map(str.isdigit, row[position])) <= 2 for row in table.sample[:5]):
        return TimeAxis((position, year), ("date", "year"))
    weeks = (p for p in others if table.types[p] == "date" and "iso-week" in (date_readings(table.sample[0][p]) or {}))
    named = (p for p in weeks if read_header(table.header[p]).roles & _WEEK_ROLES)
    return TimeAxis((position,), week=next(named, _part(table, others, _WEEK_ROLES)))


def _pair(table: FileTable, dated: list[int]) -> TimeAxis | None:
    """Find a column of first days and a column of last days."""
    headers = {p: header for p in dated if publication_rank(header := read_header(table.header[p])) < 2}
    starts = [p for p, header in headers.items() if "start" in header.roles or "first" in header.words]
    ends = [p for p, header in headers.items() if "end" in header.roles or {"to", "last"} & {*header.words}]
    for start in sorted(starts, key=lambda position: publication_rank(headers[position])):
        for end in ends:
            if start != end and publication_rank(headers[start]) == publication_rank(headers[end]):
                return TimeAxis((end,), start=start)
    return None


def _holds_seasons(table: FileTable, position: int) -> bool:
    cells = {row[position] for row in table.sample if row[position][-1:].isdigit()}
    is_named = len(cells) > 1 or bool(read_header(table.header[position]).roles & {"season", "year"})
    return bool(cells) and is_named and all(map(season_year, cells))


def _part(table: FileTable, positions: list[int], roles: set[str]) -> int | None:
    """Find the column of numbers that is named for one part of a date, such as 'Year' or 'MMWR week'."""
    found = []
    for position in positions:
        header = read_header(table.header[position])
        times = header.roles & TIME_ROLES - {"date"}
        if times and times <= roles and _is_time(header) and _is_numbered(table, position):
            found.append((len(header.words), position))
    return min(found)[1] if found else None


def _from_parts(table: FileTable, positions: list[int]) -> TimeAxis | None:
    found = {role: _part(table, positions, {role}) for role in ("year", "quarter", "month", "fortnight", "day")}
    found["week"] = _part(table, positions, _WEEK_ROLES)
    found["season"] = next((position for position in positions if _holds_seasons(table, position)), None)
    if found["week"] is not None and any(time_number(row[found["week"]]) > 9999 for row in table.sample[:5]):
        return TimeAxis((found["week"],))
    of_year = [p for p in positions if re.search(r"(?i)day.?of.?(the.)?year|^doy$|^yday$|julian", table.header[p])]
    found["day of year"] = next(iter(of_year), None)
    known = {part: position for part, position in found.items() if position is not None}
    smaller = ("day of year", "week", "fortnight", "month", "quarter")
    forms = [("year", "month", "day"), ("month", "day"), *((y, part) for part in smaller for y in ("year", "season"))]
    parts = next((parts for parts in [*forms, ("season",)] if {*parts} <= known.keys()), None)
    return (parts and TimeAxis(tuple(known[part] for part in parts), parts)) or None


def _numbers(table: FileTable, settings: ReadSettings, by_header: bool) -> TimeAxis | None:
    """Find numbered periods or serial numbers: by their header, or as a first column that counts steadily."""
    headers = [read_header(name) for name in table.header]
    for roles in ({"date"}, {"day", *_WEEK_ROLES}, {"fortnight"}, {"month"}, {"quarter"}, {"year", "season"}):
        for position, header in enumerate(headers):
            usable = (settings.date_format and not by_header) or _is_numbered(table, position)
            timed = header.roles & roles or ("day" in roles and header.words[:1] == ("time",))
            if timed and usable and _is_time(header) and publication_rank(header) < 2:
                return TimeAxis((position,))
    if by_header or len(table.header) < 2 or headers[0].series or headers[0].roles & {"stratum", "code"}:
        return None
    if settings.date_format:
        return TimeAxis((0,))
    first = [number for row in table.sample[:30] if math.isfinite(number := time_number(row[0]))]
    steps = {later - earlier for earlier, later in pairwise(first)}
    steady = len(first) > 1 and (min(steps) > 0 or max(steps) < 0)
    if not (steady and (table.header[0] == "column 1" or "text" not in table.types)):
        return None
    note = f"{table.header[0]!r} was taken to count days. --date and --interval change that."
    return TimeAxis((0,), notes=(note,) * (max(first) < 3000 and not is_year(first[0]) and not settings.interval))


def _is_time(header: Header) -> bool:
    return header.series is None and not header.roles & {"derived", "new", "total", "cumulative", "delay", "stratum"}


def _is_numbered(table: FileTable, position: int) -> bool:
    """Whether the cells are numbers, or read 'Day 1', 'Q3' or 'March'."""
    cells = [row[position] for row in table.sample[:12] if clean(row[position])]
    numbered = sum(math.isfinite(time_number(cell)) for cell in cells)
    return table.types[position] == "number" or (table.types[position] == "text" and numbered > len(cells) / 2)
