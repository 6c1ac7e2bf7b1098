import datetime as dt

import pytest

from fitfrac import InputError

DAYS = [dt.date(2020, 2, 27) + dt.timedelta(index) for index in range(6)]


def dated(cells, header="date"):
    return "\n".join([f"{header};new cases", *(f"{cell};{5 + index % 3}" for index, cell in enumerate(cells))])


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%Y-%m-%dT18:00:00Z",
        "%Y-%m-%d 23:30:00.000+08:00",
        "%Y/%m/%d 00:00:00+00",
        "%d/%m/%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%m-%d-%Y 5:00 PM",
        "%y-%m-%d",
        "%d %B %Y",
        "%d-%b-%y",
        "%d%b%Y",
        "%b %d, %Y",
        "%A, %B %dth %Y",
        "%a %d/%m/%Y",
        "%a %b %d 00:00:00 UTC %Y",
        "%Y年%m月%d日",
        "%G-W%V-%u",
    ],
)
def test_ways_to_write_a_day(read, pattern):
    data = read(dated(day.strftime(pattern) for day in DAYS))
    assert (data.start, data.end, len(data.series["cases"])) == (DAYS[0], DAYS[-1], 6)


@pytest.mark.parametrize(
    ("header", "cells", "start", "end"),
    [
        ("date", ["43888", "43889", "43890.75"], "2020-02-27", "2020-02-29"),
        ("date", ["1582761600000", "1582848000000"], "2020-02-27", "2020-02-28"),
        ("date", ["2020-02-27", "28.02.2020", "43890", "1 März 2020"], "2020-02-27", "2020-03-01"),
        ("fecha", ["31 de enero de 2020", "1 de febrero de 2020"], "2020-01-31", "2020-02-01"),
        ("week", ["2020-W52", "2020-W53", "2021-W01"], "2020-12-27", "2021-01-10"),
        ("year_week", ["2020-10", "2020-11", "2020-12"], "2020-03-08", "2020-03-22"),
        ("epiweek", ["202052", "202053", "202101"], "2020-12-26", "2021-01-09"),
        ("week", ["2014-W52", "2014-W53", "2015-W01"], "2014-12-27", "2015-01-10"),
        ("week", ["2015-W51", "2015-W52", "2016-W01"], "2015-12-26", "2016-01-09"),
        ("week starting", ["2020-03-02", "2020-03-09", "2020-03-16"], "2020-03-08", "2020-03-22"),
        ("period", ["2020-03-02 to 2020-03-08", "2020-03-09 to 2020-03-15"], "2020-03-08", "2020-03-15"),
        ("month", ["2020-01", "2020-02", "2020-03"], "2020-01-31", "2020-03-31"),
        ("Year;Month;Day", ["2020;2;28", "2020;2;29", "2020;3;1"], "2020-02-28", "2020-03-01"),
        ("day;month;year", ["28;Feb;2020", "29;Feb;2020", "1;Mar;2020"], "2020-02-28", "2020-03-01"),
        ("YEAR;WEEK", ["2020;52", "2020;53", "2021;1"], "2020-12-26", "2021-01-09"),
        ("Jahr;KW", ["2020;52", "2020;53", "2021;1"], "2020-12-27", "2021-01-10"),
        ("date", ["05/01/2020", "12/01/2020", "19/01/2020"], "2020-01-05", "2020-01-19"),
        ("date", ["02/03/2020", "09/03/2020", "06/04/2020"], "2020-03-02", "2020-04-06"),
    ],
)
def test_numbers_weeks_and_parts(read, header, cells, start, end):
    data = read(dated(cells, header))
    assert (str(data.start), str(data.end)) == (start, end)


def test_day_or_month_is_asked_when_the_column_cannot_tell(read):
    text = dated(["03/04/2020", "03/05/2020", "03/06/2020"])
    with pytest.raises(InputError, match=r"day-first or month-first \(03/04/2020, 03/05/2020\).*--date-format"):
        read(text)
    assert str(read(text, date_format="%m/%d/%Y").end) == "2020-03-06"
    assert str(read(text, date_format="day-first").end) == "2020-06-03"


def test_a_missing_year_is_asked_for_and_rolls_over(read):
    cells = ["30 December ", "31 December ", "01 January ", "02 January "]
    with pytest.raises(InputError, match="--year"):
        read(dated(cells))
    for order in (cells, cells[::-1]):
        data = read(dated(order), year=2020)
        assert (str(data.start), str(data.end)) == ("2020-12-30", "2021-01-02")


@pytest.mark.parametrize(
    ("text", "interval"),
    [
        ("day,cases\n1,4\n2,9\n3,5\n", 1),
        ("0.0e+00 4\n1.0e+00 9\n2.0e+00 5\n", 1),
        ("day,cases\nDay 1,4\nDay 2,9\nDay 3,5\n", 1),
        ("cases\n4\n9\n5\n", 1),
        ("t,cases\n7,4\n14,9\n21,5\n", 7),
        ("Week,cases\n51,4\n52,9\n1,5\n", 7),
    ],
)
def test_plain_numbers_are_undated(read, counts, text, interval):
    data = read(text)
    assert (data.dated, data.interval_days) == (False, interval)
    assert counts(data) == [(interval, 4), (interval, 9), (interval, 5)]


def test_undated_data_are_cut_by_day_number(read):
    assert read("day,cases\n1,4\n2,9\n3,5\n4,1\n", start=2, end="3").series["cases"].values.tolist() == [9, 5]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2020-02-28", "2020-02-29", "2020-02-30"], "line 4: '2020-02-30' is not a date"),
        (["2O20-02-27", "2020-02-28", "2020-02-29"], "line 2"),
        (["13/03/2020", "14/03/2020", "03/15/2020"], "'03/15/2020' is not day-first"),
        ([*map(str, DAYS), "2002-03-04"], "line 8: this row's date is"),
        (["soon", "later", "never"], "--date"),
    ],
)
def test_bad_dates_are_refused(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(dated(cells))


@pytest.mark.parametrize(
    ("header", "numbers", "options", "start", "end"),
    [
        ("week", [10, 11, 12], {"year": 2021}, "2021-03-13", "2021-03-27"),
        ("week", [10, 11, 12], {"year": 2021, "date_format": "iso-week"}, "2021-03-14", "2021-03-28"),
        ("KW", [52, 53, 1, 2], {"year": 2020}, "2020-12-27", "2021-01-17"),
        ("epi week", [2, 1, 52, 51], {"year": 2018}, "2018-12-22", "2019-01-12"),
        ("week", [51, 52, 53, 54], {"year": 2018}, "2018-12-22", "2019-01-12"),
        ("day", [60, 61, 62], {"year": 2021}, "2021-03-01", "2021-03-03"),
        ("date", [202040, 202041, 202042], {"date_format": "iso-week"}, "2020-10-04", "2020-10-18"),
    ],
)
def test_numbers_are_placed_in_their_year(read, header, numbers, options, start, end):
    data = read(dated(numbers, header), **options)
    assert (data.dated, str(data.start), str(data.end)) == (True, start, end)


def test_six_figures_are_no_serial_numbers(read):
    with pytest.raises(InputError, match="--date-format"):
        read(dated([202040, 202041, 202042]))


def test_days_since_the_first_case_are_days(read):
    assert read(dated([0, 1, 2, 3], "Days since first case")).series["cases"].values.tolist() == [5, 6, 7, 5]
