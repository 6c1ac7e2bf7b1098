"""A phase portrait: runs from several starts, seen in the plane of two compartments."""

from typing import Any, NamedTuple

import numpy as np

from fitfrac.analysis.outbreak import Outbreak
from fitfrac.analysis.result import ENDEMIC, AnalysisResult
from fitfrac.models.definition import Model
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import InputError, unknown_name

# Directions from an endemic equilibrium in the plane that is drawn, as shares of the furthest move each way.
_AROUND_ENDEMIC = ((-1.0, -0.8), (-0.8, 0.6), (-0.3, 1.0), (1.0, 0.8), (0.8, -0.6), (0.3, -1.0))
# The furthest fall and rise, as shares of a compartment. It gains at most `_ROOM` of the rest of its population.
_INFECTED_MOVES, _OTHER_MOVES, _ROOM = (0.8, 2.0), (0.4, 0.4), 0.6
# Without an endemic equilibrium, these shares of the outbreak's own susceptible are left so.
_WITH_IMMUNITY = (1.0, 0.88, 0.76, 0.64, 0.52, 0.4)
# Runs last for this many time scales of the slowest mode at an endemic equilibrium, up to a limit.
_TIME_SCALES, _LONGEST = 4.0, 20_000
# Otherwise they last this many times as long as the outbreak, since immunity slows it.
_OUTBREAKS = 5


class Portrait(NamedTuple):
    """`paths` is (2, times, runs) and `points` (equilibria, 2), each in the order of `names`."""

    names: tuple[str, str]
    paths: Floats
    points: Floats


def portrait_of(result: AnalysisResult, outbreak: Outbreak, over: Any, days: Any) -> Portrait:
    """Solve from starts around each endemic equilibrium, or without one from the outbreak's at several immunities."""
    setting, endemic = result.setting, [point for point in result.equilibria if point.kind == ENDEMIC]
    model = setting.model
    names = _plane(model, over)
    if endemic:
        starts = [_displaced(model, np.nan_to_num(one.state), names, by) for one in endemic for by in _AROUND_ENDEMIC]
        rates = np.abs(np.concatenate([point.eigenvalues.real for point in endemic]))
        slowest = rates[rates > 1e-9 * rates.max(initial=0)].min(initial=np.inf)
        length = max(_TIME_SCALES / slowest, model.days)
    else:
        own = outbreak._replace(days=1).solve(setting).sweep.initial[:, 0]
        starts, length = [_with_immunity(model, own, share) for share in _WITH_IMMUNITY], _OUTBREAKS * outbreak.days
    initial = dict(zip(model.compartments, np.unique(starts, axis=0).T, strict=True))
    solved = Outbreak(initial, int(min(length, _LONGEST)) if days is None else days).solve(setting)
    rows = [model.compartments.index(name) for name in names]
    points = np.reshape([point.state[rows] for point in result.equilibria], (-1, 2))
    return Portrait(names, solved.states[rows], points)


def _plane(model: Model, over: Any) -> tuple[str, str]:
    if over is None:
        carriers = [name for name in model.infected if name in model.people] or model.infected
        return model.susceptible, "I" if "I" in model.compartments else carriers[-1]
    if not (isinstance(over, list | tuple) and len(over) == 2 and over[0] != over[1]):
        raise InputError("A phase portrait needs two different compartments, as in --phase S,I.")
    for name in over:
        if name not in model.compartments:
            raise unknown_name(f"compartment of {model.name}", name, model.compartments)
    return over[0], over[1]


def _displaced(model: Model, state: Floats, names: tuple[str, str], direction: tuple[float, float]) -> Floats:
    """Move a state in the plane of `names`. Each population keeps its size, so the run keeps its equilibria."""
    is_drawn, is_infected = (np.isin(model.compartments, list(some)) for some in (names, model.infected))
    homes, factors = np.array([model.homes.get(name, "") for name in model.compartments]), np.ones(len(state))
    for name, share in zip(names, direction, strict=True):
        row = model.compartments.index(name)
        fall, rise = _INFECTED_MOVES if is_infected[row] else _OTHER_MOVES
        if name in model.homes and state[row] > 0:
            rise = min(rise, _ROOM * (state[homes == homes[row]].sum() / state[row] - 1))
        factors[row] = 1 + share * (rise if share > 0 else fall)
    if (is_drawn & is_infected).any():
        # The other stages of infection follow, or they would pull the drawn ones straight back.
        factors[is_infected & ~is_drawn] = factors[is_drawn & is_infected].mean()
    moved = state * factors
    for home in set(model.homes.values()):
        members = homes == home
        hidden = members & ~is_drawn & (state > 0)
        # Those not drawn make up the difference, as far as they can: the uninfected, if there are any.
        balance = hidden & ~is_infected if (hidden & ~is_infected).any() else hidden
        moved[balance] *= max(1 + (state - moved)[members].sum() / max(moved[balance].sum(), 1e-300), 0.0)
        moved[members] *= state[members].sum() / max(moved[members].sum(), 1e-300)
    return moved


def _with_immunity(model: Model, state: Floats, susceptible: float) -> Floats:
    """Scale a state's susceptible. Each population keeps its size."""
    is_pool, is_infected = (np.isin(model.compartments, list(some)) for some in (model.pools, model.infected))
    moved = state * np.where(is_pool, susceptible, 1.0)
    for home in set(model.homes.values()):
        members = np.array([model.homes.get(name) == home for name in model.compartments])
        others = members & ~is_pool & ~is_infected
        # The recovered make up the difference, as far as they can. Where nobody recovers, the susceptible do.
        candidates = np.flatnonzero(others if others.any() else members & is_pool)
        balance = candidates[state[candidates].argmax()]
        moved[balance] = max(moved[balance] + (state - moved)[members].sum(), 0.0)
        moved[members] *= state[members].sum() / max(moved[members].sum(), 1e-300)
    return moved
