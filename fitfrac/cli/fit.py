"""`fitfrac fit`."""

from typing import Any

from fitfrac.cli.options import (
    FIT,
    OPTIONAL_FILES,
)
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed
from fitfrac.reporting.tables import render_table

FLAGS = FIT | OPTIONAL_FILES


def command(source: str, out: Output, **given: Any) -> Displayed:
    """The evidence decides whether transmission changed and whether there is memory.

    With --out it writes fit.json (which `forecast` and `analyze` take), fit.html, parameters.csv and fitted.csv, and a
    run that was interrupted continues where it stopped.
    """
    from fitfrac.api.fit import fit

    result = fit(source, **given)
    if out.folder is not None:
        from fitfrac.inference.storage import FILE_NAME, fit_text
        from fitfrac.reporting.findings import Findings

        out.add(FILE_NAME, fit_text(result._result, result.warnings))
        out.add_page("fit.html", Findings(fit=result._result))
        out.add("parameters.csv", render_table(result.summary(), "csv"))
        out.add("fitted.csv", render_table(result.fitted(), "csv"))
    return result
