import pandas as pd
import pytest

import fitfrac
from fitfrac.data.origin import from_origin

COUNTS = [2, 1, 4, 3, 7, 6, 12, 10, 19, 17, 25, 22, 20, 21, 15, 16, 11, 12, 7, 8]
NUMBERED = pd.DataFrame({"day": range(1, 21), "cases": COUNTS})
QUICK = {"population": 1e5, "alpha": 1, "method": "laplace", "model": "sir", "seed": 0}


def test_nominal_dates_cut_as_their_day_numbers_do():
    for source in (NUMBERED, fitfrac.load(NUMBERED)):
        assert fitfrac.load(source, start="2020-01-03", end="2020-01-15") == fitfrac.load(source, start=3, end=15)
        assert fitfrac.load(source, start="2003-02-01", end="2099-12-31").days == 20


def test_the_origin_is_a_day_number_near_the_rows():
    data = fitfrac.load(NUMBERED)
    assert from_origin(data, -4).days == 25
    for origin, advice in (("2003-02-01", "day number"), ("2019-12-25", "day number"), (-6000, "Check the number")):
        with pytest.raises(fitfrac.InputError, match=advice):
            from_origin(data, origin)


def test_json_says_that_its_dates_are_nominal():
    data = fitfrac.fit(NUMBERED, start=2, transmission="constant", **QUICK).to_dict()["data"]
    assert (data["dated"], data["start"], data["end"]) == (False, "2020-01-02", "2020-01-20")
