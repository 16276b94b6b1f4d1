"""Walk and rewrite CVXPY's expression trees."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from operator import is_
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms import Power
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Refusal
from bensonqc.cvx.values import value_of
from bensonqc.cvx.versions import Perspective

Rule = Callable[[cp.Expression], cp.Expression | None]
"""Gives a node's replacement, or None to keep the node and go on to its arguments."""


def nodes(roots: Iterable[Any]) -> Iterator[Any]:
    """Each distinct node at or below `roots`, after all of its arguments."""
    seen: set[int] = set()

    def visit(node: Any) -> Iterator[Any]:
        if id(node) not in seen:
            seen.add(id(node))
            for argument in node.args:
                yield from visit(argument)
            yield node

    for root in roots:
        yield from visit(root)


class Rewriter:
    """Copies expressions and constraints under a rule. A shared node stays shared."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        # The original is kept too, so that no other object can take its id.
        self._done: dict[int, tuple[Any, Any]] = {}

    def __call__(self, node: Any) -> Any:
        if id(node) not in self._done:
            self._done[id(node)] = node, self._rewrite(node)
        return self._done[id(node)][1]

    def _rewrite(self, node: Any) -> Any:
        if isinstance(node, cp.Constraint):
            # The last datum is the constraint's id, which a copy must not share.
            return type(node)(*map(self, node.args), *node.get_data()[:-1])
        if (replacement := self._rule(node)) is not None:
            return replacement
        return with_arguments(node, [self(argument) for argument in node.args])


def rewritten(problem: cp.Problem, rule: Rule) -> cp.Problem:
    """The problem itself if the rule changes nothing, else a copy that shares its dual values."""
    rewrite = Rewriter(rule)
    objective, constraints = rewrite(problem.objective.expr), list(problem.constraints)
    for k, constraint in enumerate(problem.constraints):
        if any(rewrite(side) is not side for side in constraint.args):
            constraints[k] = rewrite(constraint)
            constraints[k].dual_variables = constraint.dual_variables
    if objective is problem.objective.expr and all(map(is_, constraints, problem.constraints)):
        return problem
    return cp.Problem(type(problem.objective)(objective), constraints)


def with_arguments(node: cp.Expression, arguments: list[cp.Expression]) -> cp.Expression:
    if all(new is old for new, old in zip(arguments, node.args, strict=True)):
        return node
    if isinstance(node, Perspective):
        # Its function is not among its arguments; only that function's variables are.
        renamed = {id(old): new for old, new in zip(node.args, arguments, strict=True)}
        return rewritten_perspective(node, lambda leaf: renamed.get(id(leaf)), arguments[0])
    return node.copy(arguments)


def rewritten_perspective(node: Any, rule: Rule, scale: cp.Expression) -> cp.Expression:
    """With the rule applied to its function, and to the one that stands in where the scale is 0."""
    rewrite = Rewriter(rule)
    recession = None if node.f_recession is None else rewrite(node.f_recession)
    return cp.perspective(rewrite(node.f), scale, recession)


def is_linear(node: cp.Expression) -> bool:
    """Whether the node's own operation is affine, whatever its arguments are."""
    return isinstance(node, AffAtom) and bool(node.is_atom_affine())


def frozen(problem: cp.Problem) -> cp.Problem:
    """The problem with numbers for its parameters and constant atoms, so that signs are known."""

    def constant(node: Any) -> Any:
        if isinstance(node, Power) and node.p.value == 0:  # It has no value until its base has.
            return cp.Constant(np.ones(node.shape))
        is_folded = isinstance(node, Atom) and not isinstance(node, AffAtom) and node.is_constant()
        return cp.Constant(value_of(node)) if is_folded or isinstance(node, cp.Parameter) else None

    freeze = Rewriter(constant)
    objective = type(problem.objective)(freeze(problem.objective.expr))
    return cp.Problem(objective, [freeze(constraint) for constraint in problem.constraints])


def sense(problem: cp.Problem) -> int:
    """The factor that makes the objective one to minimise."""
    return 1 if isinstance(problem.objective, cp.Minimize) else -1


def domain(root: Any) -> list[cp.Constraint]:
    """What the atoms require of their arguments, without the variables' own attributes."""
    atoms = [node for node in nodes([root]) if isinstance(node, Atom) and not node.is_constant()]
    return [constraint for atom in atoms for constraint in atom._domain()]


def is_curved(expression: cp.Expression, side: int) -> bool:
    """Whether side · expression is convex."""
    return bool(expression.is_convex() if side > 0 else expression.is_concave())


def known_sign(expression: cp.Expression) -> int:
    """1 if CVXPY knows it to be nonnegative, -1 if nonpositive, and otherwise 0."""
    return 1 if expression.is_nonneg() else -1 if expression.is_nonpos() else 0


def flat(expression: cp.Expression) -> cp.Expression:
    """The entries by columns, which is CVXPY's order."""
    return expression if expression.ndim == 1 else cp.vec(expression, order="F")


@dataclass(frozen=True)
class Combination:
    """An expression as constant + Σ matrix · part, all flat. No part is an affine atom."""

    constant: Array
    parts: list[tuple[cp.Expression, Any]]

    @classmethod
    def of(cls, expression: cp.Expression) -> "Combination":
        stand_ins: dict[int, tuple[cp.Expression, cp.Variable]] = {}

        def stand_in(node: Any) -> Any:
            if node.is_complex():
                raise Refusal(
                    node, "complex numbers may only stand inside a convex or concave term"
                )
            if node.is_constant():
                return node
            if is_linear(node):
                return None
            if id(node) not in stand_ins:
                stand_ins[id(node)] = node, cp.Variable(node.shape, value=np.zeros(node.shape))
            return stand_ins[id(node)][1]

        linear = Rewriter(stand_in)(expression)
        slopes = linear.grad
        parts = [
            (part, _as_rows(slopes[variable], part.size)) for part, variable in stand_ins.values()
        ]
        return cls(value_of(linear).ravel(order="F"), parts)


def _as_rows(gradient: Any, size: int) -> Any:
    columns: Any = gradient if sparse.issparse(gradient) else np.reshape(gradient, (size, -1))
    rows = sparse.csr_array(columns.T, dtype=float)
    rows.eliminate_zeros()
    return rows
