"""Choosing and checking the step, so that a solution is accurate, or says that it is not, or is refused."""

import math
import os
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fitfrac.solvers.schemes import DEFAULT_SCHEME, SCHEMES, solve_with
from fitfrac.solvers.system import Solution, SolverBatch, System, bind
from fitfrac.support.arrays import Floats
from fitfrac.support.errors import ComputationError, InputError

if TYPE_CHECKING:
    from fitfrac.solvers.trapezoid import Trapezoid

MAX_STEPS, MAX_TOTAL_STEPS = 20_000_000, 4_000_000_000
MAX_QUADRATIC_STEPS, MAX_TOTAL_QUADRATIC_STEPS = 50_000, 1_000_000

# Halving the default step changes no state by more than this share of its own largest value.
TOLERANCE = 2e-5
# A state that never passes this share of the total is held to the accuracy of one that does.
_NEGLIGIBLE = 1e-9
# Errors, as shares of the total of the states.
_WORTH_A_WARNING, _USELESS = 1e-3, 5e-2
# Roughness, likewise, below which a step is trusted without a second solve.
_SMOOTH = 3e-4
# Past this stiffness a step no longer follows the fastest change, so its error is not worth having.
_STIFF = 2.0
_FIRST_STEPS_PER_DAY, _PAPER_STEPS_PER_DAY = 8, 16
# Refining stops near ten seconds of work.
_REFINEMENT_BUDGET = 400_000_000
_STEPS_FOR_A_THREAD = 500_000


class Controlled(NamedTuple):
    """A solution in which every lane is usable."""

    solution: Solution
    steps_per_day: int  # of the lane that needed most
    warnings: tuple[str, ...] = ()


def solve_controlled(
    solver: "Trapezoid", batch: SolverBatch, days: int, steps_per_day: int | None, scheme: str, unit: str = "day"
) -> Controlled:
    """Solve at the given step, or else at one that is fine enough. `solver` records everything.

    A day here is one `unit` of the system's time.
    """
    march = SCHEMES[scheme].march
    if march is not None and (solver.system.stays or batch.form.order.ndim > 1):
        cause = "the waiting-time operator" if solver.system.stays else "an order for each compartment"
        raise InputError(f"The {scheme} scheme cannot take {cause}. Leave out scheme.")
    if march is None and steps_per_day is None:
        return _refine(solver, batch, days, unit)
    steps_per_day = steps_per_day or _PAPER_STEPS_PER_DAY
    if march is None:
        solution = _run(solver, batch, days, steps_per_day)
        if _is_clearly_accurate(solver, batch, solution, steps_per_day):
            return Controlled(solution, steps_per_day)

    reference = _refine(solver, batch, days, unit).solution
    if march is not None:
        solution = solve_with(march, solver.system, batch, reference.states[:, 0], days, steps_per_day)
    tried = f"The {scheme} scheme at a step of {1 / steps_per_day:g} {unit}s"
    advice = f"Give a smaller step, or leave out step{' and scheme' if march else ''} to have one chosen for accuracy."
    if not solution.ok.all():
        raise ComputationError(f"{tried} blows up or turns negative, because the rates are too fast for it. {advice}")
    error = _share_of_total(solution.states[:, 1:], reference.states[:, 1:]).max()
    message = f"{tried} is off by up to {100 * error:.2g}% of the population. {advice}"
    if error <= _WORTH_A_WARNING:
        return Controlled(solution, steps_per_day)
    if error > _USELESS or _stiffness(solver.system, batch, reference.states, steps_per_day) > _STIFF:
        raise ComputationError(message)
    return Controlled(solution, steps_per_day, (message,))


