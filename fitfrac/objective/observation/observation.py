"""One series as the likelihood sees it: which of the model's flows it counts, and over which days."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, reduce
from itertools import chain, repeat
from typing import Any

import numpy as np
from scipy import sparse

from fitfrac.data.checks import MIN_POINTS
from fitfrac.data.series import CaseData, Series
from fitfrac.models.clock import Grid
from fitfrac.models.definition import Model, Observable
from fitfrac.models.dynamics import Trajectories
from fitfrac.objective.observation.delay import Delay
from fitfrac.objective.observation.likelihoods import LIKELIHOODS, Likelihood, Measured, NegativeBinomial
from fitfrac.objective.observation.reports import FEWEST_DAYS_FOR_PATTERN, Reports, read_reports
from fitfrac.objective.observation.truncation import Truncation
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.errors import InputError

# In days, latest first, then weeks. The last few days say most about the present rate of growth.
_RECENT_BLOCKS = (2, 2, 3, 2, 2, 3, 3, 4)
# The scatter from day to day is read from this many reports at least, each of this size at least.
_FEWEST_FOR_SCATTER, _SMALLEST_FOR_SCATTER = 14, 5.0
_MOST_DISPERSION = 300.0
_CLUSTERING = 1.5
# The gamma shape of Jeffreys' prior for a rate.
_VAGUE_SHAPE = 0.5


@dataclass(frozen=True, eq=False)
class Observation:
    """`reports` (n,) of one observable, summed into the blocks that `block` (n,) numbers. -1 leaves a report out.

    Daily reports err together: what is late for one day is in the next. Their sums are nearly independent.
    `row_days` is the length to which the dispersion refers, or 0 where each report is taken as it stands.
    Clusters add `clustering` times the Poisson variance, and `within` is a further relative variance.
    With a `delay`, the series counts infections that much later. The data end at time `now`.
    """

    name: str
    observable: Observable
    errors: str
    reports: Reports
    block: Ints
    row_days: float = 0
    clustering: float = 0.0
    within: float = 0.0
    delay: Delay | None = None
    truncation: Truncation = field(default_factory=Truncation)
    now: int = 0
    resolution: float | None = None  # of a measurement that is no count

    @classmethod
    def of(
        cls,
        data: CaseData,
        name: str,
        model: Model,
        errors: str,
        *,
        in_blocks: bool,
        delay: Delay | None = None,
        truncation: Truncation | None = None,
    ) -> "Observation":
        """Pair a series with what the model says it observes. `in_blocks` allows for the accidents of reporting."""
        series, observable = data.series[name], _observable(data.series[name], model, delay)
        as_running_total = bool(observable.compartments) and not series.is_level
        values = series.before + np.cumsum(series.values) if as_running_total else series.values
        errors = "gaussian" if errors == "cumulative" and observable.compartments else errors
        truncation = Truncation() if as_running_total or truncation is None else truncation
        published = truncation.published(data.days - series.end)
        reports = Reports(series.start, series.end, values, published)
        plain = cls(
            name,
            observable,
            errors,
            reports,
            block=np.arange(len(series)),
            delay=delay,
            truncation=truncation,
            now=data.days,
            resolution=series.resolution,
        )
        if not in_blocks or as_running_total or data.days < FEWEST_DAYS_FOR_PATTERN:
            return plain
        if series.is_level:
            # Neighbouring levels share nearly all their errors, so each would be counted many times over.
            kept = np.isin(series.end, _edges(series.end))
            summed = replace(plain, block=np.where(kept, kept.cumsum() - 1, -1))
        else:
            reports = read_reports(reports, data.days, data.interval_days)
            edges = _edges(np.union1d(reports.start, reports.end))
            block = np.unique(np.searchsorted(edges, reports.end), return_inverse=True)[1]
            summed = replace(plain, reports=reports, block=block, row_days=data.interval_days, clustering=_CLUSTERING)
        return summed if len(summed.counts) >= min(MIN_POINTS, len(series)) and summed.counts.any() else plain

    @classmethod
    def from_dict(cls, stored: dict[str, Any], series: Series, model: Model) -> "Observation":
        """Restore what `to_dict` returned."""
        kinds = {"start": np.int64, "end": np.int64, "values": float, "shares": float, "silent": bool}
        arrays: dict[str, Any] = {key: np.array(stored[key], dtype=kind) for key, kind in kinds.items()}
        delay = Delay(*map(float, stored["delay"])) if stored.get("delay") else None
        truncation = Truncation.from_dict(stored["truncation"]) if "truncation" in stored else Truncation()
        now = int(stored.get("now", series.end[-1]))
        return cls(
            series.name,
            _observable(series, model, delay),
            stored["errors"],
            Reports(**arrays, published=truncation.published(now - arrays["end"]), evened=tuple(stored["evened"])),
            np.array(stored["block"], dtype=np.int64),
            int(stored["row_days"]),
            float(stored["clustering"]),
            delay=delay,
            truncation=truncation,
            now=now,
            resolution=series.resolution,
        )

    def to_dict(self) -> dict[str, Any]:
        """Return all but what the model says, as JSON-safe values."""
        arrays = vars(self.reports) | {"block": self.block}
        listed = {key: np.asarray(values).tolist() for key, values in arrays.items() if key != "published"}
        plain = {key: getattr(self, key) for key in ("errors", "row_days", "clustering", "delay", "now")}
        return plain | listed | {"truncation": self.truncation.to_dict()}

    def by_row(self, series: Series) -> "Observation":
        """Return the same model for each row of the series, as it was published."""
        if self.is_level:
            return replace(self, block=np.arange(len(series)))
        published = self.truncation.published(self.now - series.end)
        rows = replace(self.reports, start=series.start, end=series.end, values=series.values, published=published)
        dispersion, each = self.daily_dispersion(), np.arange(len(series))
        if dispersion is None:
            return replace(self, reports=rows, block=each)
        # A row shares its block's error, and scatters within the block as the neighbouring rows show.
        summed = len(self.block) / len(self.counts)
        within = (1 - 1 / summed) / dispersion
        return replace(self, reports=rows, block=each, row_days=self.row_days / summed, clustering=0.0, within=within)

    def with_counts(self, counts: Floats) -> "Observation":
        """Return this observation with other counts (blocks,), each in the last report of its block."""
        values = np.zeros(len(self.block))
        values[self._last] = counts
        return replace(self, reports=replace(self.reports, values=values))

    def until(self, day: int) -> "Observation":
        """Return only the blocks that end by `day`."""
        return replace(self, block=np.where(self.block < np.count_nonzero(self.end <= day), self.block, -1))

    @property
    def is_level(self) -> bool:
        """Whether compartments are observed, not flows."""
        return bool(self.observable.compartments)

    @cached_property
    def end(self) -> Ints:
        """The time at which each block ends."""
        return self.reports.end[self._last]

    @cached_property
    def counts(self) -> Floats:
        """What was reported in each block."""
        return self._summed(self.reports.values)

    @cached_property
    def likelihood(self) -> Likelihood:
        """How the blocks scatter about their expected values."""
        if self.resolution and LIKELIHOODS[self.errors] is NegativeBinomial:
            return Measured(self.counts, self.resolution)
        if LIKELIHOODS[self.errors] is not NegativeBinomial or not (self.row_days or self.truncation):
            return LIKELIHOODS[self.errors](self.counts)
        lengths, published = (self.reports.end - self.reports.start).astype(float), self.reports.published
        late = self._summed(self.truncation.variance(self.now - self.reports.end) * published**2)
        late /= self._summed(published) ** 2
        if not self.row_days:
            return NegativeBinomial(self.counts, 1.0, late)
        exposure = self._summed(lengths * published)
        # The neighbours' rate, since a block's own count would make a low one look sure of being low.
        rates = np.convolve(np.pad(self.counts / exposure, 1, mode="edge"), np.ones(3) / 3, mode="valid")
        # Clusters are thinned with the rest, so their relative variance is that of the final count.
        extra = self.within + late + self.cluster_variance(rates * self._summed(lengths))
        return NegativeBinomial(self.counts, self._summed(lengths) / self.row_days, extra)

    def per_day(self, added: float) -> Floats:
        """Return each report, with so many counts `added`, for one average day that is complete. A level stands."""
        return (self.reports.values + added) / (1 if self.is_level else self.reports.exposure)

    def cluster_variance(self, counts: Floats) -> Floats:
        """Return the relative variance that clusters add to counts of about this size."""
        return self.clustering / (counts + 2 * self.clustering + 1)

    def daily(self, trajectories: Trajectories) -> Floats:
        """Return the observable on each day, with shape (days, batch). A level is read at the day's end."""
        parts = [trajectories.states[name][1:] for name in self.observable.compartments]
        parts += [trajectories.flows[name] for name in self.observable.flows]
        daily = reduce(np.add, parts)
        return self.delay.apply(daily) if self.delay else daily

    def expected(self, records: Trajectories, grid: Grid, lateness: Floats) -> Floats:
        """Return `gather` of `daily`, from records at the grid's ticks. A slow model is spared its many days."""
        parts = [records.states[name] for name in self.observable.compartments]
        total = reduce(np.add, parts + [records.flows[name] for name in self.observable.flows])
        to_days, to_blocks = _maps(self, grid)
        return self.gather(to_days @ total, lateness) if self.truncation else to_blocks @ total

    def gather(self, daily: Floats, lateness: Floats | float = 1.0) -> Floats:
        """Turn daily values (days, batch) into what each block holds so far (blocks, batch)."""
        daily = daily[: self.end[-1]]
        if self.truncation:
            daily = daily * self.truncation.published(self._ages[: len(daily), None], lateness)
        blocks: Floats = self._weights @ daily
        return blocks

    def final_rows(self, rows: Series, daily: Floats, errors: Floats, rng: np.random.Generator) -> Floats:
        """Draw what the incomplete `rows`, which are the last, will become, as (n, batch).

        They are on this clock, and may begin before it. `daily` (now, batch) are expected; `errors` as `row_errors`.
        """
        pending = self.now - rows.end <= self.truncation.ages[-1]
        start, end, known = rows.start[pending], rows.end[pending], rows.values[pending]
        due = daily * self.reports.shares[np.arange(self.now) % 7, None]
        running, fitted = np.vstack([0 * due[:1], due.cumsum(axis=0)]), (start >= 0)[:, None]
        # A row from before the fit goes by its own count alone.
        alone = ((known + _VAGUE_SHAPE) / self.truncation.published(self.now - end))[:, None]
        expected = np.where(fitted, running[np.maximum(end, 0)] - running[np.maximum(start, 0)] + 1e-9, alone)
        size = np.where(fitted, errors[0], _VAGUE_SHAPE)
        return self.truncation.final_counts(self.now - end, known, expected, size, errors[1], rng)

    def row_errors(self, series: Series, noise: Floats, lateness: Floats) -> Floats:
        """Return (2, batch): the dispersion of one final count about the fit, and the lateness."""
        errors = replace(self.by_row(series), truncation=Truncation()).likelihood
        size = errors.own_noise(noise)[-1] if isinstance(errors, NegativeBinomial) else _MOST_DISPERSION
        return np.array(np.broadcast_arrays(size, lateness))

    def seen_by_now(self, delay: Delay) -> Floats:
        """Return the share (now,) of each day's infections that the counts so far can show, after `delay`."""
        ages = np.arange(self.now)[::-1]
        shown = self.truncation.published(self._ages) * (np.arange(self.now) < self.reports.end[-1])
        return np.convolve(shown[::-1], np.diff(delay.over_by(ages[::-1].astype(float)), prepend=0.0))[ages]

    def daily_dispersion(self) -> float | None:
        """Return the dispersion that the scatter between neighbouring reports shows, if they are summed and many."""
        values, rates = self.reports.values, np.log((self.reports.values + 0.5) / self.reports.exposure)
        if not self.row_days or len(values) < len(self.counts) + _FEWEST_FOR_SCATTER:
            return None
        around = np.convolve(values, np.ones(3) / 3, mode="valid")
        usable = (around >= _SMALLEST_FOR_SCATTER) & (self.reports.published[2:] > 0.75)
        if usable.sum() < _FEWEST_FOR_SCATTER:
            return None
        chance = 1 / around[usable]
        # A second difference has six times the variance of its terms.
        excess = np.diff(rates, 2)[usable] ** 2 / 6 - chance
        variance = float(np.average(excess, weights=(chance + max(excess.mean(), 0.01)) ** -2))
        return 1 / (max(variance, 0.0) + 1 / _MOST_DISPERSION)

    def _summed(self, values: Floats) -> Floats:
        return np.bincount(self.block[self.block >= 0], values[self.block >= 0]).astype(float)

    @cached_property
    def _ages(self) -> Ints:
        """How long before the end of the data each day's report ends."""
        ends = np.append(self.reports.end, self.now)
        ages: Ints = self.now - ends[np.searchsorted(ends, np.arange(1, self.now + 1))]
        return ages

    @cached_property
    def _last(self) -> Ints:
        kept = np.flatnonzero(self.block >= 0)
        return kept[np.diff(self.block[kept], append=len(self.block)) > 0]

    @cached_property
    def _weights(self) -> Any:
        """The share of each day's value that each block reports, as a sparse (blocks, days)."""
        kept, reports = self.block >= 0, self.reports
        ends = reports.end[kept]
        lengths = np.ones_like(ends) if self.is_level else ends - reports.start[kept]
        days = np.repeat(ends - lengths.cumsum(), lengths) + np.arange(lengths.sum())
        return sparse.csr_array((reports.shares[days % 7], (np.repeat(self.block[kept], lengths), days)))


