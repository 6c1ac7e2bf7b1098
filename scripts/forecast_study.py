"""Score fitfrac's default forecast on a forecast hub's tasks and on other data, and print tables in Markdown.

    python scripts/forecast_study.py [hub] [whole] [ordinary] [outbreaks] [peaks] [first-waves] [elsewhere] [mcmc]
        [--data FOLDER] [--jobs N] [--every N]

On the hub's tasks, `whole` continues a fit to all the days given, `ordinary` fixes alpha at 1, and `mcmc` compares the
two estimators on a sample. `first-waves` lists the warnings on ten countries' first waves. `peaks` checks the peaks
that are announced in every rise of the historical outbreaks, and of simulated ones.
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

STUDIES = ("hub", "whole", "ordinary", "outbreaks", "peaks", "first-waves", "elsewhere", "mcmc")
SIMULATED_OUTBREAKS, SEED = 120, 1918
MCMC_SAMPLE = 40
# Tuning used every third, fifth and seventh of the hub's tasks.
TUNING_STEPS = (3, 5, 7)
FIRST_WAVES = ("Italy", "Germany", "Spain", "Austria", "Switzerland", "Japan", "Korea, South", "Israel", "Turkey", "US")
COVERAGES = ("coverage_50", "coverage_95")
HEADER = ("Forecasts", "Relative WIS", "Log WIS", "50% coverage", "95% coverage", "95%, weeks 1 to 4")


def forecast_scores(task, whole=False, **options):
    """Forecast as a user would, from the raw rows, and score the four totals and any peak that is announced."""
    rows = task.history.rename("cases").rename_axis("date").reset_index()
    data = fitfrac.load(rows, population=task.population, incident=True)
    options, horizon = {"method": "laplace", **task.options, **options}, 4 * task.period
    with silenced():
        forecast = (
            fitfrac.fit(data, **options).forecast(horizon) if whole else fitfrac.forecast(data, horizon, **options)
        )
    scores = score_all(forecast.quantiles(LEVELS, period=task.period).to_numpy(), task.observed)
    if task.later is not None and forecast._result.announces_peak:
        # The peak is of expected counts a day, so it is set against a week's or a row's mean.
        rows, size = max(7 // data.interval_days, 1), forecast.peak().size
        highest = np.convolve(task.later, np.ones(rows) / rows, mode="valid")[: horizon // data.interval_days].max()
        scores["peak_held"] = size.lower <= highest / data.interval_days <= size.upper
    return scores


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
    unseen = [index for index in range(len(tasks)) if all(index % step for step in TUNING_STEPS)]
    row("fitfrac, the tasks not used in tuning", [tasks[at] for at in unseen], [scores[at] for at in unseen])


def outbreak_study(tasks, run):
    scores = run(tasks)
    heading("Against the trend rule")
    row("All outbreaks", tasks, scores)
    for disease in dict.fromkeys(task.options.get("disease") for task in tasks):
        chosen = [at for at, task in enumerate(tasks) if task.options.get("disease") == disease]
        row(disease or "plague, with the general default", [tasks[at] for at in chosen], [scores[at] for at in chosen])
    own, rule = (np.nansum([one["log_wis"] for one in side]) for side in (scores, [task.baseline for task in tasks]))
    peaks = [one["peak_held"] for one in scores if "peak_held" in one]
    print(
        f"\nSummed log WIS over the trend rule's: {own / rule:.3f}. Announced peaks held: {sum(peaks)} of {len(peaks)}."
    )


def peak_study(folder, every, run):
    print("\n| Outbreaks | Forecasts in a rise | Peaks announced | Height inside its interval |\n|---|---:|---:|---:|")
    for label, made in (
        ("Historical", forecast_tasks.outbreaks(folder, every_row=True)),
        ("Simulated", forecast_tasks.simulated(SIMULATED_OUTBREAKS, SEED)),
    ):
        scores = run(list(forecast_tasks.rising(made))[::every])
        held = [one["peak_held"] for one in scores if "peak_held" in one]
        print(f"| {label} | {len(scores)} | {len(held)} | {sum(held)} |", flush=True)


def first_wave_study(folder):
    """Each country's counts to June 2020, from the start that a warning advises, if one does."""
    print("\n| Country | From | R0 | Chance of memory | Warnings |\n|---|---|---|---:|---|")
    for country in FIRST_WAVES:
        data = fitfrac.load(folder / "jhu/time_series_covid19_confirmed_global.csv", region=country, end="2020-06-30")
        with silenced():
            fit = fitfrac.fit(data, disease="covid-19", method="laplace")
            for start in [one.values["start"] for one in fit._result.cautions if one.code == "lead-in"]:
                fit = fitfrac.fit(data, start=start, disease="covid-19", method="laplace")
        r0 = "{:.1f} ({:.1f} to {:.1f})".format(*fit.summary().loc["R0", ["estimate", "lower", "upper"]])
        print(
            f"| {country} | {fit.data.start} | {r0} | {fit.chance_of_memory:.2f} | {' '.join(fit.warnings)} |",
            flush=True,
        )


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
        for study, label, options in (
            ("whole", "`fit(data).forecast()`", {"whole": True}),
            ("ordinary", "fitfrac with alpha = 1", {"alpha": 1}),
        ):
            if study in studies:
                row(label, hub, run(hub, **options))
        if "outbreaks" in studies:
            outbreak_study(list(forecast_tasks.outbreaks(given.data))[:: given.every], run)
        if "peaks" in studies:
            peak_study(given.data, given.every, run)
        if "first-waves" in studies:
            first_wave_study(given.data)
        if "elsewhere" in studies:
            elsewhere_study(given.data, given.every, run)
        if "mcmc" in studies:
            mcmc_study(hub, run)
    print(f"\n{time.perf_counter() - started:.0f} s with {given.jobs} processes")


if __name__ == "__main__":
    main()
