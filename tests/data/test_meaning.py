"""Cumulative or new, true intervals, and one treatment for each fault."""

from itertools import accumulate

import numpy as np
import pytest

from fitfrac import InputError

WAVE = [2, 5, 4, 11, 19, 17, 33, 41, 38, 30, 22, 25, 14, 9, 10, 4, 3, 1]


@pytest.mark.parametrize("header", ["cases", "total_cases", "confirmed", "count"])
def test_values_tell_totals_from_new_counts(read, daily, header):
    for values, kind in ((WAVE, "incident"), (list(accumulate(WAVE)), "cumulative")):
        series = read(daily(values, header)).series["cases"]
        assert (series.read_as, series.values.tolist(), series.total) == (kind, WAVE, sum(WAVE))


@pytest.mark.parametrize("rate", [0.08, 0.15, 0.3])
def test_early_growth_is_new_cases(read, daily, rate):
    values = np.round(12 * np.exp(rate * np.arange(25))).astype(int).tolist()
    assert read(daily(values), strict=True).series["cases"].read_as == "incident"
    assert read(daily(values, "total cases"), strict=True).series["cases"].read_as == "cumulative"
    guessed = read(daily(values, "cases"))
    assert guessed.series["cases"].read_as == "incident"
    assert "--cumulative" in guessed.notes[0] == guessed.warnings[0]
    assert read(daily(values, "cases"), cumulative=True).series["cases"].read_as == "cumulative"


@pytest.mark.parametrize(
    "values",
    [
        [2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 6, 7, 7],
        [round(5 * 1.05**day) for day in range(90)],
        [10 + 3 * day for day in range(40)],
    ],
)
def test_smooth_growth_of_any_length_is_new_cases(read, daily, values):
    data = read(daily(values, "cases"))
    assert data.series["cases"].values.tolist() == values
    assert "--cumulative" in data.warnings[0]


@pytest.mark.parametrize(("rows", "is_guess"), [(10, True), (20, False), (60, False)])
def test_a_steady_climb_from_nothing_is_a_total(read, daily, rows, is_guess):
    new = np.random.default_rng(rows).poisson(40, rows).tolist()
    data = read(daily(list(accumulate(new)), "cases"))
    assert data.series["cases"].values.tolist() == new
    assert any("--incident" in warning for warning in data.warnings) == is_guess


def test_a_few_deaths_beside_totals_are_totals_unless_they_fall(read, daily):
    for deaths, kind in (([0] * 12 + [1, 1, 1, 2, 2, 2], "cumulative"), ([0] * 12 + [1, 0, 0, 2, 0, 0], "incident")):
        rows = [f"{total},{died}" for total, died in zip(accumulate(WAVE), deaths, strict=True)]
        assert read(daily(rows, "cases,deaths"), deaths="deaths", strict=True).series["deaths"].read_as == kind


@pytest.mark.parametrize("values", [[12, 1200, 3400, 900], [0, 0, 0, 1, 0, 0, 0, 0, 0, 0]])
def test_a_short_wave_is_no_guess(read, daily, values):
    assert read(daily(values, "cases"), strict=True).series["cases"].read_as == "incident"


def test_each_column_has_its_own_kind(read, daily):
    rows = [f"{total},{new // 4}" for total, new in zip(accumulate(WAVE), WAVE, strict=True)]
    for header, options in (("cases,deaths", {}), ("cases,new_deaths", {"cumulative": True})):
        data = read(daily(rows, header), deaths="deaths", **options)
        assert [series.read_as for series in data.series.values()] == ["cumulative", "incident"]


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("cumulative_cases", WAVE),
        ("new_cases", list(accumulate(WAVE * 2 + [0] * 5))),
        ("cases", [50, 78, 133, 172, 204, 236]),
        ("cases", [5945, 6002, 6071, 6176, 6298]),
    ],
)
def test_doubt_about_the_kind_names_the_flags(read, daily, header, values):
    with pytest.raises(InputError, match="--cumulative or --incident"):
        read(daily(values, header))


