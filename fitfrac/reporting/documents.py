"""Each result as the JSON that its command prints, with its warnings in words."""

from dataclasses import asdict
from typing import Any

from fitfrac.forecasting.backtest import BacktestResult
from fitfrac.forecasting.nowcast import NowcastResult
from fitfrac.forecasting.result import ForecastResult
from fitfrac.inference.result import FitResult
from fitfrac.reporting.cautions import notes_of, warnings_of
from fitfrac.reporting.memory_text import caveat, reason
from fitfrac.selection.comparison.contest import ComparisonResult
from fitfrac.selection.order.assessment import OrderResult

Result = FitResult | ForecastResult | NowcastResult | OrderResult | ComparisonResult | BacktestResult


def document(result: Result) -> dict[str, Any]:
    """Return what the result's command prints with --json."""
    cautions = (*result.cautions, *(result.fit.cautions if isinstance(result, OrderResult) else ()))
    content = _comparison(result) if isinstance(result, ComparisonResult) else result.to_dict()
    fit = result.fit if isinstance(result, OrderResult) else result
    doubt = caveat(fit) if isinstance(fit, FitResult) else ""
    return content | {"notes": [*notes_of(cautions), *filter(None, [doubt])], "warnings": warnings_of(cautions)}


def comparison_rows(result: ComparisonResult) -> list[dict[str, Any]]:
    """Return each candidate's scores and warnings."""
    pairs = zip(result.rows, result.fits, strict=True)
    return [asdict(row) | {"warnings": tuple(warnings_of(fit.cautions))} for row, fit in pairs]


def _comparison(result: ComparisonResult) -> dict[str, Any]:
    fit = result.finalists[1][1].to_dict()
    return {
        "verdict": result.verdict,
        "reason": reason(result),
        "chance_of_memory": result.decision.chance,
        "models": comparison_rows(result),
        "held_out_days": result.held_out_days,
        **{name: fit[name] for name in ("data", "disease", "likelihood", "method", "seed")},
    }
