"""A mixed-integer program of which only a bound and some good points are wanted."""

from typing import NamedTuple

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.budget import Budget
from bensonqc.base.equilibration import power_of_two
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.highs import Highs, Outcome
from bensonqc.solvers.scaling import scale

_LARGEST_COST = 2.0**10
_WORK_OF_A_START, _WORK_OF_A_PIVOT = 1e7, 4e4
import json
import os

_SETTINGS: dict[str, object] = json.loads(os.environ.get("MIP", "{}"))


class LooseAnswer(NamedTuple):
    """The bound rests on HiGHS's search. The points, best first, are only suggestions."""

    bound: float
    points: list[Array]
    is_complete: bool


class LooseMILP(Highs):
    """min costs · x, to within a gap or a number of nodes."""

    def __init__(self, region: FeasibleSet, costs: Array, budget: Budget) -> None:
        self._scaling = scaling = scale(region, costs[None])
        super().__init__(scaling.region, budget)
        self._set(**self._full_search)
        self._full_search = {}
        costs = costs * scaling.columns
        self._factor = _LARGEST_COST / float(power_of_two(np.abs(costs).max(keepdims=True))[0])
        self.set_costs(costs * self._factor)
        self.answer = LooseAnswer(-np.inf, [], False)
        """What the last search had found when it ended, for whatever reason."""

    def search(self, share: float, gap: float, nodes: int, start: Array | None) -> LooseAnswer:
        """It ends at a relative gap of `share`, or an absolute one of `gap`."""
        self._set(
            mip_rel_gap=share,
            mip_abs_gap=gap * self._factor,
            mip_max_nodes=nodes,
            mip_improving_solution_save=True,
            **_SETTINGS,
        )
        outcome = Outcome.FAILED
        try:
            outcome = self.solve(
                start=None if start is None else start / self._scaling.columns
            ).outcome
        finally:
            self.answer = self._found(outcome)
        return self.answer

    @property
    def work(self) -> float:
        """A count that is about proportional to the time of the last search."""
        pivots = self._highs.getInfo().simplex_iteration_count
        return float(_WORK_OF_A_START + pivots * (_WORK_OF_A_PIVOT + 4 * self._highs.getNumNz()))

    def _found(self, outcome: Outcome) -> LooseAnswer:
        if outcome is Outcome.INFEASIBLE:
            return LooseAnswer(np.inf, [], True)
        info, best = self._highs.getInfo(), self.incumbent()
        saved = [np.array(found.col_value) for found in self._highs.getSavedMipSolutions()]
        points = [] if best is None else [best, *saved[-2::-1]]
        has_bound = (
            self._integer and info.valid and info.mip_node_count > 0
        ) or outcome is Outcome.OPTIMAL
        bound = info.mip_dual_bound if self._integer else info.objective_function_value
        return LooseAnswer(
            bound / self._factor if has_bound else -np.inf,
            [x * self._scaling.columns for x in points],
            outcome is Outcome.OPTIMAL,
        )
