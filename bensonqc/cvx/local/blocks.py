"""Which models are multi-convex, and which of their variables can move together.

Shen, Diamond, Udell, Gu and Boyd, "Disciplined Multi-Convex Programming", section 4.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression

from bensonqc.base.errors import InputError, Refusal
from bensonqc.cvx.local.trees import factors_share_a_variable, is_product, refuse
from bensonqc.cvx.trees import Rewriter, nodes
from bensonqc.cvx.values import value_of

_SHARED = "no variable may be in both factors of a product"
_QUOTIENT = "a quotient is not convex in its denominator; multiply by inv_pos() of it"
_CURVATURE = "the DCP rules do not give it a curvature when only {} may vary"
_SIGN = "; a factor's sign counts only if declared, as with nonneg=True"
_DIRECTION = "it is not convex by the DCP rules when only {} may vary"


def fix(expression_or_problem: Any, variables: Iterable[cp.Variable]) -> Any:
    """A copy in which each of `variables` is a parameter of the same shape, sign and value.

    Parameters
    ----------
    expression_or_problem : cvxpy.Expression, Constraint or Problem
        What to copy.
    variables : list of cvxpy.Variable
        Those to fix.

    Returns
    -------
    cvxpy.Expression, Constraint or Problem
        The copy.

    Raises
    ------
    InputError
        If an argument is of another type.

    Examples
    --------
    >>> x, y = cp.Variable(name="x"), cp.Variable(name="y")
    >>> fix(x * y, [y]).is_affine()
    True
    """
    single = isinstance(variables, cp.Expression) or not isinstance(variables, Iterable)
    listed = [variables] if single else list(variables)
    if not all(isinstance(variable, cp.Variable) for variable in listed):
        raise InputError(f"variables must be a list of CVXPY variables, not {variables!r}.")
    copy = _fixer(listed)
    if isinstance(original := expression_or_problem, cp.Problem):
        objective = type(original.objective)(copy(original.objective.expr))
        return cp.Problem(objective, [copy(constraint) for constraint in original.constraints])
    if not isinstance(original, cp.Expression | cp.Constraint):
        raise InputError(f"fix takes a CVXPY expression, constraint or problem, not {original!r}.")
    return copy(original)


def is_multiconvex(problem: cp.Problem) -> bool:
    """Whether the problem is convex by the DCP rules in each variable, with the others fixed.

    Parameters
    ----------
    problem : cvxpy.Problem
        The model.

    Returns
    -------
    bool
        If so, `method="multiconvex"` takes it.

    Raises
    ------
    InputError
        If `problem` is not a CVXPY problem.

    Examples
    --------
    >>> x, y = cp.Variable(name="x"), cp.Variable(name="y")
    >>> is_multiconvex(cp.Problem(cp.Minimize(cp.abs(x * y - 1))))
    True
    """
    return multiconvex_refusal(problem) is None


def minimal_sets(problem: cp.Problem) -> list[list[cp.Variable]]:
    """Sets of variables whose fixing makes the problem convex, and from which none can be freed.

    Any two variables that can move together are both free under one of them. There can be
    exponentially many minimal sets; these are found in polynomial time.

    Parameters
    ----------
    problem : cvxpy.Problem
        The model.

    Returns
    -------
    list of list of cvxpy.Variable
        The sets.

    Raises
    ------
    InputError
        If the problem is not multi-convex.

    Examples
    --------
    >>> x, y = cp.Variable(name="x"), cp.Variable(name="y")
    >>> len(minimal_sets(cp.Problem(cp.Minimize(cp.abs(x * y - 1)))))
    2
    """
    refuse(multiconvex_refusal(problem), "multi-convex")
    variables = problem.variables()
    graph = ConflictGraph([problem.objective, *problem.constraints], variables)
    numbers = range(len(variables))
    blocks = graph.cover(chain(combinations(numbers, 2), combinations(numbers, 1)))
    return [_others(variables, block) for block in blocks] or [[]]


def multiconvex_refusal(problem: cp.Problem) -> Refusal | None:
    """The first part that keeps the problem from being multi-convex."""
    if not isinstance(problem, cp.Problem):
        raise InputError(f"problem must be a cvxpy.Problem, not {problem!r}.")
    for part in (problem.objective, *problem.constraints):
        if not part.is_dcp() and (refusal := _in_product(part) or _in_blocks(part)):
            return refusal
    return None


class ConflictGraph:
    """Joins two variables that stand in different factors of one product."""

    def __init__(self, roots: Iterable[Any], variables: Sequence[cp.Variable]) -> None:
        self._variables = variables
        number = {id(variable): i for i, variable in enumerate(variables)}
        self._conflicts: list[set[int]] = [set() for _ in variables]
        for product in filter(is_product, nodes(roots)):
            left, right = ({number[id(v)] for v in factor.variables()} for factor in product.args)
            for ours, theirs in ((left, right), (right, left)):
                for i in ours:
                    self._conflicts[i] |= theirs

    def blocks(self) -> list[list[cp.Variable]]:
        """A few maximal sets of variables that can move together, with each variable in one."""
        return self.cover(combinations(range(len(self._variables)), 1))

    def cover(self, seeds: Iterable[tuple[int, ...]]) -> list[list[cp.Variable]]:
        """Maximal independent sets, such that each independent seed lies inside one."""
        homes: list[set[int]] = [set() for _ in self._variables]
        blocks: list[list[cp.Variable]] = []
        for seed in seeds:
            first, last = seed[0], seed[-1]
            if last in self._conflicts[first] or not homes[first].isdisjoint(homes[last]):
                continue
            # Variables that are in few blocks go first, which keeps the blocks few.
            rest = sorted(range(len(homes)), key=lambda i: len(homes[i]))
            members = sorted(self._grow([*seed, *rest]))
            for i in members:
                homes[i].add(len(blocks))
            blocks.append([self._variables[i] for i in members])
        return blocks

    def _grow(self, candidates: list[int]) -> Iterator[int]:
        barred: set[int] = set()
        for i in candidates:
            if i not in barred:
                barred |= self._conflicts[i] | {i}
                yield i


def _in_product(part: Any) -> Refusal | None:
    for node in nodes([part]):
        if is_product(node) and factors_share_a_variable(node):
            return Refusal(node, _SHARED)
        if isinstance(node, DivExpression) and not node.args[1].is_constant():
            return Refusal(node, _QUOTIENT)
    return None


def _in_blocks(part: Any) -> Refusal | None:
    """By Claim 4.1, a block is convex exactly if each of its variables is; blocks are fewer."""
    variables = part.variables()
    for block in ConflictGraph([part], variables).blocks():
        copy = _fixer(_others(variables, block))
        whole = copy(part) if isinstance(part, cp.Constraint) else type(part)(copy(part.expr))
        if whole.is_dcp():
            continue
        culprit = next((node for node in nodes(part.args) if not copy(node).is_dcp()), part)
        free = [v.name() for v in culprit.variables() if copy(v) is v]
        rule = _DIRECTION if culprit is part else _CURVATURE + _SIGN * is_product(culprit)
        return Refusal(culprit, rule.format(", ".join(free)))
    return None


def _others(variables: Sequence[cp.Variable], block: Sequence[cp.Variable]) -> list[cp.Variable]:
    free = {id(variable) for variable in block}
    return [variable for variable in variables if id(variable) not in free]


def _fixer(variables: Iterable[cp.Variable]) -> Rewriter:
    parameters = {id(variable): _as_parameter(variable) for variable in variables}
    return Rewriter(lambda node: parameters.get(id(node)))


def _as_parameter(variable: cp.Variable) -> cp.Parameter:
    kept = ("pos", "neg", "complex", "imag", "symmetric", "PSD", "NSD", "hermitian")
    attributes = {name: variable.attributes[name] for name in kept}
    attributes["nonneg"] = variable.is_nonneg() and not attributes["pos"]
    attributes["nonpos"] = variable.is_nonpos() and not attributes["neg"]
    parameter = cp.Parameter(variable.shape, variable.name(), **attributes)
    value = value_of(variable)
    parameter.save_value(None if np.isnan(value).any() else value)
    return parameter
