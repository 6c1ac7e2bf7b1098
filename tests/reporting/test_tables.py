import csv
import io

import pandas as pd
import pytest

import fitfrac
from fitfrac.reporting.tables import Table

NAMES = ["<script>", "=1+1", "$x^$", "العراق", "東京都", "[red]a|b", "@SUM(A1)", " +cmd"]
HOSTILE = Table(["region", "=value"], [[name, -1.23456789] for name in NAMES], "<b>")


def test_csv_holds_no_formula_and_keeps_numbers_whole():
    header, *rows = csv.reader(io.StringIO(HOSTILE.to_csv()))
    assert header == ["region", "'=value"]
    assert [row[0] for row in rows] == [
        "<script>",
        "'=1+1",
        "$x^$",
        "العراق",
        "東京都",
        "[red]a|b",
        "'@SUM(A1)",
        "' +cmd",
    ]
    assert {row[1] for row in rows} == {"-1.23456789"}


def test_terminal_text_is_literal_and_has_no_control_characters():
    text = HOSTILE.to_text()
    assert all(name in text for name in NAMES)
    assert "\x1b" not in Table(["a"], [["\x1b[2J"]]).to_text()


def test_a_narrow_terminal_never_cuts_a_number(monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    assert Table(list("abcdef"), [[123456789] * 6]).to_text().count("123,456,789") == 6


def test_markup_is_escaped_in_each_format():
    assert "<script>" not in HOSTILE.to_html()
    assert "<caption>&lt;b&gt;</caption>" in HOSTILE.to_html()
    assert r"| \[red\]a\|b | -1.235 |" in HOSTILE.to_markdown()
    assert r"\$x\textasciicircum{}\$ & -1.235 \\" in HOSTILE.to_latex()
    assert HOSTILE.to_latex().startswith(r"\begin{tabular}{lr}")


def test_a_frame_keeps_its_index_dates_and_gaps(tmp_path):
    frame = pd.DataFrame({"cases": [1.5, None]}, index=pd.to_datetime(["2020-03-01", "2020-03-02"]).rename("date"))
    fitfrac.save_table(frame, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "date,cases\n2020-03-01,1.5\n2020-03-02,\n"


def test_an_unknown_ending_is_refused(tmp_path):
    with pytest.raises(fitfrac.InputError, match=r"\.tex"):
        fitfrac.save_table(pd.DataFrame({"a": [1]}), tmp_path / "table.xls")
