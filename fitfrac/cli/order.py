"""`fitfrac order`."""

from typing import Annotated

from fitfrac.cli.options import RUN, DataFlags, ModelFlags, OptionalFiles, RunFlags, Source, flag
from fitfrac.reporting.display import Displayed

_Bootstrap = Annotated[int | None, flag("--bootstrap", "N", "Add a parametric bootstrap of N replicates.", RUN)]


def command(
    source: Source, data: DataFlags, model: ModelFlags, run: RunFlags, out: OptionalFiles, bootstrap: _Bootstrap = None
) -> Displayed:
    """Also shows how the order moves with the start date, the transmission curve and the priors. DATA may be the
    folder of a saved fit. Whether the memory is real is a question for `fitfrac compare`.
    """
    from fitfrac.api.order import order

    result = order(source, **data, **model, **run, bootstrap=bootstrap)
    if out.folder is not None:
        out.add_table("order", result.summary())
        out.add_table("profile", result.profile())
        out.add_table("sensitivity", result.sensitivity())
        out.add_figure("order", result.plot)
        out.add_figure("sensitivity", result.plot_sensitivity)
    return result
