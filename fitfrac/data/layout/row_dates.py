"""The date of every row, from the cells of a time axis."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fitfrac.data.cells.date_column import NO_DAY, Dates, parse_dates
from fitfrac.data.cells.dates import date_readings
from fitfrac.data.cells.numbered import is_year, nth_of_year, time_number
from fitfrac.data.cells.text import clean, shown
from fitfrac.data.cells.words import read_header
from fitfrac.data.files.grids import Column
from fitfrac.data.files.table import FileTable, cell_type
from fitfrac.data.layout import keys
from fitfrac.data.layout.time_axis import TimeAxis, season_year
from fitfrac.data.options import ReadSettings
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError

_TEMPLATES = {"week": "{}-W{}", "month": "{}-M{}", "quarter": "{}-Q{}"}
_IN_A_YEAR = {"week": 52, "fortnight": 26, "month": 12, "quarter": 4, "day of year": 365}
_TIME_OF_DAY = re.compile(r"[T ]\d\d?:\d\d[\d:.Z+-]*$")
_YEAR_AND_WEEK = re.compile(r"(?i)((?:19|20)\d\d)(?:-?w|-)(\d\d)")
_SEASON_NOTE = "Each season was taken to run from July to June. Columns of first and last days would change that."


def title_of(table: FileTable, axis: TimeAxis) -> str:
    """Return the headers of the columns that date the rows."""
    return ", ".join(table.header[position] for position in [axis.start, *axis.columns] if position is not None)


def date_rows(table: FileTable, axis: TimeAxis, columns: dict[int, Column], settings: ReadSettings) -> Dates:
    """Return a day for every row, and its length where the cells give one."""
    title, weeks = title_of(table, axis), "iso-week"
    in_parts = np.empty(0, dtype=np.int64)
    if not axis.columns:
        numbers = np.array([cell_type(text) == "number" for text in columns[0].texts])[columns[0].codes]
        column = Column.of([str(row + 1) for row in range(int(np.flatnonzero(numbers).max(initial=-1)) + 1)])
    elif axis.parts == ("date",):
        column, in_parts = _with_weeks_moved(table, axis, columns[axis.columns[0]])
    elif axis.parts == ("season",):
        years = columns[axis.columns[0]]
        column = years.mapped(lambda cell: f"{y}-07-01 to {y + 1}-06-30" if (y := season_year(cell)) else cell)
    else:
        column, moved = _joined(
            table, axis, [_carried_down(columns[position]) for position in axis.columns], settings.year
        )
        weeks, in_parts = "mmwr-week", np.flatnonzero(moved)
        settings = settings if "week" in axis.parts else replace(settings, date_format=None)
    dates = date_column(table, title, column, settings, weeks)
    if axis.start is not None:
        dates = _from_first_days(table, dates, other_dates(table, axis.start, columns[axis.start], settings, dates))
    notes = axis.notes + dates.notes + (_SEASON_NOTE,) * (axis.parts == ("season",))
    return replace(dates, notes=notes, in_parts=tuple(np.unique(dates.days[in_parts]).tolist()))


def date_column(table: FileTable, title: str, column: Column, settings: ReadSettings, weeks: str = "iso-week") -> Dates:
    """Return the date in each row of one column, refusing a column that has none."""
    place = f"{table.name}, column {shown(title)}"
    if len(column.texts) > 5000 and _TIME_OF_DAY.search(sample := column.texts[len(column.texts) // 2]):
        # Times of day would make every cell a new date to parse.
        mark = "T" if "T" in sample[-16:] else " "
        column = column.mapped(lambda cell: cell.rpartition(mark)[0] if ":" in cell and mark in cell else cell)
    dates = parse_dates(column.texts, title, place, settings, weeks).at(column.codes)
    if (dates.days == NO_DAY).all():
        raise InputError(
            f"{place}: no dates could be read. "
            "Name the column of dates with --date, or give a pattern such as --date-format '%d/%m/%Y'."
        )
    return dates


def other_dates(table: FileTable, position: int, column: Column, settings: ReadSettings, main: Dates) -> Dates:
    """Read a further column of dates, by the convention of the `main` one if that fits."""
    title, settings = table.header[position], replace(settings, interval=None)
    way = main.read_as if "-" in main.read_as and "%" not in main.read_as else settings.date_format
    try:
        return date_column(table, title, column, replace(settings, date_format=way))
    except InputError:
        return date_column(table, title, column, replace(settings, date_format=None))


def _with_weeks_moved(table: FileTable, axis: TimeAxis, column: Column) -> tuple[Column, Ints]:
    """Mend cells such as 2021-W53, which stand under the wrong year. Also return the rows that were mended."""
    are_weeks = all(_YEAR_AND_WEEK.fullmatch(text) or not text for text in column.texts)
    found = list(map(_YEAR_AND_WEEK.fullmatch, column.texts)) if are_weeks else []
    if any(week and int(week[2]) >= 52 for week in found):
        parts = [Column(column.codes, [week[part] if week else "" for week in found]) for part in (1, 2)]
        joined, moved = _joined(table, replace(axis, parts=("year", "week")), parts, None)
        if moved.any():
            return joined, np.flatnonzero(moved)
    return column, np.empty(0, dtype=np.int64)


def _carried_down(column: Column) -> Column:
    labels = keys.carried_down(keys.read_labels(column, slice(None)))
    return Column(labels.codes, labels.names)


def _from_first_days(table: FileTable, lasts: Dates, firsts: Dates) -> Dates:
    both = (lasts.days != NO_DAY) & (firsts.days != NO_DAY)
    starts, days = firsts.days - np.maximum(firsts.lengths, 1), lasts.days
    # Some publishers end each period on the day that the next begins.
    if both.any() and np.isin(np.unique(days[both]) - 1, starts[both]).mean() > 0.6 > np.mean(days == starts + 1):
        meets = np.isin(np.unique(days[both]), starts[both]).mean() > 0.6
        days = days if meets else np.where(both, days - 1, days)
    for row in np.flatnonzero(both & (days <= starts)).tolist():
        raise InputError(f"{table.place(row + table.first)}: the period ends before it starts. Correct its dates.")
    return replace(lasts, days=days, lengths=np.where(both, days - starts, 0))


def _joined(table: FileTable, axis: TimeAxis, columns: list[Column], year: int | None) -> tuple[Column, Floats]:
    """Write each row's parts as one date. Also return the years (rows,) by which the rows of split weeks moved."""
    numbers = [np.array([season_year(text) or time_number(text) for text in one.texts])[one.codes] for one in columns]
    moved = np.zeros(len(numbers[0]))
    names_seasons = axis.parts[0] == "year" and len(numbers) == 2 and _turns_within_years(*numbers)
    if names_seasons and year is None:
        raise InputError(
            f"{table.name}: its {axis.parts[1]}s go back to 1 within a year, so its years name seasons. "
            "Give the calendar year of the earliest row, as in --year 2020."
        )
    if axis.parts[0] == "season" or names_seasons:
        numbers[0] = numbers[0] + (numbers[1] < _first_of_season(table, axis, *numbers))
        numbers[0] += year - np.nanmin(numbers[0]) if year and names_seasons else 0
    elif axis.parts == ("year", "week"):
        moved = _years_moved(*numbers)
        numbers[0] = numbers[0] + moved
    groups = (moved + 1).astype(np.int64)
    for column in columns:
        groups = keys.combined(groups, column.codes)
    firsts = np.unique(groups, return_index=True)[1]
    order = np.argsort(firsts)
    texts = [
        _written(axis.parts, [one.texts[one.codes[row]] for one in columns], [float(part[row]) for part in numbers])
        for row in firsts[order].tolist()
    ]
    return Column(np.argsort(order)[groups], texts).mapped(str), moved


