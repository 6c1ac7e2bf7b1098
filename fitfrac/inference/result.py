"""A finished fit."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fitfrac.inference.optimise import Mode
from fitfrac.inference.sampling.convergence import Diagnostics
from fitfrac.inference.settings import FitSettings
from fitfrac.objective.problem import Problem
from fitfrac.support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

# A posterior this close to its prior, in spread and in position, has learnt next to nothing.
_PRIOR_LIKE_SPREAD, _PRIOR_LIKE_SHIFT = 0.8, 0.8
# In prior standard deviations: the outer 4% of the prior.
_AT_BOUND = 1.75


class Estimate(NamedTuple):
    """One quantity with its 95% interval. `status` is fitted, derived or fixed; `note` is a reason for doubt."""

    estimate: float
    lower: float
    upper: float
    sd: float
    status: str
    prior: str
    note: str


REPEATS_PRIOR, AT_LOWER_BOUND, AT_UPPER_BOUND = "repeats its prior", "at its lower bound", "at its upper bound"
NOT_CONVERGED = "not converged"


@dataclass(frozen=True, eq=False)
class FitResult:
    """A posterior's optima and draws (n, size). MCMC draws run step by step: see `convergence.by_ensemble`."""

    problem: Problem
    settings: FitSettings
    modes: tuple[Mode, ...]
    draws: Floats
    diagnostics: Diagnostics
    warnings: tuple[str, ...] = ()

    @cached_property
    def parameter_draws(self) -> dict[str, Floats]:
        """Every quantity at every draw, each of shape (n,), in the order in which tables list them."""
        values, model = self.problem.parameters(self.draws), self.problem.model
        return {name: values[name] for name in (*model.parameters, "alpha", "R0", *values)}

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Every quantity's posterior median, or for least squares its optimum, with the central 95% interval."""
        best = self.problem.parameters(self.modes[0].z[None])
        priors = {coordinate.name: coordinate.describe() for coordinate in self.problem.space.coordinates}
        found = {}
        for name, draws in self.parameter_draws.items():
            lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], method="nearest").tolist()
            centre = float(best[name][0]) if self.settings.method == "least-squares" else median
            status = "fitted" if name in priors else "derived" if lower < upper else "fixed"
            doubts = [self.doubt(name), NOT_CONVERGED if status != "fixed" and not self.diagnostics.converged else ""]
            sd = 0.0 if status == "fixed" else float(draws.std())
            found[name] = Estimate(
                centre, lower, upper, sd, status, priors.get(name, ""), "; ".join(filter(None, doubts))
            )
        return found

    def doubt(self, name: str) -> str:
        """Say whether a free quantity presses against a bound or merely repeats its prior. Otherwise it is empty."""
        if name not in self.problem.space.names:
            return ""
        column = self.problem.names.index(name)
        prior, z = self.problem.space.coordinates[column].prior, self.draws[:, column]
        lower, median, upper = prior.from_standard(np.quantile(z, [0.025, 0.5, 0.975]))
        low, high = prior.support
        # Pressed means far out in the prior, and also nearer to the bound than the interval is wide.
        if np.median(z) < -_AT_BOUND and low != 0 and median - low < (upper - lower) / 2:
            return AT_LOWER_BOUND
        if np.median(z) > _AT_BOUND and high - median < (upper - lower) / 2:
            return AT_UPPER_BOUND
        return REPEATS_PRIOR if z.std() > _PRIOR_LIKE_SPREAD and abs(z.mean()) < _PRIOR_LIKE_SHIFT else ""

    def thinned(self, count: int) -> Floats:
        """Return at most `count` of the draws, chosen alike on every call."""
        return self.draws[np.random.default_rng(self.settings.seed).permutation(len(self.draws))[:count]]

    def summary(self) -> "pd.DataFrame":
        """Return a row per quantity, with the fields of `Estimate` as columns."""
        import pandas as pd

        return pd.DataFrame(list(self.estimates.values()), index=pd.Index(list(self.estimates), name="parameter"))

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac fit --json` prints."""
        problem, data = self.problem, self.problem.data
        return {
            "data": {
                "name": data.name,
                "start": data.date_of(1).isoformat(),
                "end": data.end.isoformat(),
                "series": list(data.series),
                "population": data.population,
                "notes": list(data.notes),
            },
            "model": problem.model.name,
            **asdict(problem.calculus),
            "likelihood": problem.likelihood,
            "transmission": problem.transmission.kind,
            "breakpoints": [data.date_of(day + 1).isoformat() for day in problem.transmission.breaks],
            "step": 1 / problem.steps_per_day,
            "method": self.settings.method,
            "seed": self.settings.seed,
            "parameters": {name: estimate._asdict() for name, estimate in self.estimates.items()},
            "log_likelihood": self.modes[0].log_likelihood,
            "diagnostics": asdict(self.diagnostics),
            "warnings": list(self.warnings),
        }
