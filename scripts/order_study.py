"""How often the chance of memory, the order's interval and the verdict are right, on simulated outbreaks.

    .venv/bin/python scripts/order_study.py [ROW ...] [--sets 100] [--seed 1918] [--method laplace]

Every analysis uses default settings, but for the method. Each finished data set is kept under --work, so a stopped
study resumes; delete that folder after changing fitfrac. Prints the tables of docs/order.md and docs/operators.md.
"""

import argparse
import json
import time
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import outbreaks

import fitfrac
from fitfrac.forecasting.scores import LEVELS, score_all
from fitfrac.inference.optimise import normalised
from fitfrac.inference.settings import FitSettings
from fitfrac.reporting.tables import Table
from fitfrac.selection.candidates import fit_candidates
from fitfrac.selection.comparison.contest import judge
from fitfrac.selection.comparison.entries import entries
from fitfrac.selection.comparison.verdict import LIKELY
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
    "staggered": "a sum of staggered outbreaks",
    "weekdays": "weekday reporting",
    "uneven_risk": "uneven susceptibility",
    "power_law": "a power-law decline",
    "variant": "a faster variant",
    "imported": "a lockdown with imported cases",
    "waning": "waning immunity",
}
ORDERS = {"orders": (0.6, 0.85)}
# Each row's label, shape and further arguments of `outbreaks.simulate`.
ROWS = {
    "memory": ("alpha 0.6 to 0.85, cases halved", outbreaks.memory, ORDERS | {"halved": True}),
    "weak_memory": ("alpha 0.85 to 0.98, cases halved", outbreaks.memory, {"orders": (0.85, 0.98), "halved": True}),
    "strong_memory": ("alpha 0.4 to 0.6, cases halved", outbreaks.memory, {"orders": (0.4, 0.6), "halved": True}),
    "memory_and_lockdown": ("alpha 0.6 to 0.85, a lockdown", outbreaks.memory_and_lockdown, ORDERS),
    **{name: (f"alpha 1, {label}", getattr(outbreaks, name), {}) for name, label in ORDINARY.items()},
}
WAITING_TIME = "waiting-time"
# These are fitted under the waiting-time operator.
WAITING_ROWS = {
    "waiting": ("alpha 0.6 to 0.85, the true model fitted", outbreaks.waiting_time, ORDERS | {"halved": True}),
    "waiting_slow": (
        "alpha 0.6 to 0.85, longer stays, SEIR fitted",
        outbreaks.slow_waiting_time,
        ORDERS | {"halved": True},
    ),
    "waiting_constant": ROWS["constant"],
    "waiting_stepped": ROWS["stepped"],
}
# These are compared under both operators.
OPERATOR_ROWS = {
    "tell_waiting": (WAITING_TIME, *WAITING_ROWS["waiting"][1:]),
    "tell_caputo": ("caputo", *ROWS["memory"][1:]),
}
EVERY_ROW = ROWS | WAITING_ROWS | OPERATOR_ROWS
CLEAR_FACTOR = 3
# Approximate populations of the departments. The first wave ends before the rains of 2011.
HAITI = {
    "Artibonite": 1.6e6,
    "Centre": 7e5,
    "Grand'Anse": 4.3e5,
    "Nippes": 3.1e5,
    "Nord": 1e6,
    "Nord Est": 3.6e5,
    "Nord Ouest": 6.6e5,
    "Ouest": 3.7e6,
    "Sud": 7e5,
    "Sud Est": 5.8e5,
}
HAITI_END = "2011-04-16"
CHANCE_BINS = (0.0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1.0)
BUILT_IN = (
    *("malaysia-who-may-2020", "malaysia-phase1", "malaysia-phase2", "malaysia-phase3", "malaysia-2020"),
    *("iraq", "world", "boarding-school-1978"),
)


def analyse(outbreak, method, rng, operator="caputo", model="seir"):
    """Fit with default settings. The comparison is run only where the chance of memory allows `fractional`."""
    data, fit = outbreak.data, fitfrac.fit(outbreak.data, model=model, method=method, operator=operator)
    table, result = fit.summary(), fit._result
    likely = fit.chance_of_memory > LIKELY
    settings = FitSettings.from_options({"operator": operator, "model": model}, method="laplace")
    forecasts = outbreak.disease.alpha < 1 and outbreak.halved and operator == "caputo"
    integer, fractional = (one.optima[0] for one in result.candidates if one.problem.transmission.kind == "constant")
    return {
        **{name: table.loc[name, ["lower", "upper"]].tolist() for name in ("alpha", "R0", "reporting")},
        "chance": fit.chance_of_memory,
        "fractional": likely and judge(data, [settings], result.candidates)[1].verdict == "fractional",
        "ratio_test": bool(2 * (fractional.log_likelihood - integer.log_likelihood) > 2.706),
        "converged": fit.diagnostics.converged,
        **(forecast_errors(outbreak, fit, rng) if forecasts else {}),
    }


