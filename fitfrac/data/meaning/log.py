"""The record of what was repaired or assumed in reading one series."""

import datetime as dt
from collections.abc import Container
from dataclasses import dataclass, field

from fitfrac.data.cells.text import listing
from fitfrac.data.series import day_label

# The fault, and its one treatment.
TREATMENTS = {
    "undated": ("rows of counts have no date", "They were left out."),
    "duplicate": ("a date is repeated", "The later row was kept; --duplicates sum adds them."),
    "zero total": ("the total drops to zero", "Those totals were taken as unknown."),
    "stopped": ("reporting stops", "Later rows were taken as unknown, not as zero; --end cuts them off."),
    "undone": ("a count is undone by its neighbour", "The two were joined into one longer interval."),
    "negative": ("the total falls or a count is negative", "Each such count was taken as unknown."),
    "unreported": ("nothing is reported between busy reports", "The next report was taken to cover those days."),
    "part missing": ("a small part of the sum is missing", "Its counts were taken as unchanged."),
    "guess": ("neither header nor values say whether the counts are new or cumulative", ""),
}


@dataclass(frozen=True)
class Repair:
    """A change to the published figures. `day` is an ordinal, or None if it concerns no one date."""

    series: str
    kind: str
    day: int | None
    detail: str


@dataclass
class Log:
    """Repairs and remarks for one series. Days before `first` are outside the user's dates, and are not recorded."""

    series: str
    dated: bool = True
    first: int | None = None
    last: int | None = None
    repairs: list[Repair] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def repair(self, kind: str, day: int | None, detail: str = "") -> None:
        """Record a repair."""
        if day is None or (self.first or day) <= day <= (self.last or day):
            when = "" if day is None else self.when(day)
            self.repairs.append(
                Repair(self.series, kind, day, f"{when} ({detail})" if when and detail else when or detail)
            )

    def when(self, day: int) -> str:
        """Write a day as the user knows it."""
        return day_label(dt.date.fromordinal(int(day)), dated=self.dated)

    def faults(self, most: int) -> dict[str, str]:
        """Describe each kind of fault that was found in a sentence, naming at most `most` cases of it."""
        found = {kind: [repair.detail for repair in self.repairs if repair.kind == kind] for kind in TREATMENTS}
        return {
            kind: f"In the {self.series}, {TREATMENTS[kind][0]}: {listing(details, most)}."
            for kind, details in found.items()
            if details
        }

    def sentences(self, kinds: Container[str] = TREATMENTS) -> list[str]:
        """List every repair of these kinds, with its treatment."""
        faults = self.faults(len(self.repairs))
        return [f"{fault} {TREATMENTS[kind][1]}".strip() for kind, fault in faults.items() if kind in kinds]


def figure(value: float) -> str:
    """Write a count for a note."""
    return f"{value:,.2f}".removesuffix(".00")
