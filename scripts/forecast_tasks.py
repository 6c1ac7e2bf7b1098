"""Forecasting tasks for `forecast_study.py`, read from a folder of publishers' files that is kept outside the project.

The hub's tasks are those of the European COVID-19 Forecast Hub (Sherratt et al. 2023), with counts from JHU CSSE.
"""

from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path

import numpy as np
import outbreaks as simulator
import pandas as pd

from fitfrac.forecasting.baselines import flat_baseline, trend_rule
from fitfrac.forecasting.scores import score_all

WEEKS_AHEAD, HISTORY_DAYS, HISTORY_WEEKS = 4, 112, 52
MOST_ORIGINS = 15
SHAPES = ("constant", "stepped", "sigmoid", "falling", "behaviour", "staggered")
_OTHER_EUROPE = [
    *("Belgium", "Czechia", "Denmark", "France", "Greece", "Hungary", "Iceland", "Liechtenstein"),
    *("Luxembourg", "Malta", "Norway", "Portugal", "Slovakia", "Spain", "Sweden", "Switzerland"),
]


@dataclass
class Task:
    """`history` is all that a forecast may see. The arrays are by week ahead, with NaN where a week is not scored."""

    place: str
    population: float
    history: pd.Series
    observed: np.ndarray
    baseline: dict[str, np.ndarray]
    options: dict = field(default_factory=dict)
    ensemble: dict[str, np.ndarray] = field(default_factory=dict)
    period: int = 7
    later: np.ndarray | None = None

    def weekly_totals(self):
        """The history by week."""
        daily = (self.history.index[1] - self.history.index[0]).days == 1
        counts = self.history.to_numpy(dtype=float)
        return np.maximum(counts[len(counts) % 7 :].reshape(-1, 7).sum(axis=1) if daily else counts, 0)


def hub(folder: Path):
    """The hub's tasks, with the data as published at the time and the scores of its own baseline and ensemble."""
    vintages = pd.read_csv(folder / "hub/vintages.csv.gz", parse_dates=["date"]).groupby(["forecast_date", "location"])
    populations = pd.read_csv(folder / "hub/locations.csv", index_col="location").population
    for key, rows in pd.read_csv(folder / "hub/targets.csv").groupby(["forecast_date", "location"]):
        weeks = rows.set_index("horizon").reindex(range(1, WEEKS_AHEAD + 1))
        baseline, ensemble = (
            {score: weeks[f"{score}_{rival}"].to_numpy() for score in ("wis", "log_wis")}
            for rival in ("baseline", "ensemble")
        )
        ensemble["coverage_95"] = weeks.ensemble_in_95.to_numpy(dtype=float)
        history = vintages.get_group(key).set_index("date").cases
        yield Task(key[1], populations[key[1]], history, weeks.observed.to_numpy(), baseline, ensemble=ensemble)


def elsewhere(folder: Path):
    """Yield the name and the tasks of each other data set."""
    daily, populations = _jhu(folder)
    europe = [*pd.read_csv(folder / "hub/locations.csv").location_name, *_OTHER_EUROPE]
    large = [name for name in daily if name not in europe and daily[name].sum() > 400_000]
    yield "Rest of Europe, 2021", _daily(daily[_OTHER_EUROPE], populations, "2021-03-06", "2022-03-05", every=3)
    yield "Europe, March 2022 on", _daily(daily[europe], populations, "2022-03-12", "2023-01-21", every=5)
    yield "JHU countries, 2020", _daily(daily[large + europe], populations, "2020-05-15", "2020-12-31", every=8)
    yield "Outside Europe, 2022", _daily(daily[large], populations, "2022-01-01", "2022-12-01", every=8)

    states = pd.read_csv(folder / "moh-malaysia/cases_state.csv", parse_dates=["date"])
    populations = pd.read_csv(folder / "moh-malaysia/population.csv", index_col="state")["pop"]
    states = states.pivot(index="date", columns="state", values="cases_new")
    yield "Malaysian states", _daily(states, populations, "2020-09-01", "2022-12-31", every=7)

    dengue = pd.read_csv(folder / "outbreaks/dengue_singapore_weekly.csv").query("disease == 'Dengue Fever'")
    yield "Dengue, Singapore", _weekly({"Singapore": dengue.count_of_cases}, "2012-01-07", "dengue", every=3)
    visits = pd.read_csv(folder / "layouts/cdc_ilinet_states.csv", skiprows=1).groupby("REGION").ILITOTAL
    yield "Influenza-like illness, US", _weekly(dict(list(visits)), "2020-10-03", "influenza", every=7)


