"""Walk and rewrite CVXPY's expression trees."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.atom import Atom
from scipy import sparse

from bensonqc.arrays import Array
from bensonqc.cvx.values import value_of


class Offence(Exception):
    """A method cannot take a model, because `part` of it breaks `rule`."""

    def __init__(self, part: Any, rule: str) -> None:
        super().__init__(part, rule)
        self.part = part
        self.rule = rule


def nodes(root: Any) -> Iterator[Any]:
    """Every node of an expression or constraint, once each, and after its arguments."""
    seen: set[int] = set()

    def visit(node: Any) -> Iterator[Any]:
        if id(node) not in seen:
            seen.add(id(node))
            for argument in node.args:
                yield from visit(argument)
            yield node

    return visit(root)


def substitute(node: Any, replacement: Callable[[Any], Any]) -> Any:
    """A copy in which each outermost node with a `replacement` other than None is replaced."""
    if (new := replacement(node)) is not None:
        return new
    arguments = [substitute(argument, replacement) for argument in node.args]
    unchanged = all(new is old for new, old in zip(arguments, node.args, strict=True))
    return node if unchanged else node.copy(arguments)


def frozen(problem: cp.Problem) -> cp.Problem:
    """The problem with its parameters at their values, so that their signs are known."""

    def constant(node: Any) -> Any:
        return cp.Constant(value_of(node)) if isinstance(node, cp.Parameter) else None

    constraints = [substitute(constraint, constant) for constraint in problem.constraints]
    return cp.Problem(substitute(problem.objective, constant), constraints)


def sense(problem: cp.Problem) -> int:
    """The factor that makes the objective one to minimise."""
    return 1 if isinstance(problem.objective, cp.Minimize) else -1


def domain(root: Any) -> list[cp.Constraint]:
    """What the atoms require of their arguments, without the variables' own attributes."""
    atoms = [node for node in nodes(root) if isinstance(node, Atom) and not node.is_constant()]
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


def is_affine_atom(node: Any) -> bool:
    return isinstance(node, AffAtom) and node.is_atom_affine()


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
                raise Offence(node, "complex numbers may only stand inside a convex or concave term")
            if node.is_constant():
                return node
            if is_affine_atom(node):
                return None
            if id(node) not in stand_ins:
                stand_ins[id(node)] = node, cp.Variable(node.shape, value=np.zeros(node.shape))
            return stand_ins[id(node)][1]

        linear = substitute(expression, stand_in)
        slopes = linear.grad
        parts = [
            (part, _as_rows(slopes[variable], part.size)) for part, variable in stand_ins.values()
        ]
        return cls(value_of(linear).ravel(order="F"), parts)


def _as_rows(gradient: Any, size: int) -> Any:
    columns = gradient if sparse.issparse(gradient) else np.reshape(gradient, (size, -1))
    rows = sparse.csr_array(columns.T, dtype=float)
    rows.eliminate_zeros()
    return rows
