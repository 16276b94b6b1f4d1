"""Expressions as sparse linear forms in the variables and in atoms, and the atoms' tangents."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
from cvxpy.lin_ops.lin_op import CONSTANT_ID
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix
from bensonqc.cvx.local.slopes import AtomTangent
from bensonqc.cvx.trees import Rewriter, is_linear


class LinearForm:
    """The entries of `expressions` as A x + B z + c, where z holds the entries of `atoms`.

    The atoms are the outermost ones that are not affine. Entries are counted column by column.
    """

    def __init__(
        self, expressions: Sequence[cp.Expression], variables: Sequence[cp.Variable]
    ) -> None:
        self.atoms: list[cp.Expression] = []
        self._columns = list(variables)
        self._flatten = Rewriter(self._stand_in)
        matrix = _coefficients([self._flatten(e) for e in expressions], self._columns)
        size = sum(variable.size for variable in variables)
        self.A, self.B = matrix[:, :size].tocsr(), matrix[:, size:-1].tocsr()
        self.c: Array = matrix[:, -1:].toarray().ravel()

    def _stand_in(self, node: cp.Expression) -> cp.Expression | None:
        if isinstance(node, cp.Variable | cp.Constant):
            return node
        if node.is_constant():
            return cp.Constant(node.value)
        if isinstance(node, cp.cumsum):
            # CVXPY writes it with new variables, not as a matrix.
            matrix = node._grad([np.zeros(node.args[0].shape)])[0].T
            entries = matrix @ cp.vec(self._flatten(node.args[0]), order="F")
            return cp.reshape(entries, node.shape, order="F")
        if is_linear(node):
            return None
        self.atoms.append(node)
        self._columns.append(cp.Variable(node.shape))
        return self._columns[-1]


def _coefficients(affine: list[cp.Expression], variables: list[cp.Variable]) -> Any:
    """A row for each entry, a column for each entry of a variable, and a last for the constant."""
    *offsets, width = accumulate((variable.size for variable in variables), initial=0)
    height = sum(expression.size for expression in affine)
    if height == 0:
        return sparse.csc_array((0, width + 1))
    flat = get_problem_matrix(
        [expression.canonical_form[0] for expression in affine],
        width,
        {variable.id: offset for variable, offset in zip(variables, offsets, strict=True)},
        {CONSTANT_ID: 1},
        {CONSTANT_ID: 0},
        height,
        cp.COO_CANON_BACKEND,
    ).tocoo()
    columns, rows = np.divmod(flat.row, height)
    matrix = sparse.csc_array((flat.data, (rows, columns)), shape=(height, width + 1))
    matrix.eliminate_zeros()
    return matrix


class Tangents:
    """The linearisation of weights @ z, for z the entries of `atoms`, by the chain rule."""

    def __init__(
        self, weights: Matrix, atoms: Sequence[cp.Expression], variables: Sequence[cp.Variable]
    ) -> None:
        self._weights, used = used_atoms(weights, atoms)
        self._atoms = [AtomTangent(atom) for atom in used]
        self._shape = weights.shape[0], sum(variable.size for variable in variables)
        if not used:
            return
        arguments = [part.atom.args[i] for part in self._atoms for i in part.varying]
        self._arguments = LinearForm(arguments, variables)
        self._inner = Tangents(self._arguments.B, self._arguments.atoms, variables)
        self._links = self._local_pattern()

    def at(self, x: Array, random: np.random.Generator, turn: int) -> tuple[Array, Matrix]:
        """The value and the Jacobian at x. `random` and `turn` choose among subgradients."""
        if not self._atoms:
            return np.zeros(self._shape[0]), sparse.csr_array(self._shape)
        inner_values, inner_jacobian = self._inner.at(x, random, turn)
        entries = self._arguments.A @ x + inner_values + self._arguments.c
        heights, slopes, done = [], [], 0
        for part in self._atoms:
            values = []
            for argument in (part.atom.args[i] for i in part.varying):
                span = entries[done : done + argument.size]
                values.append(span.reshape(argument.shape, order="F"))
                done += argument.size
            height, own_slopes = part.at(values, random, turn)
            heights.append(height)
            slopes += own_slopes
        local = self._local(np.concatenate(slopes))
        jacobian = self._weights @ local @ (self._arguments.A + inner_jacobian)
        return self._weights @ np.concatenate(heights), jacobian

    def pattern(self) -> Matrix:
        """Positive wherever the Jacobian can be nonzero."""
        if not self._atoms:
            return sparse.csr_array(self._shape)
        local = self._local(np.ones(self._links[0].size))
        return abs(self._weights) @ local @ (abs(self._arguments.A) + self._inner.pattern())

    def _local(self, slopes: Array) -> Matrix:
        shape = self._weights.shape[1], self._arguments.c.size
        return sparse.csr_array((slopes, self._links), shape=shape)

    def _local_pattern(self) -> tuple[Array, Array]:
        rows, columns, row, column = [], [], 0, 0
        for part in self._atoms:
            for i, number in enumerate(part.varying):
                rows.append(row + part.rows[i])
                columns.append(column + part.columns[i])
                column += part.atom.args[number].size
            row += part.atom.size
        return np.concatenate(rows), np.concatenate(columns)


def used_atoms(
    weights: Matrix, atoms: Sequence[cp.Expression]
) -> tuple[Matrix, list[cp.Expression]]:
    """The atoms that have a weight, and the columns of `weights` that belong to them."""
    owners = np.repeat(np.arange(len(atoms)), [atom.size for atom in atoms])
    used = np.unique(owners[weights.nonzero()[1]])
    return weights[:, np.flatnonzero(np.isin(owners, used))], [atoms[i] for i in used]
