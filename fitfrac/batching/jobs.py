"""One region's work. A job holds all that it needs, the model included, and returns its files unwritten."""

import hashlib
import json
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.linalg import LinAlgError

from fitfrac.batching.totals import PATHS_FILE, paths_file
from fitfrac.data.series import CaseData, unit_of
from fitfrac.inference.settings import FitSettings
from fitfrac.models.dynamics import solver_of
from fitfrac.reporting.saving import strict_json
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import FitfracError
from fitfrac.support.processes import Task
from fitfrac.support.progress import silenced
from fitfrac.support.source import code_digest

if TYPE_CHECKING:
    from fitfrac.forecasting.export import HubRequest
    from fitfrac.forecasting.result import ForecastResult

Files = dict[str, str | bytes]
ANSWER_FILE, HUB_FILE = "forecast.json", "hub.json"
_RECENT_PERIODS = 12


@dataclass(frozen=True)
class Plan:
    """What is done for every region. The settings hold the model and the disease themselves."""

    settings: FitSettings
    horizon: int | None
    window: int | None = None
    figures: str | None = None
    tables: str | None = None
    hub: "HubRequest | None" = None

    def prepare(self) -> None:
        """Do what a process does only once: import the libraries and compile the model."""
        import fitfrac.forecasting.forecaster
        import fitfrac.reporting.page  # noqa: F401

        solver_of(self.settings.model, self.settings.fractional_operator, (), ())

    @property
    def total(self) -> str | None:
        """The pooled region that is the sum of the others, if there is one."""
        return self.settings.pool.total if self.settings.pool else None


@dataclass(frozen=True)
class Job:
    """A region's data and the plan. `command` is the line that remakes its forecast.

    The total of a pool has the summed daily counts of its `parts`, as (horizon, paths).
    """

    data: CaseData
    plan: Plan
    command: str
    parts: Floats | None = None

    def fingerprint(self) -> str:
        """Return a digest of everything that the files depend on."""
        inputs = [code_digest(), self.data.to_dict(), repr(self.plan), self.plan.settings.model.source, self.command]
        parts = b"" if self.parts is None else self.parts.tobytes()
        return hashlib.sha256(json.dumps(inputs).encode() + parts).hexdigest()

    def task(self, seconds: float) -> Task:
        """Return the job as a task that may take so long."""
        return Task.of(self.plan.prepare, self.run, seconds)

    def run(self) -> Files | str:
        """Return the region's files by name, or else the reason that there are none."""
        try:
            with silenced():
                return self._files()
        except Exception as error:
            return reason_for(error)

    def _files(self) -> Files:
        from fitfrac.forecasting.export import forecast_csv, hub_values
        from fitfrac.forecasting.forecaster import forecast_data
        from fitfrac.forecasting.joint import as_sum_of
        from fitfrac.reporting.documents import document
        from fitfrac.reporting.forecast_text import first_period
        from fitfrac.reporting.page import Findings, page_extras, render_page
        from fitfrac.reporting.summary import doubts

        plan = self.plan
        # Printed from a worker, a library's warning would not say which region it concerns.
        with warnings.catch_warnings(record=True) as caught:
            result = forecast_data(self.data, plan.settings, plan.horizon, window=plan.window)
            result = result if self.parts is None else as_sum_of(result, self.parts)
            findings = Findings(forecast=result)
            files: Files = {"report.html": render_page(findings, self.command, brief=True)}
            if plan.figures or plan.tables:
                files |= page_extras(findings, plan.figures, plan.tables)
            if plan.total:
                files[PATHS_FILE] = paths_file(result)
            if plan.hub:
                files[HUB_FILE] = strict_json(hub_values(result, plan.hub))
        answer: dict[str, Any] = {"region": self.data.region or self.data.name, "population": self.data.population}
        answer |= document(result)
        answer["warnings"] += dict.fromkeys(str(one.message) for one in caught)
        answer |= {"doubts": [text for group in doubts(findings) for text in group.reasons], "recent": _recent(result)}
        answer["when"] = first_period(result)
        return files | {"forecast.csv": forecast_csv(result), ANSWER_FILE: strict_json(answer)}


def reason_for(error: Exception) -> str:
    """Say why a region failed. Whatever went wrong with it, the others are to go on."""
    if isinstance(error, FitfracError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There was not enough memory. Use fewer --jobs or --draws."
    if isinstance(error, LinAlgError):
        return f"Its computation failed ({error}). Try another --seed or --window."
    return (
        f"{type(error).__name__}: {error}. This is a fault in fitfrac. "
        "To see where it arose, run `fitfrac forecast` on this region with --method laplace --debug."
    )


def _recent(result: "ForecastResult") -> list[float]:
    """Return the leading series in the last few periods, oldest first. An unknown count is NaN."""
    from fitfrac.forecasting.totals import period_totals

    data, name, edges = result.data, result.series[0], result.summary.edges(-_RECENT_PERIODS)
    totals: list[float] = period_totals(data, name, edges)[edges[1:] > 0].round(unit_of(data, name).decimals).tolist()
    return totals
