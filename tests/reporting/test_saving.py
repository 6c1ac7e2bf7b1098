import datetime
import errno
import json
import os

import numpy as np
import pytest

from fitfrac import InputError
from fitfrac.reporting.saving import check_folder, strict_json, write_together


def test_json_has_no_nan_and_takes_numpy_and_dates():
    value = {"a": np.array([1.0, np.nan]), "b": (np.float32("inf"), np.True_), 0.5: datetime.date(2020, 3, 1)}
    assert json.loads(strict_json(value)) == {"a": [1.0, None], "b": [None, True], "0.5": "2020-03-01"}


@pytest.mark.parametrize("name", ["file", "file/inside", "x" * 300, "new/" + "x" * 300, "nul\0"])
def test_an_unusable_folder_is_refused_and_nothing_is_left(tmp_path, name):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="--out"):
        check_folder(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_checking_a_new_folder_does_not_make_it(tmp_path):
    assert check_folder(tmp_path / "a" / "b") == tmp_path / "a" / "b"
    assert not list(tmp_path.iterdir())


def test_a_disk_that_fills_on_the_second_file_leaves_both_earlier_files(tmp_path, monkeypatch):
    write_together(tmp_path, {"a": "old", "b": "old"})
    written = []

    def sync(descriptor):
        written.append(descriptor)
        if len(written) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match="No space"):
        write_together(tmp_path, {"a": "new", "b": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}
