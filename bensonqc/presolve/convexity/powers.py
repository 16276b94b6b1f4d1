"""Products, ratios and powers, flattened into one product of powers."""

from collections import defaultdict
from typing import NamedTuple

from bensonqc.model.costs import Power
from bensonqc.model.elementary import Absolute, Monomial, Product, Ratio
from bensonqc.presolve.convexity.sums import Sums


class Powers(NamedTuple):
    """factor · ∏ |form i|^exponents[i]."""

    factor: float
    exponents: dict[int, float]


def powers_of_term(sums: Sums, k: int) -> Powers | None:
    """The magnitude of term k, if it is of that kind."""
    (i, j), factor = sums.terms.arguments[k].tolist(), 1.0
    match sums.terms.functions[k]:
        case Product():
            parts = [(i, 1.0), (j, 1.0)]
        case Ratio():
            parts = [(i, 1.0), (j, -1.0)]
        case Absolute():
            parts = [(i, 1.0)]
        case Monomial(exponent):
            parts = [(i, exponent)]
        case Power(scale, exponent):
            parts, factor = [(i, exponent)], abs(scale)
        case _:
            return None
    exponents = defaultdict[int, float](float)
    for form, outer in parts:
        inner = powers_of_form(sums, form)
        factor *= inner.factor**outer
        for leaf, exponent in inner.exponents.items():
            exponents[leaf] += outer * exponent
    return Powers(factor, {leaf: exponent for leaf, exponent in exponents.items() if exponent})


def powers_of_form(sums: Sums, i: int) -> Powers:
    """The magnitude of form i."""
    if (only := sums.only_term(i)) and (inner := powers_of_term(sums, only[0])) and inner.factor:
        return Powers(abs(only[1]) * inner.factor, inner.exponents)
    leaf, factor = sums.first_multiple(i)
    return Powers(abs(factor), {leaf: 1.0})
