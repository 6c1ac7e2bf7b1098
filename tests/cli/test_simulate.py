from pathlib import Path

import pandas as pd
import pytest


def test_a_sweep_writes_trajectories_a_summary_and_figures(cli):
    words = "simulate --model sir --alpha 1,0.8 --set beta=0.22:0.42:3 --initial S=1,I=0.001 --population 1"
    result = cli(*words.split(), "--out", "run", "--json")
    assert result.status == 0
    assert [run["peak_day"] for run in result.json["runs"] if run["beta"] == 0.22] == [56, 94]
    table = pd.read_csv("run/trajectories.csv")
    assert len(table) == 6 * 201
    assert table.groupby("run")["I"].max().to_numpy() == pytest.approx(pd.read_csv("run/summary.csv")["peak_size"])
    assert Path("run/trajectories.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "status"),
    [("--alpha 1.5", 2), ("--alpha 0.5:1", 2), ("--set beta=x", 2), ("--initial 5", 2), ("--set gamma=50 --step 1", 1)],
)
def test_a_refusal_writes_nothing(cli, words, status):
    result = cli("simulate", *words.split(), "--out", "run")
    assert (result.status, result.out) == (status, "")
    assert not list(Path().glob("run/*"))
