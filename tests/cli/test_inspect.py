from pathlib import Path

TWO_REGIONS = "date,country,total cases\n" + "".join(
    f"2020-03-{15 + day},{name},{scale * total}\n"
    for name, scale in (("Iraq", 1), ("[bold]Mali", 2))
    for day, total in enumerate([3, 9, 20, 18, 40, 51])
)


def test_json_says_what_was_understood(cli):
    Path("two.csv").write_text(TWO_REGIONS)
    found = cli("inspect", "two.csv", "--region", "iraq", "--json").json
    assert (found["start"], found["end"], found["interval_days"]) == ("2020-03-15", "2020-03-20", 1)
    cases = found["series"]["cases"]
    assert (cases["column"], cases["read_as"], cases["total"]) == ("total cases", "cumulative", 51)
    assert [(repair["kind"], repair["date"]) for repair in found["repairs"]] == [("negative", "2020-03-18")]
    assert found["regions"] == ["[bold]Mali", "Iraq"]


def test_text_has_the_repairs_regions_and_a_plot(cli):
    Path("two.csv").write_text(TWO_REGIONS)
    shown = cli("inspect", "two.csv", "--region", "iraq").out
    for expected in ("2020-03-18 (-2)", "[bold]Mali; Iraq", "Cases per day", "-???", "World Bank"):
        assert expected in shown


def test_without_a_region_all_are_listed(cli):
    Path("many.csv").write_text(
        "date,place,cases\n" + "".join(f"2020-03-1{d},P{i},1\n" for i in range(40) for d in (5, 6))
    )
    result = cli("inspect", "many.csv")
    assert result.status == 2
    assert all(f"P{index}" in result.err for index in range(40))
    assert "--region" in result.err


def test_strict_exits_with_status_2(cli):
    Path("two.csv").write_text(TWO_REGIONS)
    assert cli("inspect", "two.csv", "--region", "iraq", "--strict").status == 2


def test_datasets_lists_all_eight_with_credits(cli):
    entries = cli("datasets", "--json").json["datasets"]
    assert len(entries) == 8
    shown = cli("datasets").out
    assert all(entry["name"] in shown and entry["credit"] in shown for entry in entries)
