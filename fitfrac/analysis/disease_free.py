"""The disease-free equilibrium, and the reproduction number there."""

import numpy as np

from fitfrac.analysis.field import Field, terms_of
from fitfrac.analysis.structure import Structure
from fitfrac.support.arrays import Floats

_MOST_STEPS = 80
# As a share of the population.
_NOBODY = 1e-13


def disease_free_states(field: Field, structure: Structure) -> Floats:
    """Return where each member settles without infection, with shape (batch, compartments).

    A member is NaN if it never settles or gains infections from outside, and so is a tally that keeps growing.
    """
    states = np.tile(structure.reference, (field.batch_size, 1))
    healthy, step = ~field.infected, np.full(field.batch_size, 0.1)
    states[~field.at_rest(states, 1e-9)[:, field.infected].all(axis=1)] = np.nan
    # Implicit Euler with ever longer steps ends as Newton's method, but keeps every conserved total on the way.
    for _ in range(_MOST_STEPS):
        settled = (field.at_rest(states, 1e-13) | structure.tallies)[:, healthy].all(axis=1)
        moving = np.flatnonzero(~settled & np.isfinite(states).all(axis=1))
        if not moving.size:
            break
        change, step[moving] = _euler_step(field.take(moving), states[moving], 3 * step[moving])
        states[moving[:, None], np.flatnonzero(healthy)] += change
        states[states < _NOBODY * field.population] = 0.0
    at_rest = field.at_rest(states, 1e-9)
    found = (at_rest | structure.tallies).all(axis=1, keepdims=True)
    return np.where(found & at_rest, states, np.nan)


def _euler_step(field: Field, states: Floats, step: Floats) -> tuple[Floats, Floats]:
    healthy = ~field.infected
    # Only these columns are used: a rate such as sqrt(I) has no finite slope in I.
    jacobian = np.nan_to_num(field.stoichiometry[healthy] @ field.slopes(states)[..., :-1][..., healthy])
    # A step much longer than a growing population's doubling time would land on its extinction.
    growth = np.linalg.eigvals(jacobian).real.max(axis=1)
    step = np.minimum(
        step, np.minimum(0.5 / np.maximum(growth, 1e-300), 1e12 / (1 + np.abs(jacobian).max(axis=(1, 2))))
    )
    net = field.terms(states) @ field.stoichiometry[healthy].T
    matrices = np.eye(healthy.sum()) / step[:, None, None] - jacobian
    return np.linalg.solve(matrices, net[..., None])[..., 0], step


def reproduction_at(field: Field, states: Floats) -> Floats:
    """Return the spectral radius of F V^-1 at disease-free `states`, with shape (batch,). NaN where there is none."""
    infected = field.infected
    stoichiometry = field.stoichiometry[infected]
    arrivals = np.maximum(stoichiometry, 0) * terms_of(field.model).infects
    slopes = field.slopes(np.nan_to_num(states))[..., :-1][..., infected]
    new, moved = arrivals @ slopes, (arrivals - stoichiometry) @ slopes
    usable = np.isfinite(new + moved).all(axis=(1, 2)) & ~np.isnan(states).all(axis=1)
    usable[usable] = np.linalg.cond(moved[usable]) < 1e15
    radius = np.full(len(states), np.nan)
    radius[usable] = np.abs(np.linalg.eigvals(np.linalg.solve(moved[usable], new[usable]))).max(axis=1)
    return radius
