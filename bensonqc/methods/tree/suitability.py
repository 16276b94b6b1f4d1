"""Which models go to the tree, and which to the searches for concave costs."""

import numpy as np

from bensonqc.base.arrays import Matrix
from bensonqc.model.affine import Affine
from bensonqc.model.costs import FixedCharge, PiecewiseLinear
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.presolve.lifting import propagated
from bensonqc.presolve.presolved import Presolved

_FEW_TERMS, _FEW_CHARGES, _FEW_WITH_INTEGERS = 24, 10, 6
"""Up to so many concave terms, the search over a pool of cuts is faster."""
_LARGEST_MODEL, _MOST_ROWS = 6000, 1000
"""With more variables and rows, a pivot of HiGHS is so much cheaper that Python's nodes win."""
_FEW_PLANTS = 4


def is_small(model: Model[Expression]) -> bool:
    return model.region.n + model.region.m <= _LARGEST_MODEL and model.region.m <= _MOST_ROWS


def cuts_pay(model: Model[Expression], forms: Matrix) -> bool:
    """Not where each form sums its own share of many variables, as the plants of a network do.

    Few boxes are needed there, while cuts would have to trace the many facets of the linear part.
    """
    q, n = forms.shape[0], model.region.n
    is_network = (forms != 0).sum() <= 2 * n and model.objective.c.any() and q < n / 4
    return not (is_network and (q > _FEW_PLANTS or model.region.m > _MOST_ROWS))


def suits(presolved: Presolved) -> bool:
    """Whether the tree should take a model without terms of the user's own."""
    model = presolved.model
    region = model.region
    if not model.is_separable or (region.integer.any() and not presolved.separable.is_concave):
        return True
    problem = presolved.separable
    has_charges = any(isinstance(term, FixedCharge | PiecewiseLinear) for term in problem.terms)
    if not (is_small(model) or region.integer.any() or has_charges):
        return False
    if problem.q <= (
        _FEW_WITH_INTEGERS if region.integer.any() else _FEW_CHARGES if has_charges else _FEW_TERMS
    ):
        return False
    # A domain that may be left, or a ray, gets its error or its status from the other searches.
    box = propagated(region)
    (low, high), _ = Affine(problem.P, problem.offset).interval(box.low, box.high)
    with np.errstate(all="ignore"):
        return bool(np.isfinite(problem.terms(low)).all() and np.isfinite(high).all())