def test_a_first_total_is_a_baseline_unless_the_series_starts_there(read, daily):
    late = read(daily([5945, 6002, 6071, 6176], "total_cases"))
    assert (late.series["cases"].values.tolist(), late.series["cases"].before) == ([57, 69, 105], 5945)
    assert (str(late.start), str(late.origin)) == ("2020-03-15", "2020-03-16")
    assert read(daily([4, 9, 12, 20], "total_cases")).series["cases"].values.tolist() == [4, 5, 3, 8]


@pytest.mark.parametrize("gap", [None, ""])
def test_a_gap_is_unknown_and_a_total_covers_it(read, daily, counts, gap):
    new = read(daily([5, 8, gap, gap, 7, 9, 4]), strict=True)
    assert (new.series["cases"].end.tolist(), counts(new)[2]) == ([1, 2, 5, 6, 7], (1, 7))
    assert counts(read(daily([2, 10, gap, gap, 31, 40, 44], "total_cases")))[2] == (3, 21)
    assert read(daily([5, 8, gap, gap, 7, 9, 4]), blanks="zero").series["cases"].values.tolist() == [
        5,
        8,
        0,
        0,
        7,
        9,
        4,
    ]


def test_blank_last_rows_still_count_for_the_forecast_date(read, daily):
    data = read(daily([5, 8, 7, "", ""]))
    assert (data.days, len(data.series["cases"])) == (5, 3)


def test_weekly_rows_cover_a_week_even_after_a_missing_one(read, daily, counts):
    data = read(daily([50, 80, None, 70, 90, 40], step=7))
    assert (data.interval_days, str(data.origin), data.days) == (7, "2020-03-09", 42)
    assert counts(data) == [(7, 50), (7, 80), (7, 70), (7, 90), (7, 40)]


@pytest.mark.parametrize("filler", [None, "", 0])
def test_daily_reports_that_turn_weekly(read, daily, counts, filler):
    weeks = [cell for total in (70, 63, 84, 56) for cell in (*[filler] * 6, total)]
    data = read(daily([9, 12, 8, 11, 10, 9, 12, 10, *weeks]))
    assert data.interval_days == 7
    assert counts(data)[7:] == [(1, 10), (7, 70), (7, 63), (7, 84), (7, 56)]


def test_two_weekly_reports_set_the_interval(read, daily):
    assert read(daily([9, 12, 8, 11, 10, 9, 12, 10, *[None] * 6, 70, *[None] * 6, 63])).interval_days == 7


def test_zeros_every_weekend_join_monday_unless_cases_are_rare(read, daily, counts):
    assert counts(read(daily([12, 14, 11, 15, 0, 0, 41] * 3)))[3:6] == [(1, 15), (3, 41), (1, 12)]
    assert len(counts(read(daily([1, 2, 1, 1, 0, 0, 2] * 3), strict=True))) == 21


def test_irregular_reports_cover_their_gaps(read, daily, counts):
    gaps = [3, 3, 2, 5, 4, 2, 6, 3]
    values = [cell for gap in gaps for cell in (*[None] * (gap - 1), 10 * gap + gap % 2)]
    assert [days for days, _ in counts(read(daily(values)))] == gaps


@pytest.mark.parametrize(("monday", "days"), [(150, 3), (50, 1)])
def test_values_show_whether_monday_covers_the_weekend(read, daily, counts, monday, days):
    week = [monday, 52, 47, 55, 49, None, None]
    assert counts(read(daily(week * 5)))[5] == (days, monday)


