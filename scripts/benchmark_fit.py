#!/usr/bin/env python3
"""Measure fits and whole commands in peer solves, and print a Markdown table. docs/benchmarks.md holds the results."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial

import peers

DATA = "malaysia-phase2"
SEEDS = range(1, 6)


def fits(transmission, seeds):
    import fitfrac

    # Imports and compiled code are loaded first: the whole commands below pay for those.
    fitfrac.fit(DATA, max_steps=20)
    seconds, effective, converged, peer = [], [], 0, peers.peer_solve_seconds()
    for seed in seeds:
        start = time.perf_counter()
        diagnostics = fitfrac.fit(DATA, transmission=transmission, seed=seed).diagnostics
        seconds.append(time.perf_counter() - start)
        effective.append(diagnostics.ess_min / seconds[-1])
        converged += diagnostics.converged
    peer = min(peer, peers.peer_solve_seconds())
    middle, rate = statistics.median(seconds), statistics.median(effective)
    yield (
        f"`fitfrac.fit`, {transmission} transmission",
        f"{middle / peer:.0f} peer solves ({middle:.1f} s; slowest of {len(seconds)} seeds {max(seconds) / peer:.0f}); "
        f"{rate:,.0f} effective samples a second; {converged} of {len(seconds)} converged",
    )


def scaling():
    import fitfrac

    whole = fitfrac.load("iraq")
    tenth = whole.window(start=whole.date_of(whole.days - whole.days // 10 + 1))
    short, long = (peers.fastest(partial(fitfrac.fit, one, method="laplace"), 0, 2) for one in (tenth, whole))
    yield (
        f"Ten times the days ({tenth.days} to {whole.days} of `iraq`), `laplace`",
        f"{long / short:.0f} times the time",
    )


def command(words, folder):
    """Run the command as a process. Returns its seconds and, where the system tells, its peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "fitfrac", *words],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    else:
        status, megabytes = process.wait(), float("nan")
    if status:
        sys.exit(f"`fitfrac {' '.join(words)}` failed. Run it to see why.")
    return time.perf_counter() - start, megabytes


def commands(folder):
    short = [[name, DATA] for name in ("fit", "order", "compare", "forecast", "report")]
    for words in (["--help"], *short, ["fit", "iraq", "--method", "laplace"], ["report", "iraq"]):
        # The machine's speed can drift, so the unit is the faster of those before and after each command.
        peer = peers.peer_solve_seconds()
        seconds, megabytes = min(command(words, folder) for _ in range(2))
        peer = min(peer, peers.peer_solve_seconds())
        memory = "" if words == ["--help"] else f", {megabytes:.0f} MB"
        yield f"`fitfrac {' '.join(words)}`", f"{seconds / peer:.1f} peer solves ({seconds:.2g} s{memory})"


def main():
    peers.enter_benchmark_environment()
    peer = peers.peer_solve_seconds()
    print(f"{peers.machine()}\n\n| Work | Measured |\n|---|---|\n| A peer solve | {1e3 * peer:.0f} ms |")
    with tempfile.TemporaryDirectory() as folder:
        # Commands come first, because a child's peak memory starts from its parent's.
        for part in (commands(folder), fits("smooth", SEEDS), fits("constant", SEEDS[:3]), scaling()):
            for name, measured in part:
                print(f"| {name} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
