from pathlib import Path

import pytest

import fitfrac


def write_counts(name, counts):
    Path(name).write_text("date,cases\n" + "".join(f"2021-03-{day:02},{n}\n" for day, n in enumerate(counts, 1)))


def test_parts_that_cannot_be_made_are_explained_and_the_rest_is_written(cli):
    write_counts("short.csv", [3, 5, 8, 11, 17, 22])
    words = "report short.csv --population 1e5 --model sir --alpha 1 --method laplace --horizon 14 --json"
    run = cli(*words.split(), "--tables", "latex", "--figures", "svg")
    assert run.status == 0
    assert run.json["missing"].keys() == {"order", "comparison", "backtest"}
    assert run.json["forecast"]["start"] == "2021-03-07"

    folder = Path("fitfrac-output/short-report")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "too short to backtest" in page
    assert f"fitfrac {words}" in page
    assert (folder / "forecast.csv").read_text().startswith("date,series,quantile,value\n2021-03-07,cases,")
    assert len(list(folder.glob("figures/*.svg"))) == page.count("<img")
    assert (folder / "tables/parameters.tex").read_text().startswith(r"\begin{tabular}")


@pytest.mark.parametrize("command", ["report", "fit"])
@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("nowhere.csv", "nowhere.csv"),
        ("malaysia-phase22", "malaysia-phase2'"),
        ("good.csv", "--population"),
        ("good.csv --population 20", "population"),
        ("few.csv --population 1e5", "5"),
        ("zeros.csv --population 1e5", "zero"),
        ("iraq --alpha 0", "order"),
        ("iraq --alpha 1.2", "order"),
        ("iraq --alpha nan", "alpha"),
        ("iraq --model siir", "'sir'"),
        ("iraq --method mcmcc", "'mcmc'"),
        ("iraq --set gama=0.1", "'gamma'"),
        ("iraq --breakpoints 1999-01-01", "1999-01-01"),
    ],
)
def test_bad_input_gets_one_message_before_any_work_and_spares_earlier_output(cli, monkeypatch, command, words, named):
    monkeypatch.setattr(
        "fitfrac.objective.problem.solve_in_stages", lambda *args, **kwargs: pytest.fail("The work began.")
    )
    write_counts("good.csv", [3, 5, 8, 11, 17, 12, 9, 4])
    write_counts("few.csv", [3, 1])
    write_counts("zeros.csv", [0] * 20)
    Path("out").mkdir()
    Path("out/report.html").write_text("earlier")
    run = cli(command, *words.split(), "--out", "out", "--json")
    assert (run.status, run.out, run.err.count("Error: ")) == (2, "", 1)
    assert named in run.err
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"report.html": "earlier"}


@pytest.mark.parametrize("options", [{"horizon": 0}, {"window": "most"}, {"out": __file__}, {"modle": "sir"}])
def test_the_function_checks_its_own_options_first(monkeypatch, options):
    monkeypatch.setattr("fitfrac.api.report.begin_backtest", lambda *args: pytest.fail("The work began."))
    with pytest.raises(fitfrac.InputError):
        fitfrac.report("iraq", **options)
