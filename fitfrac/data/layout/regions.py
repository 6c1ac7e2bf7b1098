"""Finding the strands that belong to the region that the user names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fitfrac.data import countries
from fitfrac.data.cells.text import fold, listing, quoted, shown
from fitfrac.data.files.table import find_name
from fitfrac.data.layout.panel import Panel
from fitfrac.data.options import ReadSettings
from fitfrac.support.errors import InputError, unknown_name

_SIZES = {"country": 0, "state": 1, "region": 1, "county": 2}


class RegionNeededError(InputError):
    """The file has several regions, and none was chosen."""

    regions: Sequence[str] = ()

    def in_full(self) -> str:
        """Return the message with every region listed."""
        return str(self).replace(listing(self.regions), "; ".join(self.regions), 1)


@dataclass(frozen=True)
class Selection:
    """A region's strands. `key` is the column that named it, and `summed` are keys that the user wants added up."""

    name: str | None
    key: int | None
    strands: list[int]
    summed: frozenset[int]


class Regions:
    """The regions of a panel, after the conditions of --where."""

    def __init__(self, panel: Panel, settings: ReadSettings) -> None:
        self.panel = panel
        self.allowed = set(range(len(panel.strands)))
        conditions = [(self._key_named(column), value) for column, value in settings.where]
        self.summed = frozenset(key for key, value in conditions if value == "*")
        self.fixed = [key for key, value in conditions if value != "*"]
        for key in set(self.fixed):
            values = [value for other, value in conditions if other == key and value != "*"]
            for value in values:
                if fold(value) not in panel.by_label[key]:
                    raise unknown_name(f"value of {shown(panel.keys[key].name)}:", value, panel.labels(key))
            self.allowed &= {strand for value in values for strand in panel.by_label[key][fold(value)]}
            self.summed |= {key} if len(values) > 1 else set()
        if not self.allowed:
            raise InputError(f"No row of {panel.name} meets every --where condition. Drop one of them.")
        self.order = sorted(range(len(panel.keys)), key=lambda key: panel.keys[key].rank)
        self.primary = self._primary_key(settings.region_column)
        if settings.region_column is not None and self.primary is not None:
            self.order = [self.primary]

    def names(self) -> list[str]:
        """Return each region's name, lengthened to 'Washington, Oregon' where the name alone is shared."""
        if self.primary is None:
            return []
        names = []
        for strands in self.panel.by_label[self.primary].values():
            kept = [strand for strand in strands if strand in self.allowed]
            if kept and (label := self.panel.strands[kept[0]][self.primary]):
                names += self._namesakes(self.primary, kept) or [label]
        return sorted(names, key=fold)

    def select(self, region: str | None) -> Selection:
        """Return the strands of `region`. A file with a single region needs none named."""
        if region is None:
            return self._only_region(sorted(self.allowed))
        key, strands = self._match(region) or self._match_country(region) or self._match_parts(region) or (None, [])
        if key is None:
            return self._unlisted(region)
        if namesakes := self._namesakes(key, strands):
            raise InputError(
                f"{self.panel.name} has several called {shown(region)}. Choose with --region: {quoted(namesakes)}."
            )
        key = self._naming_key(key, strands)
        label = self.panel.strands[strands[0]][key]
        shared = self._namesakes(key, self.panel.by_label[key][fold(label)])
        return Selection(self._full_name(key, strands[0]) if shared else label, key, strands, self.summed)

    def _key_named(self, column: str) -> int:
        names = [key.name for key in self.panel.keys]
        found = find_name(column, names)
        if found is None:
            raise unknown_name(f"column of labels in {self.panel.name}:", column, names)
        return found

    def _primary_key(self, column: str | None) -> int | None:
        if column is not None:
            return self._key_named(column)
        allowed = sorted(self.allowed)
        free = [key for key in self.order if key not in self.summed and self.panel.keys[key].level]
        varied = [key for key in free if len(self.panel.labels(key, allowed)) > 1]
        named = [key for key in free if key in self.fixed]
        if self.summed & {key for key in self.order if self.panel.keys[key].level}:
            # Codes and finer places vary with the column that is summed over.
            top = min(self.order.index(key) for key in self.summed)
            varied = [key for key in varied if self.order.index(key) < top]
        constant = [
            key for key in free if self.panel.labels(key, allowed) != [""] and len(self.panel.labels(key, allowed)) == 1
        ]
        above = [key for key in varied if not named or self.order.index(key) < self.order.index(named[-1])]
        names_only = [
            key for key in constant if not self.panel.keys[key].is_code and self.panel.keys[key].level != "continent"
        ]
        return next(iter(above or named[-1:] or names_only[-1:] or constant), None)

    def _only_region(self, strands: list[int]) -> Selection:
        names = self.names()
        if len(names) > 1:
            message = f"{self.panel.name} has {len(names):,} regions: {listing(names)}. Choose one with --region."
            if self.panel.layout == "regions across":
                message += " If these columns are not regions, name the one to read with --cases."
            error = RegionNeededError(message)
            error.regions = names
            raise error
        return Selection(next(iter(names), None), self.primary, strands, self.summed)

    def _within(self, key: int, label: str) -> list[int]:
        return [strand for strand in self.panel.by_label[key].get(fold(label), []) if strand in self.allowed]

    def _match(self, region: str) -> tuple[int, list[int]] | None:
        found = ((key, self._within(key, region)) for key in self.order if fold(region))
        return next((match for match in found if match[1]), None)

    def _match_country(self, region: str) -> tuple[int, list[int]] | None:
        """Match another name or the ISO code of a country in the file."""
        keys = [key for key in self.order if self.panel.keys[key].level in ("country", "place", "region")]
        country = countries.find_country(region) if keys else None
        for key in keys if country else ():
            for label in self.panel.labels(key):
                if (
                    countries.find_country(label) == country
                    and self.names_a_country(key, label)
                    and (strands := self._within(key, label))
                ):
                    return key, strands
        return None

    def _match_parts(self, region: str) -> tuple[int, list[int]] | None:
        """Match 'Cook, Illinois' or 'Illinois/Cook'."""
        parts = [part for part in re.split(r"[,/]", region) if fold(part)]
        found: list[dict[int, int]] = []
        for part in parts if 1 < len(parts) <= len(self.panel.keys) else ():
            found.append({strand: key for key in self._by_size() for strand in self._within(key, part)})
        shared = sorted(set.intersection(*map(set, found))) if found else []
        shared = [
            strand for strand in shared if len({match[strand] for match in found}) > 1 or len({*map(fold, parts)}) == 1
        ]
        if not shared:
            return None
        finest = max((match[strand] for match in found for strand in shared), key=self._by_size().index)
        return finest, [strand for strand in shared if any(match[strand] == finest for match in found)]

    def _unlisted(self, region: str) -> Selection:
        """Take a name that the file lacks as the name of the whole file, if it can be that."""
        allowed = sorted(self.allowed)
        if self.primary is None:
            return Selection(region, None, allowed, self.summed)
        country, labels = countries.find_country(region), {*map(fold, self.panel.labels(self.primary, allowed))}
        shared = len(labels & country.provinces) if country else 0
        if country and shared >= 0.7 * max(len(labels), len(country.provinces)):
            return Selection(country.name, None, allowed, self.summed | {self.primary})
        raise unknown_name(f"region in {self.panel.name}:", region, self.names())

    def names_a_country(self, key: int | None, name: str) -> bool:
        """Whether a label of this key is a country, and not a namesake such as the state of Georgia."""
        level = None if key is None else self.panel.keys[key].level
        if key is None or level == "country":
            return True
        labels = self.panel.labels(key)[:60]
        mostly = sum(countries.find_country(label) is not None for label in labels) >= 0.75 * len(labels)
        if mostly and len(labels) > 1 and level in ("place", "region"):
            return True
        return len(name) > 3 and not countries.is_province(name) and level != "county"

    def _by_size(self) -> list[int]:
        keys = self.panel.keys
        return sorted(range(len(keys)), key=lambda key: _SIZES.get(keys[key].level or "", 0))

    def _larger_keys(self, key: int) -> list[int]:
        keys = self.panel.keys
        size = _SIZES.get(keys[key].level or "", 0)
        return [
            k
            for k in reversed(self._by_size())
            if _SIZES.get(keys[k].level or "", 9) < size and not keys[k].is_code and k not in self.summed
        ]

    def _full_name(self, key: int, strand: int) -> str:
        varied = [other for other in self._larger_keys(key) if len(self.panel.by_label[other]) > 1]
        return ", ".join(filter(None, (self.panel.strands[strand][k] for k in [key, *varied])))

    def _namesakes(self, key: int, strands: list[int]) -> list[str]:
        names = list(dict.fromkeys(self._full_name(key, strand) for strand in strands))
        return names if len(names) > 1 else []

    def _naming_key(self, key: int, strands: list[int]) -> int:
        """For a region given by its code, find the column that holds its name."""
        for other in self.order if self.panel.keys[key].is_code else ():
            label = self.panel.strands[strands[0]][other]
            if (
                label
                and set(strands) == set(self._within(other, label))
                and len(self.panel.by_label[other]) > (len(self.panel.by_label[key]) > 1)
            ):
                return other
        for other in reversed(self._by_size()) if self.panel.keys[key].is_code and len(strands) == 1 else ():
            if (
                self.panel.keys[other].level == "county"
                and not self.panel.keys[other].is_code
                and self.panel.strands[strands[0]][other]
            ):
                return other
        return key
