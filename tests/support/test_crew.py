"""Parts of one job, shared with child processes."""

import os
from functools import partial

import pytest

import fitfrac
from fitfrac.support.crew import begin, crew


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("fitfrac.support.crew.usable_cores", lambda: 2)


def test_a_child_takes_parts_and_its_errors_come_back(tmp_path, wait_for):
    with crew(2):
        where, failing, _ = begin(os.getpid), begin(partial(int, "x")), begin((tmp_path / "done").touch)
        wait_for((tmp_path / "done").exists)
        assert where() != os.getpid()
        with pytest.raises(ValueError, match="invalid literal"):
            failing()


def test_this_process_does_what_a_child_cannot():
    with crew(2, "no_such_module"):
        assert begin(os.getpid)() == os.getpid()
        assert begin(lambda: "cannot be pickled")() == "cannot be pickled"


def test_the_parts_of_a_child_that_is_killed_are_not_lost(tmp_path, wait_for):
    # It ends any process but this one.
    deadly = (
        f"import os; open({str(tmp_path / 'tried')!r}, 'a').write('x'); os.getpid() == {os.getpid()} or os._exit(1)"
    )
    with crew(2):
        finish = begin(partial(exec, deadly, {}))
        wait_for((tmp_path / "tried").exists)
        finish()
    assert (tmp_path / "tried").read_text() == "xxx"


def test_a_report_is_the_same_for_any_number_of_processes(outbreak, tmp_path, wait_for):
    data, options = outbreak(1.0, seed=1, days=42), {"method": "laplace", "draws": 100, "transmission": "constant"}
    alone = fitfrac.report(data, **options)
    with crew(2, "fitfrac.api.report"):
        # Once the child is ready, it is sure to take a share.
        begin((tmp_path / "ready").touch)
        wait_for((tmp_path / "ready").exists)
        shared = fitfrac.report(data, **options)
    assert shared.to_dict() == alone.to_dict()
