"""Reading a whole column of dates, so that one convention holds for all of it."""

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from epiweeks import Week

from fitfrac.data.cells.dates import NO_YEAR, SURE, WEEK_SYSTEMS, Readings, date_readings, ordinal
from fitfrac.data.cells.numbers import number_readings
from fitfrac.data.cells.text import clean, shown
from fitfrac.data.cells.words import Header, read_header
from fitfrac.data.series import NOMINAL_ORIGIN
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import InputError, unknown_name

NO_DAY = -1
_WEEKS = tuple(WEEK_SYSTEMS)
_CONVENTIONS = ("day-first", "month-first", "year-first", *_WEEKS, "months")
_COUNTED = ("days", "weeks", "serial")
_SERIAL_ZERO = dt.date(1899, 12, 30).toordinal()
_LAST_SERIAL = 80_000
_UNIX_ZERO = dt.date(1970, 1, 1).toordinal()
_DAY_ZERO = NOMINAL_ORIGIN.toordinal() - 1
_YEARLESS_BELOW = dt.date(NO_YEAR + 1, 1, 1).toordinal()
# What plain numbers may count: its name, the day of zero, and how many make a day.
_UNITS = {
    "days": ("day numbers", _DAY_ZERO, 1),
    "weeks": ("week numbers", _DAY_ZERO, 1),
    "serial": ("spreadsheet serial numbers", _SERIAL_ZERO, 1),
    "Unix time": ("Unix time", _UNIX_ZERO, 86_400),
    "Unix milliseconds": ("Unix time", _UNIX_ZERO, 86_400_000),
}


@dataclass(frozen=True)
class Dates:
    """Day ordinals (n,), NO_DAY where a cell is no date. `period` is 7 where each cell names a week.

    `bare_weeks` is the system of week numbers that come without years, which each series must place for itself.
    """

    days: Ints
    read_as: str
    dated: bool = True
    period: int | None = None
    notes: tuple[str, ...] = ()
    bare_weeks: str | None = None


def parse_dates(
    cells: Sequence[str], title: str, place: str, date_format: str | None, year: int | None, weeks: str = "iso-week"
) -> Dates:
    """Read distinct cells, given in file order. `weeks` is the system to assume when nothing tells them apart."""
    header = read_header(title)
    if date_format and "%" in date_format:
        return Dates(np.array([_by_pattern(cell, date_format) for cell in cells], dtype=np.int64), date_format)
    if date_format and date_format not in _CONVENTIONS + _COUNTED:
        raise unknown_name("--date-format", date_format, ("%d/%m/%Y or another pattern", *_CONVENTIONS, *_COUNTED))
    numbers = [_whole_number(cell) for cell in cells]
    counted = date_format if date_format in _COUNTED else None
    if not counted:
        cells = [_punctuated(number, header, date_format) or cell for cell, number in zip(cells, numbers, strict=True)]
    readings = [date_readings(cell) for cell in cells]
    if counted or not any(readings):
        unit = counted or _unit(numbers, header, date_format, place)
        return _in_year(_from_numbers(numbers, unit), year, date_format if date_format in _WEEKS else _system(header))
    # A sheet that lost some of its formatting mixes serial numbers with dates.
    readings = [
        {SURE: _SERIAL_ZERO + int(number)} if reading is None and 20_000 <= number <= _LAST_SERIAL else reading
        for reading, number in zip(readings, numbers, strict=True)
    ]
    way, notes = _convention(cells, readings, header, place, date_format, weeks)
    days = np.array([reading.get(SURE) or reading[way] if reading else NO_DAY for reading in readings], dtype=np.int64)
    dates = Dates(days, "dates" if way == SURE else way, period=7 if way in _WEEKS else None, notes=notes)
    return _moved_to_week_end(dates, title) if way not in _WEEKS and "start" in header.roles else dates


def lacks_year(days: Ints) -> bool:
    """Whether any of these dates was written without a year."""
    return bool(((days != NO_DAY) & (days < _YEARLESS_BELOW)).any())


def with_year(days: Ints, year: int) -> Ints:
    """Date one series (n,) that has no years. The earliest row is in `year`, and later ones may pass into the next."""
    written = [dt.date.fromordinal(day) for day in days.tolist()]
    years = _years(days, year, 183).tolist()
    placed = [ordinal(y if d.year == NO_YEAR else d.year, d.month, d.day) for y, d in zip(years, written, strict=True)]
    if None in placed:
        raise InputError(f"The dates include 29 February, which does not fit --year {year}. Give the first row's year.")
    return np.array(placed, dtype=np.int64)


