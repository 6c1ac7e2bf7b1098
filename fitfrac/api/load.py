"""Reading case counts from a file, a built-in name or a DataFrame."""

import csv
import datetime as dt
from dataclasses import replace
from typing import Unpack

import numpy as np

from fitfrac.data.builtin import DATASETS
from fitfrac.data.options import LoadOptions as LoadOptions
from fitfrac.data.options import Source
from fitfrac.data.series import CaseData
from fitfrac.support.errors import unknown_name


def load(source: Source, **options: Unpack[LoadOptions]) -> CaseData:
    """Read a built-in data set."""
    if source not in DATASETS:
        raise unknown_name("data set", source, DATASETS)
    dataset = DATASETS[source]
    rows = list(csv.DictReader(dataset.path.read_text().splitlines()))
    first, second = (dt.date.fromisoformat(row["date"]) for row in rows[:2])
    interval = (second - first).days
    if dataset.active:
        counts = {"active": np.array([float(row[dataset.active]) for row in rows])}
    else:
        names = ["cases", *(name for name in ("deaths", "recovered") if options.get(name))]
        counts = {name: np.diff([float(row[f"cumulative_{name}"]) for row in rows], prepend=0) for name in names}
    origin = first - dt.timedelta(days=interval - 1)
    cases = counts.pop("cases", None)
    data = CaseData.from_counts(
        cases, population=dataset.population, origin=origin, interval=interval, name=source, **counts
    )
    data = replace(data, credit=dataset.credit, notes=(dataset.caveat,), region=dataset.region)
    return data.window(options.get("start") or dataset.start, options.get("end") or dataset.end)


def as_data(data: Source, **options: Unpack[LoadOptions]) -> CaseData:
    """Load `data`, unless it is loaded already."""
    return (
        data.window(options.get("start"), options.get("end")) if isinstance(data, CaseData) else load(data, **options)
    )
