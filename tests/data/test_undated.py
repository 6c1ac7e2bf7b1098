import pandas as pd
import pytest

import fitfrac
from fitfrac.data.origin import from_origin

COUNTS = [2, 1, 4, 3, 7, 6, 12, 10, 19, 17, 25, 22, 20, 21, 15, 16, 11, 12, 7, 8]
NUMBERED = pd.DataFrame({"day": range(1, 21), "cases": COUNTS})
QUICK = {"population": 1e5, "alpha": 1, "method": "laplace", "model": "sir", "seed": 0}


@pytest.mark.parametrize("flag", ["start", "end"])
@pytest.mark.parametrize("date", ["2003-02-01", "2024-02-01"])
def test_a_calendar_date_cannot_cut_numbered_rows(flag, date):
    for source in (NUMBERED, fitfrac.load(NUMBERED)):
        with pytest.raises(fitfrac.InputError, match=f"--{flag} {date} .* day 1 to day 20. Give a day number"):
            fitfrac.load(source, **{flag: date})


def test_nominal_dates_cut_as_their_day_numbers_do():
    for source in (NUMBERED, fitfrac.load(NUMBERED)):
        assert fitfrac.load(source, start="2020-01-03", end="2020-01-15") == fitfrac.load(source, start=3, end=15)
        assert fitfrac.load(source, start="2019-12-01", end="2020-12-31").days == 20


def test_the_origin_is_a_day_number_near_the_rows():
    data = fitfrac.load(NUMBERED)
    assert from_origin(data, -4).days == 25
    for origin, advice in (("2003-02-01", "day number"), ("2019-12-25", "day number"), (-6000, "Check the number")):
        with pytest.raises(fitfrac.InputError, match=advice):
            from_origin(data, origin)


def test_json_gives_day_numbers_beside_nominal_dates():
    fit = fitfrac.fit(NUMBERED, start=2, breakpoints=[11], **QUICK)
    for found in (fit.to_dict(), fitfrac.forecast(fit, 2).to_dict()["fit"]):
        data = found["data"]
        assert (data["start"], data["end"], found["breakpoints"]) == ("2020-01-02", "2020-01-20", ["2020-01-11"])
        assert (data["dated"], data["start_day"], data["end_day"], found["breakpoint_days"]) == (False, 2, 20, [11])


def test_json_of_dated_rows_has_no_day_numbers():
    counts = pd.Series(COUNTS, pd.date_range("2020-01-01", periods=20))
    found = fitfrac.fit(counts, transmission="constant", **QUICK).to_dict()
    assert (found["data"]["dated"], found["data"]["start_day"], found["breakpoint_days"]) == (True, None, None)
