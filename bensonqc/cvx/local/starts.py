"""Starting points inside the constraints that are always enforced."""

from functools import cached_property

import cvxpy as cp
import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.errors import Status, Stop
from bensonqc.cvx.local.constraints import excess
from bensonqc.cvx.local.model import Model
from bensonqc.cvx.local.trees import stacked
from bensonqc.cvx.proofs import confirms_infeasible
from bensonqc.cvx.subproblem import ConvexSolver, Outcome
from bensonqc.cvx.values import borrowed, value_of

FAR = 1e6
"""The probes for the set's extent stop here. A hundredth of it already counts as unbounded."""
GIVEN_WEIGHT = 1e3
"""How much dearer it is to move a value that the user gave than a random one."""
INWARD = 0.01
"""A projected point moves this share towards the centre, since an edge can be a pole."""
JITTER = 0.1


class Starts:
    """Draws points from a convex set. Each depends only on the seed and its own number."""

    def __init__(
        self, model: Model, convex: list[cp.Constraint], solver: ConvexSolver, budget: Budget
    ) -> None:
        self._model, self._convex, self._solver, self._budget = model, convex, solver, budget
        self._target = cp.Parameter(model.size)
        self._weights = cp.Parameter(model.size, nonneg=True)

    def draw(self, random: np.random.Generator, *, given: bool) -> Array:
        """A random point; with `given`, one that keeps the values that the user has set."""
        x = self._model.given.copy() if given else np.full(self._model.size, np.nan)
        missing = np.isnan(x)
        if missing.any():
            x[missing] = random.uniform(*self._box)[missing]
        return self._inside(x, np.where(missing, 1.0, GIVEN_WEIGHT))

    def relaxed(self) -> Array | None:
        """The optimum without the concave terms and the nonconvex constraints, if there is one."""
        model = self._model
        objective = model.convex_part() + 0 * cp.sum(stacked(model.variables))
        problem = cp.Problem(cp.Minimize(objective), self._convex)
        with borrowed(model.variables):
            if not self._solver.solve(problem, self._budget).has_point:
                return None
            return self._inside(model.read(), np.ones(model.size))

    def near(self, x: Array, random: np.random.Generator) -> Array:
        step = JITTER * self._model.radii(x) * random.standard_normal(x.size)
        return self._inside(x + step, np.ones(x.size))

    def _inside(self, x: Array, weights: Array) -> Array:
        x = self._model.snap(x)
        self._model.assign(x)
        holds = all((excess(constraint) <= 0).all() for constraint in self._convex)
        if holds and np.isfinite(value_of(self._model.objective)).all():
            return x
        if (nearest := self._nearest(x, weights)) is None:
            return x
        if self._model.has_integers or (np.allclose(nearest, x) and not holds):
            return nearest
        return nearest + INWARD * (self._centre - nearest)

    def _nearest(self, x: Array, weights: Array) -> Array | None:
        self._target.save_value(x)
        self._weights.save_value(weights)
        outcome = self._solver.solve(self._projection, self._budget)
        if outcome is Outcome.INFEASIBLE and confirms_infeasible(self._convex, self._budget):
            raise Stop(Status.INFEASIBLE, "No point satisfies even the convex constraints.")
        return self._model.read() if outcome.has_point else None

    @cached_property
    def _projection(self) -> cp.Problem:
        """In the 1-norm, which solvers for integer variables also take."""
        distance = cp.Variable(self._model.size)
        step = stacked(self._model.variables) - self._target
        near = [step <= distance, -step <= distance]
        return cp.Problem(cp.Minimize(self._weights @ distance), [*near, *self._convex])

    @cached_property
    def _anchor(self) -> Array:
        """The point of the set that is nearest to the given values, or to 0."""
        x = np.nan_to_num(self._model.given)
        nearest = self._nearest(x, np.ones(x.size))
        return x if nearest is None else nearest

    @cached_property
    def _probes(self) -> Array:
        """Points far out in the set, in opposite pairs of directions."""
        ones = np.ones(self._model.size)
        mixed = np.random.default_rng(0).choice([-1.0, 1.0], (2, ones.size))
        found = [self._nearest(FAR * side * d, ones) for d in (ones, *mixed) for side in (1, -1)]
        return np.array([self._anchor, *(x for x in found if x is not None)])

    @cached_property
    def _box(self) -> tuple[Array, Array]:
        """About the set's bounding box, cut down to the anchor's size where it has no end."""
        anchor, low, high = self._anchor, self._probes.min(axis=0), self._probes.max(axis=0)
        reach = 2 * self._model.radii(anchor)
        endless = np.maximum(high - anchor, anchor - low) > FAR / 100
        low = np.where(endless, np.maximum(low, anchor - reach), low)
        return low, np.where(endless, np.minimum(high, anchor + reach), high)

    @cached_property
    def _centre(self) -> Array:
        """A point well inside the set and not far from the anchor."""
        steps = self._probes - self._anchor
        reach = np.max(np.abs(steps) / self._model.radii(self._anchor), axis=1, keepdims=True)
        return np.asarray(self._anchor + np.mean(steps / np.maximum(reach, 1.0), axis=0))
