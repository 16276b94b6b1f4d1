"""Find the sign that an expression has on the feasible set, where CVXPY cannot tell."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.elementwise.elementwise import Elementwise

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.tolerances import LP_TOLERANCE
from bensonqc.cvx.evaluation import apply, magnitudes, measure, requirements
from bensonqc.cvx.subproblem import ConvexSolver, Outcome
from bensonqc.cvx.trees import Combination, flat, is_curved, is_linear, known_sign
from bensonqc.cvx.values import borrowed, read_values, value_of


class Signs:
    """Bounds expressions over a model's convex constraints. It leaves the variables as they are."""

    def __init__(self, problem: cp.Problem, solver: ConvexSolver, budget: Budget) -> None:
        self.problem = problem
        self._solver = solver
        self._budget = budget
        self._found: dict[int, tuple[cp.Expression, int]] = {}

    def over(self, constraints: list[cp.Constraint]) -> "Signs":
        return Signs(cp.Problem(cp.Minimize(0), constraints), self._solver, self._budget)

    def of(self, expression: cp.Expression) -> int:
        """1 if no entry is ever negative, -1 if none is ever positive, and otherwise 0."""
        if id(expression) not in self._found:
            self._found[id(expression)] = expression, self._find(expression)
        return self._found[id(expression)][1]

    def _find(self, expression: cp.Expression) -> int:
        if sign := known_sign(expression):
            return sign
        if expression.is_complex():
            return 0
        if _is_product(expression):
            left, right = expression.args
            return self.of(left) and self.of(left) * self.of(right)
        return next((side for side in (1, -1) if (self._least(expression, side) >= 0).all()), 0)

    def _least(self, expression: cp.Expression, side: int) -> Array:
        """A lower bound on each entry of side · expression."""
        if expression.is_constant():
            return np.asarray(side * value_of(expression))
        if is_curved(expression, side):
            least = self._minimize(side * expression)
        elif is_linear(expression):
            least = self._least_of_sum(expression, side)
        else:
            least = self._least_at_ends(expression, side)
        sign = self.of(expression) if _is_product(expression) else known_sign(expression)
        return np.asarray(np.fmax(least, 0.0 if sign == side else -np.inf))

    def _least_of_sum(self, expression: cp.Expression, side: int) -> Array:
        combination = Combination.of(expression)
        least = side * combination.constant
        for part, matrix in combination.parts:
            for direction in (1, -1):
                weights = (side * direction * matrix).maximum(0)
                if weights.nnz:
                    least = least + weights @ self._least(part, direction).ravel(order="F")
        return least.reshape(expression.shape, order="F")

    def _least_at_ends(self, atom: Any, side: int) -> Array:
        """A monotone function, or a concave one of one number, is least at an end of its range."""
        trends = [1 if atom.is_incr(k) else -int(atom.is_decr(k)) for k in range(len(atom.args))]
        bends_down = atom.is_atom_concave() if side > 0 else atom.is_atom_convex()
        if all(trend or a.is_constant() for trend, a in zip(trends, atom.args, strict=True)):
            corners = [[side * trend or 1 for trend in trends]]
        elif isinstance(atom, Elementwise) and len(atom.args) == 1 and bends_down:
            corners = [[1], [-1]]
        else:
            return np.full(atom.shape, -np.inf)
        values = [
            apply(atom, [s * self._least(a, s) for s, a in zip(corner, atom.args, strict=True)])
            for corner in corners
        ]
        return np.asarray(np.min(side * np.array(values), axis=0))

    def _minimize(self, expression: cp.Expression) -> Array:
        entries = flat(expression)
        pick = cp.Parameter(entries.size, nonneg=True)
        convex = [rule for rule in requirements(self.problem) if rule.is_dcp()]
        problem = cp.Problem(cp.Minimize(pick @ entries), convex)
        least = np.empty(entries.size)
        with borrowed(problem.variables()):
            for k in range(entries.size):
                pick.value = np.eye(1, entries.size, k)[0]
                least[k] = self._least_entry(problem, entries[k])
        return least.reshape(expression.shape, order="F")

    def _least_entry(self, problem: cp.Problem, entry: cp.Expression) -> float:
        outcome = self._solver.precise(problem).solve(problem, self._budget)
        if outcome is not Outcome.SOLVED:
            return np.inf if outcome is Outcome.INFEASIBLE else -np.inf
        point = read_values(problem.variables())
        largest = max(np.max(size, initial=0) for size in magnitudes(point).values())
        value, spread = measure(entry, point, {v: np.full(v.shape, largest) for v in point})
        return 0.0 if abs(value) <= LP_TOLERANCE * spread else float(value)


def _is_product(expression: cp.Expression) -> bool:
    return isinstance(expression, cp.multiply | DivExpression) and not is_linear(expression)
