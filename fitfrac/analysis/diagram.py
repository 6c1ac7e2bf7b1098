"""The bifurcation diagram: every equilibrium as the transmission rate changes, with all else held."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fitfrac.analysis.continuation import fold_indices, trace_curves
from fitfrac.analysis.disease_free import reproduction_at
from fitfrac.analysis.endemic import Balance
from fitfrac.analysis.field import Field
from fitfrac.analysis.setting import Setting
from fitfrac.analysis.stability import eigenvalues_at, verdicts
from fitfrac.support.arrays import Floats

FORWARD, BACKWARD, DETACHED, NONE = "forward", "backward", "detached", "none"
# The least range of the reproduction number that is traced.
_LOWEST, _LEAST_END = 1e-3, 3.0


class Branch(NamedTuple):
    """A curve of equilibria. `x` is in terms of the diagram's axis, and `stability` ignores neighbouring equilibria."""

    x: Floats
    rate: Floats
    states: Floats
    stability: list[str]


class TracedBranch(NamedTuple):
    """An endemic branch in the coordinates of its equations."""

    balance: Balance
    points: Floats


class Fold(NamedTuple):
    """Where two endemic equilibria meet and vanish. `opens` is +1 if they exist to its right, and -1 to its left."""

    x: float
    infected: float
    opens: int
    balance: Balance
    point: Floats


@dataclass(frozen=True, eq=False)
class Diagram:
    """`axis` is "R0", "Rc" where that differs, or the transmission rate's name where neither rises with it."""

    axis: str
    here: float
    end: float
    kind: str
    folds: list[Fold]
    curves: list[TracedBranch]
    endemic: list[Branch]
    disease_free: Branch | None


def axis_values(axis: str, field: Field, disease_free: Floats) -> Floats:
    """Return where each member lies on a diagram's axis. `disease_free` has one row, or one for each member."""
    if axis == "R0":
        return field.model.r0(field.rates, field.population)
    if axis == "Rc":
        return reproduction_at(field, np.broadcast_to(disease_free, (field.batch_size, disease_free.shape[1])))
    return field.transmission


def build_diagram(setting: Setting, disease_free: Floats, number: str, reach: float) -> Diagram:
    """Trace the equilibria of a setting of one member, to at least `reach` times its own reproduction number.

    `number` is the one that sets the threshold: "R0" or "Rc".
    """
    field, structure = setting.field, setting.structure
    axis, lowest, highest = _axis_and_range(structure.field, disease_free, number, reach)
    curves = [
        TracedBranch(balance, points)
        for balance in (Balance(structure, support) for support in structure.supports)
        for points in trace_curves(balance, field, lowest, highest)
    ]

    def branch(rates: Floats, states: Floats, free: int) -> Branch:
        along = field.with_transmission(rates)
        judged = verdicts(eigenvalues_at(along, states), setting.fractional_operator, setting.alpha, free)
        return Branch(axis_values(axis, along, disease_free), rates, states, [one.across for one in judged])

    endemic = [branch(np.exp(points[:, -1]), balance.states(points), structure.freedom) for balance, points in curves]
    rates, healthy = np.linspace(0, highest, 601)[1:], None
    if not np.isnan(disease_free).all():
        healthy = branch(rates, np.tile(disease_free, (len(rates), 1)), healthy_freedom(field, disease_free))
    folds = [fold for curve, drawn in zip(curves, endemic, strict=True) for fold in _folds(curve, drawn, field)]
    here, end = axis_values(axis, field.with_transmission(np.append(field.transmission, highest)), disease_free)
    kind = _kind(curves, field, disease_free)
    return Diagram(
        axis, float(here), float(end), kind, sorted(folds, key=lambda fold: fold.x), curves, endemic, healthy
    )


def healthy_freedom(field: Field, disease_free: Floats) -> int:
    """Count the dimensions of the family of disease-free equilibria through the first row of `disease_free`."""
    healthy = ~field.infected
    jacobian = np.nan_to_num(field.stoichiometry @ field.slopes(np.nan_to_num(disease_free[:1]))[0, :, :-1][:, healthy])
    return int(healthy.sum() - np.linalg.matrix_rank(jacobian, tol=1e-12 * np.abs(jacobian).max()))


def _axis_and_range(field: Field, disease_free: Floats, number: str, reach: float) -> tuple[str, float, float]:
    rate = float(field.transmission[0])
    rates = np.geomspace(rate / 1e15, rate * 1e15, 301)
    values = axis_values(number, field.with_transmission(rates), disease_free)
    end = max(_LEAST_END, reach * values[150])
    if np.isfinite(values).all() and values[0] > 0 and values[-1] > end > values[0]:
        highest = float(np.exp(np.interp(np.log(end), np.log(values), np.log(rates))))
        lowest = highest * _LOWEST / end
        shown = values[(rates > lowest) & (rates <= highest)]
        return (number if (np.diff(shown) > 0).all() else field.model.transmission), lowest, highest
    return field.model.transmission, _LOWEST * rate, _LEAST_END * rate


def _folds(curve: TracedBranch, branch: Branch, field: Field) -> list[Fold]:
    return [
        Fold(
            float(branch.x[index]),
            float(branch.states[index, field.infected].sum()),
            1 if branch.rate[index] < branch.rate[max(index - 12, 0) : index + 12].mean() else -1,
            curve.balance,
            curve.points[index],
        )
        for index in fold_indices(curve.points)
    ]


def _kind(curves: list[TracedBranch], field: Field, disease_free: Floats) -> str:
    """Say which way the endemic branch bends where it leaves the disease-free one, at Rc = 1."""
    starts = []
    for balance, points in curves:
        for path in (points, points[::-1]):
            moved = path[:, -1] - path[0, -1]
            rc = reproduction_at(field.with_transmission(np.exp(path[:1, -1])), disease_free)[0]
            if balance.prevalence(path[:1])[0] < 1e-9 and abs(rc - 1) < 0.01:
                starts.append((path[0, -1], moved[np.argmax(np.abs(moved) > 1e-8)]))
    if not starts:
        return DETACHED if curves else NONE
    return BACKWARD if min(starts)[1] < 0 else FORWARD
