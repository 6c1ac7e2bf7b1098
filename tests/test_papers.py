"""The reproductions, without their fits, against independently recomputed values."""

import ast
import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = ROOT / "scripts" / "papers"
CORRECT = {
    "md_ali": ["0.666954; 0.168350; 0.165696", "table 2.4e-03", "56; 94; 239"],
    "arif": ["1.6117 as tabled; 2.0000 with mu per day", "against 834 reported"],
    "abdulla": ["0.2093; 0; 0; 0; -0.7393", "3.2107", "5.485e+08 on day 59", "2.508e+06 on day 131"],
    "sadikin": ["1.3320; 1.2518; 2.4639", "0.019925472", "16; 24; 49", "0; 0; 0"],
    "ezugorie": ["0.8077 as printed; 0.7399", "-1.1803 for", "forward as printed; forward"],
}


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    return importlib.import_module


@pytest.mark.parametrize("name", CORRECT)
def test_a_reproduction_gives_the_correct_values_and_the_manual_holds_them(script, name):
    paper = script("reproduction").Reproduction()
    for part in script(name).PARTS:
        part(paper)
    ours = "\n".join(row[2] for row in paper.rows)
    assert [value for value in CORRECT[name] if value not in ours] == []
    manual = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    assert [row[0] for row in paper.rows if f"| {row[0]} | {row[1]} |" not in manual] == []
    assert [value for value in CORRECT[name] if value not in manual] == []


def test_the_runge_kutta_table_is_met_to_its_printed_digits(script):
    paper = script("reproduction").Reproduction()
    script("md_ali").table_1(paper)
    assert float(re.search(r"table (\S+)\)", paper.rows[0][2])[1]) < 1e-6


def test_files_and_their_index_are_written(script, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["ezugorie.py", "--out", str(tmp_path)])
    script("reproduction").main("ezugorie", "Ezugorie (2025)", script("ezugorie").sweep)
    linked = set(re.findall(r"\]\((.+?)\)", (tmp_path / "README.md").read_text(encoding="utf-8")))
    assert linked == {path.name for path in tmp_path.iterdir()} - {"README.md"} != set()


@pytest.mark.parametrize("path", sorted(SCRIPTS.glob("*.py")), ids=lambda path: path.stem)
def test_only_the_public_api_is_used(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    assert not [node.module for node in nodes if isinstance(node, ast.ImportFrom) and "fitfrac" in node.module]
    assert not [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
