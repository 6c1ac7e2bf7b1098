"""`fitfrac order`."""

from typing import Any

from fitfrac.cli.options import FIT, OPTIONAL_FILES, flags
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed

FLAGS = FIT | flags("bootstrap") | OPTIONAL_FILES


def command(source: str, out: Output, **given: Any) -> Displayed:
    """Also shows how the order moves with the start date, the transmission curve and the priors. DATA may be the
    folder of a saved fit. Whether the memory is real is a question for `fitfrac compare`.
    """
    from fitfrac.api.order import order

    result = order(source, **given)
    if out.folder is not None:
        out.add_table("order", result.summary())
        out.add_table("profile", result.profile())
        out.add_table("sensitivity", result.sensitivity())
        out.add_figure("order", result.plot)
        out.add_figure("sensitivity", result.plot_sensitivity)
    return result
