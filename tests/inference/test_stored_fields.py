"""Each field of a saved fit, damaged in turn."""

import json
import math
from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd
import pytest

import fitfrac
from fitfrac.inference import storage

# For people and other programs. A warning's values are judged by whether it can be worded.
NOT_READ = {"fitfrac", "summary", "chance_of_memory", "warnings"}
QUICK = {"method": "laplace", "draws": 100, "alpha": 1}


def stored_form(fit):
    return json.loads(storage.fit_text(fit._result, fit.warnings))


@pytest.fixture(scope="module")
def stored():
    """A fit with versions, a covariate, a delay, and a curve and drifts among its candidates."""
    dates = pd.date_range("2021-01-01", periods=24)
    rows = [
        (dates[day], dates[later], int(100 * (1 - 0.6 ** (later - day + 1))) + day, math.sin(day))
        for day in range(24)
        for later in range(day, 24)
    ]
    frame = pd.DataFrame(rows, columns=["date", "as_of", "cases", "mobility"])
    options = {"covariate": "mobility", "delay": (3, 2), "set": {"psi": 0.2}, "bounds": {"R0": (0.5, 1e300)}}
    return stored_form(fitfrac.fit(frame, population=1e6, **options, **QUICK))


@pytest.fixture(scope="module")
def seasonal():
    counts = np.random.default_rng(0).poisson(200 * np.exp(1.2 * np.sin(np.arange(120) / 8.3)))
    return stored_form(fitfrac.forecast(fitfrac.CaseData.from_counts(counts, population=1e7, interval=7), **QUICK).fit)


def fields(value, path=()):
    """Yield every field's path and value. One item stands for a list of numbers."""
    yield path, value
    if isinstance(value, dict) and path[:1] + path[2:] != ("cautions", "values"):
        for key in value.keys() - (set() if path else NOT_READ):
            yield from fields(value[key], (*path, key))
    elif isinstance(value, list):
        for index, item in enumerate(value if value and isinstance(value[0], dict) else value[:1]):
            yield from fields(item, (*path, index))


def opened(stored, path, value, folder):
    holder = reduce(getitem, path[:-1], stored)
    before, holder[path[-1]] = holder[path[-1]], value
    (folder / "fit.json").write_text(json.dumps(stored))
    holder[path[-1]] = before
    return fitfrac.load_fit(folder)


def test_a_value_of_the_wrong_kind_is_refused_in_every_field(stored, seasonal, tmp_path):
    tried, accepted = set(), []
    for whole in (stored, seasonal):
        assert opened(whole, ("format",), storage.FORMAT, tmp_path).warnings == whole["warnings"]
        for path, value in list(fields(whole))[1:]:
            if (kind := tuple(key if isinstance(key, str) else 0 for key in path)) in tried:
                continue
            tried.add(kind)
            try:
                opened(whole, path, math.nan if type(value) in (int, float) else -math.inf, tmp_path)
                accepted.append(path)
            except fitfrac.InputError as error:
                assert "damaged" in str(error)
    assert accepted == [] and {"history", "inputs", "law", "loadings", "courses"} <= set().union(*tried)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("settings.steps_per_day", 0, "settings.steps_per_day is 0"),
        ("settings.max_steps", -2, "settings.max_steps is -2"),
        ("settings.likelihood", "other", "not one of 'negative-binomial'"),
        ("problem.data.population", -2, "population is -2, not a number above 0"),
        ("problem.data.days", 3, "do not agree"),
        ("candidates.0.steps_per_day", 2.5, r"candidates\[0\].steps_per_day is 2.5"),
        ("candidates.0.coordinates.0.prior.b", 0, "not a prior"),
        ("candidates.0.fixed.alpha", 2, "up to 1"),
        ("candidates.0.transmission.pace.stretch", 0, "stretch is 0"),
        ("candidates.0.observations.cases.shares.0", 0, "do not match its data"),
        ("candidates.0.observations.cases.block", [0], "do not match its data"),
        ("candidates.0.optima.0.precision", [[1.0]], "optima do not match"),
        ("owners.0", 99, "draws do not match"),
    ],
)
def test_an_impossible_value_is_refused_by_name(stored, tmp_path, field, value, message):
    with pytest.raises(fitfrac.InputError, match=message):
        opened(stored, [int(key) if key.isdigit() else key for key in field.split(".")], value, tmp_path)


def test_a_possible_value_that_changes_the_model_is_warned_of(stored, tmp_path):
    path = ("candidates", 0, "observations", "cases", "values", 3)
    assert any("edited or damaged" in text for text in opened(stored, path, 5000.0, tmp_path).warnings)
