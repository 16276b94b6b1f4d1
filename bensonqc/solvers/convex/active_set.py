"""Suggestions from DAQP's dual active-set method, for dense QPs, each from the last active set."""

from typing import Any

import numpy as np

from bensonqc.base.arrays import Array, dense
from bensonqc.base.budget import Budget
from bensonqc.solvers.convex.problem import ConvexImage, Objective, Suggestion
from bensonqc.solvers.convex.rescaled import Rescaled

_MOST_VARIABLES, _MOST_ENTRIES = 400, 400_000
"""A step takes n² operations, and from here on a sparse interior-point method is faster."""

_SETTINGS = {"primal_tol": 1e-11, "eps_prox": -1e-4, "eta_prox": 1e-12}
"""A negative eps_prox asks for proximal steps only where the Hessian is singular."""

_STEPS_PER_CONSTRAINT = 20
_EQUATION = 5
_NO_SIDE = 1e30


def suits_active_set(image: ConvexImage) -> bool:
    n, m = image.lifted.n, image.lifted.m
    return not image.cones and n <= _MOST_VARIABLES and n * m <= _MOST_ENTRIES


class ActiveSet:
    def __init__(self, rescaled: Rescaled, budget: Budget) -> None:
        self._rescaled, self._budget = rescaled, budget
        self._model: Any = None
        self._weights = np.empty(0)

    def solve(self, objective: Objective) -> Suggestion | None:
        rescaled = self._rescaled
        if not (unit := rescaled.curvature(objective)):
            return None
        costs, weights = rescaled.costs(objective) / unit, objective.weights / unit
        if self._model is None:
            self._model = self._set_up(weights, costs)
        elif np.abs(weights - self._weights).max() <= 1e-15 * weights.max():
            self._model.update(f=costs)
        elif self._model.update(H=self._hessian(weights), f=costs) < 0:
            self._model = None
        if self._model is None:
            return None
        step, _, flag, info = self._model.solve()
        if flag <= 0 or not np.isfinite(step).all():
            self._model = None
            return None
        duals, n = -unit * info["lam"], len(step)
        found = rescaled.restore(step, duals[n:], duals[:0], np.sign(duals))
        lifted = rescaled.image.lifted
        np.copyto(found.z, lifted.low, where=duals[:n] > 0)
        np.copyto(found.z, lifted.high, where=duals[:n] < 0)
        return found

    def _hessian(self, weights: Array) -> Array:
        self._weights, squares = weights, dense(self._rescaled.squares.matrix)
        return np.ascontiguousarray(squares.T @ (weights[:, None] * squares))

    def _set_up(self, weights: Array, costs: Array) -> Any:
        import daqp

        model, (low, high) = daqp.Model(), np.clip(self._rescaled.sides, -_NO_SIDE, _NO_SIDE)
        model.settings = _SETTINGS | {"iter_limit": _STEPS_PER_CONSTRAINT * len(low) + 100}
        A = np.ascontiguousarray(dense(self._rescaled.region.A))
        kinds = np.where(low == high, _EQUATION, 0).astype(np.intc)
        flag, _ = model.setup(self._hessian(weights), costs, A, high, low, kinds)
        return model if flag >= 0 else None
