"""A multi-convex model as a convex one in some of its variables, around a point."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap

from bensonqc.cvx.local.trees import Rewriter, is_product
from bensonqc.cvx.values import value_of


class Freezer:
    """Copies expressions and constraints, with a parameter for each part without a free variable.

    A product with free variables in both factors is linearised; without one, the copy is exact.
    """

    def __init__(self, free: Sequence[cp.Variable]) -> None:
        self._free = {id(variable) for variable in free}
        self._parameters: dict[int, tuple[cp.Expression, cp.Parameter]] = {}
        self.copy = Rewriter(self._replacement)

    def moves(self, part: Any) -> bool:
        return any(id(variable) in self._free for variable in part.variables())

    def update(self) -> None:
        """Give the parameters their values at the point that the variables hold."""
        for expression, parameter in self._parameters.values():
            parameter.save_value(value_of(expression))

    def _replacement(self, node: cp.Expression) -> cp.Expression | None:
        if node.is_constant():
            return node
        if not self.moves(node):
            return self._frozen(node)
        if not (is_product(node) and all(map(self.moves, node.args))):
            return None
        left, right = node.args
        tangent = (
            node.copy([self.copy(left), self._frozen(right)])
            + node.copy([self._frozen(left), self.copy(right)])
            - self._frozen(node)
        )
        if tangent.is_affine() or not (node.is_nonneg() or node.is_nonpos()):
            return tangent
        # The atom above may be monotone only by this sign.
        return nonneg_wrap(tangent) if node.is_nonneg() else nonpos_wrap(tangent)

    def _frozen(self, node: cp.Expression) -> cp.Parameter:
        if id(node) not in self._parameters:
            signs = {"nonneg": node.is_nonneg(), "nonpos": node.is_nonpos()}
            self._parameters[id(node)] = node, cp.Parameter(node.shape, **signs)
        return self._parameters[id(node)][1]
