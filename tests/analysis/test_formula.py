import numpy as np
import pytest
from pytest import approx

import fitfrac
from fitfrac.analysis.formula import NO_CLOSED_FORM, _tidied, next_generation_matrices, r0_formula
from fitfrac.models.catalog import BUILT_IN, load_model
from fitfrac.symbolic.expressions import apply
from fitfrac.symbolic.parser import parse_expression


def value_of(formula, **values):
    return parse_expression(formula).evaluate(values)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_printed_formula_gives_the_number(name):
    found = fitfrac.analyze(name).to_dict()
    assert value_of(found["formula"], **found["parameters"]) == approx(found["R0"])


def test_formulas_read_as_in_print():
    assert r0_formula(load_model("seir")) == "beta / gamma"
    assert r0_formula(load_model("seir-vital")) == "beta * psi / ((gamma + mu) * (mu + psi))"


def test_infections_split_between_two_compartments(written):
    force = "beta * S * (I + 0.5 * A) / N"
    flows = [("S", "I", f"p * {force}"), ("S", "A", f"(1 - p) * {force}"), ("I", "", "g * I"), ("A", "", "lambda * A")]
    formula = r0_formula(load_model(written("S I A", "I A", {"beta": 1, "p": 0.6, "g": 1, "lambda": 1}, flows)))
    assert value_of(formula, beta=0.3, p=0.6, g=0.1, **{"lambda": 0.2}) == approx(0.3 * (0.6 / 0.1 + 0.2 / 0.2))


def test_two_groups_need_a_square_root(written):
    flows = [("S", "A", "beta * (A + c * B)"), ("S", "B", "beta * (A + B)"), ("A", "", "A"), ("B", "", "2 * B")]
    formula = r0_formula(load_model(written("S A B", "A B", {"beta": 1, "c": 3}, flows)))
    assert value_of(formula, beta=1, c=3) == approx(max(np.linalg.eigvals([[1, 1.5], [1, 0.5]])))


def test_strains_give_a_maximum(example):
    assert r0_formula(load_model(example("strains"))) == "max(beta / (gamma + mu), rival / (gamma + mu))"


@pytest.mark.parametrize(
    "rate",
    ["(" * 12 + "gamma + 0.9" + ")^64" * 12, "1 / (gamma + " * 15 + "1" + ")" * 15, "(gamma + beta + 0.6)^1000000"],
    ids=["tower", "continued fraction", "huge power"],
)
def test_awkward_rates_are_not_expanded(written, rate):
    flows = [("S", "I", "beta * S * I / N"), ("I", "S", f"({rate}) * I")]
    model = load_model(written("S I", "I", {"beta": 0.3, "gamma": 0.1}, flows))
    assert len(r0_formula(model)) < 3 * len(rate) + 30


def test_a_large_tangled_model_falls_back_on_its_matrices(written):
    names = [f"I{number}" for number in range(9)]
    flows = [("S", "I0", f"beta * S * ({' + '.join(names)}) / N"), *((name, "S", f"gamma * {name}") for name in names)]
    flows += [(first, second, f"move * {first}") for first in names for second in names if first != second]
    path = written(" ".join(["S", *names]), " ".join(names), {"beta": 0.3, "gamma": 0.1, "move": 0.05}, flows)
    analysis = fitfrac.analyze(path)
    assert (analysis.formula, analysis.R0) == (NO_CLOSED_FORM, approx(3))
    assert analysis.equilibria[1].state["S"] == approx(1 / 3)
    assert "V =" in repr(analysis)


def test_a_rate_split_by_coverage_cancels(example):
    model, rng = load_model(example("tuberculosis")), np.random.default_rng(1)
    formula, values = r0_formula(model), {name: rng.uniform(0.01, 1, 50) for name in model.parameters}
    assert len(formula) < 130 and parse_expression(formula).names.isdisjoint({"N", "pace", "half"})
    assert value_of(formula, **values) == approx(model.r0(values, 1e6), rel=1e-10)
    assert next_generation_matrices(model)["V"][1] == ["-k", "gamma + mu + nu", "-relapse"]


def test_tidying_keeps_the_value_of_any_arithmetic():
    rng = np.random.default_rng(2)
    leaves = [parse_expression(text) for text in ("a", "b", "c", "1 - a", "a + 2 * b", "-0.3 * c", "exp(b)", "c^2")]

    def tree(depth):
        if depth == 0:
            return leaves[rng.integers(len(leaves))]
        return apply(str(rng.choice([*"++-*/"])), tree(depth - 1), tree(depth - 1))

    values = {name: rng.uniform(0.1, 0.9, 5) for name in "abc"}
    for expression in (tree(3) for _ in range(20)):
        with np.errstate(all="ignore"):
            truth = expression.evaluate(values)
        if np.isfinite(truth).all():
            assert value_of(_tidied(expression), **values) == approx(truth, rel=1e-7)


def test_a_long_formula_is_printed_as_its_matrices_and_kept_for_programs(written):
    rates = {f"rate_of_leaving_by_route_{number}": 0.01 for number in range(12)}
    flows = [("S", "I", "beta * S * I / N"), ("I", "S", f"({' + '.join(rates)}) * I")]
    analysis = fitfrac.analyze(written("S I", "I", {"beta": 0.3, **rates}, flows))
    assert f"R0 = {NO_CLOSED_FORM}" in repr(analysis) and "V =" in repr(analysis)
    assert analysis.to_dict()["formula"] == analysis.formula
    assert value_of(analysis.formula, beta=0.3, **rates) == approx(2.5)
