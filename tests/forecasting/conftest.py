import datetime as dt

import numpy as np
import pandas as pd
import pytest

import fitfrac

SUNDAY = dt.date(2021, 1, 3)


@pytest.fixture(scope="session")
def steady():
    """Make 16 whole weeks of daily counts, Sunday to Saturday, that end at `level` a day."""

    def make(level=1000.0, growth=0.0, weekdays=(1,) * 7, seed=0):
        rng = np.random.default_rng(seed)
        mean = level * np.exp(growth * np.arange(-111, 1)) * np.tile(weekdays, 16)
        return rng.poisson(mean * rng.gamma(400, 1 / 400, 112)).astype(float)

    return make


@pytest.fixture(scope="session")
def rows():
    """Make a table of counts, as a user would have it."""

    def make(counts, interval=1):
        dates = pd.date_range(SUNDAY + dt.timedelta(days=interval - 1), periods=len(counts), freq=f"{interval}D")
        return pd.DataFrame({"date": dates, "cases": counts})

    return make


@pytest.fixture(scope="session")
def forecast_of(rows):
    """Forecast counts through the reader, with a population so large that depletion plays no part."""

    def make(counts, interval=1, **options):
        options = {"population": 1e9, "incident": True, "method": "laplace"} | options
        return fitfrac.forecast(rows(counts, interval), **options)

    return make
