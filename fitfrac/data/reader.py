"""Reading a case file once, and then any of its regions."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fitfrac.data.assemble import assemble
from fitfrac.data.builtin import DATASETS, Dataset
from fitfrac.data.cells.text import fold, quoted, shown
from fitfrac.data.inputs import IMPORTS, Input
from fitfrac.data.layout import columns
from fitfrac.data.layout.panel import Panel
from fitfrac.data.layout.regions import Regions, Selection
from fitfrac.data.meaning.inputs import imports_of, read_covariate, with_inputs, without_measures
from fitfrac.data.meaning.log import Log
from fitfrac.data.meaning.track import Track, TrackReader
from fitfrac.data.notes import Repair, faults
from fitfrac.data.opening import is_file, open_panel
from fitfrac.data.options import Observed, ReadSettings, Source
from fitfrac.data.population import Populations, age_notes
from fitfrac.data.series import SERIES_NAMES, CaseData, DateLike, as_date, with_population, with_repairs
from fitfrac.support.errors import InputError, unknown_name

# A panel, and the columns of it that could hold a series.
_Found = tuple[Panel, list[int]]


@dataclass(frozen=True)
class Reading:
    """A region's data, and each repair that was made to it."""

    data: CaseData
    repairs: tuple[Repair, ...]


