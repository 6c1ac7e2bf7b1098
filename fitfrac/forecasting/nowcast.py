"""A nowcast: what the incomplete last counts will become, from the posterior that a forecast continues."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fitfrac.data.series import CaseData, leading_of, with_population
from fitfrac.forecasting.forecaster import forecast_data
from fitfrac.forecasting.horizon import MOST_HORIZON, whole_number
from fitfrac.forecasting.result import BANDS, ForecastResult, check_levels, day_index, plain
from fitfrac.inference.settings import FitSettings
from fitfrac.objective.observation.completeness import truncation_of
from fitfrac.objective.observation.truncation import UNKNOWN
from fitfrac.support.arrays import Ints
from fitfrac.support.cautions import Caution, note
from fitfrac.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Stands in for an unknown population, as a multiple of all the counts.
_MANY_PEOPLE = 1000
# Tables and figures leave out the old rows with less than this share still to change.
_WORTH_SHOWING = 0.03


@dataclass(frozen=True, eq=False)
class NowcastResult:
    """The past of a forecast's leading series. Each of its paths completes the counts in its own way."""

    forecast: ForecastResult
    notes: tuple[Caution, ...] = ()

    @property
    def series(self) -> str:
        """The series that is completed."""
        return self.forecast.series[0]

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """Its own notes, and those of its fit."""
        return (*self.notes, *self.forecast.fit.cautions)

    @property
    def incomplete(self) -> int:
        """How many of the last periods are still far enough from complete to be worth a row, and at least one."""
        data, truncation = self.forecast.data, self.forecast.fit.problem.leading.truncation
        ages = data.days - self.spans(1)[1][::-1]
        return int(np.flatnonzero(np.add(*truncation.pending(ages)) > _WORTH_SHOWING).max(initial=0)) + 1

    @property
    def rows_shown(self) -> int:
        """How many periods a figure shows: those, and some complete ones before them."""
        return max(int(1.5 * self.incomplete), 28 if self.forecast.data.interval_days == 1 else 12)

    def spans(self, rolling: int) -> tuple[Ints, Ints]:
        """Return the start and end of the sum that ends with each period. It is a whole number of them."""
        data = self.forecast.data
        rows = data.series[self.series]
        count = max(round(data.period.interval.count(whole_number("rolling", rolling, MOST_HORIZON))), 1)
        edges = data.period.edges_within(int(rows.start[0]), data.days)
        if len(edges) <= count:
            raise InputError(f"{data.name} is too short for sums over {rolling} days. Give a smaller `rolling`.")
        return edges[:-count], edges[count:]

    def quantiles(self, levels: ArrayLike, rolling: int) -> "pd.DataFrame":
        """Return a row per date, and a column per level."""
        import pandas as pd

        checked, (starts, ends), data = check_levels(levels), self.spans(rolling), self.forecast.data
        values = np.quantile(self.forecast.nowcast(starts, ends)[1], checked, axis=1).T
        return pd.DataFrame(values, day_index(data, ends - data.days), pd.Index(checked, name="quantile"))

    def rows(self, rolling: int = 1) -> list[dict[str, Any]]:
        """Return each incomplete sum's first and last day, its count so far, and the median and bands."""
        (starts, ends), date = (one[-self.incomplete :] for one in self.spans(rolling)), self.forecast.data.period.date
        known, final = self.forecast.nowcast(starts, ends)
        bands = np.quantile(final, list(BANDS.values()), axis=1).T.tolist()
        return [
            {"start": date(start + 1), "end": date(end), "so_far": float(count)} | dict(zip(BANDS, row, strict=True))
            for start, end, count, row in zip(starts, ends, known, bands, strict=True)
            if np.isfinite(count)
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac nowcast --json` prints, but for the notes and warnings."""
        data, truncation = self.forecast.data, self.forecast.fit.problem.leading.truncation
        content = {
            "series": self.series,
            "period": data.period.noun,
            "per": data.series[self.series].per,
            "truncation": truncation.source or None,
            "counts": self.rows(),
            "weekly": self.rows(7) if data.interval_days == 1 and data.days > 7 else None,
            "trend": self.forecast.trend(),
            "reproduction_number": self.forecast.reproduction_now(),
            "fit": self.forecast.fit.to_dict(),
        }
        return {name: plain(value) for name, value in content.items()}


def nowcast_data(data: CaseData, settings: FitSettings, window: int | None = None) -> NowcastResult:
    """Fit the latest counts, and complete them."""
    series = leading_of(data)
    name = series.name
    if series.is_level:
        raise InputError(f"A nowcast completes new counts, but {name} are people in a state. Choose another column.")
    if not (series.history or settings.truncation):
        raise InputError(
            f"{data.name} has no report dates or versions, from which to learn how its counts fill in. Name their "
            "column with --report-date, or give the days from a date to its publication, as in --truncation 4,3."
        )
    if not settings.truncation and truncation_of(data, name, None, guess=False).source == UNKNOWN:
        raise InputError(
            f"{data.name} has too few versions to show how its counts fill in. Add versions until they span a few "
            "weeks, or give the days from a date to its publication, as in --truncation 4,3."
        )
    notes = []
    if data.population is None and not series.per:
        data = with_population(data, _MANY_PEOPLE * (float(series.values.sum()) + 100), "a stand-in")
        notes.append(note("no-population"))
    result = NowcastResult(forecast_data(data, settings, 1, window=window), tuple(notes))
    is_complete = not result.forecast.fit.problem.leading.truncation.source
    return replace(result, notes=(*notes, note("complete", series=name))) if is_complete else result
