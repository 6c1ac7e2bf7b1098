"""A finished fit: draws from one or more candidate models, each in proportion to its posterior probability."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fitfrac.inference.optimise import Candidate, normalised
from fitfrac.inference.sampling.convergence import Diagnostics
from fitfrac.inference.settings import LEAST_SQUARES, FitSettings
from fitfrac.models.definition import PERSON_TO_PERSON
from fitfrac.objective.points import stay_name
from fitfrac.objective.problem import Problem
from fitfrac.objective.space import Coordinate
from fitfrac.support.arrays import Floats, Ints
from fitfrac.support.cautions import Caution

if TYPE_CHECKING:
    import pandas as pd

# A posterior this close to its prior, in spread and in position, has learnt next to nothing.
_PRIOR_LIKE_SPREAD, _PRIOR_LIKE_SHIFT = 0.8, 0.8
# In prior standard deviations: the outer 4% of the prior.
_AT_BOUND = 1.75
_TRADE_OFF_CORRELATION = 0.85
_FEWEST_TO_JUDGE = 50


class Estimate(NamedTuple):
    """One quantity with its 95% interval. `status` is fitted, derived or fixed; `note` limits what it means."""

    estimate: float
    lower: float
    upper: float
    sd: float
    status: str
    prior: str
    note: str


REPEATS_PRIOR, AT_LOWER_BOUND, AT_UPPER_BOUND = "repeats its prior", "at its lower bound", "at its upper bound"
NOT_CONVERGED, POORLY_DETERMINED = "not converged", "poorly determined"
# The code of the note that a series starts too late to show R0.
LATE_START = "late-start"


@dataclass(frozen=True, eq=False)
class FitResult:
    """`owners` (n,) says from which candidate each draw comes, and `points` holds each candidate's own (count, size).

    MCMC draws run step by step: see `convergence.by_ensemble`. The candidates share their data, model and observations.
    """

    settings: FitSettings
    candidates: tuple[Candidate, ...]
    points: tuple[Floats, ...]
    owners: Ints
    diagnostics: Diagnostics
    cautions: tuple[Caution, ...] = ()

    @cached_property
    def weights(self) -> Floats:
        """Each candidate's posterior probability."""
        return normalised([one.log_weight for one in self.candidates])

    @property
    def prior_weights(self) -> Floats:
        """Each candidate's prior probability."""
        return normalised([one.log_prior for one in self.candidates])

    @property
    def leading(self) -> Candidate:
        """The likeliest candidate."""
        return self.candidates[int(self.weights.argmax())]

    @property
    def problem(self) -> Problem:
        """The likeliest candidate's problem, which stands for all in what they share."""
        return self.leading.problem

    @property
    def chance_of_memory(self) -> float | None:
        """The posterior probability that the order is below 1, or None where that was not weighed."""
        return self._chance_of_memory(self.weights)

    @property
    def prior_chance_of_memory(self) -> float | None:
        """The same before the data were seen."""
        return self._chance_of_memory(self.prior_weights)

    @property
    def counts_people_again(self) -> bool:
        """Whether the depletion of the susceptible fades, so that the same people can be infected again."""
        problem = self.problem
        orders = self.over_draws(
            lambda one, z: problem.fractional_operator.depletion_order(problem.model, one.at(z).orders)
        )
        return bool(np.median(orders) < 1)

    @property
    def chances_of_transmission(self) -> dict[str, float]:
        """The posterior probability of each kind of transmission that was tried, the likeliest first."""
        kinds = np.array([one.problem.transmission.kind for one in self.candidates])
        chances = {str(kind): min(float(self.weights[kinds == kind].sum()), 1.0) for kind in kinds}
        return dict(sorted(chances.items(), key=lambda item: -item[1]))

    def parts(self, most: int | None = None) -> list[tuple[Problem, Floats, Ints]]:
        """Return each problem that has draws, its points, and their places. `most` thins them, alike on every call."""
        chosen = np.ones(len(self.owners), dtype=bool)
        if most is not None:
            chosen[np.random.default_rng(self.settings.seed).permutation(len(chosen))[most:]] = False
        return [
            (candidate.problem, z[chosen[self.owners == index]], places)
            for index, (candidate, z) in enumerate(zip(self.candidates, self.points, strict=True))
            if (places := np.flatnonzero(self.owners[chosen] == index)).size
        ]

    def over_draws(self, function: Callable[[Problem, Floats], Floats], most: int | None = None) -> Floats:
        """Return `function(problem, z)`, whose last axis runs over the points, for every draw or for `most` of them."""
        parts = self.parts(most)
        values = np.concatenate([function(problem, z) for problem, z, _ in parts], axis=-1)
        ordered: Floats = values[..., np.concatenate([places for _, _, places in parts]).argsort()]
        return ordered

    @cached_property
    def parameter_draws(self) -> dict[str, Floats]:
        """Every quantity at every draw, each of shape (n,), in the order in which tables list them."""
        with_medians = bool(np.median(self.over_draws(lambda problem, z: problem.at(z).alpha)) < 1)
        return self.draws_of(list(_quantities_at(self.problem, self.leading.best, with_medians)), with_medians)

    def draws_of(self, names: Sequence[str], with_medians: bool = True) -> dict[str, Floats]:
        """Return the named quantities at every draw. The median stays are slow to find, and can be left out."""

        def table(problem: Problem, z: Floats) -> Floats:
            values = _quantities_at(problem, z, with_medians)
            return np.array([values[name] for name in names])

        return dict(zip(names, self.over_draws(table), strict=True))

    @cached_property
    def coordinates(self) -> dict[str, Coordinate]:
        """The quantities that some candidate fits."""
        return {
            one.name: one
            for candidate in (*self.candidates, self.leading)
            for one in candidate.problem.space.coordinates
        }

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Every quantity's posterior median, or for least squares its optimum, with the central 95% interval."""
        best, found = _quantities_at(self.problem, self.leading.best, True), {}
        is_late = any(one.code == LATE_START for one in self.cautions)
        vague = ("R0", PERSON_TO_PERSON, self.problem.model.transmission) if is_late else ()
        for name, draws in self.parameter_draws.items():
            lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975], method="nearest").tolist()
            centre = float(best[name][0]) if self.settings.method == LEAST_SQUARES else median
            status = "fitted" if name in self.coordinates else "derived" if upper - lower > 1e-9 * upper else "fixed"
            unseen, stalled = POORLY_DETERMINED * (name in vague), NOT_CONVERGED * (not self.diagnostics.converged)
            limits = [unseen, self.doubt(name), self._trade_offs.get(name), stalled]
            note = "" if status == "fixed" else "; ".join(filter(None, limits))
            sd = 0.0 if status == "fixed" else float(draws.std())
            found[name] = Estimate(centre, lower, upper, sd, status, self._prior_text(name), note)
        return found

    def standard(self, name: str) -> Floats:
        """Return a fitted quantity's standard normal coordinate at each draw. It is NaN where it was held fixed."""
        return self.over_draws(
            lambda problem, z: z[:, problem.names.index(name)] if name in problem.names else np.full(len(z), np.nan)
        )

    def doubt(self, name: str) -> str:
        """Say whether a fitted quantity presses against a bound or merely repeats its prior. Otherwise it is empty."""
        if name not in self.coordinates:
            return ""
        z = self.standard(name)
        if np.isnan(z).mean() > 0.5:
            return ""
        z = z[~np.isnan(z)]
        # Candidates can cut one prior differently, so the others' draws may lie beyond the leader's bound.
        values = [
            problem.space.prior(name).from_standard(points[:, problem.names.index(name)])
            for problem, points, _ in self.parts()
            if name in problem.names
        ]
        lower, median, upper = np.quantile(np.concatenate(values), [0.025, 0.5, 0.975])
        low, high = self.coordinates[name].prior.support
        # Pressed means far out in the prior, and also nearer to the bound than the interval is wide.
        # A skewed interval is always that near a tiny bound, so it must come within a factor of 2 as well.
        if np.median(z) < -_AT_BOUND and 0 <= lower - low < abs(low) and median - low < (upper - lower) / 2:
            return AT_LOWER_BOUND
        if np.median(z) > _AT_BOUND and high - median < (upper - lower) / 2:
            return AT_UPPER_BOUND
        return REPEATS_PRIOR if z.std() > _PRIOR_LIKE_SPREAD and abs(z.mean()) < _PRIOR_LIKE_SHIFT else ""

    def summary(self) -> "pd.DataFrame":
        """Return a row per quantity, with the fields of `Estimate` as columns."""
        import pandas as pd

        return pd.DataFrame(list(self.estimates.values()), index=pd.Index(list(self.estimates), name="parameter"))

    def to_dict(self) -> dict[str, Any]:
        """Return what `fitfrac fit --json` prints, but for the warnings."""
        problem, data, disease = self.problem, self.problem.data, self.settings.disease
        return {
            "data": {
                "name": data.name,
                "start": data.date_of(1).isoformat(),
                "end": data.end.isoformat(),
                "dated": data.dated,
                "series": list(data.series),
                "population": data.population,
                "notes": list(data.notes),
            },
            "model": problem.model.name,
            "disease": disease.name if disease else None,
            **asdict(problem.fractional_operator),
            "likelihood": problem.leading.errors,
            "transmission": next(iter(self.chances_of_transmission)),
            "chances_of_transmission": self.chances_of_transmission,
            "breakpoints": [data.date_of(day + 1).isoformat() for day in problem.transmission.breaks],
            "time_unit": problem.model.time_unit,
            "step": problem.step,
            "method": self.settings.method,
            "seed": self.settings.seed,
            "parameters": {name: estimate._asdict() for name, estimate in self.estimates.items()},
            "chance_of_memory": self.chance_of_memory,
            "prior_chance_of_memory": self.prior_chance_of_memory,
            "log_likelihood": self.leading.optima[0].log_likelihood,
            "diagnostics": asdict(self.diagnostics),
        }

    def _chance_of_memory(self, weights: Floats) -> float | None:
        fractional = np.array([one.problem.is_fractional for one in self.candidates])
        return None if fractional.all() or not fractional.any() else min(float(weights[fractional].sum()), 1.0)

    def _prior_text(self, name: str) -> str:
        if name not in self.coordinates:
            return ""
        own = {
            one.problem.transmission.label: one.problem.space.coordinates[one.problem.names.index(name)]
            for one in self.candidates
            if name in one.problem.space.names
        }
        widest = min(self.coordinates[name], *own.values(), key=lambda one: one.prior.support[0])
        text = widest.describe()
        for label, one in own.items():
            if one.prior.support[0] > widest.prior.support[0]:
                text += f"; from {one.prior.support[0]:g} if transmission is {label}"
        chance = self.prior_chance_of_memory if name == "alpha" else None
        return text if chance is None else f"1, or with a chance of {chance:.2g} {text}"

    @cached_property
    def _trade_offs(self) -> dict[str, str]:
        """The note on each rate, order or reporting fraction that is closely correlated with others."""
        problem, z = self.problem, self.points[int(self.weights.argmax())]
        judged = {*problem.model.parameters, "R0", *problem.order_names, "reporting"}
        names = [name for name in problem.space.names if name in judged]
        if len(names) < 2 or len(z) < _FEWEST_TO_JUDGE:
            return {}
        with np.errstate(all="ignore"):
            linked = np.abs(np.corrcoef(z[:, [problem.names.index(name) for name in names]].T)) > _TRADE_OFF_CORRELATION
        np.fill_diagonal(linked, False)
        return {
            name: f"trades off with {' and '.join(compress(names, row))}"
            for name, row in zip(names, linked, strict=True)
            if row.any()
        }


def _quantities_at(problem: Problem, z: Floats, with_medians: bool) -> dict[str, Floats]:
    """Return every quantity at the points `z`, and if asked the median stays."""
    points = problem.at(z)
    medians = points.median_stays() if with_medians else {}
    return points.quantities() | {f"median_{stay_name(name, problem.model)}": days for name, days in medians.items()}
