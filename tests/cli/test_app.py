import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fitfrac
from fitfrac.cli import options
from fitfrac.cli.commands import COMMANDS
from fitfrac.reporting.display import Message


@pytest.fixture
def echo(monkeypatch):
    """Replace `fit` by a command that returns its flags, or raises the first error put in the list."""
    errors = []

    def command(out, **given):
        out.add("result.txt", "new")
        if errors:
            raise errors[0]
        return Message(["The answer."], {**given, "gap": math.nan}, ["Take care."])

    monkeypatch.setattr("fitfrac.cli.fit.command", command)
    monkeypatch.setattr("fitfrac.cli.fit.FLAGS", options.FIT | options.FILES)
    return errors


def test_help_needs_no_numerical_library():
    script = """
import atexit, sys
atexit.register(lambda: print(*sorted({"numpy", "pandas", "matplotlib", "rich"} & set(sys.modules)), file=sys.stderr))
from fitfrac.cli import main
from fitfrac.cli.app import build_app
from fitfrac.cli.commands import COMMANDS
build_app(COMMANDS)
main(["--help"])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stderr.strip() == ""
    assert all(name in run.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_with_an_example(cli, name):
    run = cli(name, "--help")
    assert run.status == 0
    assert f"Example: fitfrac {name}" in run.out
    assert all(flag in run.out for flag in ("--json", "--debug", "--config"))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_every_default_and_lists_ten_flags_first(cli, name):
    shown = re.split(r"^(?=[\w ]+:$)", cli(name, "--help").out, maxsplit=1, flags=re.MULTILINE)[1]
    entries = re.findall(r"^  (--[\w-]+)(.*(?:\n {4,}.*)*)", shown, re.MULTILINE)
    assert [flag for flag, text in entries if "[default:" not in text] == []
    if len(entries) > 10:
        first = re.findall(r"^  --", shown.partition("Most used:\n")[2].partition("\n\n")[0], re.MULTILINE)
        assert len(first) == 10
        assert shown.index("Most used:") < shown.index("\n  --")


def test_version(cli):
    assert cli("--version").out == f"fitfrac {fitfrac.__version__}\n"


@pytest.mark.parametrize(
    ("words", "meant"), [(["forcast"], "forecast"), (["fit", "iraq", "--modle", "sir"], "--model")]
)
def test_a_mistyped_name_gets_a_suggestion(cli, words, meant):
    run = cli(*words)
    assert (run.status, run.out) == (2, "")
    assert meant in run.err


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("fit --method l", "laplace\nleast-squares\n"), ("fit --hel", "--help\n"), ("report ir", "iraq\n")],
)
def test_the_shell_is_offered_completions(cli, monkeypatch, typed, offered):
    monkeypatch.setenv("_FITFRAC_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"fitfrac {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert cli().out == offered


def test_only_the_flags_given_are_passed_on_and_json_stands_alone(cli, echo):
    run = cli("fit", "x.csv", "--population", "32.4e6", "--set", "gamma=1/10", "--set", "psi = 2", "--json")
    assert run.json == {"source": "x.csv", "population": "32.4e6", "set": {"gamma": 0.1, "psi": 2}, "gap": None}
    assert "Warning: Take care." in run.err
    assert Path("fitfrac-output/x-fit/result.txt").read_text() == "new"


def test_the_default_folder_stays_inside_whatever_the_region_is_called(cli, echo, tmp_path):
    assert cli("fit", "x.csv", "--region", "../../<b>").status == 0
    assert [path.name for path in (tmp_path / "fitfrac-output").iterdir()] == ["x-b-fit"]


@pytest.mark.parametrize("flag", ["--set=gamma", "--set=gamma=x", "--set=gamma=1/0", "--bounds=beta=1", "--tables=xls"])
def test_a_malformed_flag_is_bad_input(cli, echo, flag):
    run = cli("fit", "x.csv", flag)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    ("error", "status"),
    [
        (fitfrac.InputError("Why."), 2),
        (fitfrac.ComputationError("Why."), 1),
        (KeyError("Why."), 1),
        (OSError("Why."), 1),
    ],
)
def test_a_failure_has_its_status_no_traceback_and_spares_earlier_output(cli, echo, error, status):
    echo.append(error)
    Path("result.txt").write_text("old")
    run = cli("fit", "x.csv", "--out", ".")
    assert (run.status, run.out) == (status, "")
    assert "Why." in run.err
    assert "Traceback" not in run.err
    assert Path("result.txt").read_text() == "old"
    debugged = cli("fit", "x.csv", "--debug")
    assert debugged.status == status
    assert "Traceback" in debugged.err


def test_an_unusable_folder_is_refused_before_the_work(cli, echo):
    echo.append(fitfrac.ComputationError("The work began."))
    Path("file").touch()
    run = cli("fit", "x.csv", "--out", "file/results")
    assert run.status == 2
    assert "not a folder" in run.err


def test_settings_come_from_a_file_and_flags_win(cli, echo):
    Path("job").mkdir()
    Path("job/cases.csv").touch()
    Path("job/weekly.toml").write_text("""
        data = "cases.csv"
        out = "results"
        start = 2020-03-01
        population = 1e6
        horizon = 14
        model = "sir"
        breakpoints = [2020-03-18, 2020-05-04]
        [fit]
        model = "seirf"
        cumulative = true
        bounds = { beta = [0.1, 2] }
        [order]
        alpha = 0.5
    """)
    assert cli("fit", "--config", "job/weekly.toml", "--population", "5", "--json").json == {
        "source": str(Path("job/cases.csv")),
        "start": "2020-03-01",
        "population": "5",
        "cumulative": True,
        "model": "seirf",
        "bounds": {"beta": [0.1, 2]},
        "breakpoints": ["2020-03-18", "2020-05-04"],
        "gap": None,
    }
    assert Path("job/results/result.txt").exists()


@pytest.mark.parametrize(
    ("text", "named"),
    [("modle = 'sir'", "'model'"), ("[fit]\npool = true", "'pool'"), ("model = ", "TOML"), ("alpha = 'x'", "--alpha")],
)
def test_a_bad_settings_file_is_bad_input(cli, echo, text, named):
    Path("weekly.toml").write_text(text)
    run = cli("fit", "x.csv", "--config", "weekly.toml")
    assert run.status == 2
    assert named in run.err
