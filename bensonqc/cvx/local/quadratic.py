"""Quadratic forms, scalar and matrix, as differences of two squares."""

from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.quad_form import QuadForm

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING
from bensonqc.cvx.local.tangents import LinearForm
from bensonqc.cvx.local.trees import factors_share_a_variable, is_product
from bensonqc.cvx.values import value_of


def is_indefinite_form(node: cp.Expression) -> bool:
    """Whether the node is a quadratic, entry by entry, that the DCP rules do not see through.

    A product of different variables does not count: it is left to the multi-convex method.
    """
    if isinstance(node, QuadForm):
        return bool(node.args[0].is_affine() and not node.is_dcp())
    if not (is_product(node) and all(arg.is_affine() and arg.is_real() for arg in node.args)):
        return False
    is_inner = all(arg.ndim == 1 for arg in node.args)
    return (is_inner or isinstance(node, cp.multiply)) and factors_share_a_variable(node)


def as_two_squares(node: cp.Expression) -> cp.Expression:
    """An indefinite form as convex minus convex."""
    if not isinstance(node, QuadForm):
        left, right = node.args
        square = cp.square if isinstance(node, cp.multiply) else cp.sum_squares
        return (square(left + right) - square(left - right)) / 4
    vector, matrix = node.args
    plus, minus = (cp.sum_squares(root @ vector) for root in _roots(value_of(matrix)))
    return plus - minus


def _roots(matrix: Array) -> tuple[Array, Array]:
    """F and G, each with at least one row, such that the Hermitian `matrix` is FᴴF − GᴴG."""
    heights, axes = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    rows = (axes * np.sqrt(np.abs(heights))).conj().T
    plus, minus = (rows[side * heights > ROUNDING * np.abs(heights).max()] for side in (1, -1))
    nothing = np.zeros((1, len(matrix)))
    return plus if plus.size else nothing, minus if minus.size else nothing


@dataclass
class MatrixQuadratic:
    """The sum of the `affine` terms, plus UᵀU for each U in `plus`, minus that for `minus`."""

    affine: list[cp.Expression] = field(default_factory=list)
    plus: list[cp.Expression] = field(default_factory=list)
    minus: list[cp.Expression] = field(default_factory=list)
    others: list[cp.Expression] = field(default_factory=list)
    """Terms of no such form."""

    @classmethod
    def of(cls, expression: cp.Expression) -> "MatrixQuadratic":
        quadratic = cls()
        quadratic._add(expression, 1.0)
        return quadratic

    def _add(self, term: cp.Expression, factor: float) -> None:
        if term.is_affine():
            self.affine.append(factor * term)
        elif isinstance(term, AddExpression):
            for argument in term.args:
                self._add(argument, factor)
        elif (scaled := _unscaled(term)) is not None:
            self._add(scaled[1], factor * scaled[0])
        elif (form := _congruence(term)) is not None:
            inner, right = form
            for squares, root in zip((self.plus, self.minus), _roots(factor * inner), strict=True):
                squares += [root @ right] if root.any() else []
        else:
            self.others.append(term)


def _unscaled(term: cp.Expression) -> tuple[float, cp.Expression] | None:
    """A number and an expression whose product is `term`."""
    if isinstance(term, NegExpression):
        return -1.0, term.args[0]
    if not isinstance(term, cp.multiply | DivExpression):
        return None
    divides = isinstance(term, DivExpression)
    for rest, number in (term.args,) if divides else (term.args, term.args[::-1]):
        if number.is_constant() and number.is_real() and np.ptp(value := value_of(number)) == 0:
            return float(value.flat[0]) ** (-1 if divides else 1), rest
    return None


def _congruence(term: cp.Expression) -> tuple[Array, cp.Expression] | None:
    """A constant symmetric M and an affine U such that `term` is UᵀMU."""
    if type(term) is not MulExpression or not is_product(term) or term.is_complex():
        return None
    left, right = term.args
    if not all(side.ndim == 2 and side.is_affine() for side in term.args):
        return None
    inner = np.eye(right.shape[0])
    while not _is_transpose(left, right):
        if type(left) is MulExpression and left.args[1].is_constant():
            left, inner = left.args[0], value_of(left.args[1]) @ inner
        elif type(right) is MulExpression and right.args[0].is_constant():
            right, inner = right.args[1], inner @ value_of(right.args[0])
        elif (scaled := _unscaled(left)) is not None:
            left, inner = scaled[1], scaled[0] * inner
        else:
            return None
    return (inner, right) if np.allclose(inner, inner.T, atol=ROUNDING * abs(inner).max()) else None


def _is_transpose(left: Any, right: Any) -> bool:
    if left.shape != right.shape[::-1]:
        return False
    difference = left.T - right
    form = LinearForm([difference], difference.variables())
    return bool(form.A.nnz == 0 and not form.c.any())
