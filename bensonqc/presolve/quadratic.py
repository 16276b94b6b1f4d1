"""An expression as a convex quadratic plus concave terms, the form that the searches take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix, fastest_form
from bensonqc.model.affine import Affine
from bensonqc.model.costs import Power
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.objectives import Expression
from bensonqc.model.term import Term
from bensonqc.model.term_list import TermList
from bensonqc.model.terms import Terms
from bensonqc.oracles.base import Point
from bensonqc.presolve.bilinear import with_products
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.presolve.split import split
from bensonqc.presolve.sublevel import sublevel_box


@dataclass(frozen=True, eq=False)
class QuadraticProblem(SeparableProblem):
    """The squares give the bounds, while points are valued by the user's own Q, c and constant."""

    given: tuple[Matrix, Array, float]

    @classmethod
    def of(cls, Q: Matrix, c: Array, constant: float, region: FeasibleSet) -> "QuadraticProblem":
        squares = split(Q, region)
        q = squares.down.shape[0]
        return cls(
            region,
            TermList([Power(-0.5, 2)] * q),
            squares.down,
            np.zeros(q),
            squares.up,
            c + squares.linear,
            constant + squares.constant,
            (fastest_form(Q), c, constant),
        )

    def other_form(self) -> SeparableProblem | None:
        return with_products(self, *self.given)

    def below(self, level: float) -> tuple[float, FeasibleSet]:
        return sublevel_box(*self.given, self.region, level)

    @cached_property
    def _abs_Q(self) -> Matrix:
        return abs(self.given[0])

    def value(self, point: Point) -> float:
        Q, c, constant = self.given
        return float(point.x @ (Q @ point.x / 2 + c) + constant)

    def size(self, point: Point) -> float:
        x = np.abs(point.x)
        return max(super().size(point), float(x @ (self._abs_Q @ x) / 2))


def as_separable(
    region: FeasibleSet, expression: Expression, terms: Terms | None
) -> SeparableProblem:
    """The model's own terms come first, and then the concave squares of its quadratic."""
    functions, forms, quadratic = _multiplied_out(region.n, expression, terms)
    Q, c, constant = quadratic.Q, quadratic.c, quadratic.constant
    if not functions:
        Q = sparse.csr_array((region.n, region.n)) if Q is None else Q
        return QuadraticProblem.of(Q, c, constant, region)
    R: Matrix = np.empty((0, region.n))
    if Q is not None:
        squares = split(Q, region)
        R, c, constant = squares.up, c + squares.linear, constant + squares.constant
        if count := squares.down.shape[0]:
            functions += [Power(-0.5, 2)] * count
            forms = Affine.stack([forms, Affine(squares.down, np.zeros(count))])
    return SeparableProblem(region, TermList(functions), forms.matrix, forms.offset, R, c, constant)


def _multiplied_out(
    n: int, expression: Expression, terms: Terms | None
) -> tuple[list[Term], Affine, Expression]:
    """The concave terms with their forms, and the rest as a quadratic."""
    if not terms:
        return [], Affine(np.empty((0, n)), np.empty(0)), expression
    (first, second), weights, products = terms.arguments.T, expression.weights, terms.is_product
    # A few concave squares stay as they are; multiplied out, they would be n by n.
    are_concave = ((first == second) & (weights <= 0))[products].all()
    expanded = products & (not are_concave or np.count_nonzero(weights[products]) >= n)
    kept = np.flatnonzero(~expanded & (weights != 0))
    own = [(terms.functions[k], weights[k]) for k in kept.tolist()]
    functions: list[Term] = [f if isinstance(f, Term) else Power(w, 2) for f, w in own]
    if expanded.any():
        left = terms.forms[first[expanded]].times(weights[expanded])
        right = terms.forms[second[expanded]].times(1.0)
        half = left.matrix.T @ right.matrix
        Q = half + half.T if expression.Q is None else half + half.T + expression.Q
        c = expression.c + left.offset @ right.matrix + right.offset @ left.matrix
        expression = Expression(c, expression.constant + float(left.offset @ right.offset), Q)
    return functions, terms.forms[first[kept]], expression
