"""Solving a setting forward in time, for the analyses that need more than its equilibria."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fitfrac.analysis.setting import Setting
from fitfrac.models.simulation import SimulationResult, run_simulation
from fitfrac.models.sweep import make_sweep
from fitfrac.solvers.schemes import DEFAULT_SCHEME


class Outbreak(NamedTuple):
    """Where runs start, or None for the model's example, and how long they last in the model's unit of time."""

    initial: Mapping[str, Any] | None
    days: int

    def solve(self, setting: Setting) -> SimulationResult:
        """Solve every member of a setting in one batch, as `simulate` would."""
        model = setting.model
        sweep = make_sweep(model, setting.parameters, self.initial, setting.population, setting.alpha, paired=True)
        return run_simulation(model, sweep, setting.fractional_operator, self.days, None, DEFAULT_SCHEME)
