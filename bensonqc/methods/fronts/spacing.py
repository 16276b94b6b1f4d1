"""By how much a new point must beat each known one, in some objective."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, Mask, dense
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.presolve.pareto import ParetoProblem
from bensonqc.presolve.steps import MOST_STEPS
from bensonqc.presolve.vector import is_linear

_BY_MILP, _BY_GLOBAL_SEARCH = 1e-7, 1e-6
"""The share of its size to which an objective without a step is resolved."""


@dataclass(frozen=True, eq=False)
class Spacing:
    """Each has an entry per objective, in the units of z."""

    magnitudes: Array
    """Of the terms that z sums at its optima, and at least of its largest coefficient."""
    resolutions: Array
    """The least difference that the subproblems can be trusted to see."""
    shifts: Array
    """The resolution, or more where epsilon allows it."""
    is_fine: Mask
    """Whether it is continuous, and has no epsilon."""

    @classmethod
    def of(cls, problem: ParetoProblem, optima: list[Array]) -> Self:
        """From a minimiser of each objective."""
        objective, has_step = problem.model.objective, problem.has_step
        sizes = np.max([problem.sizes(x) for x in optima], axis=0)
        sizes = np.where(sizes > 0, sizes, 1.0)
        shares = np.where(has_step, 1 / MOST_STEPS, _BY_MILP)
        resolutions = sizes * (shares if is_linear(problem.model) else _BY_GLOBAL_SEARCH)
        resolutions = np.where(has_step, np.ceil(resolutions), resolutions)
        ranges = np.ptp([problem.criteria(x) for x in optima], axis=0)
        epsilon = objective.epsilon * (ranges if objective.is_relative else 1 / problem.units)
        allowed = np.where(has_step, np.floor(epsilon * (1 + SOLVE_NOISE)) + 1, epsilon)
        is_fine = problem.is_continuous & (allowed <= resolutions)
        largest = np.abs(dense(problem.criteria.forms.matrix)[:, problem.model.region.integer])
        magnitudes = [largest.max(axis=1, initial=0.0), *map(problem.criteria.sizes, optima)]
        return cls(
            np.max(magnitudes, axis=0), resolutions, np.maximum(allowed, resolutions), is_fine
        )
