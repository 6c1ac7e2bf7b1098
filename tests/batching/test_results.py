"""What a batch writes, and what it refuses."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

import fitfrac
from fitfrac.batching.engines import LocalEngine
from fitfrac.support.processes import Task


def test_the_summary_follows_the_known_growth_and_gives_a_failure_its_reason(home, hostile_name):
    summary = pd.read_csv(home / "reference/summary.csv", index_col="region")
    # The apostrophe keeps a spreadsheet from running the name.
    assert list(summary.index) == [f"'{hostile_name}", "East", "Empty", "North", "South", "West"]
    assert list(summary.status) == ["ok", "ok", "failed", "ok", "ok", "ok"]
    assert "all zero" in summary.reason["Empty"]
    for region, factor, trend in (("North", 1.4, "rising"), ("South", 0.7, "falling")):
        row = summary.loc[region]
        assert (row.trend, row["last"], row.start, row.end) == (trend, 2000, "2021-03-08", "2021-03-14")
        assert row.lower_95 < 2000 * factor < row.upper_95
        assert row["median"] == pytest.approx(2000 * factor, rel=0.2)
    assert {path.name for path in (home / "reference").iterdir() if path.is_dir()} == set(summary.folder.dropna())
    weeks = pd.read_csv(home / "reference/weeks.csv").groupby("region")["median"]
    assert set(weeks.size()) == {4}
    assert weeks.first().to_dict() == summary["median"].dropna().to_dict()


def test_the_index_in_a_browser(home, browser, hostile_name):
    page, events = browser.new_page(offline=True, viewport={"width": 320, "height": 568}), []
    page.on("console", lambda message: events.append(message.text))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto((home / "reference/index.html").as_uri())
    assert events == [page.url]
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert (page.locator("article svg[aria-label]").count(), page.locator("script").count()) == (5, 0)
    assert "Empty" in page.inner_text("#failed")
    assert "North" in page.text_content("#rising")
    page.get_by_text(hostile_name).click()
    page.wait_for_url("**/report.html")
    assert hostile_name in page.inner_text("h1")


def test_the_command_on_a_regions_page_remakes_its_forecast(cli, inline, regions, monkeypatch):
    regions({"-A, b": 1.2, "B": 0.8}).to_csv("cases.csv", index=False)
    options = {"set": {"gamma": 0.2}, "bounds": {"R0": (0.5, float("inf"))}, "prior": {"psi": "lognormal(0.4, 0.1)"}}
    fitfrac.batch("cases.csv", 14, out="out", regions="-A, b", window=56, seed=4, incident=True, **options)
    monkeypatch.setattr("fitfrac.reporting.page.render_page", lambda *arguments: "")
    assert cli(*shlex.split(Path("out/A-b/report.html").read_text())[1:], "--out", "alone").status == 0
    assert Path("alone/forecast.csv").read_bytes() == Path("out/A-b/forecast.csv").read_bytes()


def test_results_do_not_depend_on_the_order_or_the_choice_of_regions(inline, regions, contents, tmp_path):
    growth = {"A": 1.2, "B": 0.8, "C": 1.0}
    whole = fitfrac.batch(regions(growth), out=tmp_path / "whole")
    part = fitfrac.batch(regions(dict(reversed(growth.items()))), out=tmp_path / "part", regions=["c", "B", "C"])
    assert inline == ["A", "B", "C", "B", "C"]
    assert contents(part.folder / "C") == contents(whole.folder / "C")
    assert part.summary().equals(whole.summary()[1:].reset_index(drop=True))
    assert list(part.weeks().region) == ["B"] * 4 + ["C"] * 4
    assert "Every region has the same population" in repr(whole)


def test_regions_are_chosen_by_flag_list_or_file_and_a_slip_is_recorded(cli, inline, regions):
    regions({"Korea, South": 1.2, "Japan": 0.8, "Peru": 1.0}).to_csv("cases.csv", index=False)
    Path("list.txt").write_text("Korea, South\n\nJPN\n")
    for words in (
        ["--regions", "list.txt"],
        ["--regions", '"korea, south", Japan'],
        ["--region", "KOR", "--region", "JP"],
    ):
        run = cli("batch", "cases.csv", *words, "--region", "Pery", "--json")
        assert (run.status, run.json["ok"], run.json["failed"]) == (0, 2, 1)
        assert "Did you mean 'Peru'" in run.err
    assert inline == ["Japan", "Korea, South"]


def test_names_that_a_disk_would_confuse_get_their_own_results(inline, regions, tmp_path):
    made = fitfrac.batch(regions({"a/b": 1.4, "A:B": 0.7}), out=tmp_path).summary().set_index("region")
    assert made.trend.to_dict() == {"a/b": "rising", "A:B": "falling"}
    assert made.folder.str.lower().is_unique


def test_a_file_of_one_series_and_its_tables(cli, inline):
    assert cli("batch", "boarding-school-1978", "--horizon", "3", "--tables", "latex", "--out", "out").status == 0
    assert list(pd.read_csv("out/summary.csv").series) == ["active"]
    assert len(list(Path("out").glob("*/tables/forecast-active.tex"))) == 1


def test_a_fault_in_one_region_leaves_the_rest(inline, regions, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "fitfrac.reporting.page.render_page", lambda found, command, brief: {"B": ""}[found.forecast.data.region]
    )
    made = fitfrac.batch(regions({"A": 1.2, "B": 0.8}), out=tmp_path)
    assert list(made.summary().status) == ["failed", "ok"]
    assert made.failed["A"].startswith("KeyError: 'A'. This is a fault in fitfrac.")


def test_a_region_past_its_time_limit_is_recorded(cli, home):
    words = ["--region", "North", "--method", "mcmc", "--time-limit", "0.05", "--out", "out"]
    run = cli("batch", home / "cases.csv", *words)
    assert (run.status, run.err.splitlines()[-1]) == (1, "Error: Every region failed. summary.csv has the reasons.")
    assert "time limit of 0.05 seconds" in pd.read_csv("out/summary.csv").reason[0]


def test_only_a_few_jobs_are_in_memory_at_once(regions, tmp_path, monkeypatch):
    waiting, submit, result = [0], LocalEngine.submit, LocalEngine.result

    def counted(change, method, engine, argument):
        waiting.append(waiting[-1] + change)
        return method(engine, argument)

    monkeypatch.setattr(LocalEngine, "submit", lambda engine, task: counted(1, submit, engine, Task.of(str, str, 60)))
    monkeypatch.setattr(LocalEngine, "result", lambda engine, future: counted(-1, result, engine, future))
    fitfrac.batch(regions({f"R{number}": 1.1 for number in range(30)}), out=tmp_path, jobs=2)
    assert (len(waiting), waiting[-1]) == (61, 0)
    assert max(waiting) <= 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--jobs", "0"], "--jobs is 0"),
        (["--time-limit", "0"], "--time-limit is 0"),
        (["--time-limit", "nan"], "--time-limit is nan"),
        (["--scheduler", ""], "address is empty"),
        (["--horizon", "0"], "--horizon is 0"),
        (["--window", "soon"], "--window is 'soon'"),
        (["--set", "gama=1"], "Did you mean 'gamma'"),
        (["--end", "2021-01-17"], "No other region can be fitted either"),
        (["--region", "Nort"], "Did you mean 'North'"),
        (["--regions", ","], "list of regions is empty"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, inline, regions, words, message):
    regions({"North": 1.2, "South": 0.8}).to_csv("cases.csv", index=False)
    run = cli("batch", "cases.csv", "--out", "out", *words)
    assert (run.status, inline, Path("out").exists()) == (2, [], False)
    assert message in run.err
