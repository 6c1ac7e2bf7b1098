"""Choosing which of a region's strands to add up, so that nobody is counted twice."""

from collections import defaultdict
from collections.abc import Callable

from fitfrac.data import countries
from fitfrac.data.cells.text import fold, quoted, shown
from fitfrac.data.cells.words import is_total_label, read_header
from fitfrac.data.layout.panel import Panel
from fitfrac.data.layout.regions import Selection
from fitfrac.support.errors import InputError

_NO_LABEL = ("", "na", "nan", "null", "none", "-")


class Parts:
    """The strands whose sum is the region. `size(strand)` is the sum of a strand's figures."""

    def __init__(self, panel: Panel, selection: Selection, size: Callable[[int], float]) -> None:
        self._panel, self._selection, self._size = panel, selection, size
        self.notes: list[str] = []
        self.strands = self._resolve(selection.strands, is_top=True)
        if len(self.strands) > 1:
            columns = [panel.keys[key].name for key in self._varied(self.strands) if not panel.keys[key].is_code]
            self.notes.append(
                f"The counts are the sum of {len(self.strands):,} series, over {quoted(columns) or 'codes'}."
            )

    def _varied(self, strands: list[int]) -> list[int]:
        """Return the keys that tell these strands apart: places before other labels, and large places first."""
        keys = self._panel.keys
        distinct = {key: len(self._panel.labels(key, strands)) for key in range(len(keys))}
        varied = [key for key, count in distinct.items() if count > 1]
        return sorted(varied, key=lambda key: (keys[key].level is None, keys[key].is_code, distinct[key]))

    def _resolve(self, strands: list[int], is_top: bool = False) -> list[int]:
        key = next(iter(self._varied(strands)), None) if len(strands) > 1 else None
        if key is None:
            return strands
        members = defaultdict(list)
        for strand in strands:
            members[self._panel.strands[strand][key]].append(strand)
        groups = {label: self._resolve(group) for label, group in members.items()}
        whole = self._whole(key, {label: sum(map(self._size, group)) for label, group in groups.items()})
        name = self._panel.keys[key].name
        if whole is not None:
            others = [label for label in groups if label != whole]
            hint = f" --where '{name}=*' adds them." if fold(whole) in _NO_LABEL else ""
            if is_top:
                own = f"{name} is {shown(whole) if whole else 'blank'}"
                self.notes.append(
                    f"The rows where {own} were taken as the whole, so {quoted(others, 3)} were not added.{hint}"
                )
            return groups[whole]
        divides_people = self._panel.keys[key].level or "stratum" in read_header(name).roles
        if not divides_people and key not in self._selection.summed:
            labels = list(groups)
            raise InputError(
                f"{self._panel.name} has a series for each {shown(name)}: {quoted(labels)}. "
                f"Choose one, as in --where {shown(f'{name}={labels[0]}')}, or add them up with --where '{name}=*'."
            )
        return [strand for group in groups.values() for strand in group]

    def _whole(self, key: int, sizes: dict[str, float]) -> str | None:
        """Return the label that already stands for all the others, if one does."""
        if totals := [label for label in sizes if is_total_label(label)]:
            return max(totals, key=sizes.__getitem__)
        largest = max(sizes, key=sizes.__getitem__)
        own, rest = sizes[largest], sum(sizes.values()) - sizes[largest]
        blanks = [
            label for label in sizes if fold(label) in _NO_LABEL and sizes[label] >= 0.8 * (own + rest - sizes[label])
        ]
        asked_to_sum = key in self._selection.summed
        if blanks and not asked_to_sum:
            return blanks[0]
        if self._is_the_region(largest) and (own >= 0.95 * rest and (own <= 1.1 * rest or self._is_country())):
            return largest
        # An age group coded 0, or a national row among those that the user sums.
        coded = asked_to_sum or (self._panel.keys[key].level is None and largest.isdecimal())
        return largest if coded and len(sizes) > 3 and own - rest <= 0.02 * own and rest - own <= 0.02 * own else None

    def _is_the_region(self, label: str) -> bool:
        name = self._selection.name or ""
        return fold(label) == fold(name) or (countries.find_country(label) or 0) == countries.find_country(name)

    def _is_country(self) -> bool:
        key = self._selection.key
        return key is None or self._panel.keys[key].level == "country"
