"""Forecasting every region of a file, and the summary that comes back."""

from __future__ import annotations

import datetime as dt
import math
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fitfrac.api.fit import OtherOptions, split_options
from fitfrac.api.load import open_for
from fitfrac.batching import overview
from fitfrac.batching.engines import Engine, LocalEngine
from fitfrac.batching.folder import claimed
from fitfrac.batching.hub.request import HubOptions
from fitfrac.batching.hub.submission import Gathered, Submission, typical_region
from fitfrac.batching.jobs import Job, Plan
from fitfrac.batching.pooling import pool_of
from fitfrac.batching.regions import Region, RegionList
from fitfrac.batching.run import run_regions
from fitfrac.data.series import CaseData
from fitfrac.forecasting.horizon import check_horizon
from fitfrac.forecasting.window import check_window
from fitfrac.inference.settings import FitSettings
from fitfrac.reporting.display import Block, Displayed
from fitfrac.reporting.numbers import count
from fitfrac.reporting.saving import check_folder, check_formats, check_targets
from fitfrac.reporting.tables import Table
from fitfrac.support.errors import ComputationError, InputError
from fitfrac.support.processes import Task, usable_cores
from fitfrac.support.progress import progress

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_SECONDS = 600.0
_ROWS_SHOWN, _FAILURES_SHOWN = 30, 10


class Batch(Displayed):
    """How each region of a `batch` ended. The forecasts themselves are in `folder`."""

    def __init__(
        self, rows: Sequence[overview.Row], folder: Path, reused: int, notices: Sequence[str], submitted: str = ""
    ) -> None:
        self._rows, self._folder, self._reused, self._notices = rows, folder, reused, notices
        self._submitted = submitted

    @property
    def folder(self) -> Path:
        """Where index.html, summary.csv, weeks.csv, any hubverse.csv and the regions' folders are."""
        return self._folder

    @property
    def failed(self) -> dict[str, str]:
        """The reason that each region without a forecast has none."""
        return {row["region"]: row["reason"] for row in self._rows if row["status"] == "failed"}

    @property
    def warnings(self) -> Sequence[str]:
        """The first few failures, and how many forecasts have a reason for distrust."""
        failed = [f"{region} failed. {reason}" for region, reason in self.failed.items()]
        if (more := len(failed) - _FAILURES_SHOWN) > 0:
            failed[_FAILURES_SHOWN:] = [f"{more:,} more failed. summary.csv has each reason."]
        doubted = sum(bool(row["warnings"]) for row in self._rows)
        doubts = [f"There is reason to distrust {doubted:,} of the forecasts. See index.html or summary.csv."]
        return [*self._notices, *failed, *doubts[:doubted]]

    def summary(self) -> pd.DataFrame:
        """Return summary.csv: a row per region, with its `status` and the first period of its forecast."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=list(overview.COLUMNS))

    def weeks(self) -> pd.DataFrame:
        """Return weeks.csv: a row per region, series and period, with the median and the 50, 80 and 95% bands."""
        import pandas as pd

        header, *rows = overview.week_rows(self._rows, self._folder)
        return pd.DataFrame(rows, columns=list(header))

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac batch --json` prints."""
        failed = len(self.failed)
        counts = {"ok": len(self._rows) - failed, "failed": failed, "reused": self._reused}
        return {"folder": str(self._folder), **counts, "regions": list(self._rows), "warnings": list(self.warnings)}

    def _blocks(self) -> Sequence[Block]:
        reused = f" {self._reused:,} had been finished already, with the same data and settings." * bool(self._reused)
        done = [row for row in self._rows if row["status"] == "ok"]
        lines = [
            (
                *(row["region"], row["last"], row["end"], count(row["median"], unit)),
                f"{count(row['lower_95'], unit)} to {count(row['upper_95'], unit)}",
                *(row["trend"], "see report" if row["warnings"] else ""),
            )
            for row in done[:_ROWS_SHOWN]
            for unit in [overview.unit_of_row(row)]
        ]
        title = f"The first {_ROWS_SHOWN} forecasts" if len(done) > _ROWS_SHOWN else ""
        table = Table(("Region", "Last period", "Next, to", "Expected", "95% range", "Trend", "Doubts"), lines, title)
        return [overview.headline(self._rows) + reused, *([table] if done else []), *filter(None, [self._submitted])]


