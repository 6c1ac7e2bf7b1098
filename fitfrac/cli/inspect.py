"""`fitfrac inspect`."""

from fitfrac.cli.options import DataFlags, Source
from fitfrac.reporting.display import Displayed
from fitfrac.support.errors import InputError


def command(source: Source, data: DataFlags) -> Displayed:
    """It lists the columns, dates, totals, repairs and regions, and plots the counts. DATA may be - for a pipe."""
    from fitfrac.data.layout.regions import RegionNeededError
    from fitfrac.data.reader import open_cases
    from fitfrac.reporting.inspection import Inspection

    try:
        return Inspection(open_cases(source, data))
    except RegionNeededError as error:
        raise InputError(error.in_full()) from error
