"""Forecasting tasks for `forecast_study.py`, read from a folder of publishers' files that is kept outside the project.

The hub's tasks are those of the European COVID-19 Forecast Hub (Sherratt et al. 2023), with counts from JHU CSSE.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from fitfrac.forecasting.baselines import flat_baseline
from fitfrac.forecasting.scores import score_all

WEEKS_AHEAD, HISTORY_DAYS, HISTORY_WEEKS = 4, 112, 52
# Mosquitoes stretch dengue's generation to some 17 days. Influenza's is about 4.
DENGUE_PRIORS = {"psi": "lognormal(0.1, 0.2)", "gamma": "lognormal(0.15, 0.2)"}
INFLUENZA_PRIORS = {"psi": "lognormal(0.6, 0.2)", "gamma": "lognormal(0.4, 0.2)"}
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

    def weekly_totals(self):
        """The history by week."""
        daily = (self.history.index[1] - self.history.index[0]).days == 1
        counts = self.history.to_numpy(dtype=float)
        return np.maximum(counts.reshape(-1, 7).sum(axis=1) if daily else counts, 0)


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
    yield "Dengue, Singapore", _weekly({"Singapore": dengue.count_of_cases}, "2012-01-07", DENGUE_PRIORS, every=3)
    visits = pd.read_csv(folder / "layouts/cdc_ilinet_states.csv", skiprows=1).groupby("REGION").ILITOTAL
    yield "Influenza-like illness, US", _weekly(dict(list(visits)), "2020-10-03", INFLUENZA_PRIORS, every=7)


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


def _weekly(counts, first_saturday, priors, every):
    for turn, (place, values) in enumerate(counts.items()):
        series = pd.Series(values.to_numpy(dtype=float), pd.date_range(first_saturday, periods=len(values), freq="7D"))
        for end in range(HISTORY_WEEKS + turn, len(series) - WEEKS_AHEAD, every):
            history, observed = series.iloc[end - HISTORY_WEEKS : end], series.to_numpy()[end : end + WEEKS_AHEAD]
            # These counts are so small a share of any of the populations that its size does not matter.
            yield _against_flat(Task(place, 5e6, history, observed, {}, {"prior": priors}))


def _against_flat(task):
    task.baseline = score_all(flat_baseline(task.weekly_totals(), WEEKS_AHEAD), task.observed)
    return task
