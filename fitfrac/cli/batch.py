"""`fitfrac batch`."""

import csv
import os
from pathlib import Path
from typing import Any

from fitfrac.cli.options import FILES, QUICK_FIT, flag, flags
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import ComputationError, InputError

_HUB = ("hubverse", "target", "reference_date", "hub_config", "samples")
_OWN = flags(
    *("horizon", "window", "pool", "scheduler", "time_limit", *_HUB),
    region=flag("region", help="A region to take.", otherwise="all", repeated=True),
    regions=flag("regions", help="The regions to take: a list, or a file with a name on each line."),
)
FLAGS = QUICK_FIT | _OWN | FILES


def command(source: str, out: Output, **given: Any) -> Displayed:
    """Writes index.html, summary.csv, weeks.csv and a folder for each region. A region that fails is recorded with
    its reason, and the rest go on.

    Running the command again skips the regions that are finished, unless their data or the settings have changed.
    """
    from fitfrac.api.batch import batch

    if "regions" in given:
        given["regions"] = _listed(given["regions"])
    out.if_stopped = "Stopped. Finished regions are kept: run the same command to go on."
    result = batch(source, out=str(out.folder), figures=out.figures, tables=out.tables, **given)
    names = ["index.html", "summary.csv", "weeks.csv", *(["hubverse.csv"] if given.keys() & _HUB else [])]
    out.written += [result.folder / name for name in names]
    if not result.to_dict()["ok"]:
        out.failure = ComputationError("Every region failed. summary.csv has the reasons.")
    return result


def _listed(text: str) -> list[str]:
    """Read the names in a file, or in a list, where one that holds a comma is put in double quotes."""
    try:
        if os.path.isfile(text):  # noqa: PTH113  (Path.is_file raises for a list that is longer than any path)
            names = Path(text).read_text(encoding="utf-8-sig").splitlines()
        else:
            names = next(csv.reader([text], skipinitialspace=True))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"Cannot read --regions: {error}. Give A,B,C or a UTF-8 file with a name a line.") from error
    return [name for name in names if name.strip()]
