"""Fractional operators, each as the integral equation y = y0 + local * f + scale * J^order f.

J^order is the Riemann-Liouville integral. A new operator of this form needs one entry in `OPERATORS`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitfrac.support.arrays import Floats


class IntegralForm(NamedTuple):
    """The coefficients of the integral equation, each (lanes,), or (states, lanes) if each state has its own order."""

    local: Floats
    scale: Floats
    order: Floats


def gamma_function(x: Floats) -> Floats:
    """Gamma(x), with NaN outside (0, 171). It spares a solve the import of scipy."""
    values = [math.gamma(value) if 1e-300 < value < 171 else math.nan for value in x.ravel().tolist()]
    return np.array(values).reshape(x.shape)


def _caputo(alpha: Floats, normalised: bool) -> IntegralForm:
    """Caputo (1967), doi:10.1111/j.1365-246X.1967.tb02303.x."""
    return IntegralForm(np.zeros(alpha.shape), np.ones(alpha.shape), alpha)


def _atangana_baleanu(alpha: Floats, normalised: bool) -> IntegralForm:
    """Atangana and Baleanu (2016), doi:10.2298/TSCI160111018A, in Caputo's sense."""
    normalisation = 1 - alpha + alpha / gamma_function(alpha) if normalised else 1.0
    return IntegralForm((1 - alpha) / normalisation, alpha / normalisation, alpha)


def _caputo_fabrizio(alpha: Floats, normalised: bool) -> IntegralForm:
    """Caputo and Fabrizio (2015), doi:10.12785/pfda/010201, with the normalisation M(alpha) = 1."""
    return IntegralForm(1 - alpha, alpha, np.ones(alpha.shape))


WAITING_TIME = "waiting-time"
OPERATORS: dict[str, Callable[[Floats, bool], IntegralForm]] = {
    "caputo": _caputo,
    "atangana-baleanu": _atangana_baleanu,
    "caputo-fabrizio": _caputo_fabrizio,
    # Its equations are ordinary. The form is that of the integral of a stay, whose derivative enters the flows.
    WAITING_TIME: _caputo,
}