class CaseFile:
    """An open case file. A region's counts are parsed only when it is read, so its faults concern it alone."""

    def __init__(self, source: Source, settings: ReadSettings) -> None:
        self._dataset = _built_in(source)
        if self._dataset:
            source, settings = self._dataset.path, _with_defaults(settings, self._dataset)
        self._settings = settings
        self.panel = open_panel(source, settings)
        self._first, self._last = self._ordinal(settings.start, "start"), self._ordinal(settings.end, "end")
        if self._first and self._last and self._first > self._last:
            raise InputError(f"--start {settings.start} is after --end {settings.end}. Correct one of them.")
        self._as_of = self._version(settings.as_of)
        found = {series: self._find(series, column) for series, column in settings.columns.items()}
        inputs = {name: found.pop(name) for name in settings.inputs}
        self._readers = self._track_readers(found, inputs)
        self._covariates = [inputs[name] for name in inputs if name != IMPORTS]
        panels = {id(panel): panel for panel, _ in (*found.values(), *inputs.values())} | {id(self.panel): self.panel}
        self._regions = {key: Regions(panel, settings) for key, panel in panels.items()}
        self._populations = Populations(self.panel, settings)

    @property
    def regions(self) -> list[str]:
        """The names of the regions, sorted. Empty if the file does not name any."""
        return self._regions[id(self.panel)].names()

    def until(self, end: DateLike) -> "CaseFile":
        """Return this file as if its rows stopped at `end`, so that no repair can draw on later ones."""
        earlier = copy.copy(self)
        earlier._last = self._ordinal(end, "end")
        return earlier

    def as_of(self, date: DateLike) -> "CaseFile":
        """Return this file as it stood on `date`. One without report dates or versions just stops there."""
        if self.panel.reports is None:
            return self.until(date)
        earlier = copy.copy(self)
        earlier._as_of = self._version(date)
        return earlier

    def read(self, region: str | None = None) -> CaseData:
        """Return one region's data, by its name or code. The default is the region of the options."""
        return self.examine(region).data

    def labels(self, region: str | None = None) -> list[tuple[str, str]]:
        """Return a region's names and codes, each with its column. Those in a file of populations come first."""
        return self._populations.labels(self._regions[id(self.panel)].select(region))

    def examine(self, region: str | None = None) -> Reading:
        """Return one region's data with its repairs."""
        region = region or self._settings.region
        if self._dataset and region and fold(region) != fold(self._dataset.region):
            raise InputError(
                f"{self._dataset.name} holds {self._dataset.region} alone, not {shown(region)}. Leave out --region."
            )
        selection = self._regions[id(self.panel)].select(region)
        tracks = self._tracks(selection)
        leading = next(iter(tracks.values()))
        for row in self.panel.left_out:
            leading.log.repair("undated", None, row)
        leading.log.warnings += self.panel.warnings
        name = self._dataset.name if self._dataset else selection.name or self.panel.name
        repairs = tuple(repair for track in tracks.values() for repair in track.log.repairs)
        if self._settings.strict:
            _refuse_repairs(name, repairs)
        counted = {key: track for key, track in tracks.items() if key not in self._settings.inputs}
        data, inputs = assemble(name, counted, self._first), self._inputs(selection, tracks)
        population, source = self._populations.of(selection, leading.strands)
        notes = [note for reader in self._readers for note in reader.panel.notes]
        notes += [note for track in tracks.values() for note in track.log.notes]
        if population is None and not self._dataset and any(track.per for track in tracks.values()):
            raise InputError(
                f"{name} holds rates, and no population to turn them into counts. Give --population beside --per, "
                "or name a column of counts with --cases."
            )
        data = with_population(data, population, source)
        warnings = tuple(dict.fromkeys(warning for track in tracks.values() for warning in track.log.warnings))
        data = replace(data, region=selection.name, notes=(*notes, *age_notes(data)), warnings=warnings)
        data = with_inputs(with_repairs(data, repairs), inputs)
        return Reading(_credited(data, self._dataset, self._settings) if self._dataset else data, repairs)

    def _tracks(self, selection: Selection) -> dict[str, Track]:
        """Read each series of a region. Later series are cut to the dates of the first."""
        tracks: dict[str, Track] = {}
        first, last, leading = self._first, self._last, None
        for reader in self._readers:
            own = self._within(reader.panel, selection)
            tracks[reader.series] = reader.read(
                own, Log(reader.series, reader.panel.dates.dated, first, last), self._as_of, leading
            )
            leading = leading or tracks[reader.series]
            first, last = first or int(leading.rows[0]), int(leading.rows[-1])
        return tracks

    def _inputs(self, selection: Selection, tracks: Mapping[str, Track]) -> list[Input]:
        inputs = [imports_of(tracks[IMPORTS])] if IMPORTS in self._settings.inputs else []
        for panel, measures in self._covariates:
            covariate = read_covariate(panel, measures[0], self._within(panel, selection), self._settings)
            if self._as_of:
                covariate = covariate.as_of(self._as_of).until(self._as_of)
            inputs.append(covariate.until(self._last) if self._last else covariate)
        return inputs

    def _within(self, panel: Panel, selection: Selection) -> Selection:
        """Return the same region in another file."""
        return selection if panel is self.panel else self._regions[id(panel)].select(selection.name)

    def _ordinal(self, when: DateLike | None, flag: str) -> int | None:
        return None if when is None else as_date(when, flag, dated=self.panel.dates.dated).toordinal()

    def _version(self, when: DateLike | None) -> int | None:
        if when is not None and self.panel.reports is None:
            raise InputError(
                f"{self.panel.name} has no report dates or versions for --as-of. Name their column with --report-date, "
                "or cut the dates with --end."
            )
        return self._ordinal(when, "as-of")

    def _track_readers(self, found: dict[str, _Found], inputs: dict[str, _Found]) -> list[TrackReader]:
        """Find the columns of each series to read: cases, and whichever others the user names."""
        taken, hidden = (
            {measure for panel, measures in some.values() if panel is self.panel for measure in measures}
            for some in (found, inputs)
        )
        if twice := taken & hidden:
            raise InputError(
                f"{self.panel.place_of(min(twice))} is named twice. A fitted column cannot be an input too."
            )
        rest = without_measures(self.panel, hidden)
        if "cases" not in found:
            if not found:
                series, measures = columns.leading_series(rest, self._settings)
                found = {series: (self.panel, measures)}
            elif measures := self._cases_beside(rest, taken):
                found = {"cases": (self.panel, measures)} | found
            elif not taken and found.keys() <= set(SERIES_NAMES):
                raise columns.no_evident_column(rest)
        found = found | ({IMPORTS: inputs[IMPORTS]} if IMPORTS in inputs else {})
        return [TrackReader(panel, series, measures, self._settings) for series, (panel, measures) in found.items()]

    def _cases_beside(self, panel: Panel, taken: set[int]) -> list[int]:
        """Return the file's cases, unless the user has named them, or their parts, as something else."""
        parts = self._settings.observed.parts
        if parts and parts <= self._settings.columns.keys():
            return []
        try:
            measures = columns.leading_cases(panel, self._settings)
        except InputError:
            # Several columns could be the cases, as with age groups.
            if any(self.panel.measures[measure].header.series == "cases" for measure in taken):
                return []
            raise
        return [] if taken & set(measures) else measures

    def _find(self, series: str, wanted: Source) -> _Found:
        """Find a series in a column of this file, or in a file of its own."""
        column = str(wanted) if isinstance(wanted, str | int) else None
        if column is not None:
            if (found := columns.named_measure(self.panel, column)) is not None:
                return self.panel, [found]
            if fold(column) == series and (measures := columns.candidates(self.panel, series)):
                return self.panel, measures
            # A wide table may not say anywhere what it counts.
            is_unnamed = self.panel.layout == "dates across" and self.panel.measures[0].header.series is None
            if fold(column) == series and is_unnamed and not is_file(column):
                return self.panel, [0]
        path, _, inner = (column, "", "") if column is None or is_file(column) else column.rpartition(":")
        if column is not None and not (path and is_file(path)):
            raise unknown_name(
                f"column of {self.panel.name}, or file:", column, [one.name for one in self.panel.measures]
            )
        settings = replace(
            self._settings,
            columns={series: inner} if inner else {},
            inputs=(),
            sheet=None,
            date=None,
            report_date=None,
            line_list=False,
        )
        panel = open_panel(path or wanted, settings, series)
        if panel.dates.dated != self.panel.dates.dated:
            raise InputError(f"Only one of {self.panel.name} and {panel.name} has dates. Date both in the same way.")
        return panel, _measures_in(panel, series, inner)


