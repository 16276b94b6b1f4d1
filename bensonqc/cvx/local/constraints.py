"""Constraints in three normal forms, their slacks, and how far a point breaks them."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.constraints import Equality, Inequality, NonPos

from bensonqc.base.arrays import Array
from bensonqc.cvx.local.trees import is_product
from bensonqc.cvx.trees import is_linear
from bensonqc.cvx.values import value_of

NORMAL_FORMS = (cp.NonNeg, cp.Zero, cp.PSD)
"""Only these can have a slack. Any other cone is always enforced."""


def normal_form(constraint: cp.Constraint) -> cp.Constraint:
    if isinstance(constraint, Inequality | NonPos):
        return cp.NonNeg(-constraint.expr)
    if isinstance(constraint, Equality):
        return cp.Zero(constraint.expr)
    if isinstance(constraint, cp.SOC):
        radius, vectors = constraint.args
        axis = constraint.axis if vectors.ndim == 2 else None
        return cp.NonNeg(radius - cp.pnorm(vectors, 2, axis=axis))
    return constraint


def excess(constraint: cp.Constraint) -> Array:
    """By how much each entry, or eigenvalue, breaks the constraint; negative where it has room."""
    if not isinstance(constraint, NORMAL_FORMS):
        return np.ravel(constraint.residual).astype(float)
    value = value_of(constraint.expr)
    if isinstance(constraint, cp.PSD) and np.isfinite(value).all():
        value = np.linalg.eigvalsh((value + value.swapaxes(-1, -2)) / 2)
    return np.ravel(np.abs(value) if isinstance(constraint, cp.Zero) else -value, order="F")


def term_size(constraint: cp.Constraint) -> Array:
    """For each entry of `excess`, the size of the terms that cancel in it."""
    sizes = [_magnitude(argument) for argument in constraint.args]
    if isinstance(constraint, cp.NonNeg | cp.Zero):
        return np.ravel(sizes[0], order="F")
    return np.array([max(size.max() for size in sizes)])


def _magnitude(node: cp.Expression) -> Any:
    if node.is_constant() or not (is_linear(node) or is_product(node)):
        return np.abs(value_of(node))
    sizes = [_magnitude(argument) for argument in node.args]
    return sizes[0] if isinstance(node, NegExpression) else np.abs(node.numeric(sizes))


def slackened(constraint: cp.Constraint, scale: float) -> tuple[list[cp.Constraint], cp.Expression]:
    """The constraint with a slack, and the slack's sum: at least the positive excess / scale."""
    expression = constraint.expr / scale
    if isinstance(constraint, cp.PSD):
        slack = cp.Variable(expression.shape, PSD=True)
        return [expression + slack >> 0], cp.sum(cp.multiply(np.eye(slack.shape[-1]), slack))
    slack = cp.Variable(expression.shape, nonneg=True)
    if isinstance(constraint, cp.NonNeg):
        return [expression + slack >= 0], cp.sum(slack)
    surplus = cp.Variable(expression.shape, nonneg=True)
    return [expression + slack == surplus], cp.sum(slack + surplus)
