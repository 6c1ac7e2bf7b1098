"""Finding the columns that tell one series of a file from another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fitfrac.data.cells.text import clean, fold
from fitfrac.data.cells.words import PLACE_LEVELS, read_header
from fitfrac.data.files.grids import Column, factorise
from fitfrac.data.files.table import FileTable
from fitfrac.data.options import ReadSettings
from fitfrac.support.arrays import Ints

_MOST_KEYS = 30


@dataclass(frozen=True)
class Key:
    """A column of labels. `level` is one of PLACE_LEVELS for a place, and None for an age group or the like."""

    name: str
    level: str | None
    is_code: bool = False

    @property
    def rank(self) -> tuple[bool, int]:
        """Orders keys for --region: places first, names before codes, and large places before small."""
        return self.level is None, 0 if self.level is None else PLACE_LEVELS.index(self.level) + 10 * self.is_code


@dataclass(frozen=True)
class Labels:
    """A column as `codes` (rows,) into its distinct `names`, which ignore case, accents and punctuation."""

    codes: Ints
    names: list[str]


def read_labels(column: Column, rows: Ints | slice) -> Labels:
    """Return the labels of these rows."""
    cleaned = [clean(cell) for cell in column.texts]
    merged, _ = factorise([fold(text) for text in cleaned])
    names = dict(reversed(list(zip(merged.tolist(), cleaned, strict=True))))
    return Labels(merged[column.codes[rows]], [names[code] for code in range(len(names))])


def carried_down(labels: Labels) -> Labels:
    """Fill in merged cells: a label that is written once, at the top of its block of rows."""
    written = np.array([bool(name) for name in labels.names])[labels.codes]
    if not written[0] or written.mean() > 0.34 or len(np.unique(labels.codes[written])) < written.sum():
        return labels
    return Labels(labels.codes[np.maximum.accumulate(np.arange(len(written)) * written)], labels.names)


def place_keys(table: FileTable, positions: Sequence[int], settings: ReadSettings) -> dict[int, Key]:
    """Return the columns that name places, by their header or by what the user says, best first."""
    keys = {}
    wanted = fold(settings.region) if settings.region else None
    for position in positions:
        name, kind = table.header[position], table.types[position]
        header = read_header(name)
        if kind == "date" or header.roles & {"note", "population", "derived", "position", "stratum", "topic"}:
            continue
        if "other" in header.roles and kind != "text":
            continue
        if kind == "number":
            # Some publishers fill a column of codes with 0 when no place is meant.
            is_placeholder = all(clean(row[position]) == "0" for row in table.sample) and len(table.sample) > 3
            is_code = header.is_code or (header.level and len(header.words) == 1)
            if header.series is None and is_code and not is_placeholder:
                keys[position] = Key(name, header.level or "place", is_code=True)
        elif (
            (header.level or header.is_code)
            and "other" not in header.roles
            and (header.series is None or kind == "text")
        ):
            keys[position] = Key(name, header.level or "place", header.is_code)
        elif kind == "text" and any(fold(row[position]) == wanted for row in table.sample):
            keys[position] = Key(name, "place")
    if settings.region_column is not None:
        position = table.position(settings.region_column)
        keys.setdefault(position, Key(table.header[position], "place"))
    return dict(sorted(keys.items(), key=lambda item: item[1].rank)[:_MOST_KEYS])


def other_key_candidates(table: FileTable, positions: Sequence[int], with_notes: bool = False) -> list[int]:
    """Return the columns that might split a place's rows further, the likeliest first."""
    found = []
    for position in positions:
        header = read_header(table.header[position])
        named = bool(header.roles & {"stratum", "topic"}) and header.series is None
        is_note = "note" in header.roles
        if (with_notes or not is_note) and (named or table.types[position] in ("text", "date")):
            found.append((is_note, not named, table.types[position] == "date", position))
    return [position for *_, position in sorted(found)[:_MOST_KEYS]]


def other_key(table: FileTable, position: int, keys: Mapping[int, Key]) -> Key:
    """Describe a column that splits rows. In a file that names no place, one with an unknown header is the place."""
    has_place = any(key.level and not key.is_code for key in keys.values())
    known = read_header(table.header[position]).roles & {"stratum", "topic", "note"} or table.types[position] != "text"
    return Key(table.header[position], None if known or has_place else "place")


def combined(first: Ints, second: Ints) -> Ints:
    """Return a code for each distinct pair of codes."""
    pairs = first * (int(second.max()) + 1) + second
    if pairs.min() >= 0 and pairs.max() < 4 * len(pairs):
        # Counting is much faster than sorting.
        return np.asarray((np.cumsum(np.bincount(pairs) > 0) - 1)[pairs])
    return np.asarray(np.unique(pairs, return_inverse=True)[1], dtype=np.int64)


def members_of(strands: Ints) -> list[Ints]:
    """Return the rows of each strand, in file order."""
    # numpy sorts small integers by radix.
    order = np.argsort(strands.astype(np.min_scalar_type(int(strands.max()))), kind="stable")
    return np.split(order, np.cumsum(np.bincount(strands))[:-1])


def repeats(strands: Ints, days: Ints) -> int:
    """Count the rows whose strand and day occur on an earlier row."""
    pairs = np.sort(strands * (int(days.max()) + 1) + days)
    return int((pairs[1:] == pairs[:-1]).sum())


def kept_apart(labels: Labels, column: Column, rows: Ints, strands: Ints, days: Ints) -> tuple[Labels, Ints]:
    """Split each strand in which spellings of one label, such as 'A/B' and 'AB', run side by side: they are places."""

    def distinct_days(groups: Ints) -> Ints:
        firsts = np.unique(combined(groups, days), return_index=True)[1]
        return np.bincount(strands[firsts])

    codes, names = column.mapped(clean)
    if len(names) == len(labels.names):
        return labels, strands
    spelt = codes[rows]
    clashes = distinct_days(combined(strands, spelt)) - distinct_days(strands)
    apart = (clashes >= np.maximum(np.bincount(strands) // 4, 2))[strands]
    split = Labels(np.where(apart, len(labels.names) + spelt, labels.codes), labels.names + names)
    return split, combined(strands, np.where(apart, spelt, 0))
