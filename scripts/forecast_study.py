"""Score fitfrac's default forecast on a forecast hub's tasks and on other data, and print tables in Markdown.

    python scripts/forecast_study.py [hub] [elsewhere] [mcmc] [--data FOLDER] [--jobs N] [--every N]

`hub` also scores the model with alpha fixed at 1. `mcmc` compares the two estimators on a sample of the hub's tasks.
"""

import argparse
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import forecast_tasks
import numpy as np

import fitfrac
from fitfrac.forecasting.baselines import trend_rule
from fitfrac.forecasting.scores import LEVELS, score_all
from fitfrac.support.progress import silenced

STUDIES = ("hub", "elsewhere", "mcmc")
MCMC_SAMPLE = 40
COVERAGES = ("coverage_50", "coverage_95")
HEADER = ("Forecasts", "Relative WIS", "Log WIS", "50% coverage", "95% coverage", "95%, weeks 1 to 4")


def forecast_scores(task, **options):
    """Forecast as a user would, from the raw rows, and score the four weekly totals."""
    data = fitfrac.load(task.history.rename("cases").rename_axis("date").reset_index(), population=task.population)
    with silenced():
        forecast = fitfrac.forecast(data, horizon=28, **{"method": "laplace", **task.options, **options})
    return score_all(forecast.quantiles(LEVELS, period=7).to_numpy(), task.observed)


def trend_scores(task):
    return score_all(trend_rule(task.weekly_totals(), len(task.observed)), task.observed)


def relative(tasks, scores, name):
    """Summed score over the baseline's for each place and horizon, then the geometric mean of those ratios."""
    known = np.isfinite([task.observed for task in tasks])
    places = np.array([task.place for task in tasks])
    members = (places == np.unique(places)[:, None]).astype(float)
    own, baseline = (
        members @ np.where(known, [one[name] for one in side], 0.0) for side in (scores, [t.baseline for t in tasks])
    )
    return np.exp(np.log(own[baseline > 0] / baseline[baseline > 0]).mean())


def row(label, tasks, scores):
    known = np.isfinite([task.observed for task in tasks])
    held = {name: np.where(known, [one.get(name, np.full(4, np.nan)) for one in scores], 0) for name in COVERAGES}
    by_week = ", ".join(f"{share:.2f}" for share in held["coverage_95"].sum(axis=0) / known.sum(axis=0))
    figures = [f"{relative(tasks, scores, name):.3f}" for name in ("wis", "log_wis")]
    figures += [f"{held[name].sum() / known.sum():.2f}".replace("nan", "") for name in COVERAGES]
    print("|", " | ".join([label, str(len(tasks)), *figures, by_week]), "|", flush=True)


def heading(first):
    print(f"\n| {' | '.join([first, *HEADER])} |\n|---|{'---:|' * len(HEADER)}")


def hub_study(tasks, run):
    heading("Forecaster")
    row("Hub ensemble", tasks, [task.ensemble for task in tasks])
    row("Trend rule", tasks, [trend_scores(task) for task in tasks])
    scores = run(tasks)
    row("fitfrac", tasks, scores)
    tuned = sorted({task.place for task in tasks})[::2]
    for label, wanted in (("the 8 countries used in tuning", True), ("the 8 held out", False)):
        chosen = [index for index, task in enumerate(tasks) if (task.place in tuned) == wanted]
        row(f"fitfrac, {label}", [tasks[index] for index in chosen], [scores[index] for index in chosen])
    row("fitfrac with alpha = 1", tasks, run(tasks, alpha=1))


def elsewhere_study(folder, every, run):
    heading("Data")
    for name, made in forecast_tasks.elsewhere(folder):
        tasks = list(made)[::every]
        row(name, tasks, run(tasks))
        row(f"{name}: trend rule", tasks, [trend_scores(task) for task in tasks])


def mcmc_study(tasks, run):
    sample = [tasks[index] for index in np.random.default_rng(0).permutation(len(tasks))[:MCMC_SAMPLE]]
    heading("Estimator")
    for method in ("laplace", "mcmc"):
        row(method, sample, run(sample, method=method))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)} (default: hub)")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--every", type=int, default=1, help="take only every Nth task, for a quick look")
    given = parser.parse_args()
    studies = given.studies or ["hub"]
    if not set(studies) <= set(STUDIES):
        parser.error(f"choose studies from {', '.join(STUDIES)}")
    if not (given.data / "hub").is_dir():
        parser.error(f"there is no hub folder in {given.data}; docs/forecasts.md says what --data must hold")

    started, hub = time.perf_counter(), list(forecast_tasks.hub(given.data))[:: given.every]
    with ProcessPoolExecutor(given.jobs, multiprocessing.get_context("spawn")) as pool:

        def run(tasks, **options):
            return list(pool.map(partial(forecast_scores, **options), tasks, chunksize=2))

        if "hub" in studies:
            hub_study(hub, run)
        if "elsewhere" in studies:
            elsewhere_study(given.data, given.every, run)
        if "mcmc" in studies:
            mcmc_study(hub, run)
    print(f"\n{time.perf_counter() - started:.0f} s with {given.jobs} processes")


if __name__ == "__main__":
    main()
