"""An LP for a long series of costs, whose bases are kept or handed to the kernel."""

from functools import cached_property
from typing import Any

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.solvers.highs import Highs, Outcome, Solution
from bensonqc.solvers.lp import Attempt, LinearProgram


class _Resumable(Highs):
    def basis(self) -> Any:
        return self._highs.getBasis()

    def resume(self, basis: Any) -> None:
        self._require(self._highs.setBasis(basis))


class BasisFinder(LinearProgram):
    fresh: Array | None = None
    """HiGHS's latest optimum, until someone takes its basis."""
    _suits_primal = False
    """New costs leave a basis feasible. The dual simplex gains only by flipping boxed columns."""

    @cached_property
    def highs(self) -> _Resumable:
        return _Resumable(self.region, self.budget)

    def _run(self, costs: Array, attempt: Attempt) -> Solution:
        self.highs.choose_simplex(primal=self._suits_primal and not attempt.cold)
        solution = super()._run(costs, attempt)
        is_boxed = np.isfinite(self.region.high - self.region.low)
        self._suits_primal = solution.outcome is Outcome.OPTIMAL and bool(is_boxed.mean() < 0.5)
        self.fresh = solution.x if solution.outcome is Outcome.OPTIMAL else None
        return solution