@lru_cache(maxsize=16)
def _maps(observation: Observation, grid: Grid) -> tuple[Any, Any]:
    """Return the sparse matrices that take records to daily values, and to blocks that are complete."""
    to_days = grid.level_weights[1:] if observation.is_level else grid.sum_weights
    to_days = observation.delay.apply(to_days) if observation.delay else to_days
    return to_days, observation._weights @ to_days[: observation.end[-1]]


def _observable(series: Series, model: Model, delay: Delay | None) -> Observable:
    observable = model.observables.get(series.name)
    if observable is None:
        raise InputError(
            f"The model {model.name!r} does not say how {series.name} are observed. "
            f"It has {', '.join(model.observables)}. Add {series.name!r} under [observed] in its file, or leave it out."
        )
    if series.is_level and not observable.compartments:
        raise InputError(f"{series.name} are people in a state, so the model {model.name!r} must name compartments.")
    if delay and observable.compartments:
        raise InputError(f"--delay applies to new cases, but {series.name} are people in a state. Leave it out.")
    return replace(observable, flows=model.infections) if delay else observable


def _edges(ends: Ints) -> list[int]:
    """Return the edges of the blocks, earliest first. They fall on `ends`, so that no report is split."""
    edges, aim = [int(ends[-1])], int(ends[-1])
    for size in chain(_RECENT_BLOCKS, repeat(7)):
        aim -= size
        edge = int(ends[np.abs(ends - aim).argmin()])
        if edge < edges[-1]:
            edges.append(edge)
        if aim <= ends[0]:
            break
    return edges[::-1]
