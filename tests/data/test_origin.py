import datetime as dt

import pandas as pd
import pytest

import fitfrac
from fitfrac.data.origin import from_origin


def loaded(counts, **options):
    return fitfrac.load(pd.DataFrame({"date": pd.date_range("2020-03-10", periods=6), "cases": counts}), **options)


@pytest.mark.parametrize("first", [2, 500])
def test_a_first_total_is_the_count_since_the_origin(first):
    data = from_origin(loaded([first + 5 * day for day in range(6)], cumulative=True), "2020-03-01")
    rows = data.to_frame()
    assert (data.origin, data.end) == (dt.date(2020, 3, 1), dt.date(2020, 3, 15))
    assert (rows.days.tolist(), rows.value.tolist()) == ([10, *[1] * 5], [first, *[5] * 5])
    assert [note for note in data.notes if "first total" in note] == [
        f"The first total of cases, {first}, was taken as the count since the origin, 2020-03-01."
    ]
    assert from_origin(data, "2020-03-01") == data


def test_new_counts_say_nothing_of_the_days_before_them_even_if_rows_were_cut():
    data = loaded([9, 3, 8, 4, 7, 5], incident=True).window(start="2020-03-11")
    pd.testing.assert_frame_equal(from_origin(data, "2020-03-01").to_frame(), data.to_frame())


def test_an_origin_after_the_first_row_is_refused():
    with pytest.raises(fitfrac.InputError, match=r"after the data begin, on 2020-03-10.*--start"):
        from_origin(loaded([9, 3, 8, 4, 7, 5]), "2020-03-12")


def test_ebola_in_liberia_grows_from_a_few_cases_at_its_published_origin(shared_data):
    path, options = shared_data / "outbreaks/ebola_2014_althaus.csv", {"cases": "Liberia_Cases", "population": 4.3e6}
    options |= {"generation_time": (10.9, 7.7), "transmission": "constant", "alpha": 1, "method": "laplace"}
    found = fitfrac.fit(path, origin="2014-04-14", cumulative=True, **options).summary()
    # Althaus 2014 has R0 = 1.59, from one index case and this generation time.
    assert found.lower["R0"] < 1.59 < found.upper["R0"] < 1.9
    assert found.estimate["initial_E"] + found.estimate["initial_I"] < 10


@pytest.mark.parametrize("origin", ["2019-03-01", "2002-03-01", "0202-03-01"])
def test_an_origin_in_the_wrong_year_is_refused(origin):
    with pytest.raises(fitfrac.InputError, match=r"days before the data begin.*Check its year"):
        fitfrac.fit(loaded([9, 3, 8, 4, 7, 5], population=1e4), origin=origin)


def test_yearly_data_may_begin_decades_after_their_origin():
    data = fitfrac.load(pd.DataFrame({"year": range(2010, 2016), "cases": [9, 3, 8, 4, 7, 5]}))
    assert from_origin(data, "1980").origin == dt.date(1980, 1, 1)
