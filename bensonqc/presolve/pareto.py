"""A model with several objectives, as the search for its nondominated points takes it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, Mask, dense
from bensonqc.model.affine import Affine
from bensonqc.model.criteria import Criteria
from bensonqc.model.model import Model
from bensonqc.model.objectives import Vector
from bensonqc.presolve.steps import Definitions, step_of
from bensonqc.presolve.vector import is_linear


@dataclass(frozen=True, eq=False)
class ParetoProblem:
    """Minimise each z = `criteria`(x) over the constraints of `model`.

    z is y in `units`, without its constant and with its sign. Where it `has_step`, it is whole.
    """

    model: Model[Vector]
    criteria: Criteria
    units: Array
    has_step: Mask
    definitions: Definitions

    @classmethod
    def of(cls, model: Model[Vector]) -> Self:
        assert model.objective.signs is not None
        given = Criteria.of(model.objective, model.terms).times(model.objective.signs)
        definitions = Definitions.of(model.region)
        P = dense(definitions.substituted(given.forms).matrix)
        steps = np.array([step_of(row, model.region.integer) for row in P]) * given.is_linear
        has_step, units = steps > 0, np.where(steps > 0, steps, 1.0)
        P = np.where(has_step[:, None], np.round(P / units[:, None]), P)
        if is_linear(model):
            model = replace(model, region=definitions.without_slacks(model.region))
        criteria = replace(given, forms=Affine(P, np.zeros(len(P))))
        return cls(model, criteria, units, has_step, definitions)

    @property
    def is_continuous(self) -> Mask:
        """For each objective, whether it may move while the integers stay."""
        is_free = ~self.model.region.integer
        in_forms = dense(self.criteria.forms.matrix)[:, is_free].any(axis=1)
        return np.asarray(in_forms | (~self.criteria.is_linear & is_free.any()))

    def sizes(self, x: Array) -> Array:
        """Of the parts of z. An integer counts even at 0, since solvers let it stray from there."""
        idle = self.model.region.integer & (x == 0)
        return self.criteria.sizes(x) + self.criteria.forms.sizes(1.0 * idle)

    def highest(self) -> Array:
        """A bound on each z, from the bounds on the variables."""
        region = self.model.region
        (_, high), _ = self.criteria.forms.interval(region.low, region.high)
        return np.where(self.criteria.is_linear, high, np.inf)
