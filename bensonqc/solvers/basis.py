"""An LP that hands its basis to the kernel's simplex method."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.solvers.highs import Outcome, Solution
from bensonqc.solvers.lp import Attempt, LinearProgram


class BasisFinder(LinearProgram):
    """Finds the basis from which the kernel goes on."""

    fresh: Array | None = None
    """HiGHS's latest optimum, until the kernel takes it over."""
    _suits_primal = False
    """New costs leave a basis feasible. The dual simplex gains only by flipping boxed columns."""

    def _by_kernel(self, *_: object) -> None:
        """The kernel has given up, or has no basis yet."""

    def _run(self, costs: Array, attempt: Attempt) -> Solution:
        self.highs.choose_simplex(primal=self._suits_primal and not attempt.cold)
        solution = super()._run(costs, attempt)
        is_boxed = np.isfinite(self.region.high - self.region.low)
        self._suits_primal = solution.outcome is Outcome.OPTIMAL and bool(is_boxed.mean() < 0.5)
        self.fresh = solution.x if solution.outcome is Outcome.OPTIMAL else None
        return solution