def tell_apart(outbreak, model):
    """Compare both operators as `compare` does, and return the log evidence of each one's best model."""
    settings = FitSettings.from_options({"model": model}, method="laplace")
    candidates, decision = judge(outbreak.data, entries(outbreak.data, settings, operators=[WAITING_TIME]))
    best = {}
    for one in sorted(candidates, key=lambda one: one.log_evidence):
        best[one.problem.fractional_operator.operator if one.problem.is_fractional else "integer"] = one.log_evidence
    return {"evidence": best, "fractional": decision.verdict == "fractional"}


def forecast_errors(outbreak, fit, rng):
    """Return the log WIS of four weeks under constant transmission: the fit's, and the true model's."""
    days = outbreak.data.days
    means = outbreak.reporting * outbreaks.fractional(replace(outbreak.disease, days=days + 28))[days:].reshape(4, 7)
    size = outbreak.dispersion
    weeks = rng.negative_binomial(size, size / (size + means), (2001, 4, 7)).sum(axis=2)
    forecasts = fit.forecast(28).quantiles(LEVELS, period=7).to_numpy(), np.quantile(weeks[1:], LEVELS, axis=0).T
    return {"log_wis": [float(score_all(quantiles, weeks[0])["log_wis"].sum()) for quantiles in forecasts]}


def from_the_prior(rng, method):
    """Draw a model and its parameters from the default prior, then daily counts, and fit them."""
    days, people = int(rng.integers(60, 151)), outbreaks.log_uniform(rng, 1e5, 1e7)
    template = fitfrac.CaseData.from_counts(np.full(days, 4), population=people)
    candidates = fit_candidates(template, FitSettings.from_options({}))
    while True:
        problem = rng.choice(candidates, p=normalised([one.log_prior for one in candidates])).problem
        counts = problem.by_row.replicate(rng.standard_normal((1, problem.size)), rng)[:, 0]
        # A choice by the counts alone leaves the posterior probabilities true.
        if outbreaks.FEWEST_CASES <= counts.sum() <= 0.85 * people:
            fit = fitfrac.fit(fitfrac.CaseData.from_counts(counts, population=people), method=method)
            return {"chance": fit.chance_of_memory, "memory": problem.is_fractional}


def run_row(name, sets, seed, work, method="laplace"):
    """Return a record of each of a row's data sets, analysing those that are not yet on file."""
    path = work / f"{name}-{seed}-{method}.jsonl"
    records = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    for index in range(len(records), sets):
        rng, started = np.random.default_rng([seed, zlib.crc32(name.encode()), index]), time.process_time()
        if name == "prior":
            record = from_the_prior(rng, method)
        else:
            outbreak = outbreaks.simulate(EVERY_ROW[name][1], rng, **EVERY_ROW[name][2])
            operator = WAITING_TIME if name in WAITING_ROWS else "caputo"
            model = outbreak.disease.model if name == "waiting" or name in OPERATOR_ROWS else "seir"
            if name in OPERATOR_ROWS:
                record = tell_apart(outbreak, model)
            else:
                record = analyse(outbreak, method, rng, operator, model)
            record |= {"truth": vars(outbreak.disease) | {"reporting": outbreak.reporting}}
        records.append(record | {"seconds": time.process_time() - started})
        with path.open("a") as file:
            print(json.dumps(records[-1]), file=file)
    return records[:sets]


def share(flags):
    return f"{np.mean(list(flags)):.0%}"


def holds(record, name):
    return record[name][0] <= record["truth"][name.lower()] <= record[name][1]


def verdict_table(rows):
    cells = [
        (
            ROWS[name][0],
            len(records),
            share(holds(one, "alpha") for one in records),
            share(one["chance"] > LIKELY for one in records),
            share(one["fractional"] for one in records),
            share(one["ratio_test"] for one in records),
        )
        for name, records in rows.items()
    ]
    return Table(("Truth", "Sets", "Interval holds alpha", "Chance over 0.9", "`fractional`", "Ratio test"), cells)


def waiting_table(rows):
    cells = [
        (
            WAITING_ROWS[name][0],
            len(records),
            *(share(holds(one, quantity) for one in records) for quantity in ("alpha", "reporting")),
            share(one["fractional"] for one in records),
        )
        for name, records in rows.items()
    ]
    return Table(("Truth", "Sets", "Interval holds alpha", "Interval holds reporting", "`fractional`"), cells)


