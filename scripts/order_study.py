"""How often the order's intervals hold the truth, and how often the verdict errs, on simulated outbreaks.

    .venv/bin/python scripts/order_study.py [ROW ...] [--sets 100] [--seed 1978]

Every analysis uses default settings. Each finished data set is kept under --work, so a stopped study resumes;
delete that folder after changing fitfrac. Prints the tables of docs/order.md.
"""

import argparse
import json
import time
import zlib
from pathlib import Path

import numpy as np
import outbreaks

import fitfrac
from fitfrac.inference.comparison.contest import judge
from fitfrac.inference.comparison.entrants import entrants
from fitfrac.inference.curves import Optimised
from fitfrac.inference.estimate import estimate
from fitfrac.inference.order.profile import profile
from fitfrac.inference.settings import FitSettings
from fitfrac.reporting.tables import Table
from fitfrac.support.progress import silenced

ORDINARY = {
    "constant": "constant transmission",
    "stepped": "a lockdown",
    "falling": "slowly falling transmission",
    "rebounding": "a lockdown and a rebound",
    "seasonal": "seasonal transmission",
    "testing": "testing that ramps up",
    "sigmoid": "a gradual lockdown",
    "decay": "decay to a floor",
    "behaviour": "caution that follows prevalence",
    "two_steps": "two steps",
    "pulse": "a short pulse",
    "random_walk": "a random walk",
    "two_groups": "two separate populations",
    "weekdays": "weekday reporting",
    "uneven_risk": "uneven susceptibility",
    "power_law": "a power-law decline",
    "variant": "a faster variant",
    "imported": "a lockdown with imported cases",
    "waning": "waning immunity",
}
# Each row's label, shape and further arguments of `outbreaks.simulate`.
VERDICT_ROWS = {
    "memory": ("alpha 0.6 to 0.85, cases halved", outbreaks.memory, {"orders": (0.6, 0.85), "halved": True}),
    **{name: (f"alpha 1, {label}", getattr(outbreaks, name), {}) for name, label in ORDINARY.items()},
    "memory_and_lockdown": ("alpha 0.6 to 0.85, a lockdown", outbreaks.memory_and_lockdown, {"orders": (0.6, 0.85)}),
}
# R0 means the same only in the same model, so here the truth is always SEIR.
COVERAGE_ROWS = {"coverage": ("alpha 0.6 to 0.95", outbreaks.memory, {"orders": (0.6, 0.95), "sir_share": 0})}
BUILT_IN = (
    *("malaysia-who-may-2020", "malaysia-phase1", "malaysia-phase2", "malaysia-phase3", "malaysia-2020"),
    *("iraq", "world", "boarding-school-1978"),
)


def verdict_of(outbreak):
    """Return `compare`'s verdict without the rest of its table, and the usual ratio test as a control."""
    rivals, verdict = judge(entrants(outbreak.data, FitSettings.from_options({}, method="laplace")))
    integer, fractional = (rival.found.modes[0] for rival in rivals if rival.kind == "constant")
    return {
        "verdict": verdict.verdict,
        "reason": verdict.reason,
        "ratio_test": bool(2 * (fractional.log_density - integer.log_density) > 2.706),
        "evidence": [round(rival.log_evidence, 2) for rival in rivals],
    }


def intervals_of(outbreak):
    fit = estimate(outbreak.data, FitSettings.from_options({}))
    curve = profile(Optimised(fit.problem, list(fit.modes)), np.random.default_rng(1))
    return {
        **{name: fit.estimates[name][1:3] for name in ("alpha", "R0")},
        "profile": (curve.lower, curve.upper),
        "converged": fit.diagnostics.converged,
    }


def run_row(name, sets, seed, work):
    """Return a record of each of a row's data sets, analysing those that are not yet on file."""
    _, shape, arguments = (VERDICT_ROWS | COVERAGE_ROWS)[name]
    path = work / f"{name}-{seed}.jsonl"
    records = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    for index in range(len(records), sets):
        rng = np.random.default_rng([seed, zlib.crc32(name.encode()), index])
        # Few slow outbreaks halve unaided, so every other one is made to.
        stage = {"halved": index % 2 == 0} if name in COVERAGE_ROWS else {}
        outbreak, started = outbreaks.simulate(shape, rng, **arguments, **stage), time.process_time()
        record = (verdict_of if name in VERDICT_ROWS else intervals_of)(outbreak)
        record |= {"truth": vars(outbreak.disease), "halved": outbreak.halved}
        records.append(record | {"interval": outbreak.data.interval_days, "seconds": time.process_time() - started})
        with path.open("a") as file:
            print(json.dumps(records[-1]), file=file)
    return records[:sets]


def share(flags):
    return f"{np.mean(list(flags)):.0%}"


def verdict_table(rows):
    verdicts = ("fractional", "undecided", "integer")
    cells = [
        (
            VERDICT_ROWS[name][0],
            *(share(one["verdict"] == verdict for one in records) for verdict in verdicts),
            share(one["ratio_test"] for one in records),
        )
        for name, records in rows.items()
    ]
    return Table(("Truth", *verdicts, "Ratio test says fractional"), cells)


def coverage_table(rows):
    cells, pairs = [], (("alpha", "alpha"), ("R0", "r0"), ("profile", "alpha"))
    every = rows["coverage"]
    for label, records in (("All", every), ("Cases halved", [one for one in every if one["halved"]])):
        held = [share(one[key][0] <= one["truth"][true] <= one[key][1] for one in records) for key, true in pairs]
        widths = [one["alpha"][1] - one["alpha"][0] for one in records]
        converged = share(one["converged"] for one in records)
        cells.append((label, len(records), *held, f"{np.median(widths):.2f}", f"{max(widths):.2f}", converged))
    return Table(
        ("Outbreaks", "Number", "alpha", "R0", "alpha, by profile", "Median width", "Widest", "Converged"), cells
    )


def built_in_table():
    cells = []
    for name in BUILT_IN:
        order, comparison = fitfrac.order(name), fitfrac.compare(name)
        best = order.status.replace("-", " ") if order.estimate is None else f"{order.estimate:.2f}"
        interval = "{:.2f} to {:.2f}".format(*order.interval)
        converged = "" if order.fit.diagnostics.converged else " (not converged)"
        cells.append((name, best + converged, interval, comparison.verdict, comparison.reason))
    return Table(("Data", "Order", "95% interval", "Verdict", "Reason"), cells)


def main():
    every = [*VERDICT_ROWS, *COVERAGE_ROWS, "built-in"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(every)} (default: all)")
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1978)
    parser.add_argument("--work", type=Path, default=Path("fitfrac-output/order-study"))
    given = parser.parse_args()
    names = given.rows or every
    if unknown := set(names) - set(every):
        parser.error(f"unknown rows: {', '.join(sorted(unknown))}")
    given.work.mkdir(parents=True, exist_ok=True)
    with silenced():
        tables = []
        for kind, tabulate in ((VERDICT_ROWS, verdict_table), (COVERAGE_ROWS, coverage_table)):
            if rows := {name: run_row(name, given.sets, given.seed, given.work) for name in names if name in kind}:
                tables.append(tabulate(rows))
        tables += [built_in_table()] if "built-in" in names else []
    print("\n".join(table.to_markdown() for table in tables))


if __name__ == "__main__":
    main()
