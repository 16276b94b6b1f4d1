"""A separable problem in the units of x that HiGHS and Newton's method work in."""

from dataclasses import replace

import numpy as np

from bensonqc.base.arrays import Array, Matrix, fastest_form, stack
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.results.run import Run
from bensonqc.solvers.scaling import Scaling, scale, scale_matrix

_FAR = 16.0
"""A side this many times a length away says nothing about the units within that length."""


class Scaled:
    """The user's x is `columns` times ours. `forms` holds the rows of P, then those of R.

    The units suit the whole feasible set, or else the part of it with x of about this `length`.
    """

    def __init__(self, run: Run, problem: SeparableProblem, length: float = 0.0) -> None:
        forms = stack([problem.P, problem.R])
        costs = fastest_form(stack([forms, problem.c[None]]))
        region = problem.region
        self._scaling = _scale_near(region, costs, length) if length else scale(region, costs)
        self._tolerance = run.options.feasibility_tol
        self.region = self._scaling.region
        self.columns = self._scaling.columns
        self.forms = fastest_form(scale_matrix(forms, np.ones(forms.shape[0]), self.columns))
        self.abs_forms = abs(self.forms)
        self.c = problem.c * self.columns

    def is_feasible(self, x: Array) -> bool:
        return self._scaling.is_feasible(x, self._tolerance)


def _scale_near(region: FeasibleSet, costs: Matrix, length: float) -> Scaling:
    """The units that the set would get if it ended not far beyond `length`."""
    reach = np.full(region.n, _FAR * length)
    row_reach = region.abs_A @ reach
    nearby = replace(
        region,
        row_low=np.where(region.row_low < -row_reach, -np.inf, region.row_low),
        row_high=np.where(region.row_high > row_reach, np.inf, region.row_high),
        low=np.clip(region.low, -reach, reach),
        high=np.clip(region.high, -reach, reach),
    )
    units = scale(nearby, costs)
    whole = replace(
        units.region,
        row_low=region.row_low * units.rows,
        row_high=region.row_high * units.rows,
        low=region.low / units.columns,
        high=region.high / units.columns,
    )
    return replace(units, region=whole)
