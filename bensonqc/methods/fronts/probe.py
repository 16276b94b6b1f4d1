"""A nondominated point that is best in one objective, among those within caps on the others."""

from typing import NamedTuple

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING
from bensonqc.methods.fronts.subproblems import Subproblems


class Probe(NamedTuple):
    """Minimise entry k of z over z <= caps."""

    k: int
    caps: Array
    start: Array | None = None
    gap: float = 0.0
    tie_gap: float = 0.0
    """The share of their sizes to which the other objectives must then be minimised."""
    tie_weights: Array | None = None
    """Small weights on the other objectives, which spare a second subproblem."""
    tie_part: float = 0.0
    """The most that those can add."""


class Finding(NamedTuple):
    """No point within the caps is below `floor` in entry k. Without an x, there is none at all."""

    x: Array | None
    floor: float


def explore(subproblems: Subproblems, probe: Probe) -> Finding:
    """A minimiser of one objective may be dominated. That of a sum with positive weights is not."""
    problem, k = subproblems.problem, probe.k
    w = np.eye(len(probe.caps))[k] + (0.0 if probe.tie_weights is None else probe.tie_weights)
    if (minimum := subproblems.minimize(w, probe.caps, probe.start, probe.gap)) is None:
        return Finding(None, np.inf)
    floor = minimum.bound - probe.tie_part
    floor = np.ceil(floor - 0.25) if problem.has_step[k] else floor
    if probe.tie_weights is None and len(w) > 1:
        return Finding(_improved(subproblems, minimum.x, probe.tie_gap), floor)
    return Finding(minimum.x, floor)


def _improved(subproblems: Subproblems, x: Array, gap: float) -> Array:
    """A nondominated point that is at least as good as x in every objective."""
    problem = subproblems.problem
    sizes = problem.sizes(x)
    caps = problem.criteria(x) + ROUNDING * sizes * ~problem.has_step
    w = 1 / np.where(sizes > 0, sizes, sizes.max() or 1.0)
    minimum = subproblems.minimize(w, caps, x, gap)
    return x if minimum is None else minimum.x
