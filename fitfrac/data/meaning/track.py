"""Reading one series of one region: choosing among its columns, summing its parts and repairing it."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fitfrac.data.cells.text import shown
from fitfrac.data.files.table import spread
from fitfrac.data.layout.columns import no_evident_column
from fitfrac.data.layout.panel import Panel
from fitfrac.data.layout.regions import Selection
from fitfrac.data.meaning import repairs
from fitfrac.data.meaning.intervals import row_lengths
from fitfrac.data.meaning.kinds import Shape, decide_kind, is_total_of, shape_of
from fitfrac.data.meaning.log import Log
from fitfrac.data.meaning.parts import Parts
from fitfrac.data.meaning.readings import Figures, add_up, read_figures, rough_sum, with_zeros
from fitfrac.data.meaning.repairs import Count
from fitfrac.data.notes import figure
from fitfrac.data.options import ReadSettings
from fitfrac.data.series import usual_interval
from fitfrac.support.arrays import Ints
from fitfrac.support.errors import InputError

_REGIONS_CONSULTED = 15


@dataclass(frozen=True)
class Track:
    """A series on day ordinals. `rows` (n,) are the dates of its input rows, blank ones too."""

    column: str
    read_as: str
    counts: list[Count]
    baseline: float
    total: float
    rows: Ints
    interval: int
    strands: list[int]
    log: Log


class TrackReader:
    """Reads one series from a panel, region by region. `measures` are the columns that could hold it."""

    def __init__(self, panel: Panel, series: str, measures: list[int], settings: ReadSettings) -> None:
        self.panel, self.series, self._measures, self._settings = panel, series, measures, settings
        self._shapes = cache(self._shapes_across_regions)

    def read(self, selection: Selection, first: int | None, last: int | None, beside: Track | None) -> Track:
        """Read the rows up to day `last`, so that no repair draws on later ones. `beside` is the leading series."""
        log = Log(self.series, self.panel.dates.dated, first, last)
        figures = cache(lambda strand, measure: read_figures(self.panel, strand, measure, self._settings))
        # Every column is read now, while the strand's rows are at hand. Parts are compared on the fullest one.
        filled = np.sum([[len(figures(s, m).known) for m in self._measures] for s in selection.strands], axis=0)
        fullest = self._measures[int(filled.argmax())]
        parts = Parts(self.panel, selection, lambda strand: figures(strand, fullest))
        log.notes += parts.notes
        columns = {measure: [figures(strand, measure) for strand in parts.strands] for measure in self._measures}
        rough = {measure: rough_sum(strands) for measure, strands in columns.items()}
        rough = {measure: summed for measure, summed in rough.items() if len(summed.known)}
        if not rough:
            raise self._nothing(selection, "Its column is blank there")
        measure, kind, partner = self._choose(rough, beside, log)
        strands = columns[measure]
        if self._settings.blanks == "zero":
            strands = with_zeros(strands, kind == "cumulative")
        published = add_up([part.until(last) for part in strands], kind == "cumulative", log)
        within = published.values[published.days >= (first or 0)]
        if np.isnan(within).all():
            span = f"{log.when(rough[measure].days[0])} to {log.when(rough[measure].days[-1])}"
            raise self._nothing(selection, f"Its rows run from {span}: choose --start and --end within that")
        reported = published
        if kind == "cumulative" and len(strands) > 1:
            reported = repairs.on_reports_of_main_part(published, strands, self.panel.dates.period, log)
        counts = self._counts(reported, kind, partner, log)
        total = np.nansum(within) if kind == "incident" else within[~np.isnan(within)][-1]
        interval = _interval(reported, counts.counts, self.panel.dates.period)
        cells = self.panel.fetch(parts.strands[0], measure) if len(parts.strands) == 1 else None
        name = (cells and cells.column) or self.panel.measures[measure].name
        return Track(
            name, kind, counts.counts, counts.baseline, float(total), published.days, interval, parts.strands, log
        )

    def _choose(self, columns: dict[int, Figures], beside: Track | None, log: Log) -> tuple[int, str, Figures | None]:
        """Return the column to read, its kind, and its total or its new counts if the file has both."""
        given = self._settings.kind
        if self.series == "active":
            return next(iter(columns)), "level", None
        pairs = [(new, total) for new in columns for total in columns if new != total]
        new, total = next((pair for pair in pairs if is_total_of(columns[pair[1]], columns[pair[0]])), (None, None))
        if new is not None and total is not None:
            # A total also tells of the days on which the new count is blank or absent.
            known = columns[new].days[~np.isnan(columns[new].values)]
            bridges = len(columns[total].known) > len(known) or _has_holes(
                known, self.panel.dates.period, columns[total]
            )
            if given == "cumulative" or (given is None and bridges):
                return total, "cumulative", columns[new]
            return new, "incident", columns[total]
        headers = {measure: self.panel.measures[measure].header for measure in columns}
        if len(columns) > 1 and all(header.qualifiers and header.series is None for header in headers.values()):
            raise no_evident_column(self.panel)
        if given and len(columns) > 1:
            headers = {m: h for m, h in headers.items() if (h.kind == "incident") == (given == "incident")} or headers
        measure = min(headers, key=lambda m: headers[m].vagueness)
        header, name = headers[measure], self.panel.measures[measure].name
        if len(columns) > 1 and any(figures.known.any() for figures in columns.values()):
            log.notes.append(
                f"Several columns could be the {self.series}; {shown(name)} was read. --{self.series} chooses."
            )
        if given and (beside is None or header.kind is None):
            return measure, given, None
        place, values = f"{self.panel.name}: {shown(name)}", columns[measure].known
        # A few deaths say little by themselves. If they never fall, and the cases are totals, so are they.
        alike = [Shape.TOTALS] if beside and beside.read_as == "cumulative" and (np.diff(values) >= 0).all() else []
        return measure, decide_kind(header, values, lambda: self._shapes(measure) + alike, place, log), None

    def _counts(self, published: Figures, kind: str, partner: Figures | None, log: Log) -> repairs.Counts:
        period = self.panel.dates.period
        if kind == "level":
            return repairs.from_levels(published, period, log)
        if kind == "cumulative":
            return repairs.from_totals(_where_reported(published, partner, log), period, log)
        counts = repairs.from_new(published, period, log)
        if partner is None:
            return counts
        earlier = partner.on(published.days[:1])[0] - published.values[0]
        return replace(counts, baseline=float(earlier) if earlier > 0 else 0.0)

    def _shapes_across_regions(self, measure: int) -> list[Shape]:
        """One small region says little about a column, so a fixed spread of the file's regions is consulted."""
        shapes = []
        several = len(self.panel.strands) > 1 and self.panel.layout != "regions across"
        for strand in spread(0, len(self.panel.strands), _REGIONS_CONSULTED) if several else ():
            try:
                shapes.append(shape_of(read_figures(self.panel, strand, measure, self._settings).known))
            except InputError:
                continue  # A fault in another region is not this region's.
        return shapes

    def _nothing(self, selection: Selection, advice: str) -> InputError:
        where = f" for {selection.name}" if selection.name else ""
        return InputError(f"{self.panel.name} has no counts of {self.series}{where} to read. {advice}.")


