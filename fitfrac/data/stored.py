"""The stored form of case data: JSON-safe values, and what they must be to be trusted again."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from fitfrac.data.history import History
from fitfrac.data.inputs import COVARIATE, IMPORTS, Input
from fitfrac.support.schema import FLAG, NUMBER, POSITIVE, TEXT, OrNull, check, number, numbers, one_of

_LAST_DAY = dt.date.max.toordinal()
_DAY, _DAYS = number(-_LAST_DAY, _LAST_DAY, whole=True), numbers(-_LAST_DAY, _LAST_DAY, whole=True)
_LENGTH, _TIMES = number(1, _LAST_DAY, whole=True), numbers(0, _LAST_DAY, whole=True, rising=True)
_SERIES = {
    "name": TEXT,
    "start": _TIMES,
    "end": _TIMES,
    "values": numbers(0),
    "column": TEXT,
    "read_as": one_of(("incident", "cumulative", "level")),
    "total": NUMBER,
    "before": NUMBER,
    "per?": POSITIVE,
    "history?": {
        "end": _DAYS,
        "reported": _DAYS,
        "change": numbers(),
        "releases": _DAYS,
        "latest": _DAY,
        "absent_is_zero": FLAG,
    },
}
_INPUT = {
    "kind": one_of((IMPORTS, COVARIATE)),
    "column": TEXT,
    "start": _DAYS,
    "end": _DAYS,
    "values": numbers(),
    "reported": _DAYS,
}
_DATA = {
    "name": TEXT,
    "origin": TEXT,
    "days": _LENGTH,
    "interval_days": _LENGTH,
    "series": {"*": _SERIES},
    "population": OrNull(POSITIVE),
    "population_source": TEXT,
    "region": OrNull(TEXT),
    "notes": [TEXT],
    "credit": TEXT,
    "dated": FLAG,
    "first_row": OrNull(_DAY),
    "warnings?": [TEXT],
    "disease?": OrNull(TEXT),
    "inputs?": [_INPUT],
}


def data_to_dict(data: Any) -> dict[str, Any]:
    """Return a `CaseData` as JSON-safe values."""
    plain = {one.name: getattr(data, one.name) for one in fields(data) if one.compare}
    return plain | {
        "origin": data.origin.isoformat(),
        "notes": list(data.notes),
        "warnings": list(data.warnings),
        "series": {name: series_to_dict(series) for name, series in data.series.items()},
        "inputs": [one.to_dict() for one in data.inputs],
    }


def series_to_dict(series: Any) -> dict[str, Any]:
    """Return a `Series` as JSON-safe values."""
    plain = {one.name: getattr(series, one.name) for one in fields(series)}
    plain |= {key: plain[key].tolist() for key in ("start", "end", "values")}
    plain["history"] = series.history and series.history.to_dict()
    return {key: value for key, value in plain.items() if value is not None}


def data_fields(stored: Mapping[str, Any], make_series: Callable[..., Any]) -> dict[str, Any]:
    """Return the fields of the `CaseData` that was stored, or raise `ValueError`."""
    check(stored, _DATA)
    origin, days = dt.date.fromisoformat(stored["origin"]), stored["days"]
    if not stored["series"] or origin.toordinal() + days - 1 > _LAST_DAY or (stored["first_row"] or 0) > days:
        raise ValueError("its dates and its series do not agree")
    return {
        **stored,
        "origin": origin,
        "notes": tuple(stored["notes"]),
        "warnings": tuple(stored.get("warnings", ())),
        "series": {name: make_series(**_series_fields(name, one, days)) for name, one in stored["series"].items()},
        "inputs": tuple(map(Input.from_dict, stored.get("inputs", ()))),
    }


def _series_fields(name: str, stored: Mapping[str, Any], days: int) -> dict[str, Any]:
    start, end = (np.array(stored[key], dtype=np.int64) for key in ("start", "end"))
    values = np.array(stored["values"], dtype=float)
    aligned = len(start) == len(end) == len(values) > 0
    if not (aligned and (end > start).all() and end[-1] <= days and stored["name"] == name):
        raise ValueError(f"the counts of {name} and their intervals do not agree")
    history = History.from_dict(stored["history"]) if "history" in stored else None
    return {**stored, "start": start, "end": end, "values": values, "history": history}
