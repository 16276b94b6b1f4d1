"""A separable problem in the units of x that HiGHS and Newton's method work in."""

import numpy as np

from bensonqc.arrays import Array, stack
from bensonqc.branch.problem import SeparableProblem, fastest_form
from bensonqc.oracles.linear import LinearOracle
from bensonqc.oracles.scaling import scale_matrix
from bensonqc.run import Run


class Scaled:
    """The user's x is `columns` times ours. `forms` holds the rows of P, then those of R."""

    def __init__(self, run: Run, problem: SeparableProblem) -> None:
        forms = stack([problem.P, problem.R])
        self._oracle = LinearOracle(
            problem.region,
            fastest_form(stack([forms, problem.c[None]])),
            np.zeros(forms.shape[0] + 1),
            run.budget,
            run.options.feasibility_tol,
        )
        self.region = self._oracle.scaling.region
        self.columns = self._oracle.scaling.columns
        self.forms = fastest_form(scale_matrix(forms, np.ones(forms.shape[0]), self.columns))
        self.abs_forms = abs(self.forms)
        self.c = problem.c * self.columns

    def is_feasible(self, x: Array) -> bool:
        return self._oracle.is_feasible(x)
