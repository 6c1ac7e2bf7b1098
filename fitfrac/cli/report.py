"""`fitfrac report`."""

from typing import Any

from fitfrac.cli.options import (
    FILES,
    FIT,
    flag,
    flags,
)
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed
from fitfrac.support.crew import crew

FLAGS = FIT | flags("horizon", window=flag("window", otherwise="the forecast continues the one fit")) | FILES


def command(source: str, out: Output, **given: Any) -> Displayed:
    """Writes report.html and forecast.csv.

    The parameters, the order and the forecast all come from one fit. --window gives the forecast a fit of its own.
    """
    # The other processes import while this one does.
    with crew(given.get("jobs"), "fitfrac.api.report"):
        from fitfrac.api.report import report

        result = report(source, **given)
        for name, content in result._files(out.command, out.figures, out.tables).items():
            out.add(name, content)
    return result
