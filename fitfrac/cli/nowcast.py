"""`fitfrac nowcast`."""

from functools import partial
from typing import Any

from fitfrac.cli.options import (
    FILES,
    QUICK_FIT,
    flags,
)
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed

FLAGS = QUICK_FIT | flags("window") | FILES


def command(source: str, out: Output, **given: Any) -> Displayed:
    """How counts fill in is learnt from the file's report dates or versions, or given by --truncation. Writes each
    incomplete count with its bands, and a figure.
    """
    from fitfrac.api.nowcast import nowcast

    result = nowcast(source, **given)
    out.add_table("nowcast", result.summary().set_index("end"))
    out.add_figure("nowcast", result.plot if result.fit.data.days > 14 else partial(result.plot, rolling=1))
    return result
