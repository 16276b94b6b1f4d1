"""What in a model's data is likely behind a `numerical_error`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bensonqc.base.arrays import Matrix, compressed
from bensonqc.model.model import Model

_WIDE_RANGE = 1e7
_HUGE = 1e9


def likely_cause(model: Model[Any]) -> str:
    """A sentence on the most extreme of its numbers, or none if all are ordinary."""
    suspects = [*_wide_rows(model), *_huge_bounds(model)]
    return f" The likely cause is that {max(suspects)[1]}." if suspects else ""


def _wide_rows(model: Model[Any]) -> Iterator[tuple[float, str]]:
    for label, matrix in _matrices(model):
        rows = abs(compressed(matrix))
        rows.eliminate_zeros()
        if not len(filled := np.flatnonzero(np.diff(rows.indptr))):
            continue
        least, most = (f.reduceat(rows.data, rows.indptr[filled]) for f in (np.minimum, np.maximum))
        digits = np.log10(most) - np.log10(least)
        if digits.max() >= np.log10(_WIDE_RANGE):
            row = rows[[i := int(filled[np.argmax(digits)])]]
            low, high = (
                f"{row.data[k]:.2g} on {_name(model, row.indices[k])}"
                for k in (np.argmin(row.data), np.argmax(row.data))
            )
            yield digits.max(), f"the coefficients of {label.format(i)} range from {low} to {high}"


def _matrices(model: Model[Any]) -> Iterator[tuple[str, Matrix]]:
    yield "constraint {} (counting from 0)", model.region.A
    if model.expression is not None:
        yield "the objective", model.expression.c[None]
    if model.terms:
        yield "the argument of a term", model.terms.forms.matrix
    if (forms := getattr(model.objective, "forms", None)) is not None:
        yield "row {} of P", forms.matrix


def _huge_bounds(model: Model[Any]) -> Iterator[tuple[float, str]]:
    bounds = np.nan_to_num([model.region.low, model.region.high], posinf=0, neginf=0)
    if np.abs(bounds).max(initial=0.0) >= _HUGE:
        side, j = np.unravel_index(np.argmax(np.abs(bounds)), bounds.shape)
        bound = bounds[side, j]
        yield np.log10(abs(bound)), f"{_name(model, int(j))} has the huge bound {bound:.2g}"


def _name(model: Model[Any], j: int) -> str:
    return model.names[j] if model.names and j < len(model.names) else f"x[{j}]"