def open_cases(source: Source, options: Mapping[str, Any], observed: Observed | None = None) -> CaseFile:
    """Open a file, a built-in name or a DataFrame, with the keywords of `fitfrac.load`."""
    return CaseFile(source, replace(ReadSettings.from_options(options), observed=observed or Observed()))


def _measures_in(panel: Panel, series: str, column: str) -> list[int]:
    names = [measure.name for measure in panel.measures]
    if column:
        found = columns.named_measure(panel, column)
        if found is None:
            raise unknown_name(f"column of {panel.name}:", column, names)
        return [found]
    headers = {position: measure.header for position, measure in enumerate(panel.measures) if measure.filled}
    counts = [position for position, header in headers.items() if header.series is None and not header.is_other]
    measures = columns.candidates(panel, series) or (counts if len(counts) == 1 else [])
    if not measures:
        raise InputError(
            f"{panel.name}: no column is plainly the {series}. "
            f"Give --{series.split()[0]} FILE:COLUMN, from {quoted(names)}."
        )
    return measures


def _built_in(source: Source) -> Dataset | None:
    """Return the data set of this name. A file of the same name comes first, but a folder does not."""
    if not isinstance(source, str | os.PathLike) or source == "-":
        return None
    text = os.fspath(source)
    if is_file(text) and not (text in DATASETS and Path(text).is_dir()):
        return None
    if text.lower() in DATASETS:
        return DATASETS[text.lower()]
    if "://" in text:
        raise InputError(
            f"{shown(text)} is an address, and fitfrac does not download. Save the file, and give its path."
        )
    if "." in text or os.sep in text:
        raise InputError(f"There is no file {text!r}. Check the path, or take a name from `fitfrac datasets`.")
    raise unknown_name("file or built-in data set", text, DATASETS)


def _with_defaults(settings: ReadSettings, dataset: Dataset) -> ReadSettings:
    named = dict(settings.columns)
    if dataset.active and (named.get("active", "active") == "active") and "cases" not in named:
        named = {"active": dataset.active} | {key: value for key, value in named.items() if key != "active"}
    start, end = settings.start or dataset.start, settings.end or dataset.end
    return replace(settings, columns=named, start=start, end=end)


def _credited(data: CaseData, dataset: Dataset, settings: ReadSettings) -> CaseData:
    notes = (dataset.caveat, *data.notes)
    data = replace(data, region=dataset.region, credit=dataset.credit, disease=dataset.disease, notes=notes)
    if settings.population is not None:
        return data
    return with_population(data, float(dataset.population), "built in")


def _refuse_repairs(name: str, repairs: tuple[Repair, ...]) -> None:
    if repairs:
        found = " ".join(fault for _, fault in faults(repairs, most=5))
        raise InputError(
            f"{name} needs repairs, which --strict refuses. {found} Correct the file, or leave out --strict."
        )
