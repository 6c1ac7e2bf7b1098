"""A model or a disease profile given as a dict is the one that a file with the same keys gives."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

import fitfrac
from fitfrac.batching.regions import _words
from fitfrac.models.catalog import BUILT_IN, load_model
from fitfrac.objective.diseases import profile

SIR = {
    "compartments": ("S", "I", "R"),
    "infected": ["I"],
    "description": 'A "quoted" \\ text\nwith \x7f and \N{MICROBE}',
    "parameters": {"beta": np.float32(0.5), "gamma": {"value": "1 / 5", "bounds": (np.int64(0), np.inf), "unit": None}},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "beta * S * I / N", "memory": True},
        "recovery": {"from": "I", "to": "R", "rate": "gamma * I"},
    },
    "observed": {"cases": {"flows": ["infection"]}, "active": {"compartments": ["I"]}},
}
FLU = {"generation_time": 2.5, "priors": {"R0": "lognormal(2, 0.4)"}}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_model_survives_as_a_dict(name):
    content = tomllib.loads(load_model(name).source)
    assert tomllib.loads(load_model(content).source) == content


def test_a_profile_survives_as_a_dict():
    assert profile.load_disease(tomllib.loads(profile.built_in_text("measles"))) == profile.load_disease("measles")
    assert replace(profile.load_disease(FLU), name="flu") == profile.load_disease(FLU | {"name": "flu"})


def test_dicts_are_analysed_fitted_and_saved(tmp_path):
    assert pytest.approx(2.5) == fitfrac.analyze(SIR).R0
    fit = fitfrac.fit(
        "boarding-school-1978", model=SIR, disease=FLU, alpha=1, transmission="constant", method="laplace"
    )
    opened = fitfrac.load_fit(fit.save(tmp_path).parent)
    assert opened.to_dict() == fit.to_dict()
    assert (opened.to_dict()["model"], opened.to_dict()["disease"]) == ("custom", "custom")
    assert opened.summary().prior["R0"].startswith("lognormal(2, 0.4)")


def test_a_batch_writes_pairs_and_dicts_as_the_command_line_takes_them():
    given = {"model": SIR, "disease": FLU, "delay": (5, 2), "alpha": {"E": 0.8, "I": 0.9}, "set": {"a": 1, "b": 2}}
    assert " ".join(_words(given)) == "--alpha E=0.8,I=0.9 --delay 5,2 --disease FILE --model FILE --set a=1 --set b=2"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flow": {}}, "The model, key 'flow'.*Did you mean 'flows'"),
        ({"flows": {"infection": {"from": "S", "to": "I", "rate": lambda: 1}}}, "'flows.infection.rate'.*A formula is"),
        ({"parameters": {"beta": np.nan}}, "'parameters.beta.value'.*finite"),
        ({"parameters": {'x" = 1\n[flows]': 1}}, "cannot be a name"),
        ({"infected": [[[[[[[["I"]]]]]]]]}, "nested too deeply"),
    ],
)
def test_a_faulty_dict_is_refused_with_its_key(change, message):
    with pytest.raises(fitfrac.InputError, match=message):
        fitfrac.simulate(SIR | change)
