"""Finding the column, or columns, that date each row."""

from dataclasses import dataclass
from itertools import pairwise

from fitfrac.data.cells.dates import date_readings
from fitfrac.data.cells.numbers import number_readings
from fitfrac.data.cells.text import clean, quoted
from fitfrac.data.cells.words import TIME_ROLES, read_header
from fitfrac.data.files.table import Table, cell_type, find_name
from fitfrac.data.options import ReadSettings
from fitfrac.support.errors import InputError


@dataclass(frozen=True)
class TimeAxis:
    """The columns that hold the date, and how to join their cells into one. No columns means a row a day."""

    columns: tuple[int, ...]
    template: str = "{}"
    date_format: str | None = None
    weeks: str = "iso-week"
    notes: tuple[str, ...] = ()

    def join(self, cells: tuple[str, ...]) -> str:
        """Write one row's cells as a single date."""
        if len(cells) == 1:
            return cells[0]
        parts = [clean(cell).removesuffix(".0") for cell in cells]
        return self.template.format(*parts) if all(parts) else " ".join(parts).strip()


def find_time_axis(table: Table, settings: ReadSettings) -> TimeAxis:
    """Prefer whole dates, then a year with a month and day or a week, then numbers."""
    positions = list(range(len(table.header)))
    if settings.date is not None:
        whole = find_name(settings.date, table.header) is not None
        named = [table.position(name.strip()) for name in ([settings.date] if whole else settings.date.split(","))]
        if len(named) > 1:
            return _from_parts(table, named) or _in_order_given(table, named)
        parts = _from_parts(table, positions)
        return parts if parts and named[0] in parts.columns else TimeAxis((named[0],))
    axis = _whole_dates(table) or _from_parts(table, positions) or _numbers(table, settings)
    if axis is None and len(table.header) == 1:
        return TimeAxis((), date_format="days", notes=("There are no dates, so each row was taken to be one day.",))
    if axis is None:
        raise InputError(
            f"{table.name}: no column of dates was found among {quoted(table.header)}. "
            "Name it with --date, and add --date-format if its dates are unusual."
        )
    return axis


def _whole_dates(table: Table) -> TimeAxis | None:
    def merit(position: int) -> tuple[bool, bool, bool, bool, int]:
        header, distinct = read_header(table.header[position]), {row[position] for row in table.sample}
        weekly = any("iso-week" in (date_readings(cell) or {}) for cell in distinct)
        return (
            len(distinct) > 1,
            not weekly,
            header.roles == {"date"} and len(header.words) == 1,
            "end" in header.roles,
            "start" not in header.roles,
        )

    found = [
        p
        for p, kind in enumerate(table.types)
        if kind == "date" and "stratum" not in read_header(table.header[p]).roles
    ]
    if not found:
        return None
    best = max(found, key=merit)
    rivals = [table.header[position] for position in found if position != best and merit(position) == merit(best)]
    note = f"Rows are dated by {table.header[best]!r}, not {quoted(rivals)}. --date chooses another column."
    year = _part(table, list(range(len(table.header))), {"year"})
    if year is not None and all(sum(map(str.isdigit, row[best])) <= 2 for row in table.sample[:5]):
        return TimeAxis((best, year), "{} {}")
    return TimeAxis((best,), notes=(note,) if rivals else ())


def _part(table: Table, positions: list[int], roles: set[str]) -> int | None:
    """Find the column named for one part of a date, such as 'Year' or 'MMWR week'."""
    found = []
    for position in positions:
        header = read_header(table.header[position])
        times = header.roles & TIME_ROLES - {"date"}
        if times and times <= roles and header.series is None and not header.roles & {"derived", "new", "total"}:
            found.append((len(header.words), position))
    return min(found)[1] if found else None


def _from_parts(table: Table, positions: list[int]) -> TimeAxis | None:
    year, month, day = (_part(table, positions, {role}) for role in ("year", "month", "day"))
    week = _part(table, positions, {"week", "iso week"})
    if day is not None and table.types[day] != "number":
        day = None
    if month is not None and day is not None:
        if year is None:
            return TimeAxis((day, month), "{}/{}", "day-first")
        return TimeAxis((day, month, year), "{}/{}/{}", "day-first")
    if year is not None and week is not None and table.types[week] == "number":
        short = all(len(clean(row[week])) <= 4 for row in table.sample[:5])
        return TimeAxis((year, week), "{}-W{}", weeks="mmwr-week") if short else TimeAxis((week,))
    if year is not None and month is not None:
        return TimeAxis((month, year), "{}/{}", "months")
    return None


def _in_order_given(table: Table, named: list[int]) -> TimeAxis:
    if len(named) > 3:
        raise InputError(f"--date names {len(named)} columns of {table.name}. Give one, YEAR,WEEK or YEAR,MONTH,DAY.")
    return TimeAxis(tuple(named), "{}-W{}" if len(named) == 2 else "{}-{}-{}", weeks="mmwr-week")


def _numbers(table: Table, settings: ReadSettings) -> TimeAxis | None:
    """Find day, week or serial numbers: by their header, or as a first column that counts steadily."""
    headers = [read_header(name) for name in table.header]
    for roles in ({"date"}, {"day", "week", "iso week"}):
        for position, header in enumerate(headers):
            usable = table.types[position] == "number" or settings.date_format or _is_numbered(table, position)
            timed = header.roles & roles or ("day" in roles and header.words[:1] == ("time",))
            if timed and usable and header.series is None and not header.roles & {"derived", "new", "total"}:
                return TimeAxis((position,))
    if len(table.header) < 2 or headers[0].series or headers[0].roles & {"year", "month", "stratum", "code"}:
        return None
    if settings.date_format:
        return TimeAxis((0,))
    first = [max(number_readings(row[0]).values()) for row in table.sample[:30] if cell_type(row[0]) == "number"]
    steps = {later - earlier for earlier, later in pairwise(first)}
    steady = len(first) > 1 and (min(steps) > 0 or max(steps) < 0)
    unnamed = table.header[0] == "column 1" or not any(kind == "text" for kind in table.types)
    if not (steady and unnamed) or 1500 < min(first) < 2200:
        return None
    return TimeAxis(
        (0,),
        notes=(f"{table.header[0]!r} was taken to count days. --date and --date-format change that.",)
        * (max(first) < 3000),
    )


def _is_numbered(table: Table, position: int) -> bool:
    """Whether the cells read 'Day 1', 'Day 2' and so on."""
    return all(row[position].strip().lower().lstrip("daywek _t").isdecimal() for row in table.sample[:3])