def _has_holes(days: Ints, period: int | None, total: Figures) -> bool:
    """Whether some dates are absent, with a total after them to cover the gap."""
    after_hole = np.append(False, np.diff(days) > row_lengths(days, period)[1:])
    return bool((~np.isnan(total.on(days[after_hole]))).any())


def _where_reported(totals: Figures, new: Figures | None, log: Log) -> Figures:
    """Blank the totals that a publisher merely carries forward beside a blank new count."""
    if new is None:
        return totals
    carried = np.isnan(new.on(totals.days)) & np.append(False, np.diff(totals.values) == 0) & (totals.values > 0)
    if carried[-1]:
        day = totals.days[len(carried) - int(np.argmin(carried[::-1]))]
        log.repair(
            "stopped", max(int(day), log.first or 0), f"blank since, with the total held at {figure(totals.values[-1])}"
        )
    return Figures(totals.days, np.where(carried, np.nan, totals.values))


def _interval(figures: Figures, counts: list[Count], period: int | None) -> int:
    """Return the spacing of the latest rows, or a week if their reports come only weekly."""
    latest, rows = counts[-3:], figures.days
    if len(latest) == 3 and all(count.end - count.start == 7 for count in latest) and rows[-1] - latest[-1].end < 7:
        return 7
    return usual_interval(row_lengths(rows[~np.isnan(figures.values)], period))
