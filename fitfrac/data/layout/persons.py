"""Telling a table of people from a table of counts, and which of its columns may be looked at."""

import math
from collections import Counter
from itertools import pairwise
from operator import itemgetter

import numpy as np

from fitfrac.data.cells.numbered import time_number
from fitfrac.data.cells.text import clean, shown
from fitfrac.data.cells.words import TIME_ROLES, Header, read_header
from fitfrac.data.files.table import FileTable, cell_type, find_name
from fitfrac.data.layout.time_axis import date_columns, publication_rank
from fitfrac.data.options import ReadSettings
from fitfrac.support.errors import InputError

# How the headers of a case's dates begin, from the nearest to infection that is usually known to the furthest.
_ONSET = ("onset", "sympt", "sintom", "sin", "erkrank", "rash", "fever", "illness", "ref", "episode")
_TESTED = ("specimen", "sampl", "swab", "collect", "test", "muestra", "coleta")
_CONFIRMED = ("diagnos", "confirm", "result", "pos")
_NO_CASE_DATE = ("birth", "dob", "nasc", "nacim", "geburt", "naiss", "vacc", "expos", "infect", "travel")
_OUTCOMES = ("death", "died", "outcome", "dischar", "recover", "obito", "muerte", "end")
_PERSON = {"patient", "person", "subject", "record", "individual", "case", "caso", "paciente", "fall"}
_NUMBER = {"no", "nr", "num", "number", "numero", "id", "uid", "code", "ref"}
_NAMES = {"name", "nombre", "nome", "nom"}  # Of people, but also of places and diseases.
_PRIVATE = _NAMES | {"names", "surname", "firstname", "lastname", "fullname", "initials"}
_PRIVATE |= {"address", "street", "phone", "telephone", "mobile", "email", "mail", "dob", "birth", "ssn", "nhs", "mrn"}
_DESCRIBING = TIME_ROLES | {"stratum", "position", "code", "delay", "population", "season"}
_ROWS_JUDGED = 3000


def is_line_list(table: FileTable, settings: ReadSettings) -> bool:
    """Whether each row is one case: no column holds counts, and the rows describe people or share dates unevenly."""
    if settings.line_list or table.dates_across:
        return settings.line_list
    headers, dated = list(map(read_header, table.header)), case_dates(table)
    ids = [position for position in range(len(headers)) if _is_identifier(table, position)]
    traits = [position for position, header in enumerate(headers) if "stratum" in header.roles and not header.series]
    # Some lists of people have a column of ones, to sum.
    ones = [
        p for p, kind in enumerate(table.types) if kind == "number" and (ids or traits) and _distinct(table, p) == {"1"}
    ]
    numbers = [p for p, kind in enumerate(table.types) if kind == "number" and p not in ids + ones]
    has_cases = any(_holds_cases(table, p) for p in range(len(headers)) if p not in ids + dated + ones)
    if any({*headers[position].words} & (_PERSON | _PRIVATE - _NAMES) for position in ids) and not has_cases:
        return True
    named = {find_name(column, table.header) for column in settings.columns.values() if isinstance(column, str)}
    if has_cases or named - {*dated} or settings.per:
        return False
    # Beside a person's age or sex, a column of 0 and 1 is a yes or no, whatever it is called.
    numbers = [p for p in numbers if not (ids and traits and _distinct(table, p) <= {"0", "1"})]
    unknown = [
        p for p in numbers if _names_a_count(headers[p]) or not (headers[p].roles & _DESCRIBING or headers[p].level)
    ]
    if not dated:
        return bool(traits and not unknown and any(header.roles & TIME_ROLES for header in headers))
    if not unknown:
        is_described = bool(traits and (ids or not numbers or {*numbers} & {*traits})) or bool(ids and not numbers)
        return is_described or _shares_dates_unevenly(table, dated[:1], _ROWS_JUDGED)
    if any(_names_a_count(headers[p]) and (headers[p].series or not headers[p].qualifiers) for p in unknown):
        return False
    has_ages = any(position in numbers and len(_distinct(table, position)) > 12 for position in traits)
    labels = [
        p
        for p, h in enumerate(headers)
        if (h.level or h.roles & {"topic", "stratum"}) and not (has_ages and p in traits)
    ]
    is_suspect = ids or (traits and date_rank(headers[dated[0]]) == 0)
    if not (is_suspect and _shares_dates_unevenly(table, [dated[0], *labels], 10 * _ROWS_JUDGED)):
        return False
    if not (ids and has_ages):
        raise InputError(
            f"{table.name} could have a row for each case. If so, give --line-list; if not, name the --cases."
        )
    return True


