"""`fitfrac report`."""

from fitfrac.cli.forecast import Window
from fitfrac.cli.options import DataFlags, Files, Horizon, ModelFlags, RunFlags, Source, given
from fitfrac.reporting.display import Displayed
from fitfrac.support.crew import crew


def command(
    source: Source,
    data: DataFlags,
    model: ModelFlags,
    run: RunFlags,
    out: Files,
    horizon: Horizon = None,
    window: Window = None,
) -> Displayed:
    """Writes report.html and forecast.csv.

    The parameters, the order and the forecast all come from one fit. --window gives the forecast a fit of its own.
    """
    # The other processes import while this one does.
    with crew(run.get("jobs"), "fitfrac.api.report"):
        from fitfrac.api.report import report

        result = report(source, **data, **model, **run, **given(horizon=horizon, window=window))
        for name, content in result._files(out.command, out.figures, out.tables).items():
            out.add(name, content)
    return result
