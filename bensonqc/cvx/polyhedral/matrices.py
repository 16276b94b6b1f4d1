"""Read polyhedral constraints and affine expressions as matrices, through CVXPY's compiler."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Inequality
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Refusal
from bensonqc.cvx.signs import Signs
from bensonqc.cvx.subproblem import ConvexSolver
from bensonqc.cvx.trees import domain, flat
from bensonqc.cvx.values import Values, borrowed
from bensonqc.model.affine import Affine
from bensonqc.model.feasible_set import FeasibleSet, without_huge


def polyhedral_constraints(problem: cp.Problem, signs: Signs) -> list[cp.Constraint]:
    """The constraints and the objective's domain. Raises `Refusal` unless they are polyhedral."""
    require_real(problem.variables())
    for constraint in problem.constraints:
        if not is_polyhedral(constraint):
            raise Refusal(constraint, "the constraints must be polyhedral")
    domains = domain(problem.objective)
    constraints = [row for constraint in problem.constraints for row in two_sided(constraint)]
    constraints += filter(is_polyhedral, domains)
    for rule in domains:
        if not (is_polyhedral(rule) or _is_implied(rule, signs.over(constraints))):
            raise Refusal(rule, "an atom's domain must be polyhedral, or hold on the whole set")
    return constraints


def require_real(variables: list[cp.Variable]) -> None:
    for variable in variables:
        if variable.is_complex() or variable.attributes["PSD"] or variable.attributes["NSD"]:
            raise Refusal(variable, "a variable must be real, and not semidefinite")


def is_polyhedral(constraint: cp.Constraint) -> bool:
    return bool(constraint.is_dcp() and cp.Problem(cp.Minimize(0), [constraint]).is_lp())


def two_sided(constraint: cp.Constraint) -> list[cp.Constraint]:
    """|x| <= c as two inequalities: the compiler's extra variables would hide that it is a box."""
    if isinstance(constraint, Inequality):
        size, limit = constraint.args
        is_largest = isinstance(size, cp.norm_inf) and size.size == limit.size == 1
        if (is_largest or isinstance(size, cp.abs)) and size.args[0].is_affine():
            return [size.args[0] <= limit, -size.args[0] <= limit]
    return [constraint]


def _is_implied(rule: cp.Constraint, signs: Signs) -> bool:
    return isinstance(rule, Inequality) and signs.of(rule.expr) < 0


class Matrices:
    """A feasible set in z, and some affine expressions as functions of z."""

    def __init__(
        self,
        variables: list[cp.Variable],
        constraints: list[cp.Constraint],
        expressions: list[cp.Expression],
    ) -> None:
        # Each expression is set equal to a marker variable, whose rows then spell it out.
        self._variables = variables
        wanted = list({id(e): e for e in [*variables, *expressions]}.values())
        markers = cp.Variable(sum(expression.size for expression in wanted))
        marked = [*constraints, cp.hstack([flat(e) for e in wanted]) == markers]
        problem = cp.Problem(cp.Minimize(0), marked)
        with borrowed(variables):
            data = ConvexSolver(cp.HIGHS).compile(problem)[0]
        marked_rows, b = sparse.csc_array(data["A"]), data["b"]
        first = data["param_prob"].var_id_to_col[markers.id]
        marks = marked_rows[:, first : first + markers.size]
        columns = np.r_[:first, first + markers.size : marked_rows.shape[1]]
        A = sparse.csr_array(marked_rows[:, columns])
        A.eliminate_zeros()
        # The user's variables come first, and then those that the compiler added.
        own = A[marks.indices[: sum(variable.size for variable in variables)]].indices
        order = np.array(list(dict.fromkeys([*own.tolist(), *range(A.shape[1])])), dtype=int)
        A, columns = sparse.csr_array(A[:, order]).sorted_indices(), columns[order]
        values = Affine(A[marks.indices], -b[marks.indices]).times(-1 / marks.data)
        ends = np.cumsum([expression.size for expression in wanted])
        self._maps = {
            id(e): (e, values[end - e.size : end]) for e, end in zip(wanted, ends, strict=True)
        }
        rows = np.setdiff1d(np.arange(len(b)), marks.indices)
        row_low = np.where(rows < data["dims"].zero, b[rows], -np.inf)
        low, high, integer = (part[columns] for part in _columns(data))
        self.region = FeasibleSet(
            A[rows], *without_huge(row_low, b[rows]), *without_huge(low, high), integer
        )

    def __getitem__(self, expression: cp.Expression) -> Affine:
        return self._maps[id(expression)][1]

    def names(self) -> tuple[str, ...]:
        """Of the entries of z."""
        names: dict[int, str] = {}
        for variable in self._variables:
            name, links = variable.name(), sparse.coo_array(self[variable].matrix)
            places = np.transpose(np.unravel_index(links.row, variable.shape or 1, order="F"))
            for column, place in zip(links.col.tolist(), places.tolist(), strict=True):
                names.setdefault(column, f"{name}{place}" if variable.shape else name)
        return tuple(names.get(j, f"auxiliary {j}") for j in range(self.region.n))

    def count_columns(self, variables: list[cp.Variable]) -> int:
        links = sparse.coo_array(Affine.stack([self[v] for v in variables]).matrix)
        return len(np.unique(links.col))

    def guess(self, point: Values) -> Array | None:
        """A z for the point, if that has no NaN. What the compiler added is 0."""
        z = np.zeros(self.region.n)
        for variable in self._variables:
            links = sparse.coo_array(self[variable].matrix)
            z[links.col] = np.ravel(point[variable], order="F")[links.row] / links.data
        return z if np.isfinite(z).all() else None

    def restore(self, z: Array) -> Values:
        return {
            v: (self[v].matrix @ z + self[v].offset).reshape(v.shape, order="F")
            for v in self._variables
        }


def _columns(data: dict[str, Any]) -> tuple[Any, ...]:
    n, booleans = len(data["c"]), data["bool_vars_idx"]
    low = np.full(n, -np.inf if data["lower_bounds"] is None else data["lower_bounds"], float)
    high = np.full(n, np.inf if data["upper_bounds"] is None else data["upper_bounds"], float)
    low[booleans], high[booleans] = np.maximum(low[booleans], 0), np.minimum(high[booleans], 1)
    return low, high, np.isin(np.arange(n), [*booleans, *data["int_vars_idx"]])
