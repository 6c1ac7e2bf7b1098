"""The values behind a figure over time, kept on its axes so that a page can show them on hover."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fitfrac.data.periods import Unit
from fitfrac.data.series import CaseData, unit_of
from fitfrac.reporting.figures import style
from fitfrac.reporting.numbers import significant
from fitfrac.support.arrays import Floats

# A plot is some 450 pixels wide, so a pointer could not tell more dates apart.
_MOST_DATES = 150


class Readout(NamedTuple):
    """One curve's values (n,), or (3, n) with their 95% limits.

    Without a `unit` they get two decimals. Estimates get three digits, and counts that are `exact` all of theirs.
    """

    label: str
    values: ArrayLike
    unit: Unit | None = None
    exact: bool = False


class Readouts(Artist):
    """Readouts at `times` (n,), each for the days (start, end]. It draws nothing."""

    def __init__(self, data: CaseData, times: ArrayLike, start: ArrayLike, end: ArrayLike, *readouts: Readout) -> None:
        super().__init__()
        self.set(visible=False, in_layout=False)
        self._data, self._spans, self._readouts = data, np.column_stack([start, end]).tolist(), readouts
        self._x = np.asarray(style.when(data, times))

    def lines(self) -> Iterator[tuple[float, str, list[str]]]:
        """Yield each x with its heading and a line for each readout. A long series is thinned, back from its end."""
        count, x = len(self._spans), self.convert_xunits(self._x)  # type: ignore[no-untyped-call]
        tables = [np.atleast_2d(np.asarray(one.values, dtype=float)).T.tolist() for one in self._readouts]
        for index in range(count - 1, -1, -max(-(-count // _MOST_DATES), 1)):
            pairs = zip(self._readouts, (table[index] for table in tables), strict=True)
            if lines := [_line(one, *values) for one, values in pairs if all(map(math.isfinite, values))]:
                yield float(x[index]), self._heading(*self._spans[index]), lines

    def _heading(self, start: int, end: int) -> str:
        period = self._data.period
        name = period.day(end) if end - start == 1 else period.name(start, end).split(" ", 1)[1].removeprefix("the ")
        return name[0].upper() + name[1:]


def add_readouts(
    ax: Axes, data: CaseData, times: ArrayLike, start: ArrayLike, end: ArrayLike, *readouts: Readout
) -> None:
    """Keep the values that are drawn at `times`, which stand for the days (start, end]."""
    ax.add_artist(Readouts(data, times, start, end, *readouts))


def reported(data: CaseData, name: str, values: Floats, covered: Floats) -> tuple[Readout, Readout]:
    """Return the readouts of reported `values` (n,). A row that has `covered` another span is drawn as an average."""
    unit, is_usual = unit_of(data, name), np.isclose(covered, 1)
    return (
        Readout("Reported", np.where(is_usual, values, np.nan), unit, exact=True),
        Readout(f"Reported, average {data.period.interval.each}", np.where(is_usual, np.nan, values), unit),
    )


def add_daily_readouts(ax: Axes, data: CaseData, times: ArrayLike, *readouts: Readout) -> None:
    """Keep values that each stand for the day on which they are drawn."""
    days = np.round(np.asarray(times, dtype=float)).astype(np.int64)
    add_readouts(ax, data, times, days - 1, days, *readouts)


def columns(ax: Axes) -> list[tuple[float, str]]:
    """Return the text for each date in view, with its place across the axes from 0 to 1, from left to right."""
    (left, right), texts = ax.get_xlim(), dict[float, list[str]]()
    for artist in ax.artists:
        for x, heading, lines in artist.lines() if isinstance(artist, Readouts) else ():
            texts.setdefault(x, [heading]).extend(lines)
    return [((x - left) / (right - left), "\n".join(texts[x])) for x in sorted(texts) if left <= x <= right]


def _line(readout: Readout, *values: float) -> str:
    middle, *limits = (_number(readout, value) for value in values)
    return f"{readout.label}: {middle}" + (f" ({limits[0]} to {limits[1]})" if limits else "")


def _number(readout: Readout, value: float) -> str:
    if readout.unit is None:
        return f"{value:z.2f}"
    is_whole = abs(value - round(value)) < 1e-6 and (readout.exact or abs(value) < 1000)
    if is_whole:
        return f"{value:z,.0f}"
    text = significant(round(value, readout.unit.decimals - 1), 3)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
