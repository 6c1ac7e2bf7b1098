"""A region that is the total of the others: its paths are the sum of theirs, which each one keeps in its folder."""

import io
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fitfrac.data.series import CaseData, leading_of, unit_of
from fitfrac.forecasting.horizon import horizon_for
from fitfrac.forecasting.result import ForecastResult
from fitfrac.forecasting.totals import period_totals
from fitfrac.support.arrays import Floats

PATHS_FILE = "paths.npz"
_PERIODS_COMPARED = 4
# Parts that have failed or lag are made up for in proportion, if the rest have this share of the counts.
_ENOUGH = 0.8


def paths_file(result: ForecastResult) -> bytes:
    """Return a part's daily counts (horizon, paths), with their date and its latest counts, as numpy reads them."""
    data, name = result.data, result.series[0]
    counts = (result.pick()[1].reported[name] / unit_of(data, name).factor).astype(np.float32)
    arrays = {"counts": counts, "last_day": np.array(data.end.toordinal()), "recent": np.array(_recent(data))}
    content = io.BytesIO()
    # np.savez would stamp the time, and equal runs must give equal files.
    with zipfile.ZipFile(content, "w") as archive:
        for key, values in arrays.items():
            array = io.BytesIO()
            np.save(array, values)
            archive.writestr(zipfile.ZipInfo(f"{key}.npy"), array.getvalue(), zipfile.ZIP_DEFLATED, 1)
    return content.getvalue()


def summed_parts(total: CaseData, horizon: int | None, folders: Iterable[Path]) -> Floats | None:
    """Return the sum (horizon, paths) of the parts' daily counts, or None if too many are lacking."""
    days, summed, recent = horizon_for(total, horizon), np.zeros((1, 1)), 0.0
    for folder in folders:
        with np.load(folder / PATHS_FILE, allow_pickle=False) as part:
            if part["last_day"] == total.end.toordinal() and len(counts := part["counts"]) >= days:
                summed, recent = summed + counts[:days], recent + float(part["recent"])
    if not 0 < _ENOUGH * _recent(total) <= recent:
        return None
    # Rounding the running sum keeps whole counts whole.
    running: Floats = np.round(summed.cumsum(axis=0) * _recent(total) / recent)
    return np.diff(running, axis=0, prepend=0)


def _recent(data: CaseData) -> float:
    name, edges = leading_of(data).name, data.period.at_least_weekly.edges(-_PERIODS_COMPARED)
    return float(np.nansum(period_totals(data, name, edges)) / unit_of(data, name).factor)
