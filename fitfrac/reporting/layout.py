"""The parts that a page is made of. Figures and tables are named, so that they can be saved as files too."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from fitfrac.reporting.display import Verbatim
from fitfrac.reporting.figures.style import SIZE
from fitfrac.reporting.findings import Findings
from fitfrac.reporting.tables import Table


class Picture(NamedTuple):
    """A figure. `alt` says what it shows to a reader who cannot see it, and `caption` how to read it."""

    name: str
    draw: Callable[[Any], object]
    alt: str
    caption: str
    size: tuple[float, float] = SIZE


@dataclass(frozen=True)
class Section:
    """Shown in this order: a quotation, text, warnings, remarks, pictures, tables, and a quiet footnote."""

    anchor: str
    title: str
    text: Sequence[str | Verbatim] = ()
    _: KW_ONLY
    quotation: str = ""
    warnings: Sequence[str] = ()
    remarks: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: dict[str, Table] = field(default_factory=dict)
    footnote: str = ""


def absent(findings: Findings, part: str, title: str) -> Section | None:
    """Return the section that explains why a part was left out, or None if it was never asked for."""
    reason = findings.missing.get(part)
    return None if reason is None else Section(part, title, [f"This part was left out. {reason}"])
