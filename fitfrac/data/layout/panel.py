"""The one shape to which every layout is reduced: strands of rows, told apart by their labels, each with measures."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fitfrac.data.cells.date_column import Dates
from fitfrac.data.cells.numbers import NumberStyle
from fitfrac.data.cells.text import fold, shown
from fitfrac.data.cells.words import Header, read_header, split_place
from fitfrac.data.files.table import find_name
from fitfrac.data.layout.coverage import Dating
from fitfrac.data.layout.keys import Key
from fitfrac.data.layout.reports import ReportDates
from fitfrac.support.arrays import Floats, Ints

# The key that names regions which run across the header, for --where column=*.
ACROSS_KEY = "column"
LINE_LIST = "line list"


@dataclass(frozen=True)
class Measure:
    """A column that may hold counts. `number` counts the file's columns from 1, and `filled` means it holds numbers.

    `sign` is '%' if its cells carry that sign.
    """

    name: str
    number: int | None = None
    filled: bool = True
    sign: str = ""

    @property
    def header(self) -> Header:
        """What the name says."""
        return read_header(self.name + self.sign)


@dataclass(frozen=True)
class Cells:
    """One measure of one strand, in file order. `place(i)` says where cell i is, and `column` is its header.

    `days` and `lengths` are as in `Dates`, `reported` as in `ReportDates`. `about` is what labels say of the values.
    A line list gives its tallies in place of `texts`.
    """

    days: Ints
    lengths: Ints
    texts: list[str] | Floats
    place: Callable[[int], str]
    column: str = ""
    reported: Ints | None = None
    about: str = ""


@dataclass(frozen=True)
class Panel:
    """A file's series. `strands[i]` holds a label for each key, and `fetch(i, j)` gives measure j of that strand."""

    name: str
    layout: str
    date_column: str
    dates: Dates
    dating: Dating
    keys: list[Key]
    strands: list[tuple[str, ...]]
    measures: list[Measure]
    fetch: Callable[[int, int], Cells | None]
    style: NumberStyle
    notes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    reports: ReportDates | None = None
    warnings: tuple[str, ...] = ()
    # For a line list: the number under which to fetch several strands as one.
    pooled: Callable[[list[int]], int] | None = None

    @cached_property
    def by_label(self) -> list[dict[str, list[int]]]:
        """For each key, the strands under each folded label."""
        indices: list[dict[str, list[int]]] = [defaultdict(list) for _ in self.keys]
        for strand, labels in enumerate(self.strands):
            for index, label in zip(indices, labels, strict=True):
                index[fold(label)].append(strand)
        return [dict(index) for index in indices]

    def place_of(self, measure: int) -> str:
        """Name a measure for a message."""
        return f"{self.name}: {shown(self.measures[measure].name)}"

    def labels(self, key: int, strands: list[int] | None = None) -> list[str]:
        """Return the distinct labels of a key, among these strands or all."""
        chosen = self.strands if strands is None else [self.strands[strand] for strand in strands]
        return list(dict.fromkeys(labels[key] for labels in chosen))


def with_named_measures(panel: Panel, chosen_by: Sequence[str]) -> Panel:
    """Turn a key whose labels are 'cases', 'deaths' and so on into measures, unless rows are `chosen_by` it."""
    names = [key.name for key in panel.keys]
    for key in sorted({*range(len(names))} - {find_name(column, names) for column in chosen_by}):
        labels = panel.labels(key)
        plain = [header for header in map(read_header, labels[:50]) if header.series and not header.qualifiers]
        if panel.keys[key].level in (None, "place") and plain and len(labels) <= 50:
            return _pivoted(panel, key, labels)
    return panel


def _pivoted(panel: Panel, key: int, labels: list[str]) -> Panel:
    members: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for strand, its in enumerate(panel.strands):
        members[its[:key] + its[key + 1 :]][its[key]] = strand
    columns = [position for position, measure in enumerate(panel.measures) if measure.filled]
    sole = len(columns) == 1 and panel.measures[columns[0]].header.kind is None
    pairs = [(label, column) for label in labels for column in columns]
    measures = [Measure(label if sole else f"{label} {panel.measures[column].name}") for label, column in pairs]
    groups = list(members.values())

    def fetch(strand: int, measure: int) -> Cells | None:
        label, column = pairs[measure]
        cells = panel.fetch(groups[strand][label], column) if label in groups[strand] else None
        return cells and replace(cells, column=measures[measure].name, about=f"{cells.about} {cells.column}")

    keys = panel.keys[:key] + panel.keys[key + 1 :]
    return replace(panel, keys=keys, strands=list(members), measures=measures, fetch=fetch)


def with_regions_across(panel: Panel, columns: list[int]) -> Panel:
    """Read these columns as one region each. Their headers are places, or say a count and a place."""
    split = {column: split_place(panel.measures[column].name) for column in columns}
    parts = {column: (" ".join(read_header(what).words), place) for column, (what, place) in split.items()}
    places = list(dict.fromkeys(place for _, place in parts.values()))
    counted = list(dict.fromkeys(what for what, _ in parts.values()))
    column_of = {part: column for column, part in parts.items()}

    def fetch(strand: int, measure: int) -> Cells | None:
        inner, place = divmod(strand, len(places))
        column = column_of.get((counted[measure], places[place]))
        return None if column is None else panel.fetch(inner, column)

    return replace(
        panel,
        layout="regions across",
        keys=[*panel.keys, Key(ACROSS_KEY, "place")],
        strands=[(*labels, place) for labels in panel.strands for place in places],
        measures=[Measure(what) for what in counted],
        fetch=fetch,
    )
