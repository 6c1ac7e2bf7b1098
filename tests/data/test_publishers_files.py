"""Real files, against totals that were computed independently."""

import csv

import pytest

from fitfrac import load
from fitfrac.data.reader import open_cases

NEEDED = {"india_case_time_series_noyear.csv": {"year": 2020}, "cdc_ilinet_states.csv": {"cases": "ILITOTAL"}}


def test_files_agree_with_their_checks(shared_data):
    checks = list(csv.DictReader((shared_data / "checks.csv").read_text(encoding="utf-8").splitlines()))
    assert checks
    for check in checks:
        path = shared_data / check["file"]
        needed = NEEDED.get(path.name, {})
        for options in [needed] if check["column"] == "(wide)" else [needed, needed | {"cases": check["column"]}]:
            data = load(path, region=check["region"], **options)
            found = (str(data.start), str(data.end), data.series["cases"].total)
            assert found == (check["first_date"], check["last_date"], float(check["value"])), path.name


@pytest.mark.parametrize(
    ("file", "options", "total"),
    [
        ("moh-malaysia/cases_malaysia.csv", {"start": "2020-05-01", "end": "2020-05-31"}, 1817),
        ("moh-malaysia/cases_state.csv", {"region": "Malaysia", "start": "2020-05-01", "end": "2020-05-31"}, 1817),
        ("outbreaks/flu_san_francisco_1918.txt", {}, 28_310),
        ("outbreaks/ebola_2014_rivers.csv", {"region": "Sierra Leone"}, 10_030),
    ],
)
def test_other_totals(shared_data, file, options, total):
    assert load(shared_data / file, **options).series["cases"].total == total


def test_deaths_from_a_second_file_start_later(shared_data):
    folder = shared_data / "moh-malaysia"
    data = load(folder / "cases_malaysia.csv", deaths=folder / "deaths_malaysia.csv")
    assert data.series["deaths"].column == "deaths_new"
    assert str(data.date_of(data.series["deaths"].end[0])) == "2020-03-17"


def test_every_country_reads_with_a_plausible_population(shared_data):
    with (shared_data / "jhu/UID_ISO_FIPS_LookUp_Table.csv").open(encoding="utf-8") as table:
        people = {
            row["Country_Region"]: row["Population"] for row in csv.DictReader(table) if not row["Province_State"]
        }
    file = open_cases(shared_data / "jhu/time_series_covid19_confirmed_global.csv", {})
    countries = [file.read(region) for region in file.regions]
    assert {data.series["cases"].read_as for data in countries} == {"cumulative"}
    ratios = {
        data.region: (data.population or 0) / float(people[data.region])
        for data in countries
        if float(people.get(data.region) or 0) > 1e4
    }
    assert len([region for region, ratio in ratios.items() if ratio == 0]) <= 2
    assert {region for region, ratio in ratios.items() if ratio and not 0.6 < ratio < 1.6} == set()
