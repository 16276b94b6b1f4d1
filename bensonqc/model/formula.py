"""Scalar formulas of the variables, which a door combines as its own model does.

A formula is a weighted sum of variables and terms. Adding takes constant time, since a sum is
only collected once a term or a row needs it.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np

from bensonqc.model.elementary import (
    Absolute,
    Exponential,
    Hypotenuse,
    Larger,
    Logarithm,
    Monomial,
    Product,
    Ratio,
    XLogX,
)
from bensonqc.model.term import PairTerm, Term

Scalar: TypeAlias = "Formula | float"
Form: TypeAlias = tuple[tuple[tuple[int, float], ...], float]
"""The weights by column, and the constant. Columns number the variables, and then the terms."""


class Tape:
    """The terms that the formulas of n variables have made so far, each once."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.terms: list[tuple[Term | PairTerm, Form, Form]] = []
        self._columns: dict[tuple[Term | PairTerm, Form, Form], int] = {}

    def variable(self, j: int) -> "Formula":
        return Formula(self, {j: 1.0})

    def linear(
        self, columns: Iterable[int], weights: Iterable[float], constant: float = 0.0
    ) -> "Formula":
        """The columns must differ."""
        return Formula(self, dict(zip(columns, weights, strict=True)), constant)

    def formula(self, form: Form) -> "Formula":
        return Formula(self, dict(form[0]), form[1])

    def term(self, function: Term | PairTerm, first: Form, second: Form | None = None) -> "Formula":
        key = function, first, second or first
        if key not in self._columns:
            self._columns[key] = self.n + len(self.terms)
            self.terms.append(key)
        return Formula(self, {self._columns[key]: 1.0})

    def term_of(self, form: Form) -> tuple[Term | PairTerm, Form, Form] | None:
        """If the form is exactly one term."""
        (entries, constant), n = form, self.n
        is_one = len(entries) == 1 and not constant and entries[0][0] >= n and entries[0][1] == 1
        return self.terms[entries[0][0] - n] if is_one else None


class Formula:
    """Supports + - * / ** and abs, with numbers and with formulas of the same tape."""

    __slots__ = ("_constant", "_form", "_parts", "_weights", "tape")

    def __init__(
        self,
        tape: Tape,
        weights: dict[int, float],
        constant: float = 0.0,
        parts: Sequence[tuple[float, "Formula"]] = (),
    ) -> None:
        self.tape, self._weights, self._constant, self._parts = tape, weights, constant, parts
        self._form: Form | None = None

    def form(self) -> Form:
        """A term keeps its place at a weight of 0, since its domain still holds."""
        if self._parts:
            self._collect()
        if self._form is None:
            entries = ((j, w) for j, w in self._weights.items() if w or j >= self.tape.n)
            self._form = tuple(sorted(entries)), self._constant
        return self._form

    def _collect(self) -> None:
        """Push the weights down the sums, each sum after all that hold it."""
        users: Counter[int] = Counter()
        waiting = [self]
        while waiting:
            for _, part in waiting.pop()._parts:
                users[id(part)] += 1
                if users[id(part)] == 1:
                    waiting.append(part)
        weights, constant = defaultdict[int, float](float), 0.0
        factors, waiting = defaultdict(float, {id(self): 1.0}), [self]
        while waiting:
            formula = waiting.pop()
            factor = factors[id(formula)]
            constant += factor * formula._constant
            for j, weight in formula._weights.items():
                weights[j] += factor * weight
            for weight, part in formula._parts:
                factors[id(part)] += factor * weight
                users[id(part)] -= 1
                if not users[id(part)]:
                    waiting.append(part)
        self._weights, self._constant, self._parts = dict(weights), constant, ()

    def __add__(self, other: Scalar) -> Scalar:
        return dot((1.0, 1.0), (self, other)) if _is_scalar(other) else NotImplemented

    def __sub__(self, other: Scalar) -> Scalar:
        return dot((1.0, -1.0), (self, other)) if _is_scalar(other) else NotImplemented

    def __rsub__(self, other: Scalar) -> Scalar:
        return dot((-1.0, 1.0), (self, other)) if _is_scalar(other) else NotImplemented

    def __neg__(self) -> Scalar:
        return dot((-1.0,), (self,))

    def __pos__(self) -> Scalar:
        return self

    def __mul__(self, other: Scalar) -> Scalar:
        return _product(self, other) if _is_scalar(other) else NotImplemented

    def __truediv__(self, other: Scalar) -> Scalar:
        return _quotient(self, other) if _is_scalar(other) else NotImplemented

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return _quotient(other, self) if _is_scalar(other) else NotImplemented

    def __pow__(self, other: Scalar) -> Scalar:
        return power(self, other) if _is_scalar(other) else NotImplemented

    def __rpow__(self, other: Scalar) -> Scalar:
        return power(other, self) if _is_scalar(other) else NotImplemented

    def __abs__(self) -> Scalar:
        if not isinstance(value := _simplest(self), Formula):
            return abs(value)
        scale, form = _normalised(value)
        return abs(scale) * self.tape.term(Absolute(), form)

    __radd__, __rmul__ = __add__, __mul__


def dot(weights: Iterable[float], values: Iterable[Scalar]) -> Scalar:
    pairs = list(zip(map(float, weights), values, strict=True))
    parts = [(weight, value) for weight, value in pairs if isinstance(value, Formula)]
    constant = float(sum(w * value for w, value in pairs if not isinstance(value, Formula)))
    return Formula(parts[0][1].tape, {}, constant, parts) if parts else constant


