"""What the commands print with --json, with day numbers beside the nominal dates of undated data."""

import datetime as dt
from typing import Any

from fitfrac.data.series import day_number
from fitfrac.forecasting.nowcast import NowcastResult
from fitfrac.forecasting.result import ForecastResult
from fitfrac.inference.result import FitResult
from fitfrac.reporting import documents
from fitfrac.selection.comparison.contest import ComparisonResult
from fitfrac.selection.order.assessment import OrderResult


def document(result: documents.Result) -> dict[str, Any]:
    """Return what the result's command prints with --json."""
    content = documents.document(result)
    if isinstance(result, FitResult):
        _add_days(result, content["data"], [content])
    elif isinstance(result, OrderResult):
        _add_days(result.fit, content["data"], [content])
    elif isinstance(result, ForecastResult):
        _add_days(result.fit, content["fit"]["data"], [content["fit"]])
    elif isinstance(result, NowcastResult):
        _add_days(result.forecast.fit, content["fit"]["data"], [content["fit"]])
    elif isinstance(result, ComparisonResult):
        _add_days(result.finalists[1][1], content["data"], content["models"])
    return content


def _add_days(fit: FitResult, data: dict[str, Any], models: list[dict[str, Any]]) -> None:
    dated = fit.problem.data.dated
    start, end = (None, None) if dated else _day_numbers([data["start"], data["end"]])
    data |= {"dated": dated, "start_day": start, "end_day": end}
    for model in models:
        model["breakpoint_days"] = None if dated else _day_numbers(model["breakpoints"])


def _day_numbers(dates: list[str]) -> list[int]:
    return [day_number(dt.date.fromisoformat(date)) for date in dates]