def outbreaks(folder: Path, every_row=False):
    """Rolling forecasts of historical outbreaks, each with its disease. Their baseline is the trend rule."""
    for one in _outbreak_series(folder / "outbreaks"):
        rows, length = max(7 // one[-1], 1), len(one[-2])
        yield from _rolling(*one, every=1 if every_row else rows * max(length // rows // MOST_ORIGINS, 1))


def simulated(count, seed):
    """Weekly forecasts of the order study's outbreaks, with each of the `SHAPES` in turn."""
    for index, shape in zip(range(count), cycle(SHAPES), strict=False):
        data = simulator.simulate(getattr(simulator, shape), np.random.default_rng([seed, index])).data
        counts, interval = data.series["cases"].values, data.interval_days
        yield from _rolling(f"{shape} {index}", None, data.population, counts, interval, every=7 // interval)


def rising(tasks):
    """Keep the tasks whose counts grew by a tenth in the last period, and whose next four periods are all known."""
    for task in tasks:
        before, last = task.weekly_totals()[-2:]
        if last > 1.1 * before and np.isfinite(task.observed).all():
            yield task


def _rolling(place, disease, population, counts, interval, every):
    rows, period, options = max(7 // interval, 1), max(interval, 7), {"disease": disease} if disease else {}
    dates = pd.date_range("2001-01-06", periods=len(counts), freq=f"{interval}D")
    series = pd.Series(np.asarray(counts, dtype=float), dates)
    for end in range(max(21 // interval, 6), len(series) - rows + 1, every):
        history, later = series.iloc[:end], series.to_numpy()[end:]
        if history.iloc[-4 * rows :].sum() >= 20:
            padded = np.append(later, np.full(WEEKS_AHEAD * rows, np.nan))
            observed = padded[: WEEKS_AHEAD * rows].reshape(WEEKS_AHEAD, rows).sum(axis=1)
            task = Task(place, population, history, observed, {}, options, period=period, later=later)
            task.baseline = score_all(trend_rule(task.weekly_totals(), WEEKS_AHEAD, period), observed)
            yield task


def _outbreak_series(folder):
    """Yield the name, disease, population, new counts and days a row of each outbreak."""
    yield "Baltimore 1918", "influenza", 6e5, pd.read_csv(folder / "flu_baltimore_1918.csv").cases, 1
    yield "San Francisco 1918", "influenza", 5.5e5, np.loadtxt(folder / "flu_san_francisco_1918.txt")[:, 1], 1
    yield "Hong Kong 2003", "sars", 6.8e6, pd.read_csv(folder / "sars_hong_kong_2003.csv").cases, 1
    yield "Bombay 1905", None, 1e6, pd.read_csv(folder / "plague_bombay_1905_from_xlsx.csv").cases1, 7
    for site, rows in pd.read_csv(folder / "measles_niamey_2003.csv").groupby("site"):
        yield f"Niamey 2003, site {site}", "measles", 2.5e5, rows.cases, 14
    haiti = pd.read_csv(folder / "cholera_haiti_2010.csv").iloc[:HISTORY_WEEKS]
    for department, population in (("Artibonite", 1.6e6), ("Centre", 7e5), ("Nord", 1e6), ("Ouest", 3.7e6)):
        yield f"Haiti 2010, {department}", "cholera", population, haiti[department].interpolate().round(), 7
    ebola = pd.read_csv(folder / "ebola_2014_rivers.csv", parse_dates=["Date"], index_col="Date").sort_index()
    for country, population in (("Guinea", 1.1e7), ("Liberia", 4.3e6), ("SierraLeone", 6.2e6)):
        totals = ebola[f"Cases_{country}"].dropna().groupby(level=0).max().cummax().resample("D").mean().interpolate()
        yield f"{country} 2014", "ebola", population, totals[totals > 0].iloc[::7].round().diff().dropna(), 7
    dengue = pd.read_csv(folder / "dengue_singapore_weekly.csv").query("disease == 'Dengue Fever'")
    yield "Singapore", "dengue", 5.5e6, dengue.count_of_cases, 7


def _jhu(folder):
    places = pd.read_csv(folder / "jhu/UID_ISO_FIPS_LookUp_Table.csv")
    populations = places[places.Province_State.isna()].set_index("Country_Region").Population.dropna()
    table = pd.read_csv(folder / "jhu/time_series_covid19_confirmed_global.csv")
    totals = table[table["Province/State"].isna()].set_index("Country/Region").iloc[:, 3:].T
    totals.index = pd.to_datetime(totals.index, format="%m/%d/%y")
    return totals[totals.columns.intersection(populations.index)].diff().fillna(0), populations


def _daily(counts, populations, first, last, every):
    """Origins on every few Saturdays, staggered between places. Like the hub, it leaves out anomalous weeks."""
    for turn, place in enumerate(counts):
        for origin in pd.date_range(first, last, freq="W-SAT")[turn % every :: every]:
            history = counts[place].loc[:origin].iloc[-HISTORY_DAYS:]
            around = counts[place].loc[origin - pd.Timedelta(days=13) :].iloc[: 7 * (WEEKS_AHEAD + 3)]
            if len(history) < HISTORY_DAYS or len(around) < 7 * (WEEKS_AHEAD + 3) or history[-28:].sum() < 20:
                continue
            weeks = around.to_numpy(dtype=float).reshape(-1, 7).sum(axis=1)
            week, beside = weeks[1:-1], np.array([weeks[:-2], weeks[2:]])
            anomalous = (week <= 0) | (week > 3 * beside.max(axis=0) + 50) | (week < beside.min(axis=0) / 3)
            if not anomalous[0]:
                yield _against_flat(Task(place, populations[place], history, np.where(anomalous, np.nan, week)[1:], {}))


def _weekly(counts, first_saturday, disease, every):
    for turn, (place, values) in enumerate(counts.items()):
        series = pd.Series(values.to_numpy(dtype=float), pd.date_range(first_saturday, periods=len(values), freq="7D"))
        for end in range(HISTORY_WEEKS + turn, len(series) - WEEKS_AHEAD, every):
            history, observed = series.iloc[end - HISTORY_WEEKS : end], series.to_numpy()[end : end + WEEKS_AHEAD]
            # These counts are so small a share of any of the populations that its size does not matter.
            yield _against_flat(Task(place, 5e6, history, observed, {}, {"disease": disease}))


def _against_flat(task):
    task.baseline = score_all(flat_baseline(task.weekly_totals(), WEEKS_AHEAD), task.observed)
    return task
