"""Words for what is counted."""

from fitfrac.data.periods import Interval
from fitfrac.data.series import CaseData, unit_of

_NOUNS = {"recovered": "recoveries", "active": "active cases"}


def noun(series: str) -> str:
    """Return what a series counts, in the plural. A user's own name may be no noun, as in "north counts"."""
    return _NOUNS.get(series, series if series.endswith("s") else f"{series} counts")


def measure(data: CaseData, series: str, each: Interval | None = None) -> str:
    """Return the noun with its unit, as in "cases per 100,000 people a week". A level is not so much `each` period."""
    rate = each.each if each and not data.series[series].is_level else ""
    return " ".join(filter(None, [noun(series), unit_of(data, series).words, rate]))


def listed(names: list[str]) -> str:
    """Write "a, b and c"."""
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
