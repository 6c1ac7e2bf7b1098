"""The analysis of one set of parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fitfrac.analysis.continuation import crossings
from fitfrac.analysis.diagram import Diagram, build_diagram, healthy_freedom
from fitfrac.analysis.disease_free import disease_free_states, reproduction_at
from fitfrac.analysis.endemic import Balance
from fitfrac.analysis.formula import r0_formula, readable
from fitfrac.analysis.setting import Setting
from fitfrac.analysis.stability import (
    NOT_AN_EQUILIBRIUM,
    Complexes,
    Stability,
    critical_orders,
    eigenvalues_at,
    verdicts,
)
from fitfrac.support.arrays import Floats

DISEASE_FREE, ENDEMIC, GIVEN = "disease-free", "endemic", "given state"
_STARTS = 96
# A state typed to four or five digits still counts as the equilibrium that it stands for.
_TYPED_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Point:
    """An equilibrium, or a state that the user gave. A tally that keeps growing is NaN in `state`."""

    kind: str
    state: Floats
    eigenvalues: Complexes
    verdict: Stability
    critical_order: float
    freedom: int  # the dimensions of the family of equilibria that it lies in
    balance: Balance | None = None
    coordinates: Floats | None = None


@dataclass(frozen=True, eq=False)
class AnalysisResult:
    """`rc` is NaN without a disease-free equilibrium. `rc_sensitivity` is empty where Rc is R0."""

    setting: Setting
    r0: float
    rc: float
    sensitivity: dict[str, float]
    rc_sensitivity: dict[str, float]
    equilibria: list[Point]
    given: Point | None
    diagram: Diagram

    @cached_property
    def full_formula(self) -> str:
        """R0 in the model's parameters."""
        return r0_formula(self.setting.model)

    @property
    def formula(self) -> str:
        """The formula for people to read, which gives way to F and V if it is too long."""
        return readable(self.full_formula)

    @property
    def person_to_person(self) -> float:
        """R0 for a whole cycle. It is R0 itself without vectors."""
        return float(self.setting.person_to_person()[0])

    @property
    def points(self) -> list[Point]:
        """The equilibria, then the given state."""
        return [*self.equilibria, *filter(None, [self.given])]


@np.errstate(all="ignore")
def analyse(setting: Setting, at: Floats | None = None, r0_upper: float = 0.0) -> AnalysisResult:
    """Analyse a setting of one member, and also linearise it at the state `at` (compartments,).

    The diagram runs on to `r0_upper`, such as the end of an interval.
    """
    field, structure = setting.field, setting.structure
    healthy = disease_free_states(field, structure)
    r0, rc = float(setting.r0()[0]), float(reproduction_at(field, healthy)[0])
    differs = bool(np.isfinite(rc) and not np.isclose(rc, r0, rtol=1e-6, atol=0))
    reach = max(1.3, 1.1 * r0_upper / r0) if r0 > 0 else 1.3
    diagram = build_diagram(setting, healthy, "Rc" if differs else "R0", reach)
    equilibria = _endemic(setting, diagram)
    if not np.isnan(healthy).all():
        equilibria.insert(0, _point(setting, DISEASE_FREE, healthy[0], healthy_freedom(field, healthy)))
    return AnalysisResult(
        setting,
        r0,
        rc if differs or np.isnan(rc) else r0,
        _first(setting.sensitivity()),
        _first(setting.sensitivity(structure)) if differs else {},
        equilibria,
        None if at is None else _given(setting, at),
        diagram,
    )


def endemic_states(setting: Setting, balance: Balance, points: Floats) -> Floats:
    """Return the states of roots, with NaN for each tally that the epidemic keeps filling."""
    states = balance.states(points)
    growing = balance.structure.tallies & ~setting.field.at_rest(states, 1e-9)
    return np.where(growing, np.nan, states)


def _first(values: dict[str, Floats]) -> dict[str, float]:
    return {name: float(batch[0]) for name, batch in values.items()}


def _point(
    setting: Setting, kind: str, state: Floats, freedom: int, balance: Balance | None = None, root: Floats | None = None
) -> Point:
    eigenvalues = eigenvalues_at(setting.field, state[None])
    verdict = verdicts(eigenvalues, setting.fractional_operator, setting.alpha, freedom)[0]
    critical = float(critical_orders(eigenvalues, setting.fractional_operator)[0])
    return Point(kind, state, eigenvalues[0], verdict, critical, freedom, balance, root)


def _endemic(setting: Setting, diagram: Diagram) -> list[Point]:
    """Search from scattered starts and from the traced branches, so that each method covers the other's gaps."""
    field, structure, found = setting.field, setting.structure, []
    for support in structure.supports:
        balance, log_rate = Balance(structure, support), float(np.log(field.transmission[0]))
        near = [crossings(points, log_rate) for one, points in diagram.curves if np.array_equal(one.support, support)]
        roots = balance.search(field, _STARTS, np.vstack(near) if near else None)[0]
        states, loose = endemic_states(setting, balance, roots), balance.freedom(field, roots)
        for root, state, extra in zip(roots, states, loose, strict=True):
            found.append(_point(setting, ENDEMIC, state, structure.freedom + int(extra), balance, root))
    return sorted(found, key=lambda point: np.nansum(point.state[field.infected]))


def _given(setting: Setting, state: Floats) -> Point:
    field, structure = setting.field, setting.structure
    if (field.at_rest(state[None], _TYPED_TOLERANCE) | structure.tallies).all():
        is_endemic = state[field.infected].any()
        return _point(setting, GIVEN, state, structure.freedom if is_endemic else healthy_freedom(field, state[None]))
    reason = "the compartments are changing here, so the eigenvalues say nothing of stability"
    verdict = Stability(NOT_AN_EQUILIBRIUM, NOT_AN_EQUILIBRIUM, reason)
    return Point(GIVEN, state, eigenvalues_at(field, state[None])[0], verdict, np.nan, 0)
