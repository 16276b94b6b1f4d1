"""A convex model with several objectives, in the form that the convex oracle takes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, dense
from bensonqc.base.errors import Refusal
from bensonqc.model.affine import Affine
from bensonqc.model.criteria import Criteria
from bensonqc.model.model import Model
from bensonqc.model.objectives import Vector
from bensonqc.presolve.convexity import convex_image
from bensonqc.presolve.vector import VectorProblem
from bensonqc.solvers.convex.problem import ConvexImage


@dataclass(frozen=True, eq=False)
class ConvexVector:
    """The entries of `image` are y without its offset, times `signs`, which makes each convex."""

    model: Model[Vector]
    image: ConvexImage
    signs: Array

    @classmethod
    def of(cls, model: Model[Vector]) -> Self:
        """Raises `Refusal`."""
        if model.region.integer.any():
            raise Refusal(None, "With integer variables, an image needs linear constraints.")
        objective, q = model.objective, len(model.objective.forms)
        signs = np.ones(q) if objective.signs is None else objective.signs
        criteria = Criteria.of(objective, model.terms)
        entries = [replace(criteria.combined(w), constant=0.0) for w in np.diag(signs)]
        return cls(model, convex_image(model, None, entries), signs)

    def problem(self, understood: str) -> VectorProblem:
        """Its P is only the linear part of y."""
        model, forms = self.model, self.model.objective.forms
        data = dense(forms.matrix), forms.offset, model.objective
        return VectorProblem(model.region, *data, understood, model.names or ())

    def within(self, reach: float) -> "ConvexVector":
        """With no variable beyond ±reach."""
        region = self.model.region
        low, high = np.maximum(region.low, -reach), np.minimum(region.high, reach)
        return self.of(replace(self.model, region=replace(region, low=low, high=high)))

    def as_linear(self) -> Model[Vector] | None:
        """With further variables, where all terms are made of linear pieces, as |x| is."""
        image, objective = self.image, self.model.objective
        if len(image.entries.squares) or len(image.cones):
            return None
        forms = image.entries.forms.times(self.signs)
        forms = Affine(forms.matrix, forms.offset + objective.forms.offset)
        linear = replace(objective, forms=forms, weights=None)
        return Model(image.lifted, linear, names=self.model.names)
