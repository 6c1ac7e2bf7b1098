"""A rational expression as a product of powers of polynomials, so that what can cancel does.

Greatest common divisors and full factorisation can take unbounded time. Each sum is instead divided by the
polynomials met before it, which finds the pivots that Gaussian elimination leaves above and below the line.
"""

import math
import random
from collections import Counter
from typing import Any

import sympy

from fitfrac.symbolic.expressions import Expression

_MOST_TERMS = 200

Powers = Counter[Any]


def cancelled(expression: Expression) -> Any:
    """Return names and whole numbers joined by + - * / as a sympy product, or None if it would grow too large."""
    try:
        powers = _Factoriser(sorted(expression.names)).powers(expression)
    except OverflowError:
        return None
    return sympy.Mul(*(factor.as_expr() ** power for factor, power in powers.items()))


class _Factoriser:
    def __init__(self, names: list[str]) -> None:
        self.ring, *generators = sympy.ring([sympy.Symbol(name) for name in names], sympy.ZZ)
        self.generators = dict(zip(names, generators, strict=True))
        rng = random.Random(0)
        self.point = [rng.getrandbits(60) for _ in names]
        self.known: dict[Any, int] = dict(zip(generators, self.point, strict=True))

    def powers(self, expression: Expression) -> Powers:
        if expression.kind == "name":
            return Counter([self.generators[expression.name]])
        if expression.kind == "number":
            return Counter([self.ring(int(expression.value))])
        *others, last = map(self.powers, expression.operands)
        if expression.kind in ("-", "negate"):
            last[self.ring(-1)] += 1
        if expression.kind in ("+", "-"):
            return self.sum(others[0], last)
        product = others[0] if others else Counter()
        (product.subtract if expression.kind == "/" else product.update)(last)
        return product

    def sum(self, first: Powers, second: Powers) -> Powers:
        shared = Counter({factor: min(first[factor], second[factor]) for factor in (*first, *second)})
        shared.update(self.factors(self.expanded(first, shared) + self.expanded(second, shared)))
        return shared

    def expanded(self, powers: Powers, without: Powers) -> Any:
        product = self.ring.one
        for factor, power in without.items():
            for _ in range(powers[factor] - power):
                product *= factor
                if len(product) > _MOST_TERMS:
                    raise OverflowError
        return product

    def factors(self, polynomial: Any) -> list[Any]:
        if polynomial.is_ground:
            return [polynomial]
        found, value = [], self.value(polynomial)
        for factor, divisor in self.known.items():
            # A factor's value divides the polynomial's, which spares nearly every division that would fail.
            while divisor and value % divisor == 0 and not (division := divmod(polynomial, factor))[1]:
                polynomial, value = division[0], value // divisor
                found.append(factor)
        # The term of lowest degree is made positive, so that a share reads 1 - p.
        lowest = polynomial[min(polynomial, key=lambda powers: (sum(powers), powers))]
        scale = polynomial.content() * (1 if lowest > 0 else -1)
        rest = polynomial.quo_ground(scale)
        if not rest.is_ground:
            self.known[rest] = self.value(rest)
        return [*found, self.ring(scale), rest]

    def value(self, polynomial: Any) -> int:
        return sum(int(weight) * math.prod(map(pow, self.point, powers)) for powers, weight in polynomial.items())
