"""Convex upper bounds that touch at a point: the concave parts give way to their tangents."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Matrix
from bensonqc.cvx.local.model import Model
from bensonqc.cvx.local.quadratic import MatrixQuadratic
from bensonqc.cvx.local.tangents import LinearForm, Tangents, used_atoms
from bensonqc.cvx.local.trees import stacked
from bensonqc.cvx.values import value_of

CHUNK = 500
"""The entries of one parameter. CVXPY compiles a product with it in quadratic time and memory."""
TALL = 40
"""A Schur complement with more rows than this takes a solver very long."""


class UpperBound:
    """A bound on each entry of `expressions`, which are sums of convex and concave terms."""

    def __init__(self, expressions: Sequence[cp.Expression], model: Model) -> None:
        form = LinearForm(expressions, model.variables)
        self.size = form.c.size
        self._x, self._A, self._c = stacked(model.variables), form.A, form.c
        # With concave atoms negated all are convex, and a weight's sign decides a term's fate.
        signs = [1.0 if atom.is_convex() else -1.0 for atom in form.atoms]
        flip = sparse.diags_array(np.repeat(signs, [atom.size for atom in form.atoms]))
        self._convex = [a if sign > 0 else -a for a, sign in zip(form.atoms, signs, strict=True)]
        self._kept = (form.B @ flip).maximum(0).tocsr()
        self._tangents = Tangents(form.B - self._kept @ flip, form.atoms, model.variables)
        self._links = self._tangents.pattern().nonzero()
        count = self._links[0].size
        spans = [slice(start, min(start + CHUNK, count)) for start in range(0, count, CHUNK)]
        self._slopes = [(span, cp.Parameter(span.stop - span.start)) for span in spans]
        self._offset = cp.Parameter(self.size)
        self._jacobian: Matrix = None

    def touch(self, x: Array, random: np.random.Generator, turn: int) -> None:
        values, self._jacobian = self._tangents.at(x, random, turn)
        self._offset.save_value(self._c + values - self._jacobian @ x)
        entries = np.ravel(self._jacobian[self._links]) if self._slopes else np.zeros(0)
        for span, slopes in self._slopes:
            slopes.save_value(entries[span])

    @cached_property
    def whole(self) -> cp.Expression:
        """All entries, with the tangents as parameters, so that it is compiled once."""
        bound = self._exact_part(np.arange(self.size)) + self._offset
        rows, columns = self._links
        for span, slopes in self._slopes:
            terms = cp.multiply(slopes, _selection(columns[span], self._x.size) @ self._x)
            bound += _selection(rows[span], self.size).T @ terms
        return bound

    def part(self, rows: Indices) -> cp.Expression:
        """Some entries, with the present tangents as constants."""
        return self._exact_part(rows) + self._jacobian[rows] @ self._x + self._offset.value[rows]

    def _exact_part(self, rows: Indices) -> cp.Expression:
        weights, atoms = used_atoms(self._kept[rows], self._convex)
        affine = self._A[rows] @ self._x
        return affine + weights @ stacked(atoms) if atoms else affine


def _selection(indices: Indices, size: int) -> Matrix:
    count = indices.size
    return sparse.csr_array((np.ones(count), (np.arange(count), indices)), shape=(count, size))


class _Square(NamedTuple):
    """UᵀU, with parameters for U and for itself at the present point."""

    factor: cp.Expression
    at: cp.Parameter
    value: cp.Parameter

    @property
    def tangent(self) -> cp.Expression:
        return self.at.T @ self.factor + self.factor.T @ self.at - self.value


class MatrixRestriction:
    """A convex constraint that implies `expression` ≽ 0, for a matrix quadratic expression."""

    def __init__(self, expression: cp.Expression) -> None:
        quadratic = MatrixQuadratic.of(expression)
        self.affine = sum(quadratic.affine, cp.Constant(np.zeros(expression.shape)))
        self._plus, self._minus = (
            [_Square(U, cp.Parameter(U.shape), cp.Parameter(expression.shape)) for U in factors]
            for factors in (quadratic.plus, quadratic.minus)
        )

    def touch(self) -> None:
        """Take the tangents at the point that the variables hold."""
        for factor, at, square in self._plus + self._minus:
            at.save_value(value_of(factor))
            square.save_value(at.value.T @ at.value)

    def constraint(self, slack: cp.Expression | float) -> cp.Constraint:
        corner = sum((square.tangent for square in self._plus), self.affine + slack)
        if not self._minus:
            return corner >> 0
        # By the Schur complement, this says corner ≽ UᵀU.
        factor = cp.vstack([square.factor for square in self._minus])
        return cp.bmat([[corner, factor.T], [factor, np.eye(factor.shape[0])]]) >> 0

    def penalised(self, scale: float) -> tuple[cp.Constraint, cp.Expression]:
        """With a slack, and the trace of that in units of `scale`.

        UᵀU is its tangent plus DᵀD, for the step D. For a tall U, the slack takes all of DᵀD,
        whose trace is a sum of squares. That leaves a cone only as large as the expression.
        """
        slack = cp.Variable(self.affine.shape, PSD=True)
        if sum(square.factor.shape[0] for square in self._minus) <= TALL:
            return self.constraint(scale * slack), cp.trace(slack)
        tangents = [*(s.tangent for s in self._plus), *(-s.tangent for s in self._minus)]
        moves = cp.vstack([square.factor - square.at for square in self._minus])
        price = cp.trace(slack) + cp.sum_squares(moves) / scale
        return sum(tangents, self.affine + scale * slack) >> 0, price