def with_weeks_placed(days: Ints, year: int | None, system: str) -> Ints:
    """Place one series (n,) of bare week numbers, which may go back from 52 or 53 to 1. The earliest is in `year`."""
    weeks = (days - _DAY_ZERO) // 7
    earlier, later = weeks[:-1], weeks[1:]
    if year is None:
        forward, backward = np.isin(earlier, (52, 53)) & (later == 1), np.isin(later, (52, 53)) & (earlier == 1)
        added = np.append(0, np.cumsum(forward * earlier - backward * later))
        return np.asarray(days + 7 * (added - added.min()), dtype=np.int64)
    years = np.minimum(_years(weeks, year, 26 if weeks.max() <= 53 else math.inf), 2999).tolist()
    firsts = {one: Week(one, 1, WEEK_SYSTEMS[system]).enddate().toordinal() for one in set(years)}
    return np.array([firsts[one] for one in years], dtype=np.int64) + 7 * (weeks - 1)


def _years(times: Ints, first_year: int, half_a_year: float) -> Ints:
    """Return the year of each time of year (n,), taking a long step back as the turn of a year."""
    steps = np.diff(times, prepend=times[0])
    turns = np.cumsum((steps < -half_a_year).astype(np.int64) - (steps > half_a_year))
    return np.asarray(first_year + turns - turns.min(), dtype=np.int64)


def _by_pattern(cell: str, pattern: str) -> int:
    text = clean(cell)
    if not re.search("%[YyGcx]", pattern):
        text, pattern = f"{NO_YEAR:04} {text}", f"%Y {pattern}"
    # The pattern need not spell out a time of day.
    for attempt in (text, re.sub(r"[T ]\d\d?:\d\d.*", "", text)):
        try:
            return dt.datetime.strptime(attempt, pattern).toordinal()
        except (ValueError, re.error):
            continue
    return NO_DAY


def _whole_number(cell: str) -> float:
    """Return the number in a cell such as '12' or 'Day 12', or NaN. A serial number may carry a time of day."""
    readings = number_readings(re.sub(r"(?i)^\s*(day|week|wk|d|w|t)[ _]?(?=\d)", "", cell))
    number = (
        max(readings.values(), default=math.nan)
        if not cell.endswith((".000", ",000"))
        else min(readings.values(), default=math.nan)
    )
    return number if abs(number) < 1e14 and (number % 1 == 0 or number >= 20_000) else math.nan


def _punctuated(number: float, header: Header, given: str | None) -> str | None:
    """Rewrite 20200331 and 202014 with the dashes that make them dates."""
    if 1000_01_01 <= number <= 2999_12_31:
        return f"{number // 10_000:.0f}-{number // 100 % 100:.0f}-{number % 100:.0f}"
    if 1900_01 <= number <= 2199_53 and (header.roles & {"week", "iso week", "month"} or given in (*_WEEKS, "months")):
        return f"{number // 100:.0f}-{number % 100:.0f}"
    return None


def _unit(numbers: list[float], header: Header, given: str | None, place: str) -> str:
    """Tell from their size and header what plain numbers count."""
    known = [number for number in numbers if math.isfinite(number)]
    middle = float(np.median(known or [0]))
    if _LAST_SERIAL < middle <= 1e8:
        raise InputError(
            f"{place}: numbers such as {known[0]:.0f} could be dates in several ways. Say which with --date-format "
            "iso-week, mmwr-week or months, or a pattern such as '%y%m%d'."
        )
    if middle > 3000:
        return "Unix milliseconds" if middle > 1e11 else "Unix time" if middle > 1e8 else "serial"
    return "weeks" if header.roles & {"week", "iso week"} or given in _WEEKS else "days"


def _from_numbers(numbers: list[float], unit: str) -> Dates:
    read_as, zero, per_day = _UNITS[unit]
    values = np.array(numbers) * (7 if unit == "weeks" else 1)
    days = np.floor(np.nan_to_num(values) / per_day) + zero
    days = np.where(np.isfinite(values) & (days > 365_000) & (days < 1_095_000), days, NO_DAY).astype(np.int64)
    return Dates(days, read_as, dated=zero != _DAY_ZERO, period=7 if unit == "weeks" else None)


def _in_year(dates: Dates, year: int | None, system: str) -> Dates:
    """Count day or week numbers from the start of `year`, if it is given."""
    if dates.period:
        notes = () if year is None else (_week_note(system),)
        return replace(dates, dated=year is not None, notes=notes, bare_weeks=system)
    if dates.dated or year is None:
        return dates
    days = np.where(dates.days == NO_DAY, NO_DAY, dates.days - _DAY_ZERO + dt.date(year - 1, 12, 31).toordinal())
    return replace(dates, days=days, dated=True, notes=(f"Day 1 was taken to be 1 January {year}.",))


