"""Rewrite a subproblem so that its variables, rows and cones are of size 1 near a known point.

Solvers' tolerances are absolute for small numbers, and their cones lose digits to large ones.
"""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms import GeoMean, Pnorm, Power, QuadForm
from cvxpy.constraints import Equality, Inequality

from bensonqc.base.arrays import Array
from bensonqc.cvx.evaluation import apply, continuous, magnitudes, measure
from bensonqc.cvx.trees import Rewriter
from bensonqc.cvx.values import Values

WELL_SCALED = 30.0
"""Sizes within this factor of 1 are left in the user's units."""

VANISHING = 1e-6
"""Terms below this share of what their variables could make them are no guide to their size."""

_HOMOGENEOUS = (
    *(cp.abs, cp.maximum, cp.minimum, cp.max, cp.min, cp.norm1, cp.norm_inf, Pnorm),
    *(cp.lambda_max, cp.sigma_max, cp.normNuc, cp.quad_over_lin),
)


@dataclass(frozen=True)
class Scale:
    """A point near those to come, and the size of each variable there."""

    point: Values
    sizes: Values

    def factor(self, variable: cp.Variable) -> float:
        has_units = any(variable.attributes[name] for name in ("integer", "boolean", "bounds"))
        return 1.0 if has_units else _unit(self.sizes[variable])

    def rescale(self, node: Any) -> Any:
        """The node with each variable standing for itself over its `factor`."""
        return Rewriter(self._rescaled)(node)

    def restore(self, scaled: Values) -> Values:
        return {v: self.factor(v) * value for v, value in scaled.items()}

    def at_least(self, sizes: Values) -> "Scale":
        """With these sizes for the variables whose own are only noise beside them."""
        kept = {v: np.where(s > VANISHING * sizes[v], s, sizes[v]) for v, s in self.sizes.items()}
        return Scale(self.point, kept)

    def constraint(self, constraint: cp.Constraint) -> cp.Constraint:
        """Rescaled, and in the units of its terms."""
        if not isinstance(constraint, Inequality | Equality):
            return self.rescale(constraint)
        expression = constraint.expr
        norms = np.minimum(self.norms(expression), self.continuous_norms(expression))
        unit = _unit(norms)
        sides = (self.rescale(side) for side in constraint.args)
        return type(constraint)(*(side if unit == 1 else side / unit for side in sides))

    def problem(self, problem: cp.Problem) -> tuple[cp.Problem, float]:
        """All of it rescaled, and what its objective was divided by."""
        objective = problem.objective.expr
        unit = min(_unit(self.terms(objective)), 1.0)
        goal = type(problem.objective)(self.rescale(objective) / unit)
        return cp.Problem(goal, list(map(self.constraint, problem.constraints))), unit

    def norms(self, expression: cp.Expression) -> Array:
        spread = measure(expression, self.point, self.sizes)[1]
        return np.where(np.isfinite(spread) & (spread > 0), spread, 1.0)

    def continuous_norms(self, expression: cp.Expression) -> Array:
        """At least 1. Divided by its big M, a row would hold within any solver's tolerance."""
        spread = measure(expression, self.point, continuous(self.sizes))[1]
        return np.asarray(np.fmax(spread, 1.0))

    def terms(self, expression: cp.Expression) -> Array:
        """The size of each entry's terms at the point, or nearby where they all vanish there."""
        value, own = measure(expression, self.point, magnitudes(self.point))
        terms, nearby = np.abs(value) + own, self.norms(expression)
        return np.where(np.isfinite(terms) & (terms > VANISHING * nearby), terms, nearby)

    def _rescaled(self, node: Any) -> Any:
        if isinstance(node, cp.Variable):
            return node if self.factor(node) == 1 else self.factor(node) * node
        if not isinstance(node, (*_HOMOGENEOUS, GeoMean, Power, QuadForm, cp.log)):
            return None
        if node.is_constant():
            return node
        first, *others = (self.rescale(argument) for argument in node.args)
        units = self.terms(node.args[0])
        if isinstance(node, GeoMean):
            return cp.multiply(apply(node, [units]), node.copy([first / units]))
        unit = _unit(units)
        return None if unit == 1 else _in_units(node, first / unit, others, unit)


def _in_units(atom: Any, first: Any, others: list[Any], unit: float) -> Any:
    """The atom, from its first argument over `unit`."""
    if isinstance(atom, cp.log):
        return cp.log(first) + np.log(unit)
    if isinstance(atom, cp.maximum | cp.minimum):
        others = [other / unit for other in others]
    degree = 2 if isinstance(atom, QuadForm | cp.quad_over_lin) else 1
    with np.errstate(over="ignore"):
        factor = np.power(unit, float(atom.p.value) if isinstance(atom, Power) else degree)
    return factor * atom.copy([first, *others])


def _unit(sizes: Array) -> float:
    size = float(np.max(sizes, where=np.isfinite(sizes), initial=0))
    return 1.0 if size == 0 or 1 / WELL_SCALED <= size <= WELL_SCALED else size