def date_rank(header: Header) -> int:
    """Order a case's dates: onset, a plain date, test, diagnosis, report, any other, then outcomes and the like."""

    def has(stems: tuple[str, ...]) -> bool:
        return any(word.startswith(stems) if len(word) > 4 else word in stems for word in header.words)

    if has(_NO_CASE_DATE) or publication_rank(header) == 2:
        return 7
    tests = (
        has(_ONSET),
        header.roles <= {"date", "cases"} and not header.qualifiers,
        has(_TESTED),
        has(_CONFIRMED),
        publication_rank(header),
        True,
    )
    return 6 if has(_OUTCOMES) else [*map(bool, tests)].index(True)


def case_dates(table: FileTable) -> list[int]:
    """Return the columns of dates, the best to count cases by first."""
    return sorted(date_columns(table), key=lambda position: date_rank(read_header(table.header[position])))


def require_impersonal(table: FileTable, name: str) -> int:
    """Return the position of a column that the user chooses rows by, unless it tells people apart."""
    if is_private(table, table.position(name)):
        raise InputError(f"{table.name}: {shown(name)} tells people apart, so it is not read. Use another column.")
    return table.position(name)


def is_private(table: FileTable, position: int) -> bool:
    """Whether a column of a line list could tell who a case is, by its name or by having a value for nearly each."""
    header = read_header(table.header[position])
    words = {*header.words} - (_NAMES if header.roles & {"topic", "hospital"} else set())
    if header.level not in (None, "place"):
        return False
    cells = [row[position] for row in table.sample if clean(row[position])]
    is_free = len(cells) > 5 and len({*cells}) > 0.8 * len(cells) and table.types[position] != "date"
    return is_free or "position" in header.roles or bool(words & _PRIVATE and not header.level)


def _is_identifier(table: FileTable, position: int) -> bool:
    """Whether a column is named like an identifier, and differs from row to row."""
    header = read_header(table.header[position])
    words, cells = {*header.words}, [clean(row[position]) for row in table.sample if clean(row[position])]
    if header.level or table.types[position] == "date" or len({*cells}) < 0.9 * len(cells) or not cells:
        return False
    if table.types[position] == "text" or "code" in header.roles:
        return bool(words & (_PERSON | _PRIVATE | _NUMBER))
    # 'case number' may as well be a count, unless it goes up one by one.
    numbers = sorted(number for cell in cells[:30] if math.isfinite(number := time_number(cell)))
    is_serial = len(numbers) > 2 and (np.median(np.diff(numbers)) == 1 or numbers[0] > 1e7)
    return is_serial and bool(words & _PERSON or (words and words <= _NUMBER)) and not header.kind


def _names_a_count(header: Header) -> bool:
    how_much = header.roles & {"count", "new", "periodic", "cumulative", "total", "admissions", "rate"}
    is_plain = not header.roles & {"stratum", "delay", "code"} and not {"contacts", "doses"} & {*header.words}
    return is_plain and bool(header.series or how_much)


def _holds_cases(table: FileTable, position: int) -> bool:
    """Whether a column is plainly a count of cases."""
    header, values = read_header(table.header[position]), _distinct(table, position)
    if header.words[-1:] == ("cases",):
        return True
    is_plain = header.series in (None, "cases") and not header.qualifiers and _names_a_count(header)
    return is_plain and table.types[position] == "number" and not values <= {"0", "1"}


def _distinct(table: FileTable, position: int) -> set[str]:
    return {clean(row[position]).removesuffix(".0") for row in table.sample if cell_type(row[position]) != "blank"}


def _shares_dates_unevenly(table: FileTable, positions: list[int], most: int) -> bool:
    """Whether the first rows repeat these columns unevenly, as cases do and a table of places or ages does not."""
    pick = itemgetter(*positions, positions[0])
    rows = table.grid.rows(range(table.first, min(table.first + most, len(table.grid))))
    sizes = Counter(pick(row) for row in rows if len(row) > max(positions) and row[positions[0]][:1].isalnum()).values()
    # A table gains a row a date when a place joins it, but cases come and go from one date to the next.
    changes = sum(earlier != later for earlier, later in pairwise(sizes))
    return max(sizes, default=0) > 1 and (len(sizes) < 3 or changes > max(2, 0.15 * len(sizes)))
