"""Forecasting every region of a file, and the summary that comes back."""

import datetime as dt
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from fitfrac.api.arguments import Data, defaults_as_none, split_options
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
from fitfrac.support.options import (
    OPTIONS,
    DateLike,
    Definition,
    Duration,
    FigureFormat,
    Method,
    Operator,
    OtherOptions,
    PathLike,
    TableFormat,
    Transmission,
)
from fitfrac.support.processes import Task, usable_cores
from fitfrac.support.progress import progress

if TYPE_CHECKING:
    import pandas as pd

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

    def summary(self) -> "pd.DataFrame":
        """Return summary.csv: a row per region, with its `status` and the first period of its forecast."""
        import pandas as pd

        return pd.DataFrame(self._rows, columns=list(overview.COLUMNS))

    def weeks(self) -> "pd.DataFrame":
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


@defaults_as_none
def batch(
    data: Data,
    horizon: int | None = None,
    *,
    out: PathLike,
    regions: str | Iterable[str] | None = None,
    region: str | None = None,
    population: float | PathLike | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    model: Definition | None = "seir",
    disease: Definition | None = None,
    generation_time: Duration | None = None,
    delay: Duration | None = None,
    truncation: Duration | str | None = None,
    alpha: float | Mapping[str, float] | None = None,
    operator: Operator | None = "caputo",
    transmission: Transmission | None = "auto",
    method: Method | None = "laplace",
    seed: int | None = 1,
    window: int | str | None = None,
    pool: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: float | None = 600,
    figures: FigureFormat | None = None,
    tables: TableFormat | None = None,
    hubverse: bool = False,
    target: str | None = None,
    reference_date: dt.date | str | None = None,
    hub_config: PathLike | None = None,
    samples: int | None = None,
    **options: Unpack[OtherOptions],
) -> Batch:
    """Forecast every region of a file or DataFrame, each into its own folder.

    A region that fails is recorded with its reason, and the rest go on. Regions that `out` already holds for the same
    data and settings are skipped.

    Parameters
    ----------
    data : str, path or DataFrame
        The counts of all the regions, in any form that `load` reads.
    horizon : int, optional
        How many days to forecast. Default: 28, or 6 months or 3 years to suit longer periods.
    out : str or path
        The folder for index.html, summary.csv, weeks.csv and a folder for each region.
    regions : str or list of str, optional
        The regions to take. Default: all.
    region : str, optional
        The region to take from a file that has several. It joins `regions`.
    population : float, str or path, optional
        The number of people, such as 32.4e6, or a column or file of them. Default: found from the file.
    start : date, str or int, optional
        The first day to use, as YYYY-MM-DD. Default: the first row.
    end : date, str or int, optional
        The last day to use. Default: the last row.
    model : str, path or dict, default "seir"
        A name from `fitfrac models`, or a TOML file. A dict with that file's keys serves too.
    disease : str, path or dict, optional
        The profile that gives the default priors: a name from `fitfrac diseases`, or a TOML file. A dict with that
        file's keys serves too. Default: a built-in data set's own, or else general.
    generation_time : float or (mean, sd), optional
        The days from one infection to the next. Default: the disease's.
    delay : float or (mean, sd), optional
        The days from infection to the date in the file. Default: the model's own flow.
    truncation : float, (mean, sd) or "none", optional
        The days from the date in the file to publication. Default: learnt from the file.
    alpha : float or dict, optional
        Fix the order, in (0, 1], or the orders of single compartments. Default: estimated.
    operator : {"caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time"}, default "caputo"
        The fractional derivative.
    transmission : {"auto", "constant", "phases", "ramps", "smooth"}, default "auto"
        How transmission changes over time.
    method : {"mcmc", "laplace", "least-squares"}, default "laplace"
        The estimator.
    seed : int, default 1
        The seed of the random numbers.
    window : int or "all", optional
        How many of the latest days to fit. Default: about 84.
    pool : bool, default False
        Let the regions inform each other, and make their paths joint. They share their trend, season, noise and
        revisions. A region that is the total of the others is forecast as their sum.
    jobs : int, optional
        The most processes to use. Default: one for each core.
    scheduler : str, cluster or client, optional
        Run on the Dask cluster at this address. Default: local processes.
    time_limit : float, default 600
        Stop a region that takes more seconds than this.
    figures : {"png", "svg", "pdf"}, optional
        Save the figures as files.
    tables : {"csv", "markdown", "latex"}, optional
        Save the tables as files.
    hubverse : bool, default False
        Also write hubverse.csv, for a forecast hub. Any of the next four keywords implies it.
    target : str, optional
        The hub's name for what is forecast. Default: the hub's own, or 'wk inc case'.
    reference_date : date or str, optional
        The date of the hub's round. Default: the next after the data.
    hub_config : str or path, optional
        The hub's tasks.json, to follow and check against.
    samples : int, optional
        Add this many sample paths to hubverse.csv.
    **options
        Any other keyword of `fit`, such as `set`, `prior` or `likelihood`, or of `load`, such as `cases`.

    Returns
    -------
    Batch
        How each region ended, and the forecasts in two tables.

    Examples
    --------
    >>> import fitfrac
    >>> counts = fitfrac.load("malaysia-phase3").to_frame().tail(28)
    >>> frame = counts[["date"]].assign(region="North", cases=counts["value"], population=32e6)
    >>> batch = fitfrac.batch(frame, 7, out="weekly", alpha=1, transmission="constant", jobs=1)
    >>> batch.summary()[["region", "status"]]
      region status
    0  North     ok
    """
    reading, given = split_options(locals())
    if isinstance(data, CaseData):
        raise InputError(f"{data.name} is one region, read already. Give batch the file, or use fitfrac.forecast.")
    given.setdefault("method", "laplace")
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
    return float(OPTIONS["time_limit"].default if seconds is None else seconds)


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
