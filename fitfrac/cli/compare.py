"""`fitfrac compare`."""

from typing import Any

from fitfrac.cli.options import OPTIONAL_FILES, QUICK_FIT, flags
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed

FLAGS = QUICK_FIT | flags("models", "operators") | OPTIONAL_FILES


def command(source: str, out: Output, **given: Any) -> Displayed:
    """Every kind of transmission competes, whatever --transmission says; --breakpoints replaces the search for phases.
    With --method mcmc the table gains PSIS-LOO.
    """
    from fitfrac.api.compare import compare

    result = compare(source, **given)
    if out.folder is not None:
        out.add_table("comparison", result.summary().drop(columns="warnings"))
        out.add_figure("evidence", result.plot)
        out.add_figure("rivals", result.plot_fits)
    return result
