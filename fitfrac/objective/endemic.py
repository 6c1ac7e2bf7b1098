"""Starting a fit at or near the endemic equilibrium, which moves with the fitted rates."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from fitfrac.analysis.disease_free import disease_free_states, reproduction_at
from fitfrac.analysis.endemic import Balance
from fitfrac.analysis.field import Field
from fitfrac.analysis.structure import Structure
from fitfrac.models.definition import Model, Values
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.models.waiting_time import has_endless_stays
from fitfrac.objective.observation.observation import Observation
from fitfrac.objective.space import Space, initial_name
from fitfrac.objective.transmission.laws import WAVES
from fitfrac.objective.transmission.process import Pace
from fitfrac.objective.typical import median_rates
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError

# The fitted quantity: the odds of being infected on day 0, over those at equilibrium. A fit that has it starts so.
EQUILIBRIUM_RATIO = "equilibrium_ratio"
_STARTS, _ITERATIONS = 8, 25
# Counts look endemic if each covers a month or more, for two years, and the first year has this share of the mean.
_SHORTEST_REPORT, _SHORTEST_SPAN, _LOWEST_FIRST_YEAR = 28, 700, 0.1
# However level the past, counts may change by 3% a year.
_LEAST_CHANGE_A_DAY = 0.03 / 365


def looks_endemic(model: Model, leading: Observation) -> bool:
    """Whether a disease that can persist was evidently there before the counts began."""
    reports = leading.reports
    if not model.renews or np.median(np.diff(reports.end, prepend=reports.start[0])) < _SHORTEST_REPORT:
        return False
    rates = reports.values / (1 if leading.is_level else reports.end - reports.start)
    first_year = rates[reports.start < reports.start[0] + 365].mean()
    return bool(reports.end[-1] >= _SHORTEST_SPAN and first_year > _LOWEST_FIRST_YEAR * rates.mean())


def steadied(pace: Pace, leading: Observation) -> Pace:
    """Slow the drift until it changes the counts, from one report to the next, about as much as they have changed."""
    changes = np.diff(np.log(leading.per_day(0.5))) / np.diff(leading.reports.end)
    daily = np.sqrt(np.mean(changes**2) + _LEAST_CHANGE_A_DAY**2)
    usual = np.sqrt(WAVES.covariance(np.zeros(1), np.zeros(1))[0, 0])
    return replace(pace, scale=min(pace.scale, float(daily / usual)))


class _OwnPoolsBalance(Balance):
    """Holds the conserved totals at each member's own pools, whose sizes may be fitted."""

    def equations(self, field: Field, points: Floats) -> tuple[Floats, Floats]:
        residuals, slopes = super().equations(field, points)
        structure, sizes = self.structure, field.model.pool_sizes(field.rates, field.population)
        for name, size in sizes.items() if len(structure.conserved) else ():
            row = field.model.compartments.index(name)
            gap = (structure.reference[row] - size) / structure.reference.sum()
            residuals[:, -len(structure.conserved) :] += np.outer(gap, structure.conserved[:, row])
        return residuals, slopes


@dataclass(frozen=True, eq=False)
class EndemicStart:
    """An endemic equilibrium at typical rates, as a `root` of `balance`. Those at other rates are found from it."""

    balance: Balance
    root: Floats
    reproduction: float

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, space: Space, model: Model, population: float, operator: FractionalOperator) -> "EndemicStart | None":
        """Return the most infected equilibrium at the priors' medians, with R0 raised from 2 until there is one."""
        rates = {name: np.atleast_1d(rate) for name, rate in median_rates(space, model, population).items()}
        if operator.keeps_count and has_endless_stays(model, {**rates, "N": population}):
            raise InputError(
                f"Under the waiting-time operator the model {model.name!r} has no endemic equilibrium to start from, "
                "since a mean stay is infinite. Mark its flows of natural death memory = false, or give the start, "
                f"as with --set {initial_name(model.infected[-1])}=1000."
            )
        resting, values = operator.at_rest(model, rates, np.ones(1))
        field = Field(resting, {name: np.asarray(value) for name, value in values.items()}, population)
        r0 = model.r0(rates, population)
        for wanted in (2, 8, 32):
            raised = field.with_transmission(field.transmission * (wanted / r0) ** (1 / model.r0_power))
            if not np.isfinite(np.log(raised.transmission)).all():
                return None
            structure = Structure(raised)
            for support in reversed(structure.supports):
                balance = _OwnPoolsBalance(structure, support)
                if len(roots := balance.search(raised, _STARTS)[0]):
                    return cls(balance, roots[-1], float(np.ravel(model.person_to_person(raised.rates, population))[0]))
        return None

    @np.errstate(all="ignore")
    def start(self, rates: Values, ratio: Floats) -> Floats:
        """Return states (compartments, batch) with `ratio` times the odds of infection at equilibrium, or NaN."""
        field, model = self.balance.structure.field, self.balance.structure.field.model
        # Most points of a batch differ only in their transmission curve.
        table = np.column_stack(np.broadcast_arrays(ratio, *rates.values())[1:])
        rows, members = np.unique(table.view(f"V{table.strides[0]}").ravel(), return_inverse=True)
        states = _equilibria(self, tuple(rates), rows.tobytes())[members].T
        is_pool = np.isin(model.compartments, list(model.pools))
        moved: Floats = np.where(field.infected[:, None], ratio * states, states)
        # Each group keeps its total, so no ratio can empty a pool. A reservoir has no total to keep.
        for group in self.balance.structure.groups:
            moved[group] *= states[group].sum(axis=0) / moved[group].sum(axis=0) if (group & is_pool).any() else 1.0
        return moved

    @cached_property
    @np.errstate(all="ignore")
    def threshold(self) -> float:
        """The R0 above which the disease persists. Vaccination, say, puts it above 1."""
        structure, field = self.balance.structure, self.balance.structure.field
        controlled = reproduction_at(field, disease_free_states(field, structure))
        ratio = float(np.ravel(field.model.r0(field.rates, field.population) / controlled)[0])
        return float(f"{ratio:.4g}") if 1 < ratio < np.inf else 1.0

    def guesses(self, field: Field) -> Floats:
        """Under mass action the susceptible go as 1 / R0, and all the others as 1 - 1 / R0."""
        model, needed = field.model, self.threshold**field.model.legs
        typical, r0 = max(self.reproduction / needed, 1.01), model.person_to_person(field.rates, field.population)
        r0 = np.maximum(r0 / needed, 1 + 1e-9) * np.ones(field.batch_size)
        is_pool = np.isin(model.compartments, list(model.pools))[self.balance.support]
        shifts = np.where(is_pool, (typical / r0)[:, None], ((1 - 1 / r0) / (1 - 1 / typical))[:, None])
        transmission = field.transmission * np.ones(field.batch_size)
        return np.column_stack([self.root[:-1] + np.log(shifts), np.log(transmission)])


@lru_cache(maxsize=1)
def _equilibria(typical: EndemicStart, names: tuple[str, ...], rates: bytes) -> Floats:
    """Return states (n, compartments) for rates (n, names). A sampler asks for the same rates several times a step."""
    balance, table = typical.balance, np.frombuffer(rates).reshape(-1, len(names))
    field = replace(balance.structure.field, rates=dict(zip(names, table.T, strict=True)))
    return balance.states(balance.solve(field, typical.guesses(field), balance.along_transmission, _ITERATIONS))
