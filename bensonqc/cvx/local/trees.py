"""Walk and rewrite CVXPY's expression trees."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import MulExpression

from bensonqc.errors import InputError

Rule = Callable[[cp.Expression], cp.Expression | None]
"""Gives a node's replacement, or None to keep the node and go on to its arguments."""


class Offence(NamedTuple):
    """The smallest part of a model that breaks a rule, and the rule."""

    part: Any
    rule: str


def refuse(offence: Offence | None, kind: str) -> None:
    if offence is not None:
        raise InputError(f"problem is not {kind} because of {offence.part}: {offence.rule}.")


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


def with_arguments(node: cp.Expression, arguments: list[cp.Expression]) -> cp.Expression:
    if all(new is old for new, old in zip(arguments, node.args, strict=True)):
        return node
    if isinstance(node, cp.perspective):
        # Its function is not among its arguments; only that function's variables are.
        renamed = {id(old): new for old, new in zip(node.args, arguments, strict=True)}
        rename = Rewriter(lambda leaf: renamed.get(id(leaf)))
        recession = None if node.f_recession is None else rename(node.f_recession)
        return cp.perspective(rename(node.f), arguments[0], recession)
    return node.copy(arguments)


def is_linear(node: cp.Expression) -> bool:
    """Whether the node's own operation is affine, whatever its arguments are."""
    return isinstance(node, AffAtom) and bool(node.is_atom_affine())


def is_product(node: Any) -> bool:
    """Whether the node is an elementwise or matrix product with variables in both factors."""
    return isinstance(node, MulExpression) and not any(arg.is_constant() for arg in node.args)


def stacked(expressions: Sequence[cp.Expression]) -> cp.Expression:
    """All the entries as one vector, column by column."""
    return cp.hstack([cp.vec(expression, order="F") for expression in expressions])