def batch(
    data: Any,
    horizon: int | None = None,
    *,
    model: str | os.PathLike[str] | None = None,
    method: str | None = None,
    population: float | str | os.PathLike[str] | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str],
    regions: str | Iterable[str] | None = None,
    window: int | str | None = None,
    pool: bool = False,
    scheduler: Any = None,
    time_limit: float | None = None,
    figures: str | None = None,
    tables: str | None = None,
    hubverse: bool = False,
    target: str | None = None,
    reference_date: dt.date | str | None = None,
    hub_config: str | os.PathLike[str] | None = None,
    samples: int | None = None,
    **options: Unpack[OtherOptions],
) -> Batch:
    """Forecast every region of a file or DataFrame, or those in `regions`, each into its own folder within `out`.

    The work runs in `jobs` local processes (by default one a core), or on the Dask cluster of `scheduler`: an address,
    a cluster or a client. A region that fails, or takes over `time_limit` seconds, is recorded and the rest go on.
    Regions that `out` already holds for the same data and settings are skipped. Other options are those of `forecast`,
    but the method defaults to "laplace".

    With `pool`, the regions inform each other's trend, season, noise and revisions, and their paths are joint. A region
    that is the total of the others is then forecast as their sum.

    `hubverse`, or any keyword after it, also writes hubverse.csv for a forecast hub: quantiles of `target` in the round
    of `reference_date`, and so many `samples`. It follows `hub_config`, a tasks.json, and is checked against it.
    """
    reading, given = split_options(options, model=model, method=method, population=population, seed=seed)
    if isinstance(data, CaseData):
        raise InputError(f"{data.name} is one region, read already. Give batch the file, or use fitfrac.forecast.")
    given["method"] = given.get("method") or "laplace"
    settings = FitSettings.from_options(given)
    # No result depends on this, so no job may know of it.
    jobs = given.pop("jobs", None)
    if "breakpoints" in given:
        given["breakpoints"] = settings.breakpoints or None
    check_formats(figures, tables)
    plan = Plan(settings, check_horizon(horizon), check_window(window), figures, tables)
    given |= {"window": window}
    seconds, folder = _check_time_limit(time_limit), check_folder(out)
    check_targets([folder / name for name in overview.TABLES], [data, *reading.values()])
    chosen = [*_names(regions), *_names(reading.pop("region", None))]
    asked = (target, reference_date, hub_config, samples)
    hub = HubOptions.checked(*asked) if hubverse or any(one is not None for one in asked) else None
    listed, submission = _opened(data, reading, chosen, plan, hub)

    def job_of(region: Region) -> Job:
        return listed.job(region, lambda data: submission.plan(plan, data) if submission else plan, given)

    with closing(_engine(jobs, scheduler)) as engine, claimed(folder):
        if pool:
            # The workers load their libraries while the pool is made.
            engine.start(Task.of(plan.prepare, dict, seconds))
            plan = replace(plan, settings=replace(settings, pool=pool_of(listed.readable, settings)))
        return _run(listed, job_of, submission, folder, engine, seconds, plan.total)


def _opened(
    source: Any, reading: dict[str, Any], chosen: Sequence[str], plan: Plan, hub: HubOptions | None
) -> tuple[RegionList, Submission | None]:
    """Read the file, and refuse a run that could fit no region or make no submission."""
    if hub:
        hub, reading = hub.for_file(source, reading)
    file = open_for(plan.settings.model, source, reading)
    listed = RegionList(file, source, reading, chosen)
    listed.require_any(plan)
    if hub is None:
        return listed, None
    typical = typical_region(listed)
    return listed, Submission(hub.form(typical, plan.horizon, reading), file, listed.regions, typical)


def _run(
    listed: RegionList,
    job_of: Callable[[Region], Job],
    submission: Submission | None,
    folder: Path,
    engine: Engine,
    seconds: float,
    total: str | None,
) -> Batch:
    rows, reused = {}, 0
    with progress("Forecasting regions") as show:
        for one in run_regions(listed.regions, job_of, folder, engine, seconds, total):
            rows[one.region], reused = overview.summary_row(one, folder), reused + one.reused
            show(len(rows) / len(listed.regions))
    ordered = [rows[region] for region in listed.regions]
    hub = submission.gather(ordered, folder) if submission else Gathered()
    notices = [*_notices(ordered), *hub.notices]
    overview.write_overview(ordered, folder, listed.subject, notices, hub.parts)
    if hub.refusal:
        raise ComputationError(hub.refusal)
    return Batch(ordered, folder, reused, notices, hub.sentence)


def _engine(jobs: int | None, scheduler: Any) -> Engine:
    if scheduler is None:
        return LocalEngine(jobs or usable_cores())
    from fitfrac.batching.cluster import ClusterEngine

    return ClusterEngine(scheduler, jobs)


def _check_time_limit(seconds: Any) -> float:
    if seconds is not None and not (isinstance(seconds, Real) and 0 < float(seconds) <= math.inf):
        raise InputError(f"--time-limit is {seconds!r}. Give the seconds that a region may take, such as 60, or inf.")
    return _DEFAULT_SECONDS if seconds is None else float(seconds)


def _names(regions: Any) -> list[str]:
    if regions is None:
        return []
    listed = regions if isinstance(regions, Iterable) and not isinstance(regions, str) else [regions]
    names = [str(name).strip() for name in listed]
    if not (names and all(names)):
        raise InputError("The list of regions is empty, or has an empty name. To take every region, leave it out.")
    return names


def _notices(rows: Sequence[overview.Row]) -> list[str]:
    populations = [row["population"] for row in rows if row["status"] == "ok"]
    if len(populations) < 2 or len(set(populations)) > 1:
        return []
    return [
        f"Every region has the same population, {populations[0]:,.0f}. If they differ, give --population a column "
        "or a file of populations."
    ]
