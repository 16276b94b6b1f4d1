"""Which models are differences of convex functions, as written."""

import cvxpy as cp
from cvxpy.constraints import Equality, Inequality, NonPos

from bensonqc.base.errors import Refusal
from bensonqc.cvx.local.quadratic import MatrixQuadratic, is_indefinite_form
from bensonqc.cvx.local.slopes import has_slopes
from bensonqc.cvx.local.trees import is_product
from bensonqc.cvx.trees import is_linear, nodes

_PRODUCT = "this product of variables is neither convex nor concave"
_ATOM = "this atom is neither convex nor concave"
_COMPOSITION = "each term of a sum must be convex or concave by the DCP rules, and this is neither"
_NO_SLOPES = "the gradient of this atom is not known, so it cannot be linearised"
_MATRIX = "a semidefinite constraint takes affine terms and terms U.T @ M @ U, for a constant M"
_CONE = "the arguments of a cone constraint must be affine"


def is_convex_concave(problem: cp.Problem) -> bool:
    """Whether `method="ccp"` takes the problem."""
    return convex_concave_refusal(problem) is None


def convex_concave_refusal(problem: cp.Problem) -> Refusal | None:
    """The first part that keeps the convex-concave procedure from taking the problem."""
    refusals = [] if problem.objective.is_dcp() else [_in_sum(problem.objective.expr)]
    refusals += [_in_constraint(c) for c in problem.constraints if not c.is_dcp()]
    return next(filter(None, refusals), None)


def is_matrix_constraint(constraint: cp.Constraint) -> bool:
    """Whether a nonconvex constraint is for the vector form of the procedure."""
    if isinstance(constraint, cp.PSD):
        return True
    if not isinstance(constraint, Equality | cp.Zero) or constraint.expr.ndim != 2:
        return False
    quadratic = MatrixQuadratic.of(constraint.expr)
    return bool(quadratic.plus or quadratic.minus)


def _in_constraint(constraint: cp.Constraint) -> Refusal | None:
    if is_matrix_constraint(constraint):
        others = MatrixQuadratic.of(constraint.expr).others
        return Refusal(others[0], _MATRIX) if others else None
    if isinstance(constraint, Inequality | Equality | cp.NonNeg | NonPos | cp.Zero):
        return _in_sum(constraint.expr)
    return Refusal(constraint, _CONE)


def _in_sum(node: cp.Expression) -> Refusal | None:
    if node.is_affine() or is_indefinite_form(node):
        return None
    if is_linear(node):
        return next(filter(None, map(_in_sum, node.args)), None)
    return next(filter(None, map(_in_term, nodes([node]))), None)


def _in_term(node: cp.Expression) -> Refusal | None:
    """The fault of a node inside one term, given that its arguments have none."""
    if node.is_affine():
        return None
    if is_product(node):
        return Refusal(node, _PRODUCT)
    if not (node.is_atom_convex() or node.is_atom_concave()):
        return Refusal(node, _ATOM)
    if not node.is_dcp():
        return Refusal(node, _COMPOSITION)
    return None if is_linear(node) or has_slopes(node) else Refusal(node, _NO_SLOPES)
