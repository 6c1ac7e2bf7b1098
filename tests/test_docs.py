"""The manual's examples run: a page's blocks in order, in one namespace, in an empty folder."""

import itertools
import json
import re
import shlex
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot

from fitfrac.cli.app import build_app
from fitfrac.cli.commands import COMMANDS
from fitfrac.objective.diseases.profile import BUILT_IN, load_disease

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^( *)```(\w*)(?: title="([^"]+)")?[^\n]*\n(.*?)^\1```', re.MULTILINE | re.DOTALL)


def blocks(text):
    """Yield each fenced block's language, file name, content and first line."""
    for found in BLOCK.finditer(text):
        content = re.sub(f"(?m)^{found[1]}", "", found[4])
        yield found[2], found[3], content, text.count("\n", 0, found.start(4))


def commands(script):
    """Yield the arguments of each line that starts with fitfrac, and the file that its output is sent to."""
    for line in script.replace("\\\n", " ").splitlines():
        if found := re.match(r"(?:\$ )?(?:scripts/)?fitfrac (.*)", line):
            words = shlex.split(found[1], comments=True)
            target = words[words.index(">") + 1] if ">" in words else None
            yield list(itertools.takewhile(lambda word: word not in (">", "|"), words)), target


def check_flags(name, *words):
    """Parse a command without running it."""
    command = typer.main.get_command(build_app([name])).commands[name]
    assert not command.make_context(name, list(words)).args


def run_page(text, cli, name="page"):
    namespace = {"__name__": "manual"}
    for language, title, content, line in blocks(text):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(content, encoding="utf-8")
        elif language == "python":
            exec(compile("\n" * line + content, name, "exec"), namespace)  # noqa: S102
        elif language == "sh":
            for words, target in commands(content):
                run = cli(*words)
                assert run.status == 0, f"fitfrac {shlex.join(words)}\n{run.err}"
                if target:
                    Path(target).write_text(run.out, encoding="utf-8")
        elif language == "console":
            for words, _ in commands(content):
                check_flags(*words)
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, cli):
    run_page(page.read_text(encoding="utf-8"), cli, str(page))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```sh\nfitfrac inspect \\\n  nowhere.csv\n```\n", AssertionError),
        ("- A\n  ```python\n  1 / 0\n  ```\n", ZeroDivisionError),
    ],
)
def test_a_broken_example_is_noticed(text, error, cli):
    with pytest.raises(error):
        run_page(text, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_each_help_is_accepted(name):
    first, *words = shlex.split(COMMANDS[name].example)
    assert first == name
    check_flags(name, *words)


def test_a_wrong_flag_is_noticed_in_an_example_that_is_not_run(cli):
    with pytest.raises(Exception, match="--horizont"):
        run_page("```console\n$ fitfrac forecast cases.csv --horizont 7\n```\n", cli)


def test_the_notebook_runs_and_saves_its_figure(monkeypatch, tmp_path):
    cells = json.loads((ROOT / "docs" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "notebook"}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)  # noqa: S102
    pyplot.close("all")
    assert (namespace["out"] / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert "R0" in (namespace["out"] / "parameters.tex").read_text(encoding="utf-8")
    # What its text says of the results.
    assert namespace["fit"].chance_of_memory < 0.2
    assert namespace["rt"]["median"].iloc[0] > 1 > namespace["rt"]["median"].iloc[-1]


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_statistical_model_has_each_diseases_priors(name):
    one = load_disease(name)
    durations = [f"{value:g}" for value in (one.generation_time, one.uncertainty, one.latent_period)]
    cells = [f"`{name}`", *durations, *(str(one.priors[key]) for key in ("R0", "reporting", "deaths_share"))]
    assert f"| {' | '.join(cells)} |" in (ROOT / "docs" / "statistical-model.md").read_text(encoding="utf-8")
