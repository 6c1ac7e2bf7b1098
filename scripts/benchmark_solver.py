#!/usr/bin/env python3
"""Measure the solver beside its peers, and print a Markdown table. docs/solver.md holds the results."""

import argparse
import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import cache, partial
from pathlib import Path

import peers

LANES = 64
OPERATORS = ("caputo", "atangana-baleanu", "caputo-fabrizio", "waiting-time")
FIGURE = Path(__file__).resolve().parent.parent / "docs" / "work-precision.png"
FIRST_RUN = (
    "import time, fitfrac.api.simulate as api, numba; start = time.process_time(); "
    "api.simulate('seir'); print(time.process_time() - start)"
)
OWN_SIR = """
compartments = ["healthy", "sick", "immune"]
infected = ["sick"]
transmission = "contact"
parameters = { contact = 0.22, cure = 0.09 }
flows.catching = { from = "healthy", to = "sick", rate = "contact * sick * healthy / N" }
flows.healing = { from = "sick", to = "immune", rate = "sick * cure" }
example.initial = { healthy = 1, sick = 0.001 }
"""

# All that is timed here runs on one thread, so processor time is wall time less the waits for other programs.
# Windows counts it too coarsely.
fastest = partial(peers.fastest, clock=time.perf_counter if os.name == "nt" else time.process_time)


def our_solve(lanes=1, step=peers.STEP, **settings):
    """A function that makes the peer's solve through the public interface, `lanes` times over."""
    import numpy as np

    import fitfrac

    each = (lambda value: np.full(lanes, value)) if lanes > 1 else float
    parameters = {"beta": each(peers.BETA), "gamma": each(peers.GAMMA)}
    settings = {"initial": peers.INITIAL, "population": 1, "days": peers.DAYS, "alpha": each(peers.ALPHA), **settings}
    return partial(fitfrac.simulate, "sir", parameters, step=step, **settings)


def states(run):
    import numpy as np

    return np.stack([np.atleast_2d(run[name])[0] for name in run.compartments], axis=1)


@cache
def truth():
    """From a scheme that shares neither weights nor code with the one measured."""
    return states(our_solve(step=1 / 128, scheme="flmm-trapezoid")())


def error(solution):
    return abs(solution - truth()).max()


def in_turns(*works, rounds=60):
    """The time of each work. They take turns, so that a change in the machine's speed favours none."""
    return map(min, zip(*([fastest(work, 0.02, 1) for work in works] for _ in range(rounds)), strict=True))


def beside_pycaputo(peer, batch, alone):
    yield "A peer solve", f"{1e3 * peer:.0f} ms, error {error(peers.solve_with_pycaputo()):.1e}"
    for lanes, each, name in ((LANES, batch / LANES, f"in a batch of {LANES}"), (1, alone, "alone")):
        miss = error(states(our_solve(lanes)()))
        yield f"That solve, {name}", f"{peer / each:,.0f} times faster ({1e6 * each:.1f} us, error {miss:.1e})"


def beside_fdeint():
    """FDEint gets the first step at which it reaches 1e-5, and we get one that is at least as accurate."""
    step = next(1 / count for count in (4, 8, 12, 16, 24) if error(peers.solve_with_fdeint(1 / count, 1)) <= 1e-5)
    miss = error(peers.solve_with_fdeint(step, 1))
    ours = next(
        our_solve(LANES, 1 / count) for count in range(1, 65) if error(states(our_solve(1, 1 / count)())) <= miss
    )
    ratio = fastest(partial(peers.solve_with_fdeint, step, LANES), at_least=1) / fastest(ours, 2)
    yield f"Beside FDEint, both in batches of {LANES}", f"{ratio:,.0f} times faster (error {miss:.1e} or less)"


def scaling():
    for operator in OPERATORS:
        short, long, fine = (
            our_solve(8, step, days=days, operator=operator)
            for days, step in ((200, 1 / 16), (2000, 1 / 16), (200, 1 / 160))
        )
        once, longer, finer = in_turns(short, long, fine)
        times = f"{longer / once:.1f} (more days), {finer / once:.1f} (finer step)"
        memory = " to ".join(f"{peak_memory(work) / 1e3:.0f}" for work in (short, fine))
        yield f"Ten times the steps, {operator}", f"time multiplied by {times}; memory with output {memory} kB"


def waiting_time_cost():
    """Time the solve that a fit makes, with changing transmission, under the waiting-time operator and Caputo's."""
    import numpy as np

    from fitfrac.models.catalog import load_model
    from fitfrac.models.dynamics import solve
    from fitfrac.models.fractional_operator import FractionalOperator

    days, orders = peers.DAYS, np.linspace(0.5, 0.99, LANES)
    curve = np.outer(np.interp(range(days + 1), [20, 30], [1, 0.5]), np.ones(LANES))
    for model in map(load_model, ("sir", "seir", "seitdr")):
        rates = model.complete({}, model.population)
        initial = np.outer([model.initial.get(name, 0) for name in model.compartments], np.ones(LANES))
        run = partial(solve, model, rates, initial, orders, population=model.population, days=days, transmission=curve)
        ratios = []
        for steps in (2, 16):
            works = [
                partial(run, steps_per_day=steps, fractional_operator=FractionalOperator(name))
                for name in ("waiting-time", "caputo")
            ]
            if not all(work().ok.all() for work in works):
                sys.exit(f"A solve of {model.name} failed, so its time would mean nothing.")
            waiting, caputo = in_turns(*works, rounds=20)
            ratios.append(f"{waiting / caputo:.2f} at {steps} steps a day")
        yield f"Waiting-time over Caputo's time, {model.name}", ", ".join(ratios)


def peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def own_model(folder):
    import fitfrac

    path = Path(folder) / "own.toml"
    path.write_text(OWN_SIR)
    runs = [partial(fitfrac.simulate, model, alpha=[peers.ALPHA] * LANES, step=peers.STEP) for model in (path, "sir")]
    own, built_in = in_turns(*runs)
    yield "A user's TOML model", f"{own / built_in:.2f} times the built-in's time"


def first_run(folder, peer):
    environment = {**os.environ, "FITFRAC_CACHE_DIR": folder}
    for name in ("First run, which compiles", "First solve of a later process"):
        done = subprocess.run([sys.executable, "-c", FIRST_RUN], env=environment, capture_output=True, check=True)
        yield name, f"{float(done.stdout) / peer:.1f} peer solves"


def vectorisation():
    """Count the arithmetic in the machine code. numba can show it only for a kernel that is not from the cache."""
    from numba import njit

    from fitfrac.models.catalog import load_model
    from fitfrac.models.dynamics import system_of
    from fitfrac.solvers.stepper import make_stepper
    from fitfrac.solvers.tuned import STEPPER_SIGNATURE

    kernel = njit(STEPPER_SIGNATURE, error_model="numpy")(make_stepper(system_of(load_model("seir"))))
    assembly = kernel.inspect_asm(kernel.signatures[0])
    kinds = re.findall(r"^\s*v?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])d\s.*%([xyz])mm\d+", assembly, re.MULTILINE)
    packed = [{"x": 128, "y": 256, "z": 512}[register] for kind, register in kinds if kind == "p"]
    if kinds:
        yield "Arithmetic instructions on vectors", f"{len(packed)} of {len(kinds)}, {min(packed)} bits wide or more"


def seir_errors():
    """The largest error on a grid of SEIR problems, as a share of the population."""
    import numpy as np

    import fitfrac

    rates = dict.fromkeys(("beta", "psi", "gamma"), (0.05, 0.1, 0.2, 0.4, 0.7))
    for step, infected in itertools.product((1 / 16, None), ((1e-2,), (1e-8, 1e-6, 1e-4, 1e-2, 0.2))):
        start = {"S": 1 - np.array(infected), "I": infected}
        errors = []
        for operator in OPERATORS:
            settings = {"initial": start, "days": 150, "alpha": (0.55, 0.7, 0.85, 1), "operator": operator}
            run, fine = (
                fitfrac.simulate("seir", rates, step=size, paired=False, **settings) for size in (step, 1 / 512)
            )
            errors.extend(np.max([abs(run[name] - fine[name]).max(axis=1) for name in run.compartments], axis=0))
        seeds = "1% infected" if len(infected) == 1 else "1e-8 to 20% infected"
        within = np.mean(np.array(errors) <= 3e-5)
        name = f"Error on SEIR, {seeds}, {'step 1/16' if step else 'default step'}"
        yield name, f"at most {max(errors):.1e}; within 3e-5 in {within:.1%} of {len(errors):,} cases"


def draw_work_precision(with_fdeint):
    from fitfrac.reporting.figures import style
    from fitfrac.reporting.figures.render import save_figure

    solvers = {
        f"fitfrac, batch of {LANES}": (lambda step: our_solve(LANES, step)(), LANES, 64),
        "fitfrac, alone": (lambda step: our_solve(1, step)(), 1, 64),
        "pycaputo, trapezoid": (peers.solve_with_pycaputo, 1, 16),
        "pycaputo, PECE": (partial(peers.solve_with_pycaputo, method="PECE"), 1, 16),
    }
    if with_fdeint:
        solvers[f"FDEint, batch of {LANES}"] = (partial(peers.solve_with_fdeint, lanes=LANES), LANES, 16)

    def draw(ax):
        ax = style.axes(ax)
        for (name, (solve, lanes, finest)), colour in zip(solvers.items(), style.PALETTE, strict=False):
            steps = [1 / 2**power for power in range(1, finest.bit_length())]
            errors = [error(states(solve(step)) if name.startswith("fitfrac") else solve(step)) for step in steps]
            times = [fastest(partial(solve, step), at_least=1) / lanes for step in steps]
            ax.loglog(errors, times, "o-", color=colour, markersize=4, label=name)
        style.label(ax, x="Largest error (share of the population)", y="Seconds a trajectory")
        style.legend(ax, columns=2)

    save_figure(draw, FIGURE)


def print_rows(*parts):
    for name, measured in itertools.chain(*parts):
        print(f"| {name} | {measured} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fdeint", action="store_true", help="also measure FDEint, which installs PyTorch")
    parser.add_argument("--accuracy", action="store_true", help="also measure the error on a grid of SEIR problems")
    parser.add_argument("--figure", action="store_true", help="redraw the work-precision figure of the docs")
    parser.add_argument("--operators", action="store_true", help="measure only the operators' costs, without any peer")
    options = parser.parse_args()
    if options.operators:
        print_rows(scaling(), waiting_time_cost())
        return
    peers.enter_benchmark_environment(*peers.FDEINT_PACKAGES * options.fdeint)

    print(f"{peers.machine()}\n\n| Work | Measured |\n|---|---|")
    peer, batch, alone = in_turns(peers.solve_with_pycaputo, our_solve(LANES), our_solve(1))
    with tempfile.TemporaryDirectory() as folder:
        parts = [
            beside_pycaputo(peer, batch, alone),
            beside_fdeint() if options.fdeint else (),
            scaling(),
            waiting_time_cost(),
            own_model(folder),
        ]
        parts += [first_run(folder, peer), vectorisation(), seir_errors() if options.accuracy else ()]
        print_rows(*parts)
    if options.figure:
        draw_work_precision(options.fdeint)


if __name__ == "__main__":
    main()
