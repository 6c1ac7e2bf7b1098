"""`fitfrac compare`."""

from typing import Annotated, Any

from fitfrac.cli.options import MODEL, DataFlags, Group, ModelFlags, OptionalFiles, RunFlags, Source, flag
from fitfrac.reporting.display import Displayed

_Entrants = Annotated[
    dict[str, Any],
    Group(
        models=Annotated[str | None, flag("--models", "NAME,...", "Several models or files, such as sir,seir.", MODEL)],
        operators=Annotated[str | None, flag("--operators", "NAME,...", "Several derivatives.", MODEL)],
    ),
]


def command(
    source: Source, data: DataFlags, model: ModelFlags, entrants: _Entrants, run: RunFlags, out: OptionalFiles
) -> Displayed:
    """Every kind of transmission competes, whatever --transmission says; --breakpoints replaces the search for phases.
    The method defaults to laplace. With mcmc the table gains PSIS-LOO.
    """
    from fitfrac.api.compare import compare

    result = compare(source, **data, **model, **entrants, **run)
    if out.folder is not None:
        out.add_table("comparison", result.summary().drop(columns="warnings"))
        out.add_figure("evidence", result.plot)
        out.add_figure("rivals", result.plot_fits)
    return result
