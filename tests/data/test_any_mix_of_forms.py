"""A known series, written in a random mix of forms, loads equal."""

import csv
import datetime as dt
import gzip
import io
import random

import numpy as np
import pytest

PATTERNS = ["%Y-%m-%d", "%Y-%m-%dT00:00:00Z", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
REGIONS = ["Iraq", "Côte d'Ivoire", "Korea, South"]


def wave(seed, length, step):
    """Noisy counts that start from almost nothing, and are never zero."""
    shape = np.exp(-(((np.arange(length) - 0.55 * length) / (0.2 * length)) ** 2))
    values = 1 + np.random.default_rng(seed).negative_binomial(20, 20 / (20 + 10 ** (2 + seed % 3) * step * shape))
    return [2, *values.tolist()[1:]]


def rows_of(rng, dates, figures, title):
    """Lay out each region's figures in one of the three layouts."""
    layout = rng.choice(["long", "dates across", "regions across"])
    if layout == "dates across":
        return [["Country", *dates], *([region, *figures[region]] for region in REGIONS)]
    order = list(range(len(dates)))[:: rng.choice([1, -1])]
    if layout == "regions across":
        return [["Date", *REGIONS], *([dates[i], *(figures[region][i] for region in REGIONS)] for i in order)]
    body = [[dates[i], region, figures[region][i]] for region in REGIONS for i in order]
    if rng.random() < 0.3:
        rng.shuffle(body)
    columns = rng.sample(range(3), 3)
    respell = rng.choice([str, str.upper, " {} ".format, lambda name: name.replace(" ", "_")])
    return [[row[column] for column in columns] for row in [list(map(respell, ["date", "country", title])), *body]]


def written(rng, days, series):
    delimiter = rng.choice(",;\t")
    group = rng.choice(["", " ", "." if delimiter == ";" else ","])
    cumulative = rng.random() < 0.5
    figures = {
        region: [f"{value:,}".replace(",", group) for value in (np.cumsum(new) if cumulative else new)]
        for region, new in series.items()
    }
    pattern = rng.choice([*PATTERNS, "serial"])
    dates = [(day - dt.date(1899, 12, 30)).days if pattern == "serial" else day.strftime(pattern) for day in days]
    rows = rows_of(rng, dates, figures, rng.choice(["cases", "total cases" if cumulative else "new cases"]))
    rows = rng.choice([[], [["Situation report, 2021"], []]]) + rows + rng.choice([[], [[], ["Source: a ministry"]]])
    if rng.random() < 0.3:
        rows.insert(len(rows) - 1, [""] * 3)
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.2 else content


@pytest.mark.parametrize("seed", range(200))
def test_any_mix_of_forms_loads_equal(read, seed):
    rng = random.Random(seed)
    step, length = rng.choice([1, 1, 7]), rng.randint(25, 70)
    first = dt.date(2020, 1, 1) + dt.timedelta(rng.randrange(700))
    days = [first + dt.timedelta(step * index) for index in range(length)]
    series = {region: wave(3 * seed + index, length, step) for index, region in enumerate(REGIONS)}
    region = rng.choice(REGIONS)

    data = read(written(rng, days, series), region=rng.choice([str, str.lower])(region))

    assert (data.start, data.end, data.interval_days, data.region) == (days[0], days[-1], step, region)
    assert data.series["cases"].values.tolist() == series[region]
    assert data.series["cases"].end.tolist() == [step * (index + 1) for index in range(length)]
