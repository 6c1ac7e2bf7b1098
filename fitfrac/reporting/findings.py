"""The results that a page is made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fitfrac.data.series import CaseData
    from fitfrac.forecasting.backtest import BacktestResult
    from fitfrac.forecasting.result import ForecastResult
    from fitfrac.inference.comparison.contest import ComparisonResult
    from fitfrac.inference.order.assessment import OrderResult
    from fitfrac.inference.result import FitResult


@dataclass(frozen=True)
class Findings:
    """A forecast or a fit or both, with any other parts. `missing` says, by a field's name, why a part is absent."""

    forecast: ForecastResult | None = None
    fit: FitResult | None = None
    order: OrderResult | None = None
    comparison: ComparisonResult | None = None
    backtest: BacktestResult | None = None
    missing: Mapping[str, str] = field(default_factory=dict)

    @property
    def main_fit(self) -> FitResult:
        """The fit whose parameters are shown: the one to all the data if there is one, or else the forecast's."""
        if self.fit is not None:
            return self.fit
        if self.forecast is None:
            raise ValueError("Findings need a fit or a forecast.")
        return self.forecast.fit

    @property
    def data(self) -> CaseData:
        """All the data that were given."""
        return self.forecast.data if self.forecast else self.main_fit.problem.data

    @property
    def fit_warnings(self) -> tuple[str, ...]:
        """Reasons to distrust the parameters, the order and the verdict, each once."""
        parts = (self.fit, self.order, self.comparison)
        return tuple(dict.fromkeys(text for part in parts if part for text in part.warnings))
