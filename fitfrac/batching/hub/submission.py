"""hubverse.csv: which regions it holds and under which codes, joined from their folders one at a time."""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from fitfrac.batching.hub.check import faults
from fitfrac.batching.hub.form import Form, Row
from fitfrac.batching.jobs import HUB_FILE, Plan
from fitfrac.batching.overview import unit_of_row
from fitfrac.batching.regions import Region, RegionList
from fitfrac.data.cells.text import fold, fold_code, listing, quoted
from fitfrac.data.cells.words import read_header
from fitfrac.data.reader import CaseFile
from fitfrac.data.series import CaseData, leading_of
from fitfrac.forecasting.horizon import MOST_HORIZON, horizon_for
from fitfrac.reporting.tables import Table
from fitfrac.support.errors import InputError

_REGIONS_CONSULTED = 25
# A place that stopped reporting would otherwise be projected over all the time since.
_MOST_LAG = dt.timedelta(weeks=4)


class Gathered(NamedTuple):
    """The text of the file in parts, or else None with the `refusal`. `notices` name what it leaves out."""

    parts: Iterator[str] | None = None
    sentence: str = ""
    notices: Sequence[str] = ()
    refusal: str | None = None


def typical_region(listed: RegionList) -> CaseData:
    """Return a region that ends when most do, so that one late or misdated region cannot set the round."""
    some = list(islice(listed.readable(), _REGIONS_CONSULTED))
    endings = Counter((data.end, data.interval_days) for data in some)
    return max(some, key=lambda data: (endings[data.end, data.interval_days], data.end))


class Submission:
    """A form, and each region's location code. It refuses at once what the hub would refuse after all the work."""

    def __init__(self, form: Form, file: CaseFile, regions: Sequence[Region], typical: CaseData) -> None:
        self._form, self._last, self._own_per = form, typical.end, leading_of(typical).per
        self._places = form.task.choices(form.task.roles.location) if form.task else None
        self._listed = {fold_code(code): code for code in self._places.allowed} if self._places else {}
        self._codes = {region.name: self._code(file, region) for region in regions if region.folder}
        self._check_codes()

    def plan(self, plan: Plan, data: CaseData) -> Plan:
        """Return a region's plan, whose horizon reaches the last of the hub's weeks."""
        request = self._form.request
        ahead = (request.ends[-1] - data.end).days
        on_weeks = data.interval_days == 1 or (data.interval_days == 7 and ahead % 7 == 0)
        if not on_weeks or abs(self._last - data.end) > _MOST_LAG or not 0 < ahead <= MOST_HORIZON:
            return plan
        return replace(plan, hub=request, horizon=ahead if ahead > horizon_for(data, plan.horizon) else plan.horizon)

    def gather(self, summary: Sequence[dict[str, Any]], folder: Path) -> Gathered:
        """Check every finished region's rows against the hub's rules, and return the file of those that pass."""
        reasons = {row["region"]: self._why_not(row, folder) for row in summary}
        kept = [row for row in summary if reasons[row["region"]] is None]
        notices = [
            f"hubverse.csv leaves out {listing([name for name in reasons if reasons[name] == reason])}: {reason}."
            for reason in dict.fromkeys(filter(None, reasons.values()))
        ]
        if self._form.per and not self._own_per:
            notices += [f"The data were read as counts, and hubverse.csv has them per {self._form.per:,.0f} people."]
        lacking = self._lacking([self._codes[row["region"]] for row in kept])
        if lacking or not kept:
            reason = f"the hub requires {quoted(lacking)}" if lacking else "no region can go into it"
            refusal = f"hubverse.csv was not written, since {reason}. See {folder / 'index.html'} for the cause."
            return Gathered(None, "", notices, refusal)
        return Gathered(self._parts(kept, folder), self._sentence(len(kept)), notices)

    def _code(self, file: CaseFile, region: Region) -> str | None:
        """Prefer a column called location, then other codes, then names. A hub's own list decides among them."""
        try:
            labels = file.labels(region.asked)
        except InputError:
            labels = []
        labels.sort(key=lambda pair: (fold(pair[0]) != "location", not read_header(pair[0]).is_code))
        names = [*(label for _, label in labels), region.name]
        return (
            next(filter(None, (self._listed.get(fold_code(one)) for one in names)), None) if self._listed else names[0]
        )

    def _check_codes(self) -> None:
        codes = [code for code in self._codes.values() if code is not None]
        if self._listed and not codes:
            raise InputError(
                f"No region has one of the hub's location codes, {quoted([*self._listed.values()])}. "
                "Give --population the hub's file of locations."
            )
        if self._places and not self._listed and len(codes) > 1:
            raise InputError("The hub has no locations, so it takes one region. Choose it with --region.")
        for code, uses in Counter(codes).items():
            if uses > 1:
                names = quoted([name for name, one in self._codes.items() if one == code])
                raise InputError(f"{names} share the location code {code!r}. Choose among them with --regions.")
        if lacking := self._lacking(codes):
            raise InputError(f"The hub requires the locations {quoted(lacking)}. Add them to the file or --regions.")

    def _lacking(self, codes: Sequence[str | None]) -> list[str]:
        return sorted({*self._places.required} - {*codes}) if self._places else []

    def _why_not(self, row: dict[str, Any], folder: Path) -> str | None:
        if row["status"] != "ok":
            return "the forecast failed"
        if self._codes[row["region"]] is None:
            return "not among the hub's locations"
        if not (folder / row["folder"] / HUB_FILE).exists():
            return f"the counts are not in the hub's weeks, or end far from {self._last}"
        fault = next(faults(self._form.task, self._rows(row, folder)), None) if self._form.task else None
        return fault and f"by the hub's rules, {fault}"

    def _rows(self, row: dict[str, Any], folder: Path) -> list[Row]:
        values = json.loads((folder / row["folder"] / HUB_FILE).read_bytes())
        return list(self._form.rows(str(self._codes[row["region"]]), values, unit_of_row(row), row["population"]))

    def _parts(self, kept: Sequence[dict[str, Any]], folder: Path) -> Iterator[str]:
        yield Table(self._form.header, []).to_csv()
        for row in sorted(kept, key=lambda row: str(self._codes[row["region"]])):
            first, *rest = self._rows(row, folder)
            yield Table(first, rest).to_csv()

    def _sentence(self, locations: int) -> str:
        form, (first, last) = self._form, (min(self._form.weeks), max(self._form.weeks))
        return (
            f"hubverse.csv has {form.target!r} for {locations:,} location{'s' * (locations != 1)} in the round of "
            f"{form.date}. Horizons {first} to {last} are the weeks that end from {form.weeks[first]} to "
            f"{form.weeks[last]}.{' It passed the checks of --hub-config.' * bool(form.task)}"
        )
