"""A multi-convex model as a convex one in some of its variables, around a point."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap

from bensonqc.cvx.local.trees import is_product
from bensonqc.cvx.trees import Rewriter
from bensonqc.cvx.values import value_of


class Freezer:
    """Copies expressions and constraints, with a parameter for each part without a free variable.

    A product with free variables in both factors is linearised; without one, the copy is exact.
    """

    def __init__(self, free: Sequence[cp.Variable]) -> None:
        self._free = {id(variable) for variable in free}
        self._parameters: dict[int, tuple[cp.Expression, cp.Parameter]] = {}
        self._widest_product = 0
        self.copy = Rewriter(self._replacement)
        self.definitions: list[cp.Constraint] = []
        """A problem made of the copies needs these too."""

    def moves(self, part: Any) -> bool:
        return any(id(variable) in self._free for variable in part.variables())

    @property
    def compiling_cost(self) -> int:
        """About the memory, in numbers, that CVXPY needs to keep the parameters symbolic."""
        return self._widest_product * sum(p.size for _, p in self._parameters.values())

    def update(self) -> None:
        """Give the parameters their values at the point that the variables hold."""
        for expression, parameter in self._parameters.values():
            parameter.save_value(value_of(expression))

    def _replacement(self, node: cp.Expression) -> cp.Expression | None:
        if node.is_constant():
            return node
        if not self.moves(node):
            return self._frozen(node)
        if not is_product(node):
            return None
        left, right = node.args
        self._widest_product = max(self._widest_product, node.size)
        terms = []
        if self.moves(left):
            terms.append(node.copy([self._factor(left), self._frozen(right)]))
        if self.moves(right):
            terms.append(node.copy([self._frozen(left), self._factor(right)]))
        if len(terms) == 1:
            return terms[0]
        return _signed_like(node, terms[0] + terms[1] - self._frozen(node))

    def _factor(self, node: cp.Expression) -> cp.Expression:
        """CVXPY compiles a problem only once if no parameter multiplies another."""
        factor = self.copy(node)
        if not (factor.is_affine() and factor.parameters()):
            return factor
        stand_in = cp.Variable(factor.shape)
        self.definitions.append(stand_in == factor)
        return _signed_like(factor, stand_in)

    def _frozen(self, node: cp.Expression) -> cp.Parameter:
        if id(node) not in self._parameters:
            signs = {"nonneg": node.is_nonneg(), "nonpos": node.is_nonpos()}
            self._parameters[id(node)] = node, cp.Parameter(node.shape, **signs)
        return self._parameters[id(node)][1]


def _signed_like(original: cp.Expression, copy: cp.Expression) -> cp.Expression:
    """The atom above may be monotone only by the original's sign."""
    if original.is_nonneg():
        return nonneg_wrap(copy)
    return nonpos_wrap(copy) if original.is_nonpos() else copy