def _convention(
    cells: Sequence[str], readings: list[Readings | None], header: Header, place: str, given: str | None, weeks: str
) -> tuple[str, tuple[str, ...]]:
    """Choose the one convention that fits every cell, and say so if it had to be assumed."""
    unsure = [(cell, reading) for cell, reading in zip(cells, readings, strict=True) if reading and SURE not in reading]
    if not unsure:
        return SURE, ()
    fits = Counter(way for _, reading in unsure for way in reading)
    ways = [way for way in ([given] if given else _CONVENTIONS) if fits[way] == len(unsure)]
    if not ways:
        best = given or fits.most_common(1)[0][0]
        odd = next(cell for cell, reading in unsure if best not in reading)
        raise InputError(
            f"{place}: the date {shown(odd)} is not {best}, as {'--date-format says' if given else 'most others are'}. "
            "Write every date in one way, or correct --date-format."
        )
    days = {way: np.array([r.get(SURE) or r[way] for r in readings if r], dtype=np.int64) for way in ways}
    if set(ways) & {*_WEEKS, "months"}:
        return _weeks_or_months(days, header, place, weeks)
    ways = _likeliest(days)
    if len(ways) == 1 or all(np.array_equal(days[way], days[ways[0]]) for way in ways):
        return ways[0], ()
    if "day-first" in ways and all("." in cell[:3] for cell, _ in unsure):
        return "day-first", ("Dates with dots were read day first. --date-format month-first changes that.",)
    raise InputError(
        f"{place}: the dates could be {' or '.join(ways)} ({', '.join(clean(cell) for cell, _ in unsure[:2])}). "
        f"Say which with --date-format {' or --date-format '.join(ways)}, or a pattern such as '%d/%m/%Y'."
    )


def _likeliest(days: dict[str, Ints]) -> list[str]:
    """Narrow valid conventions to those under which the rows look like a series. Monthly rows are one too."""
    ways = list(days)
    gaps = {way: np.diff(np.unique(days[way])) for way in ways}
    if min(len(gap) for gap in gaps.values()) == 0:
        return [way for way in ways if way != "year-first"] or ways
    tests = (
        lambda way: np.median(gaps[way]) < 300,
        lambda way: len(np.unique(np.sign(np.diff(days[way])))) == 1,
        lambda way: gaps[way].max() <= 1.2 * gaps[way].min(),
        lambda way: len(gaps[way]) > 12 and gaps[way].max() <= 10 * np.median(gaps[way]),
    )
    for test in tests:
        ways = list(filter(test, ways)) or ways
    return ways


def _weeks_or_months(days: dict[str, Ints], header: Header, place: str, assumed: str) -> tuple[str, tuple[str, ...]]:
    ways = [way for way in days if way in _WEEKS]
    if "months" in days and not (ways and header.roles & {"week", "iso week"}):
        years = {dt.date.fromordinal(day).year for day in days["months"].tolist()}
        if not ways or "month" in header.roles or len(years) > 1:
            return "months", ()
        raise InputError(
            f"{place}: the dates could be months or weeks. Say which with --date-format months, iso-week or mmwr-week."
        )
    # A year of 53 weeks leaves a hole under the wrong system.
    holes = {way: int((np.diff(np.unique(days[way])) > 7).sum()) for way in ways}
    ways = [way for way in ways if holes[way] == min(holes.values())]
    assumed = _system(header, assumed)
    way = assumed if assumed in ways else ways[0]
    return way, (_week_note(way),) * (len(ways) > 1)


def _system(header: Header, otherwise: str = "mmwr-week") -> str:
    """Return the system of weeks that a header names."""
    if "iso" in header.words or "iso week" in header.roles:
        return "iso-week"
    return "mmwr-week" if any(word.startswith(("mmwr", "epi", "cdc")) for word in header.words) else otherwise


def _week_note(system: str) -> str:
    if system == "iso-week":
        return "Weeks were read as ISO weeks, which end on Sunday. --date-format mmwr-week changes that."
    return "Weeks were read as MMWR weeks, which end on Saturday. --date-format iso-week changes that."


def _moved_to_week_end(dates: Dates, title: str) -> Dates:
    known = dates.days != NO_DAY
    gaps = np.diff(np.unique(dates.days[known]))
    if len(gaps) == 0 or np.median(gaps) != 7 or lacks_year(dates.days):
        return dates
    note = f"{shown(title)} holds the first day of each week, so each row is dated six days later, by its last day."
    return replace(dates, days=np.where(known, dates.days + 6, NO_DAY), period=7, notes=(*dates.notes, note))
