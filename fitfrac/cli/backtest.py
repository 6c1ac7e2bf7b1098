"""`fitfrac backtest`."""

from typing import Any

from fitfrac.cli.options import FILES, QUICK_FIT, flags
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed

FLAGS = QUICK_FIT | flags("horizon", "origins", "every", "window") | FILES


def command(source: str, out: Output, **given: Any) -> Displayed:
    """Each forecast sees only the rows up to its origin. The fractional and integer models are scored beside a flat
    baseline and a trend rule. Writes the scores, every past forecast, and a figure.
    """
    from fitfrac.api.backtest import backtest

    result = backtest(source, **given)
    out.add_table("scores", result.summary())
    out.add("forecasts.csv", result.forecasts().to_csv(index=False, float_format="%.8g", lineterminator="\n"))
    out.add_figure("backtest", result.plot)
    return result
