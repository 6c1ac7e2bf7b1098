"""Simulation-based calibration of the default fit (Talts et al. 2018, arXiv:1804.06788).

    .venv/bin/python scripts/calibration_study.py [--sets 200] [--method mcmc] [--max-steps 2000]

Each data set is drawn from the default prior: a kind of transmission, with or without memory, its parameters, and then
the counts. If the posterior is right, the truth's rank among its draws is uniform. Some of fitfrac's priors are scaled
by the counts, so here they are all set once, by a template series. Finished sets are kept under --work.
"""

import argparse
import json
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import stats

import fitfrac
from fitfrac.inference.optimise import normalised
from fitfrac.inference.settings import FitSettings, build_problem
from fitfrac.objective.problem import Problem
from fitfrac.reporting.tables import Table
from fitfrac.selection import candidates
from fitfrac.support.progress import silenced

DAYS, PEOPLE, FEWEST_CASES = 84, 2e6, 100
PARAMETERS = ("beta", "gamma", "psi", "alpha", "R0", "reporting", "initial_E", "dispersion")
BINS, DRAWS_RANKED = 10, 499
TEMPLATE = fitfrac.CaseData.from_counts(np.full(DAYS, 20), population=PEOPLE)
# The variance of clusters is scaled by the counts too, so it is left out.
OBSERVATION = replace(build_problem(TEMPLATE, FitSettings.from_options({})).leading, clustering=0.0)


class WithTemplatePriors(Problem):
    """The prior on transmission allows for the template's immunity, whatever the counts."""

    @cached_property
    def _setup(self):
        return replace(super()._setup, leading=OBSERVATION)


def on_counts(counts, settings):
    """Have fitfrac fit these counts in place of the template's."""
    fields = {name: getattr(build_problem(TEMPLATE, settings), name) for name in Problem.__dataclass_fields__}
    problem = WithTemplatePriors(**fields | {"observations": {"cases": OBSERVATION.with_counts(counts)}})
    return mock.patch.object(candidates, "build_problem", return_value=problem)


def ranked(problem, z, counts):
    """Return the quantities (n, points) that are ranked. The likelihood's rank shows a fit that ignores its data."""
    given, values = (
        replace(problem, observations={"cases": OBSERVATION.with_counts(counts)}),
        problem.at(z).quantities(),
    )
    at_the_end = np.log(values["R0"]) + problem.log_transmission(z, DAYS)[-1]
    return np.array([*(values[name] for name in PARAMETERS), at_the_end, given.pointwise_log_likelihood(z).sum(axis=0)])


def one_set(prior, settings, rng):
    while True:
        problem = rng.choice(prior, p=normalised([one.log_prior for one in prior])).problem
        truth = rng.standard_normal((1, problem.size))
        counts = replace(problem, steps_per_day=8).replicate(truth, rng)[:, 0]
        # A choice by the counts alone leaves the posterior true.
        if FEWEST_CASES <= counts.sum() <= 0.85 * PEOPLE:
            break
    with on_counts(counts, settings):
        fit = candidates.fit_model(TEMPLATE, settings)
    draws = fit.over_draws(lambda problem, z: ranked(problem, z, counts), DRAWS_RANKED)
    true = ranked(replace(problem, steps_per_day=8), truth, counts)
    # Ties, as at alpha = 1, are broken at random.
    ranks = (draws < true).sum(axis=1) + rng.integers((draws == true).sum(axis=1) + 1)
    return {"ranks": ((ranks + 0.5) / (DRAWS_RANKED + 1)).tolist(), "converged": fit.diagnostics.converged}


def run(sets, settings, seed, path):
    """Return a record of each data set, fitting those that are not yet on file."""
    with on_counts(OBSERVATION.counts, settings):
        prior = candidates.fit_candidates(TEMPLATE, settings)
    records = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    for index in range(len(records), sets):
        started = time.process_time()
        record = one_set(prior, replace(settings, seed=index), np.random.default_rng([seed, index]))
        records.append(record | {"seconds": time.process_time() - started})
        with path.open("a") as file:
            print(json.dumps(records[-1]), file=file)
    return records[:sets]


def table(records):
    rows, names = [], (*PARAMETERS, "R0 on the last day", "log likelihood")
    for name, ranks in zip(names, np.transpose([one["ranks"] for one in records]), strict=True):
        tenths = np.histogram(ranks, BINS, (0, 1))[0]
        held = (f"{np.mean(np.abs(ranks - 0.5) < level / 2):.0%}" for level in (0.5, 0.95))
        rows.append([name, " ".join(map(str, tenths)), f"{stats.chisquare(tenths).pvalue:.2f}", *held])
    return Table(("Quantity", "Ranks in each tenth", "p of uniformity", "In the 50% interval", "In the 95%"), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1918)
    parser.add_argument("--method", default="mcmc")
    parser.add_argument("--max-steps", type=int, default=2000)
    parser.add_argument("--work", type=Path, default=Path("fitfrac-output/calibration"))
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    settings = FitSettings.from_options({"method": given.method, "max_steps": given.max_steps})
    with silenced():
        records = run(given.sets, settings, given.seed, given.work / f"{given.method}-{given.seed}.jsonl")
    print(table(records).to_markdown())
    print(f"{sum(one['converged'] for one in records)} of {len(records)} fits converged. All are counted.")


if __name__ == "__main__":
    main()
