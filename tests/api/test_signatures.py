"""Signatures, docstrings and the lower layers all agree with the one table of options."""

import importlib
import inspect
import re
from dataclasses import asdict
from typing import Literal, get_args, get_type_hints

import pytest

import fitfrac
from fitfrac.analysis.global_sensitivity import OUTPUTS
from fitfrac.cli.options import FIT
from fitfrac.data.periods import INTERVALS
from fitfrac.inference.settings import FitSettings
from fitfrac.models.fractional_operator import NORMALISATIONS, UNIT_CONVENTIONS, FractionalOperator
from fitfrac.objective.observation.likelihoods import LIKELIHOODS
from fitfrac.objective.transmission.process import KINDS
from fitfrac.reporting.saving import FIGURE_FORMATS, TABLE_FORMATS
from fitfrac.solvers.operators import OPERATORS
from fitfrac.solvers.schemes import SCHEMES
from fitfrac.support.options import FITTING_OPTIONS, OPTIONS, READING_OPTIONS

FITTING = ["fit", "order", "compare", "forecast", "nowcast", "backtest", "batch", "report"]
PUBLIC = [getattr(fitfrac, name) for name in fitfrac.__all__]
METHODS = [
    method
    for cls in filter(inspect.isclass, PUBLIC)
    for name, method in inspect.getmembers(cls, lambda member: inspect.isfunction(member) or inspect.ismethod(member))
    if not name.startswith("_")
]


def named(function):
    return {key: one for key, one in inspect.signature(function).parameters.items() if key not in ("self", "options")}


def documented(function):
    """Return the type and the description of each entry under a numpydoc heading."""
    entries = re.findall(r"^\**(\w+) : (.*)\n((?:    .*\n?)+)", inspect.getdoc(function), re.MULTILINE)
    return {name: (kind, " ".join(text.split())) for name, kind, text in entries}


@pytest.mark.parametrize("name", ["load", *FITTING])
def test_a_named_option_has_the_type_default_and_words_of_its_flag(name):
    function = getattr(fitfrac, name)
    flags = FIT if name == "load" else importlib.import_module(f"fitfrac.cli.{name}").FLAGS
    for key in named(function).keys() & OPTIONS.keys():
        parameter, option, (kind, text) = named(function)[key], flags[key].option, documented(function)[key]
        default = option.default if option.form else False
        assert (key, parameter.annotation, parameter.default) == (key, option.kind, default)
        assert text.startswith(OPTIONS[key].help)
        assert all(f'"{word}"' in kind for word in option.choices) or key == "operators"
        assert kind.replace('"', "").endswith(", optional" if default is None else f", default {default}")


@pytest.mark.parametrize("name", ["load", *FITTING])
def test_type_checkers_know_each_option_once(name):
    function = getattr(fitfrac, name)
    (rest,) = get_args(get_type_hints(function)["options"])
    shared = READING_OPTIONS if name == "load" else READING_OPTIONS | FITTING_OPTIONS
    assert sorted([*rest.__annotations__, *named(function).keys() & shared.keys()]) == sorted(shared)


@pytest.mark.parametrize("function", [fitfrac.simulate, fitfrac.analyze, fitfrac.Analysis.global_sensitivity])
def test_the_other_functions_have_the_tables_choices_and_defaults(function):
    shared = named(function).keys() & {"model", "operator", "normalisation", "units", "scheme", "output", "runs"}
    assert shared
    for key in shared:
        parameter, option = named(function)[key], OPTIONS[key]
        assert parameter.default == option.default
        assert not option.choices or parameter.annotation in (option.kind, Literal[option.choices])


def test_every_argument_is_documented():
    functions = [one for one in PUBLIC if inspect.isfunction(one)]
    for function in (*functions, *METHODS):
        assert named(function).keys() <= documented(function).keys(), function.__qualname__
    assert all("\nReturns\n-------\n" in inspect.getdoc(function) for function in functions)
    assert READING_OPTIONS.keys() <= documented(fitfrac.load).keys()
    assert FITTING_OPTIONS.keys() <= documented(fitfrac.fit).keys()


def test_the_choices_are_those_that_exist():
    existing = {"operator": OPERATORS, "normalisation": NORMALISATIONS, "units": UNIT_CONVENTIONS, "scheme": SCHEMES}
    existing |= {"likelihood": LIKELIHOODS, "transmission": KINDS, "interval": INTERVALS, "output": OUTPUTS}
    existing |= {"figures": FIGURE_FORMATS, "tables": TABLE_FORMATS}
    assert {key: set(OPTIONS[key].choices) for key in existing} == {key: set(one) for key, one in existing.items()}


def test_the_defaults_shown_are_those_used():
    shown = {key: one.default for key, one in named(fitfrac.fit).items() if key in FITTING_OPTIONS}
    assert FitSettings.from_options(shown) == FitSettings.from_options(dict.fromkeys(shown))
    assert asdict(FractionalOperator()).items() <= shown.items()


def test_a_default_is_not_taken_for_a_choice_nor_a_choice_for_a_default():
    fit = fitfrac.fit("boarding-school-1978", model="sir", alpha=1, transmission="constant", method="laplace", seed=7)
    own = fit.forecast(3, seed=7).draws()
    assert fitfrac.forecast(fit, 3).draws().equals(own)
    assert fitfrac.forecast(fit, 3, seed=None, model=None).draws().equals(own)
    assert not fitfrac.forecast(fit, 3, seed=1).draws().equals(own)
    for function, choice in [(fitfrac.forecast, "model"), (fitfrac.order, "method"), (fitfrac.analyze, "operator")]:
        with pytest.raises(fitfrac.InputError, match="Leave"):
            function(fit, **{choice: OPTIONS[choice].default})


def test_a_mistyped_keyword_gets_a_suggestion():
    with pytest.raises(fitfrac.InputError, match="Did you mean 'model'"):
        fitfrac.fit("iraq", modle="sir")