def _is_clearly_accurate(solver: "Trapezoid", batch: SolverBatch, solution: Solution, steps_per_day: int) -> bool:
    """The cheap checks: a lane is smooth, or else it changes little when the step is doubled."""
    rough = np.flatnonzero(solution.roughness > _SMOOTH * batch.initial.sum(axis=0))
    if not len(rough):
        return True
    if steps_per_day == 1 or not solution.ok.all():
        return False
    coarser = _run(solver, batch.take(rough), solution.integrals.shape[1], steps_per_day // 2)
    return bool(
        coarser.ok.all() and _share_of_total(coarser.states, solution.states[..., rough]).max() <= _WORTH_A_WARNING
    )


def _stiffness(system: System, batch: SolverBatch, states: Floats, steps_per_day: int) -> float:
    """The fastest rate along `states` (states, days + 1, lanes), times the kernel's weight for one step."""
    ones = np.ones(len(system.stays))
    values = bind(states, batch.parameters, np.arange(states.shape[1])[:, None], gains=ones, offsets=0 * ones)
    weights = np.broadcast_to(batch.form.scale / steps_per_day**batch.form.order, batch.initial.shape)
    with np.errstate(all="ignore"):
        rates = (np.abs(weights[row] * entry.evaluate(values)) for (row, _), entry in system.jacobian.items())
        return float(max(rate.max(where=np.isfinite(rate), initial=0) for rate in rates))


def check_work(days: int, lanes: int, steps_per_day: int | None, scheme: str) -> None:
    """Refuse, before any of it is done, work that would take more than about a minute."""
    steps = days * (steps_per_day or _PAPER_STEPS_PER_DAY)
    quadratic = scheme != DEFAULT_SCHEME
    most, in_all = (MAX_QUADRATIC_STEPS, MAX_TOTAL_QUADRATIC_STEPS) if quadratic else (MAX_STEPS, MAX_TOTAL_STEPS)
    if steps > most or steps * lanes > in_all:
        raise InputError(
            f"That is {steps:,} steps for each of {lanes:,} run(s), and the {scheme} scheme allows {most:,} a run and "
            f"{in_all:,} in all. Give a larger step, fewer days or fewer runs{', or leave out scheme' * quadratic}."
        )


def _run(solver: "Trapezoid", batch: SolverBatch, days: int, steps_per_day: int) -> Solution:
    threads = days * steps_per_day * batch.initial.shape[1] // _STEPS_FOR_A_THREAD
    return solver(batch, days, steps_per_day, threads=min(threads, _cores()) if threads > 1 else 1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _refine(solver: "Trapezoid", batch: SolverBatch, days: int, unit: str) -> Controlled:
    """Halve the step of each lane until that no longer matters, so that a lane is the same alone and in a batch."""
    steps_per_day, pending = _FIRST_STEPS_PER_DAY, np.arange(batch.initial.shape[1])
    best = _run(solver, batch, days, steps_per_day)
    while True:
        steps_per_day *= 2
        finer, coarser = _run(solver, batch.take(pending), days, steps_per_day), best.states[..., pending]
        both_ok = finer.ok & best.ok[pending]
        for whole, part in zip(best, finer, strict=True):
            whole[..., pending] = part
        with np.errstate(all="ignore"):
            change = np.abs(finer.states - coarser).max(axis=1)
            largest = finer.states.max(axis=1)
            allowed = TOLERANCE * np.maximum(largest, _NEGLIGIBLE * largest.sum(axis=0))
            unsettled = ~(both_ok & (change <= allowed).all(axis=0))
            error = np.where(both_ok, _share_of_total(coarser, finer.states), math.inf)[unsettled]
        pending, next_steps = pending[unsettled], 2 * days * steps_per_day
        if not len(pending):
            return Controlled(best, steps_per_day)
        if next_steps > MAX_STEPS or next_steps * len(pending) > _REFINEMENT_BUDGET:
            return Controlled(best, steps_per_day, _unsettled(error.max(), steps_per_day, unit))


def _unsettled(error: float, steps_per_day: int, unit: str) -> tuple[str, ...]:
    """The warnings for a solution that is still changing at the finest step, if it can be used at all."""
    tried = f"Even at {steps_per_day:,} steps a {unit},"
    advice = f"Check that the rates are per {unit}, or try slower rates, a higher order, fewer {unit}s or fewer runs."
    if not math.isfinite(error):
        raise ComputationError(
            f"{tried} the solution overflows or turns negative. {advice} In a model file, check that every flow "
            "out of a compartment stops when it is empty."
        )
    message = f"{tried} the solution is uncertain by {100 * error:.2g}% of the population. {advice}"
    if error > _WORTH_A_WARNING:
        raise ComputationError(message)
    return (message,) if error > TOLERANCE else ()


def _share_of_total(states: Floats, reference: Floats) -> Floats:
    """Each lane's largest difference between two solutions (states, days, lanes), over its largest total."""
    share: Floats = np.abs(states - reference).max(axis=(0, 1)) / np.maximum(reference.sum(axis=0).max(axis=0), 1e-300)
    return share
