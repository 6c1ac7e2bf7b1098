"""R0 as a formula, in the syntax of model files.

sympy only tidies. It is given rational expressions as trees, never as text, with every function or power as one opaque
symbol. It expands only up to a fixed size, and is never asked to factor or solve, so no model can keep it busy.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from fitfrac.models.definition import Model
from fitfrac.symbolic.elimination import solve_sparse
from fitfrac.symbolic.expressions import NUMPY, ONE, ZERO, Expression, apply, number, symbol, total

NO_CLOSED_FORM = "the spectral radius of F V^-1"
_MOST_NODES_SHOWN, _MOST_NODES_TIDIED, _DEEPEST_TIDIED = 1500, 400, 16
_MOST_ENTRIES = 12
_LONGEST_READABLE = 240
_ARITHMETIC = ("+", "-", "*", "/", "negate")


def r0_formula(model: Model) -> str:
    """Return the first closed form that gives the model's R0 at scattered parameters, or `NO_CLOSED_FORM`."""
    rng = np.random.default_rng(0)
    values = {name: (one.value or 0.1) * rng.uniform(0.1, 1, 64) for name, one in model.parameters.items()}
    with np.errstate(all="ignore"):
        truth = np.broadcast_to(model.r0(values, model.population), 64)
        for candidate in _candidates(model):
            if candidate.size > _MOST_NODES_SHOWN:
                continue
            found = np.abs(candidate.evaluate({**values, "N": model.population}))
            if np.isfinite(truth).any() and np.isclose(found, truth, rtol=1e-9, atol=0)[np.isfinite(truth)].all():
                return _tidied(candidate)
    return NO_CLOSED_FORM


def readable(formula: str) -> str:
    """Return the formula, or `NO_CLOSED_FORM` where F and V would be easier to read."""
    return formula if len(formula) <= _LONGEST_READABLE else NO_CLOSED_FORM


def next_generation_matrices(model: Model) -> dict[str, list[list[str]]]:
    """Return F and V as rows of text, over the infected compartments."""
    span = range(len(model.infected))
    entries = {ZERO, *(entry for matrix in model.next_generation for entry in matrix.values())}
    texts = {entry: min(str(entry), _tidied(entry), key=len) for entry in entries}
    return {
        name: [[texts[matrix.get((row, column), ZERO)] for column in span] for row in span]
        for name, matrix in zip("FV", model.next_generation, strict=True)
    }


def _candidates(model: Model) -> Iterator[Expression]:
    new, moved = model.next_generation
    entries = sorted({row for row, _ in new})
    if len(entries) > _MOST_ENTRIES or len(moved) > 60:
        return
    stays = [
        solve_sparse(moved, [number(row == entry) for row in range(len(model.infected))], lambda pivot: ONE / pivot)
        for entry in entries
    ]
    offspring = [[total(new[at] * stay[at[1]] for at in new if at[0] == row) for stay in stays] for row in entries]
    diagonal = [row[index] for index, row in enumerate(offspring)]
    # Rank one, as when each infection enters one of several compartments by fixed shares.
    yield total(diagonal)
    if len(entries) > 1:
        # Triangular, as for competing strains.
        yield reduce(lambda first, second: apply("max", first, second), diagonal)
    if len(entries) == 2:
        (a, b), (c, d) = offspring
        yield apply("sqrt", b * c)
        yield (a + d + apply("sqrt", (a - d) * (a - d) + number(4) * b * c)) / number(2)


def _tidied(expression: Expression) -> str:
    """Write the shorter of two forms: with its fractions gathered, or with its sums multiplied out and cancelled."""
    if not expression.operands or expression.size > _MOST_NODES_SHOWN:
        return str(expression)
    import sympy

    from fitfrac.symbolic.cancellation import cancelled

    rational, forms = _rational(expression), []
    if rational.size <= _MOST_NODES_TIDIED and rational.depth <= _DEEPEST_TIDIED:
        forms.append(sympy.factor_terms(sympy.together(_as_sympy(rational, sympy))))
    forms.append(cancelled(_with_decimals_named(rational)))
    texts = [sympy.sstr(form, full_prec=False).replace("**", "^") for form in forms if form is not None]
    spaced = (" ".join(text.replace("*", " * ").replace("/", " / ").split()) for text in texts)
    return min(spaced, key=len, default=str(expression))


def _rational(expression: Expression) -> Expression:
    """Replace each function or power by a symbol, whose name is its tidied text."""
    if not expression.operands:
        return expression
    if expression.kind in _ARITHMETIC:
        return Expression(expression.kind, tuple(map(_rational, expression.operands)))
    inner = [_tidied(operand) for operand in expression.operands]
    if expression.kind == "^":
        base, power = (f"({text})" if " " in text or "-" in text or "^" in text else text for text in inner)
        return symbol(f"({base}^{power})")
    return symbol(f"{expression.kind}({', '.join(inner)})")


def _with_decimals_named(rational: Expression) -> Expression:
    """Keep decimals out of exact arithmetic, which would print them as ratios of huge integers."""
    if rational.kind == "number" and not _is_whole(rational.value):
        size = symbol(str(number(abs(rational.value))))
        return size if rational.value > 0 else -size
    return replace(rational, operands=tuple(map(_with_decimals_named, rational.operands)))


def _as_sympy(rational: Expression, sympy: Any) -> Any:
    if rational.kind == "number":
        return sympy.Integer(int(rational.value)) if _is_whole(rational.value) else sympy.Float(rational.value)
    if rational.kind == "name":
        return sympy.Symbol(rational.name)
    operands = [_as_sympy(operand, sympy) for operand in rational.operands]
    return operands[0] / operands[1] if rational.kind == "/" else NUMPY[rational.kind](*operands)


def _is_whole(value: float) -> bool:
    return value.is_integer() and abs(value) < 1e9
