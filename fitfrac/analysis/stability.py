"""Local stability under each operator.

Every operator solves y = y0 + local * f + scale * J^order f. With f = lambda y, the Laplace transform has its poles at
s^order = scale * lambda / (1 - local * lambda), and the mode decays when that number's |arg| exceeds order * pi / 2.
For Caputo (local = 0) this is the condition of Matignon (1996).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fitfrac.analysis.field import Field
from fitfrac.models.fractional_operator import FractionalOperator
from fitfrac.support.arrays import Floats

Complexes = NDArray[np.complex128]

STABLE, UNSTABLE, UNDECIDED = "stable", "unstable", "undecided"
# Undecided by a zero eigenvalue, in a family of equilibria that draws in every state nearby.
ATTRACTING = "attracting"
NOT_AN_EQUILIBRIUM = "not an equilibrium"
CONDITIONS = {
    "caputo": "|arg z| > alpha pi / 2 for every eigenvalue z (Matignon)",
    "atangana-baleanu": "|arg(z / (B - (1 - alpha) z))| > alpha pi / 2 for every eigenvalue z",
    "caputo-fabrizio": "Re(1 / z) < 1 - alpha for every eigenvalue z",
    "waiting-time": None,
}
# Relative to the fastest rate, and in radians.
_ZERO, _ON_THE_EDGE = 1e-10, 1e-9


class Stability(NamedTuple):
    """`across` sets aside the zero eigenvalues that only lead to neighbouring equilibria."""

    stability: str
    across: str
    reason: str

    @property
    def is_equilibrium(self) -> bool:
        """Whether the state is at rest, so that stability has a meaning."""
        return self.stability != NOT_AN_EQUILIBRIUM


def eigenvalues_at(field: Field, states: Floats) -> Complexes:
    """Return the Jacobians' eigenvalues (batch, compartments), by falling real part, with rounding errors made 0."""
    if field.only_at_rest:
        return np.empty((len(states), 0), dtype=complex)
    slopes = field.slopes(np.nan_to_num(states))[..., :-1]
    jacobians = field.stoichiometry @ slopes
    finite = np.isfinite(jacobians).all(axis=(1, 2))
    values = np.full(states.shape, np.nan, dtype=complex)
    values[finite] = np.linalg.eigvals(jacobians[finite])
    # The diagonal, before its terms cancel, is a scale that no compartment's unit affects.
    negligible = _ZERO * np.einsum("it,lti->li", np.abs(field.stoichiometry), np.abs(slopes)).max(axis=1, keepdims=True)
    real, imaginary = (np.where(np.abs(part) <= negligible, 0.0, part) for part in (values.real, values.imag))
    return np.sort(real + 1j * imaginary, axis=1)[:, ::-1]


def margins(eigenvalues: Complexes, fractional_operator: FractionalOperator, alpha: Floats) -> Floats:
    """Return the angle by which each mode is stable, with shape (batch, compartments). A zero eigenvalue has NaN."""
    local, _, order = (part[:, None] for part in fractional_operator.form(alpha))
    with np.errstate(all="ignore"):
        angles = np.abs(np.angle(1 / eigenvalues - local))
    return np.where(eigenvalues == 0, np.nan, angles - order * np.pi / 2)


def critical_orders(eigenvalues: Complexes, fractional_operator: FractionalOperator) -> Floats:
    """Return the order below which every eigenvalue other than zero is stable, with shape (batch,).

    It is 0 where no order will do. It may pass 1 for Caputo; the other operators end there.
    """
    angles = np.fmin.reduce(np.where(eigenvalues == 0, np.nan, np.abs(np.angle(eigenvalues))), axis=1, initial=np.nan)
    matignon: Floats = 2 * angles / np.pi
    if fractional_operator.operator == "caputo":
        return matignon
    # The unstable region only grows with the order, so there is one crossing.
    low, high = np.zeros(len(eigenvalues)), np.ones(len(eigenvalues))
    for _ in range(40):
        middle = (low + high) / 2
        unstable = (margins(eigenvalues, fractional_operator, middle) < 0).any(axis=1)
        low, high = np.where(unstable, low, middle), np.where(unstable, middle, high)
    return np.where((matignon > 0) & (matignon < 1), low, np.minimum(matignon, 1.0))


def verdicts(
    eigenvalues: Complexes, fractional_operator: FractionalOperator, alpha: Floats, free: int
) -> list[Stability]:
    """Judge each member. The equilibrium lies in a family of them that has `free` dimensions."""
    margin = margins(eigenvalues, fractional_operator, alpha)
    return [_verdict(values, angles, free) for values, angles in zip(eigenvalues, margin, strict=True)]


def _verdict(eigenvalues: Complexes, margin: Floats, free: int) -> Stability:
    is_growth = (eigenvalues.imag == 0) & (eigenvalues.real > 0)
    if not eigenvalues.size:
        return Stability(UNDECIDED, UNDECIDED, "no eigenvalues decide it under the waiting-time operator")
    if np.isnan(eigenvalues).any():
        return Stability(UNDECIDED, UNDECIDED, "a rate has no finite slope here")
    if (margin < -_ON_THE_EDGE).any():
        which = "is real and positive" if is_growth[margin < 0].any() else "lies in the unstable region at this order"
        return Stability(UNSTABLE, UNSTABLE, f"an eigenvalue {which}")
    if is_growth.any():
        reason = "a positive eigenvalue is so large that this operator flips the sign of a small disturbance at t = 0"
        return Stability(UNDECIDED, UNDECIDED, reason)
    if (np.abs(margin) <= _ON_THE_EDGE).any():
        return Stability(UNDECIDED, UNDECIDED, "an eigenvalue lies on the edge of the stable region")
    zeros = int((eigenvalues == 0).sum())
    if zeros > free:
        return Stability(UNDECIDED, UNDECIDED, "a zero eigenvalue leaves the linear test without an answer")
    if zeros:
        counted = "the zero eigenvalue leads" if zeros == 1 else f"the {zeros} zero eigenvalues lead"
        return Stability(
            UNDECIDED, ATTRACTING, f"{counted} only to neighbouring equilibria, and every other mode decays"
        )
    return Stability(STABLE, STABLE, "every eigenvalue meets the condition")
