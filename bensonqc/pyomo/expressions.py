"""Pyomo's expressions as formulas. No walk recurses, since they nest to any depth."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from pyomo.core import expr, value
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from bensonqc.base.errors import InputError
from bensonqc.formats.nl_expressions import WAY_OUT, divide, log10
from bensonqc.model import formula
from bensonqc.model.formula import Scalar

_FUNCTIONS: dict[str, Callable[[Scalar], Scalar]] = {
    "abs": abs,
    "exp": formula.exp,
    "log": formula.log,
    "log10": log10,
    "sqrt": formula.sqrt,
}
_OPERATORS: dict[type, Callable[[list[Scalar]], Scalar]] = {
    expr.SumExpression: formula.total,
    expr.NegationExpression: lambda operands: -operands[0],
    expr.ProductExpression: lambda operands: operands[0] * operands[1],
    expr.DivisionExpression: lambda operands: divide(*operands),
    expr.PowExpression: lambda operands: formula.power(*operands),
    MaxExpression: formula.maximum,
    MinExpression: formula.minimum,
}
_SUMS = (expr.SumExpression, expr.LinearExpression)


def summands(root: Any) -> Iterator[tuple[float, Any]]:
    """Weights and nodes that add up to `root`. Most rows need no more than this quick walk."""
    waiting = [(1.0, root)]
    while waiting:
        weight, node = waiting.pop()
        kind = type(node)
        if kind in _SUMS:
            waiting += [(weight, part) for part in reversed(node.args)]
        elif kind is expr.MonomialTermExpression:
            factor, variable = node.args
            yield weight * number(factor), variable
        elif kind is expr.NegationExpression:
            waiting.append((-weight, node.args[0]))
        else:
            yield weight, node


def number(node: Any) -> float:
    """Of a node that holds no free variable. NaN if it has no value."""
    if type(node) in (int, float):
        return float(node)
    try:
        return float(value(node, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def is_variable(node: Any) -> bool:
    return hasattr(node, "is_variable_type") and node.is_variable_type()


def operands_of(node: Any) -> list[Any]:
    """None for a variable or a constant, and for a condition on data only the branch that holds."""
    if type(node) is expr.Expr_ifExpression and expr.is_fixed(node.args[0]):
        return [node.args[1] if number(node.args[0]) else node.args[2]]
    is_inner = hasattr(node, "is_expression_type") and node.is_expression_type()
    return list(node.args) if is_inner and node.is_potentially_variable() else []


def new_nodes(root: Any, seen: set[int]) -> Iterator[Any]:
    """Each after its operands. Their ids join `seen`."""
    waiting = [(root, False)]
    while waiting:
        node, is_ready = waiting.pop()
        if is_ready:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            waiting += [(node, True), *((part, False) for part in reversed(operands_of(node)))]


def formula_of(node: Any, operands: list[Scalar], owner: str) -> Scalar:
    """Of a node that has operands. `owner` says in messages whose it is."""
    if node.is_named_expression_type() or (
        type(node) is expr.Expr_ifExpression and len(operands) == 1
    ):
        return operands[0]
    for kind, operator in _OPERATORS.items():
        if isinstance(node, kind):
            return operator(operands)
    if isinstance(node, expr.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
        return _FUNCTIONS[node.getname()](*operands)
    if all(isinstance(operand, float) for operand in operands):
        return number(node)
    name = "Expr_if" if isinstance(node, expr.RelationalExpression) else node.getname()
    raise InputError(f"{owner} uses {name}, which is not supported. {WAY_OUT}")