REPAIRS = {
    "negative": ("new_cases", [30, 41, -4, 35, 28], [(1, 30), (1, 41), (1, 35), (1, 28)], "2020-03-17 (-4)"),
    "falling total": ("total_cases", [30, 71, 67, 102, 130], [(1, 30), (1, 41), (1, 35), (1, 28)], "2020-03-17 (-4)"),
    "mistyped total": (
        "total_cases",
        [10, 22, 3300, 45, 54, 66],
        [(1, 10), (1, 12), (2, 23), (1, 9), (1, 12)],
        "3,278 then -3,255",
    ),
    "zero for a day": ("total_cases", [3, 9, 0, 20, 24], [(1, 3), (1, 6), (2, 11), (1, 4)], "zero: 2020-03-17"),
    "zero for good": ("cumulative_cases", [3, 9, 14, 20, 0, 0], [(1, 3), (1, 6), (1, 5), (1, 6)], "stops: 2020-03-19"),
    "frozen total": ("total_cases", [50, 110, 160, 160, 160], [(1, 50), (1, 60), (1, 50)], "stops: 2020-03-18"),
    "weekend zeros": ("new_cases", [50, 60, 0, 0, 170, 55], [(1, 50), (1, 60), (3, 170), (1, 55)], "03-19 (3 days)"),
}


@pytest.mark.parametrize("fault", REPAIRS)
def test_each_repair_is_listed_and_strict_refuses_it(read, daily, counts, fault):
    header, values, expected, note = REPAIRS[fault]
    data = read(daily(values, header))
    assert counts(data) == expected
    assert note in " ".join(data.notes)
    assert data.series["cases"].total == (sum(values) if header == "new_cases" else values[-1])
    assert data.days == len(values)
    with pytest.raises(InputError, match="--strict"):
        read(daily(values, header), strict=True)


def test_zeros_of_a_small_outbreak_are_believed(read, daily):
    values = [1, 0, 0, 4, 9, 20, 12, 0, 8, 3, 0, 0, 0, 0, 0, 0, 0, 0]
    assert read(daily(values), strict=True).series["cases"].values.tolist() == values


def test_faults_outside_the_dates_do_not_count(read, daily):
    text = daily([30, -4, 41, 35, 28, -9])
    assert read(text, start="2020-03-17", end="2020-03-19", strict=True).series["cases"].total == 104


@pytest.mark.parametrize(("start", "end"), [(None, "2020-03-21"), ("2020-03-19", None), ("2020-03-19", "2020-03-21")])
def test_a_window_has_the_notes_of_its_own_rows(read, daily, start, end):
    text = daily([900, 930, 926, 970, 1005, 1040, 1080, 1075, 1120, 1160, 0, 0], "total_cases")
    whole = read(text)
    window, loaded = whole.window(start, end), read(text, start=start, end=end)
    assert (window.notes, window.warnings) == (loaded.notes, loaded.warnings)
    assert window.notes != whole.notes
    assert type(whole).from_dict(window.to_dict()) == window


def test_repeated_dates(read, daily):
    text = daily([5, 8, 7, 9]).replace("2020-03-17", "2020-03-16,6\n2020-03-17")
    header, *rows = text.split()
    for form in (text, "\n".join([header, *rows[::-1]])):
        data = read(form)
        assert data.series["cases"].values.tolist() == [5, 6, 7, 9]
        assert "2020-03-16 (6 and 8)" in data.notes[0]
    assert read(text, duplicates="sum").series["cases"].values.tolist() == [5, 14, 7, 9]
    with pytest.raises(InputError, match="repeated"):
        read(text, strict=True)


def test_two_unlabelled_series_are_not_merged(read, daily):
    with pytest.raises(InputError, match="--duplicates"):
        read(daily(WAVE) + daily(WAVE[::-1]))


def test_the_total_beside_new_counts_fills_their_blanks(read, daily, counts):
    data = read(daily(["4,104", "6,110", ",", "5,122", "8,130", ",130", ",130"], "new_cases,total_cases"))
    assert counts(data) == [(1, 6), (2, 12), (1, 8)]
    assert data.days == 6
    whole = read(daily(["4,104", "6,110", "5,115"], "new_cases,total_cases")).series["cases"]
    assert (whole.column, whole.before) == ("new_cases", 100)
