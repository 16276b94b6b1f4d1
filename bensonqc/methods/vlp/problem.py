"""A vector linear program after its arguments are checked."""

from dataclasses import dataclass

from bensonqc.base.arrays import Array
from bensonqc.geometry.cone import Cone
from bensonqc.model.feasible_set import FeasibleSet


@dataclass(frozen=True, eq=False)
class VectorProblem:
    """Find the upper image P[region] + offset + cone. The cone has the objectives' senses in it."""

    region: FeasibleSet
    P: Array
    offset: Array
    cone: Cone
    c: Array | None
    """The duality parameter, with largest entry ±1; None where the cone has no interior."""
    maximize: bool = False
    """Whether the dual image is that of a maximisation."""
    epsilon: float = 0.0
    profile: Array | None = None
    """The share of `epsilon` that each objective may be off by, with its sign; else it is c."""