def total(values: Iterable[Scalar]) -> Scalar:
    listed = list(values)
    return dot([1.0] * len(listed), listed)


def apply(function: Term, value: Scalar) -> Scalar:
    """A function of one number. A constant outside its domain gives NaN."""
    if isinstance(value := _simplest(value), Formula):
        return value.tape.term(function, value.form())
    with np.errstate(all="ignore"):
        return float(function(value))


def combine(function: Term | PairTerm, first: Scalar, second: Scalar) -> Scalar:
    """Any term of its arguments, in its simplest form."""
    match function:
        case Product():
            return _product(first, second)
        case Ratio():
            return _quotient(first, second)
        case Monomial(exponent):
            return power(first, exponent)
        case PairTerm():
            return _tree(function, [first, second])
    return apply(function, first)


def exp(value: Scalar) -> Scalar:
    return apply(Exponential(), value)


def log(value: Scalar) -> Scalar:
    return apply(Logarithm(), value)


def sqrt(value: Scalar) -> Scalar:
    return power(value, 0.5)


def power(base: Scalar, exponent: Scalar) -> Scalar:
    """As NumPy has it. A variable exponent needs a positive base."""
    if isinstance(exponent := _simplest(exponent), Formula):
        return exp(exponent * log(base))
    if not isinstance(base := _simplest(base), Formula):
        return apply(Monomial(float(exponent)), base)
    if exponent in (0, 1):
        return dot((exponent, 1 - exponent), (base, 1.0))
    if exponent == 2:
        return _product(base, base)
    if exponent == 0.5 and (sides := _roots_of_squares(base)):
        return norm(sides)
    scale, form = _normalised(base, keep_sign=exponent % 1 != 0)
    return float(scale**exponent) * base.tape.term(Monomial(float(exponent)), form)


def _roots_of_squares(formula: Formula) -> list[Scalar]:
    """The entries of a vector whose squared norm is the formula, if it is plainly one."""
    tape, (entries, constant) = formula.tape, formula.form()
    roots: list[Scalar] = [math.sqrt(constant)] if constant > 0 else []
    for column, weight in entries:
        base, exponent = _as_power(tape, (((column, 1.0),), 0.0))
        if exponent != 2 or weight < 0 or constant < 0:
            return []
        roots.append(math.sqrt(weight) * tape.formula(base))
    return roots


def maximum(values: Iterable[Scalar]) -> Scalar:
    return _tree(Larger(), list(values))


def minimum(values: Iterable[Scalar]) -> Scalar:
    return -maximum(-value for value in values)


def norm(values: Iterable[Scalar]) -> Scalar:
    """The Euclidean one."""
    listed = list(values)
    return abs(listed[0]) if len(listed) == 1 else _tree(Hypotenuse(), listed)


def _tree(function: PairTerm, values: list[Scalar]) -> Scalar:
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    pair = [_simplest(_tree(function, part)) for part in (values[:half], values[half:])]
    if tapes := [value.tape for value in pair if isinstance(value, Formula)]:
        return tapes[0].term(function, *map(form_of, pair))
    return float(function.evaluate(*np.array(pair, dtype=float)))


def form_of(value: Scalar) -> Form:
    return value.form() if isinstance(value, Formula) else ((), float(value))


def _product(left: Scalar, right: Scalar) -> Scalar:
    if isinstance(left, Formula) and isinstance(right, Formula):
        left, right = _simplest(left), _simplest(right)
    if not isinstance(right, Formula):
        return dot((right,), (left,))
    if not isinstance(left, Formula):
        return dot((left,), (right,))
    tape, (a, first), (b, second) = left.tape, _normalised(left), _normalised(right)
    for form, factor in (first, second), (second, first):
        if tape.term_of(factor) == (Logarithm(), form, form):
            return a * b * (tape.term(XLogX(), form) + 0.0 * tape.formula(factor))
    match tape.term_of(first), tape.term_of(second):
        case (Exponential(), u, _), (Exponential(), v, _):
            return a * b * exp(tape.formula(u) + tape.formula(v))
    (base, p), (other, q) = _as_power(tape, first), _as_power(tape, second)
    if base == other and p + q > 2:
        return a * b * tape.term(Monomial(p + q), base)
    return a * b * tape.term(Product(), *sorted([first, second]))


def _as_power(tape: Tape, form: Form) -> tuple[Form, float]:
    """A base and a positive whole exponent, which a product may add without losing a domain."""
    match tape.term_of(form):
        case Product(), first, second if first == second:
            return first, 2.0
        case Monomial(exponent), base, _ if exponent > 0 and exponent % 1 == 0:
            return base, exponent
    return form, 1.0


def _quotient(above: Scalar, below: Scalar) -> Scalar:
    if not isinstance(below := _simplest(below), Formula):
        return dot((1 / below if below else math.nan,), (above,))
    if not isinstance(above := _simplest(above), Formula):
        return above * power(below, -1.0)
    (a, first), (b, second) = _normalised(above), _normalised(below)
    return a / b * below.tape.term(Ratio(), first, second)


def _normalised(formula: Formula, *, keep_sign: bool = False) -> tuple[float, Form]:
    """A factor and a form, so that multiples of one column make the same term."""
    entries, constant = form = formula.form()
    if len(entries) > 1 or constant or not (scale := entries[0][1]):
        return 1.0, form
    scale = abs(scale) if keep_sign else scale
    return scale, (((entries[0][0], entries[0][1] / scale),), 0.0)


def _simplest(value: Scalar) -> Scalar:
    entries, constant = form_of(value)
    return value if entries else constant


def _is_scalar(value: object) -> bool:
    return isinstance(value, Formula | Real)
