"""A small bar chart of a series, in text."""

import sys

import numpy as np

from fitfrac.data.series import CaseData, Series, unit_of
from fitfrac.reporting.nouns import noun
from fitfrac.reporting.numbers import count, significant
from fitfrac.support.arrays import Floats

_BLOCKS, _ASCII = " ▁▂▃▄▅▆▇█", " ..::||##"
_UNKNOWN = "?"


def terminal_plot(data: CaseData, series: Series, width: int = 66, height: int = 7, ahead: Floats | None = None) -> str:
    """Draw the count per reporting interval. A long interval is spread over its days, and '?' marks unknown ones.

    `ahead` continues it with a forecast for each day in the user's unit, which '=' marks.
    """
    daily, period, unit = np.full(data.days, np.nan), data.period, unit_of(data, series.name)
    values = series.values * unit.factor / (1 if series.is_level else period.covered(series.start, series.end))
    for start, end, value in zip(series.start, series.end, values, strict=True):
        daily[start:end] = value
    if ahead is not None:
        daily = np.append(daily, ahead * (1 if series.is_level else period.interval.mean_days))
    stretched = np.repeat(daily, max(width // len(daily), 1))
    spans = np.array_split(stretched, min(width, len(stretched)))
    bars = np.array([np.nan if np.isnan(span).all() else np.nanmean(span) for span in spans])
    top = float(np.nanmax(bars)) or 1.0
    eighths = np.ceil(np.nan_to_num(bars) / top * 8 * height).astype(int)
    blocks = _BLOCKS if (getattr(sys.stdout, "encoding", None) or "").lower().startswith("utf") else _ASCII
    rows = ["".join(blocks[fill] for fill in np.clip(eighths - 8 * row, 0, 8)) for row in reversed(range(height))]
    scale = [count(top) if top >= 10 else significant(top, 2), *[""] * (height - 2), "0"]
    margin = len(scale[0])
    first, last = data.label(max(data.start, data.origin)), data.label(data.date_of(len(daily)))
    if period.is_named:
        first, last = period.at(1), period.at(len(daily))
    known = round(len(bars) * data.days / len(daily))
    days_a_bar = max(map(len, spans))
    averaged = f", averaged over up to {days_a_bar} days" if days_a_bar > period.interval.mean_days else ""
    lines = [
        f"{noun(series.name).capitalize()}{'' if series.is_level else f' per {period.noun}'} {unit.words}".strip()
        + averaged
        + ("" if ahead is None else ", with the forecast over ==="),
        *(f"{label:>{margin}} |{row}".rstrip() for label, row in zip(scale, rows, strict=True)),
        f"{'':{margin}} +" + "".join(_UNKNOWN if np.isnan(bar) else "-="[at >= known] for at, bar in enumerate(bars)),
        f"{'':{margin}}  {first}  {last:>{max(len(bars) - len(first) - 2, 0)}}",
    ]
    return "\n".join(lines)
