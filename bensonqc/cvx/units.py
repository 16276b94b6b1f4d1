"""Guess the size of each variable from the model's data, before anything is solved.

Terms that are added or compared tend to be of one size. The logarithm of a term's size is about
affine in those of the variables, so that is a linear least-squares fit.
"""

from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms import Power, QuadForm
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from scipy import sparse
from scipy.sparse.linalg import lsqr

from bensonqc.cvx.evaluation import integer_entries, numbers_of
from bensonqc.cvx.trees import nodes
from bensonqc.cvx.values import Values

ORDINARY = 1e3
"""A guess within this factor of 1 is no better than the user's own units."""

_PURE_ARGUMENT = (cp.exp, cp.logistic, cp.log_sum_exp, cp.log1p, cp.xexp)
_PURE_VALUE = (cp.log, cp.sign, cp.length, cp.log_det, *_PURE_ARGUMENT)


class _Size(NamedTuple):
    """Its logarithm is `constant` + Σ power · that of a variable, by the variable's id."""

    powers: Counter[int]
    constant: float = 0.0


def likely_units(problem: cp.Problem) -> Values:
    """One size for all entries of a variable."""
    variables = problem.variables()
    rules = [*problem.constraints, *(rule for v in variables for rule in v.domain)]
    sizes: dict[int, _Size | None] = {}
    balances: list[_Size] = []
    for node in nodes([problem.objective.expr, *rules]):
        sizes[id(node)] = _size(node, [sizes[id(part)] for part in node.args], balances)
    logs = _fit([variable.id for variable in variables], balances)
    units = np.where(np.abs(logs) > np.log2(ORDINARY), 2.0 ** np.round(logs.clip(-300, 300)), 1.0)
    return {v: np.full(v.shape, unit) for v, unit in zip(variables, units, strict=True)}


def _size(node: Any, parts: list[_Size | None], balances: list[_Size]) -> _Size | None:
    """None for 0. It adds to `balances` the sizes that should be 1."""
    if isinstance(node, cp.Variable):
        return _Size(Counter([] if integer_entries(node).any() else [node.id]))
    if not parts:
        return _of_numbers(numbers_of(node))
    known = [part for part in parts if part is not None]
    if powers := _powers(node):
        return _sum(list(zip(powers, known, strict=True))) if len(known) == len(parts) else None
    balances += known if isinstance(node, _PURE_ARGUMENT) else []
    if isinstance(node, _PURE_VALUE):
        return _Size(Counter())
    if not known:
        return None
    balances += [_sum([(1.0, a), (-1.0, b)]) for a, b in pairwise(known)]
    return _sum([(1 / len(known), part) for part in known])


def _powers(node: Any) -> list[float]:
    """Those of the arguments, if the node scales as their product."""
    if isinstance(node, Power):
        return [float(node.p.value)]
    if isinstance(node, MulExpression | DivExpression | cp.kron):
        return [1.0, -1.0 if isinstance(node, DivExpression) else 1.0]
    if isinstance(node, QuadForm | cp.quad_over_lin):
        return [2.0, 1.0 if isinstance(node, QuadForm) else -1.0]
    return [node.args[0].size / node.size] if isinstance(node, cp.atoms.Prod) else []


def _of_numbers(values: Any) -> _Size | None:
    sizes = np.abs(np.ravel(values))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return _Size(Counter(), float(np.log2(np.median(sizes)))) if sizes.size else None


def _sum(terms: list[tuple[float, _Size]]) -> _Size:
    powers: Any = Counter()
    for weight, size in terms:
        powers.update({key: weight * power for key, power in size.powers.items()})
    return _Size(powers, sum(weight * size.constant for weight, size in terms))


def _fit(ids: list[int], balances: list[_Size]) -> Any:
    if not (ids and balances):
        return np.zeros(len(ids))
    columns = {key: j for j, key in enumerate(ids)}
    matrix = sparse.lil_array((len(balances), len(ids)))
    for i, size in enumerate(balances):
        for key, power in size.powers.items():
            matrix[i, columns[key]] = power
    fit, targets = sparse.csr_array(matrix), np.array([-size.constant for size in balances])
    logs = lsqr(fit, targets, damp=1e-3)[0]
    # Where the data disagrees, as beside a huge bound, only what all of it agrees on counts.
    doubts = sparse.csr_array(fit.astype(bool) * np.abs(fit @ logs - targets)[:, None])
    return np.sign(logs) * np.maximum(np.abs(logs) - doubts.max(axis=0).toarray().ravel(), 0)
