"""The regions of a run: which they are, where each is saved, and each one's job."""

import os
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from fitfrac.batching.jobs import Job, Plan
from fitfrac.batching.names import folder_names
from fitfrac.data.cells.text import fold
from fitfrac.data.reader import CaseFile
from fitfrac.data.series import CaseData
from fitfrac.inference.settings import build_problem
from fitfrac.support.errors import InputError
from fitfrac.support.options import OPTIONS

# A pool reads every region several times, which for a few is worth the memory.
_REGIONS_KEPT = 64


class Region(NamedTuple):
    """`asked` is the name or code to read it by, if it needs one. A name that the file lacks has no `folder`."""

    name: str
    asked: str | None
    folder: str | None


class RegionList:
    """A file, read once. Counts are parsed a region at a time, as their jobs are asked for."""

    def __init__(self, file: CaseFile, source: Any, reading: Mapping[str, Any], chosen: Sequence[str]) -> None:
        self._source, self._reading, self._file = source, reading, file
        self._read = lru_cache(_REGIONS_KEPT)(file.read)
        self._chosen = sorted(set(chosen)) or None
        listed, self.subject = self._file.regions, self._file.panel.name
        if chosen:
            known, unknown = self._resolve(chosen, listed)
        else:
            known, unknown = {name: name for name in listed} or self._whole_file(), []
        # Every region of the file counts here, so that choosing a few does not change their folders.
        folders = folder_names({*listed, *known})
        regions = [Region(name, asked, folders[name]) for name, asked in known.items()]
        regions += [Region(name, name, None) for name in unknown]
        self.regions = sorted(regions, key=lambda region: (fold(region.name), region.name))

    def job(self, region: Region, plan_for: Callable[[CaseData], Plan], given: Mapping[str, Any]) -> Job:
        """Return a region's job, or raise `InputError` if it cannot be fitted. `given` are the user's own options."""
        data = self._read(region.asked)
        plan = plan_for(data)
        build_problem(data, plan.settings)
        flags = {"region": region.name if region.asked else None, **self._reading, **given, "horizon": plan.horizon}
        # A pooled forecast cannot be made for one region alone.
        command, flags = (
            ("batch", flags | {"region": self._chosen, "pool": True}) if plan.settings.pool else ("forecast", flags)
        )
        return Job(data, plan, shlex.join(["fitfrac", command, _spelt(self._source, "DATA"), *_words(flags)]))

    def readable(self) -> Iterator[CaseData]:
        """Yield the data of each region that can be read, in their order."""
        for region in self.regions:
            with suppress(Exception):
                yield self._read(region.asked)

    def require_any(self, plan: Plan) -> None:
        """Refuse a run in which no region can be fitted, since then the fault is in the file or the options."""
        errors = []
        for region in self.regions:
            try:
                self.job(region, lambda data: plan, {})
                return
            except Exception as error:
                errors.append(error)
        if len(errors) > 1 and isinstance(errors[0], InputError):
            raise InputError(f"{errors[0]} No other region can be fitted either.")
        raise errors[0]

    def _whole_file(self) -> dict[str, str | None]:
        data = self._file.read()
        return {data.region or data.name: None}

    def _resolve(self, chosen: Sequence[str], listed: Sequence[str]) -> tuple[dict[str, str | None], list[str]]:
        """Match names and codes to the file's own names, each once."""
        exact, folded = set(listed), {fold(name): name for name in listed}
        known: dict[str, str | None] = {}
        unknown = []
        for asked in sorted(set(chosen)):
            if name := asked if asked in exact else folded.get(fold(asked)):
                known[name] = name
                continue
            with suppress(InputError):
                name = self._file.read(asked).region or asked
                known.setdefault(name, asked)
            if name is None:
                unknown.append(asked)
        return known, unknown


def _words(options: Mapping[str, Any]) -> Iterator[str]:
    """Write keyword arguments as flags, in an order of their own, so that equal options give equal pages."""
    for name, value in sorted(options.items(), key=lambda item: (item[0] != "region", item[0])):
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            yield flag
        elif value is not None and value is not False:
            for text in _texts(name, value):
                yield from [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _texts(name: str, value: Any) -> list[str]:
    if name in ("model", "disease", "cases", "deaths", "recovered", "active"):
        return [_spelt(value, "FILE")]
    if isinstance(value, Mapping):
        texts = [f"{key}={':'.join(map(str, item)) if name == 'bounds' else item}" for key, item in value.items()]
    else:
        texts = [str(item) for item in (value if isinstance(value, list | tuple) else [value])]
    return texts if name == "region" or OPTIONS[name].repeated else [",".join(texts)]


def _spelt(value: Any, stand_in: str) -> str:
    """A DataFrame, a dict or an open file has no spelling on the command line."""
    return str(value) if isinstance(value, str | int | os.PathLike) else stand_in
