"""The example in each public function's docstring runs, and prints what it says."""

import doctest
import inspect

import pytest

import fitfrac

FUNCTIONS = [name for name in fitfrac.__all__ if inspect.isfunction(getattr(fitfrac, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(fitfrac, name)), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 1
    assert not failed
