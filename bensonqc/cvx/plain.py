"""Restate a model in the atoms and constraints that all methods read, and read alike."""

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms import Power
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem

from bensonqc.base.errors import InputError
from bensonqc.cvx.quiet import quiet
from bensonqc.cvx.trees import Rewriter, flat, rewritten, rewritten_perspective, sense
from bensonqc.cvx.values import value_of
from bensonqc.cvx.versions import ROTATED_CONES, Perspective, integer_indices

_TRANSFORMS = (indicator, PartialProblem)


def stated(problem: cp.Problem) -> cp.Problem:
    """The problem itself if nothing needs restating, once its data has been checked."""
    for parameter in problem.parameters():
        with quiet():
            is_unset = parameter.value is None
        if is_unset:
            raise InputError(f"The parameter {parameter.name()} has no value; set its .value.")
    plain = _with_plain_atoms(_without_transforms(problem))
    plain = _replaced(plain, ROTATED_CONES, _by_geometric_mean)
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


def _with_plain_atoms(problem: cp.Problem) -> cp.Problem:
    copies: dict[int, tuple[cp.Variable, cp.Variable]] = {}

    def plain(node: Any) -> Any:
        if isinstance(node, Power):
            # CVXPY solves x**2.0 for either sign of x, but states its domain as x >= 0.
            p = value_of(node.p).item()
            is_power_of_two = p > 1 and math.log2(p).is_integer()
            if isinstance(node.p, cp.Parameter) or (is_power_of_two and node._domain()):
                return cp.power(Rewriter(plain)(node.args[0]), int(p) if is_power_of_two else p)
        if isinstance(node, Perspective):
            scale = node.args[0]
            with_plain_leaves = rewritten_perspective(node, in_perspective, scale)
            return rewritten_perspective(with_plain_leaves, plain, scale)
        return None

    def in_perspective(leaf: Any) -> Any:
        """CVXPY would put the bounds and integrality of x on x / s, and miss the parameters."""
        if isinstance(leaf, cp.Parameter):
            return cp.Constant(value_of(leaf))
        if isinstance(leaf, cp.Variable) and (leaf.bounds is not None or integer_indices(leaf)):
            signs = {"nonneg": leaf.is_nonneg(), "nonpos": leaf.is_nonpos()}
            return copies.setdefault(leaf.id, (leaf, cp.Variable(leaf.shape, **signs)))[1]
        return None

    restated = rewritten(problem, plain)
    ties = [variable == copy for variable, copy in copies.values()]
    return cp.Problem(restated.objective, restated.constraints + ties) if ties else restated


def without_finite_sets(problem: cp.Problem) -> cp.Problem:
    return _replaced(problem, cp.FiniteSet, _by_booleans)


def _replaced(
    problem: cp.Problem, kinds: Any, restate: Callable[[Any], list[cp.Constraint]]
) -> cp.Problem:
    """The problem itself if it has no constraint of these kinds."""
    others = [rule for rule in problem.constraints if not isinstance(rule, kinds)]
    new = [row for rule in problem.constraints if isinstance(rule, kinds) for row in restate(rule)]
    return cp.Problem(problem.objective, others + new) if new else problem


def _by_geometric_mean(cone: Any) -> list[cp.Constraint]:
    """The rotated cone 2tu >= ‖x‖². With t + u and t - u, the smaller would be lost."""
    t, u, X = cone.args
    sides = cp.vstack([flat(t), flat(u)])
    columns = cp.reshape(X.T if cone.axis else X, (-1, t.size), order="F")
    return [cp.norm(columns, axis=0) <= math.sqrt(2) * cp.geo_mean(sides, axis=0)]


def _by_booleans(finite_set: Any) -> list[cp.Constraint]:
    """Each entry picks one of the values."""
    entries, values = finite_set.args
    picks = cp.Variable((entries.size, values.size), boolean=True)
    return [cp.sum(picks, axis=1) == 1, picks @ values == flat(entries)]
