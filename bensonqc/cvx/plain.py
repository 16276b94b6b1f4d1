"""Restate CVXPY's transforms and finite sets in the atoms and constraints that all methods read."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem

from bensonqc.base.errors import InputError
from bensonqc.cvx.trees import flat, rewritten, sense

_TRANSFORMS = (indicator, PartialProblem)


def stated(problem: cp.Problem) -> cp.Problem:
    """The problem without transforms, once its data has been checked."""
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"The parameter {parameter.name()} has no value; set its .value.")
    plain = _without_transforms(problem)
    for constant in plain.constants():
        if np.isnan(np.max(constant.value) if constant.size else 0):
            raise InputError("A constant in problem is NaN; replace it with a number.")
    return plain


def _without_transforms(problem: cp.Problem) -> cp.Problem:
    """The constraints inside `indicator` and `partial_optimize` join the problem's own."""
    inner: list[cp.Constraint] = []

    def opened(node: Any) -> Any:
        if isinstance(node, indicator):
            inner.extend(node.args)
            return cp.Constant(0.0)
        if isinstance(node, PartialProblem):
            inner.extend(node.args[0].constraints)
            return node.args[0].objective.expr
        return None

    if (plain := rewritten(problem, opened)) is problem:
        return problem
    _check_side(problem.objective.expr, sense(problem))
    for constraint in problem.constraints:
        if not constraint.is_dcp():
            _check_side(constraint.expr, isinstance(constraint, cp.constraints.Inequality))
    return _without_transforms(cp.Problem(plain.objective, [*plain.constraints, *inner]))


def _check_side(node: Any, side: int) -> None:
    """A transform is infinite outside its constraints, which must count against a point."""
    if not _has_transform(node):
        return
    if side and (node.is_convex() if side > 0 else node.is_concave()):
        return
    if isinstance(node, _TRANSFORMS) or not (side and node.is_atom_affine()):
        raise InputError(
            f"In {node}, indicator or partial_optimize does not stand where the DCP rules allow "
            "it. Move its constraints into the problem's own."
        )
    for k, argument in enumerate(node.args):
        _check_side(argument, side * (1 if node.is_incr(k) else -int(node.is_decr(k))))


def _has_transform(node: Any) -> bool:
    return isinstance(node, _TRANSFORMS) or any(map(_has_transform, node.args))


def without_finite_sets(problem: cp.Problem) -> cp.Problem:
    """Each entry in a `FiniteSet` picks its value by booleans."""
    constraints = [rule for rule in problem.constraints if not isinstance(rule, cp.FiniteSet)]
    if len(constraints) == len(problem.constraints):
        return problem
    for entries, values in (
        rule.args for rule in problem.constraints if type(rule) is cp.FiniteSet
    ):
        picks = cp.Variable((entries.size, values.size), boolean=True)
        constraints += [cp.sum(picks, axis=1) == 1, picks @ values == flat(entries)]
    return cp.Problem(problem.objective, constraints)
