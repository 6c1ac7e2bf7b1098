"""`fitfrac forecast`."""

from typing import TYPE_CHECKING, Any

from fitfrac.cli.options import FILES, FIT, flags
from fitfrac.cli.output import Output
from fitfrac.reporting.display import Displayed, Message
from fitfrac.support.options import OUTPUT, READING_OPTIONS, RUN, Option

if TYPE_CHECKING:
    from fitfrac.api.forecast import Forecast

_HUB = ("location", "target", "reference_date")
_OWN = flags(
    *("horizon", "window", "hubverse", *_HUB),
    scenario=Option(RUN, "TEXT", "A change in transmission, such as 'masks=-30% from 2021-01-08'.", repeated=True),
    threshold=Option(RUN, "N", "Give the chance that a row of the data will exceed this value.", kind=float | None),
    paths=Option(OUTPUT, "", "Also write every simulated path, as paths.csv.", "off"),
)
FLAGS = FIT | _OWN | FILES


def command(
    source: str,
    out: Output,
    horizon: int | None = None,
    scenario: list[str] | None = None,
    threshold: float | None = None,
    paths: bool = False,
    hubverse: bool = False,
    **given: Any,
) -> Displayed:
    """From data, the latest weeks are fitted as by `fitfrac fit`. DATA may instead be the folder of
    a saved fit, which is continued as it is. Writes report.html, forecast.csv and reproduction.csv.
    """
    from fitfrac.api.fit import Fit
    from fitfrac.api.forecast import forecast, subject_of
    from fitfrac.forecasting.export import hub_calendar
    from fitfrac.forecasting.horizon import check_horizon, horizon_for
    from fitfrac.forecasting.result import check_threshold
    from fitfrac.reporting.forecast_text import threshold_sentence

    if threshold is not None:
        check_threshold(threshold)
    check_horizon(horizon)
    reading, hub = ({key: given.pop(key) for key in keys if key in given} for keys in (READING_OPTIONS, _HUB))
    subject = subject_of(source, reading, given.get("model"))
    if hubverse or hub:
        loaded = subject.data if isinstance(subject, Fit) else subject
        hub_calendar(loaded, horizon_for(loaded, horizon), hub.get("reference_date"))
    made = forecast(subject, horizon, scenarios=scenario, **given)
    if hubverse or hub:
        from fitfrac.reporting.tables import render_table

        out.add("hubverse.csv", render_table(made.to_hubverse(**hub), "csv"))
    if paths:
        out.add("paths.csv", made.draws().to_csv(index=False, float_format="%.10g", lineterminator="\n"))
    _add_files(made, out)
    if threshold is None:
        return made
    chance = {"threshold": {"count": threshold, "chance": made.chance_above(threshold)}}
    answer, *rest = made._blocks()
    return Message([answer, threshold_sentence(made._result, threshold), *rest], made.to_dict() | chance, made.warnings)


def _add_files(made: "Forecast", out: Output) -> None:
    from fitfrac.forecasting.export import QUANTILE_COLUMNS, forecast_csv, quantile_rows
    from fitfrac.reporting.findings import Findings
    from fitfrac.reporting.tables import Table

    result = made._result
    out.add_page("report.html", Findings(forecast=result))
    out.add("forecast.csv", forecast_csv(result))
    out.add("reproduction.csv", made.reproduction_number().to_csv(float_format="%.4g", lineterminator="\n"))
    if result.scenarios:
        rows = [(name, *row) for name in result.paths for row in quantile_rows(result, name)]
        out.add("scenarios.csv", Table(("scenario", *QUANTILE_COLUMNS), rows).to_csv())
