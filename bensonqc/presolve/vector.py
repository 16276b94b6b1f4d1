"""A model with several linear objectives, in the form that Benson's algorithms take."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, dense
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import Vector


@dataclass(frozen=True, eq=False)
class VectorProblem:
    """Find the upper image P[region] + offset + objective.cone."""

    region: FeasibleSet
    P: Array
    offset: Array
    objective: Vector
    understood: str
    names: tuple[str, ...]

    @classmethod
    def of(cls, model: Model[Vector], understood: str) -> Self:
        """Fixed variables, the way that a .vlp file states constants, move from P to the offset."""
        region, forms = model.region, model.objective.forms
        P, is_fixed = dense(forms.matrix), region.low == region.high
        offset = forms.offset + P[:, is_fixed] @ region.low[is_fixed]
        P = np.where(is_fixed, 0.0, P)
        return cls(region, P, offset, model.objective, understood, model.names or ())


def is_linear(model: Model[Vector]) -> bool:
    return model.terms is None and not model.disjunctions


def half_spaces(region: FeasibleSet) -> tuple[Array, Array]:
    """The bounds and then the rows, as a dense A x >= b."""
    axes, rows = np.eye(region.n), dense(region.A)
    b = np.concatenate([region.low, -region.high, region.row_low, -region.row_high])
    return np.vstack([axes, -axes, rows, -rows])[np.isfinite(b)], b[np.isfinite(b)]
