"""What the local methods ask of expression trees, beyond `bensonqc.cvx.trees`."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
from cvxpy.atoms.affine.binary_operators import MulExpression

from bensonqc.base.errors import InputError, Refusal
from bensonqc.cvx.trees import flat


def refuse(refusal: Refusal | None, kind: str) -> None:
    if refusal is not None:
        raise InputError(f"problem is not {kind} because of {refusal.part}: {refusal.rule}.")


def is_product(node: Any) -> bool:
    """Whether the node is an elementwise or matrix product with variables in both factors."""
    return isinstance(node, MulExpression) and not any(arg.is_constant() for arg in node.args)


def factors_share_a_variable(product: cp.Expression) -> bool:
    left, right = ({id(variable) for variable in factor.variables()} for factor in product.args)
    return bool(left & right)


def stacked(expressions: Sequence[cp.Expression]) -> cp.Expression:
    """All the entries as one vector, column by column."""
    return cp.hstack([flat(expression) for expression in expressions])
