"""`fitfrac inspect`."""

from typing import Any

from fitfrac.cli.options import (
    READ,
)
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import InputError

FLAGS = READ


def command(source: str, **given: Any) -> Displayed:
    """It lists the columns, dates, totals, repairs and regions, and plots the counts. DATA may be - for a pipe."""
    from fitfrac.data.layout.regions import RegionNeededError
    from fitfrac.data.reader import open_cases
    from fitfrac.reporting.inspection import Inspection

    try:
        return Inspection(open_cases(source, given))
    except RegionNeededError as error:
        raise InputError(error.in_full()) from error
