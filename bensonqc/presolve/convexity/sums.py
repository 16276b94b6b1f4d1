"""The sums that a model is made of: its forms, its nonlinear rows and its objectives."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Indices, Sparse
from bensonqc.model.affine import Affine
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.model.terms import Terms
from bensonqc.presolve.convexity.intervals import Intervals, direction_of, entries_of
from bensonqc.presolve.convexity.quadratics import as_whole_squares


class Sum(NamedTuple):
    """factor · (the linear part number `part`) + constant + Σ weights[k] · term k."""

    part: int
    weights: dict[int, float]
    factor: float = 1.0
    constant: float = 0.0

    def times(self, factor: float) -> "Sum":
        weights = {k: factor * weight for k, weight in self.weights.items()}
        return Sum(self.part, weights, factor * self.factor, factor * self.constant)

    def plus(self, constant: float) -> "Sum":
        return self._replace(constant=self.constant + constant)


class Sums:
    """`linear` holds the linear part of each form, then of each row, then of each expression."""

    def __init__(self, model: Model[Any], expressions: Sequence[Expression]) -> None:
        n, self._rows, self._expressions = model.region.n, model.rows, expressions
        self.terms = model.terms or Terms.one_per_form([], Affine(np.empty((0, n)), np.empty(0)))
        parts = [self.terms.forms]
        if model.rows:
            parts.append(Affine(model.rows.linear, np.zeros(len(model.rows))))
        parts += [Affine(each.c[None], np.array([each.constant])) for each in expressions]
        stacked = Affine.stack(parts)
        self._matrix: Sparse = sparse.csr_array(stacked.matrix)
        self._matrix.eliminate_zeros()
        self.linear = Affine(self._matrix, stacked.offset)
        self.intervals = Intervals(model.region, self.terms)
        is_affine = self.intervals.is_affine[self.terms.arguments].all(axis=1)
        self.is_quadratic = (self.terms.is_product & is_affine).tolist()
        """For each term, whether it is a product of two affine forms."""
        self._multiples: dict[tuple[bytes, float], tuple[int, float]] = {}

    def first_multiple(self, i: int) -> tuple[int, float]:
        """Form i as a factor times a form, which is the same for all affine multiples of it."""
        if not self.intervals.is_affine[i]:
            return i, 1.0
        key, factor = direction_of(self.linear.matrix, i)
        first, unit = self._multiples.setdefault((key, self.linear.offset[i] / factor), (i, factor))
        return first, factor / unit

    def form(self, i: int) -> Sum:
        return Sum(i, _nonzero(entries_of(self.terms.nested, i)))

    def row(self, i: int) -> Sum:
        assert self._rows is not None
        return Sum(len(self.terms.forms) + i, _nonzero(entries_of(self._rows.weights, i)))

    def expression(self, i: int) -> Sum:
        """Without its Q."""
        weights = dict(enumerate(self._expressions[i].weights.tolist()))
        return Sum(len(self.linear) - len(self._expressions) + i, _nonzero(weights))

    def constant_of(self, total: Sum) -> float | None:
        """The part beside the terms, if that is a number."""
        starts = self._matrix.indptr
        if starts[total.part] < starts[total.part + 1]:
            return None
        return float(total.factor * self.linear.offset[total.part] + total.constant)

    def only_term(self, i: int) -> tuple[int, float] | None:
        """The term and its weight, if form i is no more than that."""
        form = self.form(i)
        is_one = len(form.weights) == 1 and self.constant_of(form) == 0
        return next(iter(form.weights.items())) if is_one else None

    def products(self, total: Sum) -> tuple[Indices, Array]:
        """The forms and the weights of its products of affine forms."""
        terms = [k for k in total.weights if self.is_quadratic[k]]
        return self.terms.arguments[terms], np.array([total.weights[k] for k in terms])

    def whole_squares(self, total: Sum) -> tuple[Affine, Affine] | None:
        """`up` and `down` such that it is ½‖up‖² − ½‖down‖², if it is a quadratic."""
        pairs, weights = self.products(total)
        if not 0 < len(pairs) == len(total.weights):
            return None
        rest = self.linear[[total.part]].times(total.factor)
        return as_whole_squares(
            self.linear, pairs, weights, Affine(rest.matrix, rest.offset + total.constant)
        )


def _nonzero(weights: dict[int, float]) -> dict[int, float]:
    return {k: weight for k, weight in weights.items() if weight}