def operator_table(rows):
    cells = []
    for name, records in rows.items():
        true = OPERATOR_ROWS[name][0]
        (other,) = {"caputo", WAITING_TIME} - {true}
        leads = np.array([one["evidence"][true] - one["evidence"][other] for one in records]) / np.log(CLEAR_FACTOR)
        cells.append((true, len(records), share(leads > 1), share(np.abs(leads) <= 1), share(leads < -1)))
    return Table(
        ("True operator", "Sets", f"It leads by a factor of {CLEAR_FACTOR}", "Neither does", "The other does"), cells
    )


def memory_table(records):
    own, true = np.sum([one["log_wis"] for one in records], axis=0)
    widths = [one["alpha"][1] - one["alpha"][0] for one in records]
    # R0 means the same only in the same model.
    r0 = share(holds(one, "R0") for one in records if one["truth"]["model"] == "seir")
    cells = [(f"{np.median(widths):.2f}", f"{max(widths):.2f}", r0, f"{own / true:.2f}")]
    return Table(("Median width for alpha", "Widest", "Interval holds R0", "Log WIS over the true model's"), cells)


def calibration_table(records):
    chances, truths = (np.array([one[key] for one in records]) for key in ("chance", "memory"))
    bins = np.digitize(chances, CHANCE_BINS[1:-1])
    cells = [
        (
            f"{CHANCE_BINS[at]} to {CHANCE_BINS[at + 1]}",
            int(some.sum()),
            f"{chances[some].mean():.2f}",
            f"{truths[some].mean():.2f}",
        )
        for at in np.unique(bins)
        for some in [bins == at]
    ]
    return Table(("Chance given", "Sets", "Mean chance", "Share with memory"), cells)


def built_in_table():
    cells = []
    for name in BUILT_IN:
        fit, comparison = fitfrac.fit(name, method="laplace"), fitfrac.compare(name)
        order = "{:.2f} ({:.2f} to {:.2f})".format(*fit.summary().loc["alpha", ["estimate", "lower", "upper"]])
        cells.append((name, order, comparison.verdict, comparison.reason))
    return Table(("Data", "Order", "Verdict", "Reason"), cells)


def real_data_table(haiti):
    """The order under the waiting-time operator, for the built-in data and for each department in the file `haiti`."""
    sets = {name: (name, {}) for name in BUILT_IN}
    for name, people in HAITI.items() if haiti else ():
        data = fitfrac.load(haiti, region=name, population=people, end=HAITI_END)
        cases = data.series["cases"]
        sets[name] = data.window(start=data.date_of(cases.start[cases.values > 0][0] + 1)), {"disease": "cholera"}
    cells = []
    for name, (data, options) in sets.items():
        fit = fitfrac.fit(data, method="laplace", operator=WAITING_TIME, **options)
        order = "{:.2f} ({:.2f} to {:.2f})".format(*fit.summary().loc["alpha", ["estimate", "lower", "upper"]])
        likely = fit.chance_of_memory > LIKELY
        verdict = fitfrac.compare(data, operator=WAITING_TIME, **options).verdict if likely else ""
        cells.append((name, order, f"{fit.chance_of_memory:.0%}", verdict))
    return Table(("Data", "Order", "Chance of memory", "Verdict, where that is over 0.9"), cells)


def tables_of(rows):
    """Yield a table for each kind of row that was run."""
    for kind, table in ((ROWS, verdict_table), (WAITING_ROWS, waiting_table), (OPERATOR_ROWS, operator_table)):
        if some := {name: records for name, records in rows.items() if name in kind}:
            yield table(some)
    for name, table in (("memory", memory_table), ("prior", calibration_table)):
        if name in rows:
            yield table(rows[name])


def main():
    every = [*EVERY_ROW, "prior", "built-in", "real-waiting"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(every)} (default: all)")
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1918)
    parser.add_argument("--method", default="laplace")
    parser.add_argument("--work", type=Path, default=Path("fitfrac-output/order-study"))
    parser.add_argument("--haiti", type=Path, help="weekly cholera cases with a column for each department")
    given = parser.parse_args()
    names = given.rows or every
    if unknown := set(names) - set(every):
        parser.error(f"unknown rows: {', '.join(sorted(unknown))}")
    given.work.mkdir(parents=True, exist_ok=True)
    with silenced():
        rows = {
            name: run_row(name, given.sets, given.seed, given.work, given.method)
            for name in names
            if name not in ("built-in", "real-waiting")
        }
        tables = list(tables_of(rows))
        tables += [real_data_table(given.haiti)] if "real-waiting" in names else []
        tables += [built_in_table()] if "built-in" in names else []
    print("\n".join(table.to_markdown() for table in tables))


if __name__ == "__main__":
    main()
