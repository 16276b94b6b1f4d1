"""A quasi-concave expression as a function f of its affine leaves, with the cone of f."""

import math
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.binary_operators import DivExpression

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Refusal
from bensonqc.base.tolerances import ROUNDING
from bensonqc.cvx.evaluation import evaluate, violation
from bensonqc.cvx.quasi.levels import LevelSets
from bensonqc.cvx.signs import Signs
from bensonqc.cvx.trees import Rewriter, domain, nodes
from bensonqc.cvx.versions import PERSPECTIVES

_IRREGULAR = (
    *(cp.ceil, cp.floor, cp.sign, cp.length),
    *(cp.dist_ratio, cp.gen_lambda_max, cp.condition_number),
    *PERSPECTIVES,
)


class OuterFunction:
    """Maps y, the entries of `leaves` end to end, to the value, or to NaN outside the domain."""

    def __init__(self, expression: cp.Expression, signs: Signs) -> None:
        """Raises `Refusal` if no rule shows the expression to be quasi-concave."""
        for node in nodes([expression]):
            if isinstance(node, _IRREGULAR) and not node.is_constant():
                raise Refusal(node, "this atom's minimum over a polyhedron is not proved")
        self._stand_in(expression, None)
        if not self._tree.is_concave():
            self._stand_in(expression, signs)
            LevelSets(signs.over([])).below(self._tree, -1, 1.0, strict=False)
        self._domain = [*domain(self._tree), *(rule for y in self._inputs for rule in y.domain)]

    def _stand_in(self, expression: cp.Expression, signs: Signs | None) -> None:
        self.leaves: list[cp.Expression] = []
        self._inputs: list[cp.Variable] = []

        def as_input(node: Any) -> Any:
            if node.is_constant() or not node.is_affine():
                return node if node.is_constant() else None
            sign = signs.of(node) if signs else 0
            self.leaves.append(node)
            self._inputs.append(
                cp.Variable(node.shape, _name(node), nonneg=sign > 0, nonpos=sign < 0)
            )
            return self._inputs[-1]

        self._tree = Rewriter(as_input)(expression)

    def __call__(self, y: Array) -> float:
        pieces = np.split(y, np.cumsum([leaf.size for leaf in self.leaves])[:-1])
        point = {
            v: piece.reshape(v.shape, order="F")
            for v, piece in zip(self._inputs, pieces, strict=True)
        }
        if violation(self._domain, point, None) > ROUNDING:
            return math.nan
        return float(evaluate(self._tree, point).item())

    def trends(self) -> Array:
        """For each entry of y, 1 if f never decreases in it, -1 if it never increases, or 0."""
        found: dict[int, set[int]] = {}
        _follow(self._tree, 1, found)
        trends = []
        for y in self._inputs:
            (trend,) = found[id(y)] if len(found[id(y)]) == 1 else [0]
            leaves_domain = y.is_nonneg() if trend < 0 else y.is_nonpos()
            trends.append(np.full(y.size, 0 if leaves_domain else trend))
        return np.concatenate(trends)


def _name(leaf: cp.Expression) -> str:
    """What an `Refusal` calls the leaf's stand-in."""
    return f"({leaf})" if isinstance(leaf, AddExpression) else str(leaf)


def _follow(node: Any, trend: int, found: dict[int, set[int]]) -> None:
    """Carry down the way in which a node may move without lowering the root or leaving a domain."""
    if isinstance(node, cp.Variable):
        found.setdefault(id(node), set()).add(trend)
    elif not node.is_constant():
        for k, argument in enumerate(node.args):
            way = trend * (1 if node.is_incr(k) else -int(node.is_decr(k)))
            has_pole = isinstance(node, DivExpression) and k == 1
            _follow(argument, 0 if has_pole or (way < 0 and node._domain()) else way, found)