def _written(parts: tuple[str, ...], cells: Sequence[str], numbers: Sequence[float]) -> str:
    if parts[0] == "date" or not all(number % 1 == 0 for number in numbers):
        # Left alone, the season 2022/23 would pass for a week.
        return " ".join(cells).strip() + " ?" * (parts[0] == "season" and bool(cells[0]) and not cells[1])
    whole = list(map(int, numbers))
    if parts[-1] == "day":
        return "{}-{}-{}".format(*whole) if len(whole) == 3 else "{}月{}日".format(*whole)
    if parts[1] in _TEMPLATES:
        return _TEMPLATES[parts[1]].format(*whole)
    if is_year(whole[0]) and 1 <= whole[1] <= _IN_A_YEAR[parts[1]] + 1:
        return nth_of_year(whole[0], whole[1] - 1, _IN_A_YEAR[parts[1]])
    return " ".join(cells)


def _runs(years: Floats, parts: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the year and part of each run of equal dates in time order, and each row's run, NaN without a date."""
    rows = np.flatnonzero(np.isfinite(years + parts))
    rows = rows[:: -1 if np.sign(np.diff(years[rows] * 400 + parts[rows])).sum() < 0 else 1]
    is_new = np.diff(years[rows] * 400 + parts[rows], prepend=math.inf) != 0
    run = np.full(len(years), np.nan)
    run[rows] = np.cumsum(is_new) - 1
    return years[rows][is_new], parts[rows][is_new], run


def _turns_within_years(years: Floats, parts: Floats) -> bool:
    """Whether each year's rows open late in the year and go on through 1, 2 and 3, as a season's do."""
    years, parts, _ = _runs(years, parts)
    rising = (np.diff(parts) == 1) & (np.diff(years) == 0)
    turns = (np.diff(years) == 0) & (parts[1:] == 1) & np.isin(parts[:-1], (12, 26, 52, 53))
    # A second region starts its year again too, but goes over the same weeks.
    is_one_series = len(np.unique(years * 400 + parts)) == len(years) > 5
    return bool(is_one_series and rising.mean() > 0.7 and (rising[:-3] & rising[1:-2] & turns[2:-1] & rising[3:]).any())


def _first_of_season(table: FileTable, axis: TimeAxis, years: Floats, parts: Floats) -> float:
    """Return the number of the week or month with which the seasons open."""
    years, parts, _ = _runs(years, parts)
    half = _IN_A_YEAR[axis.parts[1]] / 2
    turns = np.flatnonzero((np.diff(years) == 0) & (np.diff(parts) < -half))
    openings = [parts[(years == years[turn]) & (np.arange(len(years)) <= turn)][0] for turn in turns.tolist()]
    if openings and min(openings) > 1:
        return float(min(openings))
    present = np.unique(parts)
    is_of_season = "season" in read_header(table.header[axis.columns[1]]).roles
    if is_of_season or (len(present) > 1.5 * half and np.diff(present).max(initial=0) <= 2):
        raise InputError(
            f"{table.name}: nothing shows with which {axis.parts[1]} its seasons open. "
            "Add a column of calendar years or of dates."
        )
    gaps = np.diff(present)
    return float(present[gaps.argmax() + 1]) if gaps.max(initial=0) > half / 3 else int(half) + 1


def _years_moved(row_years: Floats, row_weeks: Floats) -> Floats:
    """Return -1 for a row (n,) whose week 52 or 53 stands under the year in which it ends, and 1 for such a week 1."""
    years, weeks, run = _runs(row_years, row_weeks)
    if len(years) == 0:
        return np.zeros(len(run))
    before, after = np.full((2, len(years)), np.nan)
    same = np.diff(years) == 0
    before[1:], after[:-1] = np.where(same, weeks[:-1], np.nan), np.where(same, weeks[1:], np.nan)
    # Only rows that are in order can be placed by their neighbours.
    in_order = np.mean(np.append(np.diff(weeks)[same] > 0, True)) > 0.6 and same.mean() > 0.7 if len(same) else False
    early = in_order & (weeks >= 52) & (after == 1) & ~(before > 26)
    late = in_order & (weeks == 1) & (before >= 52) & ~np.append(False, early[:-1]) & np.isnan(after)
    late &= np.append(np.diff(years) == 1, True)
    lacking = [year for year in np.unique(years[weeks == 53]) if not date_readings(f"{year:.0f}-W53")]
    early |= (weeks == 53) & np.isin(years, [year for year in lacking if date_readings(f"{year - 1:.0f}-W53")])
    return np.append(late.astype(float) - early, 0)[np.nan_to_num(run, nan=-1).astype(np.int64)]


def written_date(axis: TimeAxis, columns: dict[int, Column], row: int) -> str:
    """Return a row's date as the file has it."""
    return clean(" ".join(columns[position].texts[columns[position].codes[row]] for position in axis.columns))
