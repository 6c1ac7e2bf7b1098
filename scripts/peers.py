"""The peers that benchmarks are measured against, and the environment that holds them.

docs/benchmarks.md defines their unit, the peer solve.
Import this module with any Python, and call `enter_benchmark_environment()` before importing numpy or fitfrac.
"""

import os
import platform
import sys
import time
from pathlib import Path

from environment import hand_over, prepare

BETA, GAMMA, ALPHA, DAYS, STEP = 0.22, 0.09, 0.8, 200, 0.25
INITIAL = {"S": 1.0, "I": 0.001, "R": 0.0}
FDEINT_PACKAGES = ("torch==2.13.0", "FDEint")


def enter_benchmark_environment(*packages, extras=()):
    """Restart this script in an environment that holds fitfrac, pycaputo and `packages`, unless it is in it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # An installed package has its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    python = prepare(extras, ["pycaputo", *packages], name=".venv-bench")
    if Path(sys.prefix).resolve() != python.parent.parent.resolve():
        hand_over(python, *sys.argv)


def fastest(work, seconds=0.5, at_least=3, clock=time.perf_counter):
    """The least time of repeated calls of `work`, which is the one that other processes disturbed least."""
    times, deadline = [], time.perf_counter() + seconds
    while len(times) < at_least or time.perf_counter() < deadline:
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def peer_solve_seconds():
    """The time of one peer solve."""
    return fastest(solve_with_pycaputo, at_least=5)


def machine():
    """A line that says where figures were measured."""
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(":")[2].strip() if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def solve_with_pycaputo(step=STEP, method="Trapezoidal"):
    """The peer solve, as (days + 1, 3). `method` may also be "PECE"."""
    import numpy as np
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode import caputo
    from pycaputo.stepping import evolve

    def source(t, y):
        infection, recovery = BETA * y[0] * y[1], GAMMA * y[1]
        return np.array([-infection, infection - recovery, recovery])

    def jacobian(t, y):
        by_s, by_i = BETA * y[1], BETA * y[0]
        return np.array([[-by_s, -by_i, 0], [by_s, by_i - GAMMA, 0], [0, GAMMA, 0]])

    stepper = getattr(caputo, method)(
        ds=(CaputoDerivative(ALPHA),) * 3,
        control=make_fixed_controller(step, tstart=0.0, tfinal=float(DAYS)),
        source=source,
        y0=(np.array(list(INITIAL.values())),),
        **({"source_jac": jacobian} if method == "Trapezoidal" else {"corrector_iterations": 1}),
    )
    # Without dtinit, the first step is shorter and the grid misses whole days.
    states = [event.y for event in evolve(stepper, dtinit=step) if isinstance(event, StepCompleted)]
    return np.array(states[:: round(1 / step)][: DAYS + 1])


def solve_with_fdeint(step, lanes):
    """The same problem in a batch, by FDEint's predictor-corrector in double precision. Returns the first lane."""
    import torch
    from FDEint import FDEint

    def source(t, y):
        infection, recovery = BETA * y[:, 0] * y[:, 1], GAMMA * y[:, 1]
        return torch.stack([-infection, infection - recovery, recovery], dim=1)

    # One thread, as for the solves that it is compared with.
    torch.set_num_threads(1)
    initial = torch.tensor([list(INITIAL.values())] * lanes, dtype=torch.float64)
    days = torch.arange(DAYS + 1, dtype=torch.float64)
    with torch.no_grad():
        return FDEint(source, days, initial, ALPHA, h=step, dtype=torch.float64)[0].numpy()
