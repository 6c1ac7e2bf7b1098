"""A hub's tasks.json, in versions 2 to 6 of the hubverse schema. Every allowed value is held as text."""

import datetime as dt
import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from fitfrac.data.cells.numbers import as_people
from fitfrac.support.errors import InputError

MISSING = "NA"
# The names that the hubverse gives each kind of task ID.
_ROUND_DATES, _END_DATES = ("reference_date", "origin_date", "forecast_date"), ("target_end_date", "target_date")


@dataclass(frozen=True)
class ColumnValues:
    """The values that a column must hold, and all that it may."""

    required: tuple[str, ...] = ()
    allowed: tuple[str, ...] = ()

    @cached_property
    def accepted(self) -> frozenset[str]:
        """What a cell may hold. A column that does not apply to a task is left missing."""
        return frozenset(self.allowed or [MISSING])


class Sampling(NamedTuple):
    """The rules for samples. Rows of one sample share their values in the `compound` columns."""

    fewest: int
    most: int
    compound: frozenset[str]
    longest_id: float


class OutputType(NamedTuple):
    """The rules for quantiles, samples or another kind of row. `ids` are the quantile levels."""

    is_required: bool
    ids: ColumnValues
    is_integer: bool
    lowest: float
    highest: float
    sampling: Sampling | None


class Roles(NamedTuple):
    """The columns that hold a round's date, the location, the horizon and the week's last day."""

    date: str = "reference_date"
    location: str = "location"
    horizon: str = "horizon"
    end: str = "target_end_date"


@dataclass(frozen=True)
class HubTask:
    """One weekly target of one modelling task. `keys` are the cells that name it, and `units` the hub's own words."""

    target: str
    keys: Mapping[str, str]
    units: str
    roles: Roles
    columns: Mapping[str, ColumnValues]
    outputs: Mapping[str, OutputType]

    def choices(self, column: str) -> ColumnValues:
        """Return what a column may hold, which is nothing if the hub lacks it."""
        return self.columns.get(column, ColumnValues())

    def dates(self, column: str) -> list[dt.date]:
        """Return the dates that a column may hold, in order."""
        return sorted(map(dt.date.fromisoformat, self.choices(column).allowed))

    @property
    def horizons(self) -> list[int]:
        """The horizons allowed, in order."""
        return sorted(map(int, self.choices(self.roles.horizon).allowed))

    @property
    def share_of(self) -> float | None:
        """1 for a proportion and 100 for a percentage, whose whole need not be the population."""
        return 100.0 if re.search("percent|%", self.units) else 1.0 if "proportion" in self.units else None

    @property
    def per(self) -> float | None:
        """Per how many the values are, or None for counts."""
        rate = re.search(r"\bper (\d[\d,]*)(k\b)?", self.units)
        people = as_people(rate[1].rstrip(",") + "000" * bool(rate[2])) if rate else None
        return people or self.share_of


def read_tasks(path: str | os.PathLike[str]) -> list[HubTask]:
    """Return the targets that count something week by week."""
    try:
        config = json.loads(Path(path).expanduser().read_bytes())
        tasks = [task for one in config["rounds"] for task in _tasks_of(one)]
    except OSError as error:
        raise InputError(f"Cannot read --hub-config {path}: {error.strerror}. Give the hub's tasks.json.") from error
    except (AttributeError, KeyError, OverflowError, RecursionError, TypeError, ValueError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path} is not a hub's tasks.json: {fault}. Look in the hub's folder hub-config.") from error
    if not tasks:
        raise InputError(
            f"{path} has no target with dated rounds, weekly horizons, and quantiles, samples, a median or a mean. "
            "Leave out --hub-config to write the usual columns."
        )
    return tasks


def _tasks_of(hub_round: Mapping[str, Any]) -> Iterator[HubTask]:
    # A file has the columns of every task of its round.
    names = list(dict.fromkeys(name for task in hub_round["model_tasks"] for name in task["task_ids"]))
    named = [hub_round["round_id"]] if hub_round.get("round_id_from_variable") else []
    date = next((name for name in (*_ROUND_DATES, *named) if name in names), "")
    roles = Roles(date=date, end=next((name for name in _END_DATES if name in names), ""))
    for task in hub_round["model_tasks"]:
        columns = {name: _choices(task["task_ids"].get(name)) for name in names}
        outputs = {kind: _output_type(rules, names) for kind, rules in task["output_type"].items()}
        for about in task["target_metadata"] if outputs.keys() & {"quantile", "sample", "median", "mean"} else ():
            keys = {name: str(value) for name, value in (about.get("target_keys") or {}).items()}
            target = next(iter(keys.values())) if len(keys) == 1 else str(about["target_id"])
            one = HubTask(target, keys, str(about.get("target_units", "")).lower(), roles, columns, outputs)
            if about.get("time_unit") == "week" and one.horizons and one.dates(date):
                one.dates(roles.end)  # Refuses a list that holds anything else.
                yield one


def _choices(lists: Mapping[str, Any] | None) -> ColumnValues:
    required, optional = (tuple(map(str, (lists or {}).get(name) or ())) for name in ("required", "optional"))
    return ColumnValues(required, tuple(dict.fromkeys(required + optional)))


def _output_type(rules: Mapping[str, Any], columns: list[str]) -> OutputType:
    ids, value, sampling = _choices(rules.get("output_type_id")), rules["value"], None
    if params := rules.get("output_type_id_params", {}):
        sampling = Sampling(
            int(params["min_samples_per_task"]),
            int(params["max_samples_per_task"]),
            frozenset(params.get("compound_taskid_set", columns) or ()),
            float(params.get("max_length", math.inf)),
        )
    # Before version 4, an output type was required by requiring some of its IDs.
    is_required = bool(rules.get("is_required", params.get("is_required", ids.required)))
    limits = float(value.get("minimum", -math.inf)), float(value.get("maximum", math.inf))
    return OutputType(is_required, ids, value["type"] == "integer", *limits, sampling)
