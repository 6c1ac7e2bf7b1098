"""Fit fractional-order epidemic models to case counts, and forecast from them."""

import importlib
from typing import TYPE_CHECKING

from fitfrac.support import version as _version

__version__ = _version.VERSION

# Each public name is imported on first use, so that `fitfrac --help` never waits for numpy.
_MODULES = {
    "Simulation": "api.simulate",
    "simulate": "api.simulate",
    "Analysis": "api.analyze",
    "analyze": "api.analyze",
    "ComputationError": "support.errors",
    "FitfracError": "support.errors",
    "InputError": "support.errors",
    "Fit": "api.fit",
    "fit": "api.fit",
    "load_fit": "api.fit",
    "load": "api.load",
    "CaseData": "data.series",
    "Backtest": "api.backtest",
    "backtest": "api.backtest",
    "Forecast": "api.forecast",
    "forecast": "api.forecast",
    "Nowcast": "api.nowcast",
    "nowcast": "api.nowcast",
    "Order": "api.order",
    "order": "api.order",
    "Comparison": "api.compare",
    "compare": "api.compare",
    "Report": "api.report",
    "report": "api.report",
    "Batch": "api.batch",
    "batch": "api.batch",
    "save_table": "api.tables",
}

if TYPE_CHECKING:
    from fitfrac.api.analyze import Analysis as Analysis
    from fitfrac.api.analyze import analyze as analyze
    from fitfrac.api.backtest import Backtest as Backtest
    from fitfrac.api.backtest import backtest as backtest
    from fitfrac.api.batch import Batch as Batch
    from fitfrac.api.batch import batch as batch
    from fitfrac.api.compare import Comparison as Comparison
    from fitfrac.api.compare import compare as compare
    from fitfrac.api.fit import Fit as Fit
    from fitfrac.api.fit import fit as fit
    from fitfrac.api.fit import load_fit as load_fit
    from fitfrac.api.forecast import Forecast as Forecast
    from fitfrac.api.forecast import forecast as forecast
    from fitfrac.api.load import load as load
    from fitfrac.api.nowcast import Nowcast as Nowcast
    from fitfrac.api.nowcast import nowcast as nowcast
    from fitfrac.api.order import Order as Order
    from fitfrac.api.order import order as order
    from fitfrac.api.report import Report as Report
    from fitfrac.api.report import report as report
    from fitfrac.api.simulate import Simulation as Simulation
    from fitfrac.api.simulate import simulate as simulate
    from fitfrac.api.tables import save_table as save_table
    from fitfrac.data.series import CaseData as CaseData
    from fitfrac.support.errors import ComputationError as ComputationError
    from fitfrac.support.errors import FitfracError as FitfracError
    from fitfrac.support.errors import InputError as InputError

else:
    __all__ = sorted(_MODULES)

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module 'fitfrac' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"fitfrac.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__():
        return [*__all__, "__version__"]
