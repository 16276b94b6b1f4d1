"""Variables whose costs are so large that an LP's rounding hides the other costs.

A variable x >= 0 whose column of P lies in the cone is a penalty. Lowering it can only enlarge the
image, so where the larger image does not use the variable, the two are the same.
"""

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import equilibrate, power_of_two
from bensonqc.presolve.vector import VectorProblem

_DOMINANT, _SOFT = 1e8, 1e5
"""The factor above the other costs from which a penalty is lowered, and to which."""


def softening(problem: VectorProblem) -> Array:
    """The factor for each column of P, which is 1 for all but such penalties."""
    region, factors = problem.region, np.ones(problem.region.n)
    entries = sparse.coo_array(region.A)
    _, columns = equilibrate(entries.row, entries.col, entries.data, entries.shape)
    for costs in np.abs(problem.P) * columns:
        ordered = np.sort(costs[costs > 0])
        if len(below := ordered[:-1][ordered[1:] > _DOMINANT * ordered[:-1]]):
            factors = np.minimum(factors, _SOFT * below[0] / np.maximum(costs, _SOFT * below[0]))
    signs = np.select([region.low == 0, region.high == 0], [1.0, -1.0])
    is_penalty = (signs != 0) & np.all(
        problem.objective.cone.inequalities @ problem.P * signs >= 0, axis=0
    )
    return np.where(is_penalty, power_of_two(factors), 1.0)
