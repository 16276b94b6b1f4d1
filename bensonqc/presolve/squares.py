"""Turn products of forms into sums of squares, where those relax better than McCormick's planes.

That is so for a convex block, which then needs no split, and for a dense one that curves down in
few directions.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import CANCELLATION
from bensonqc.model.box import Box
from bensonqc.model.elementary import Product
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.formula import Form, Formula, Scalar, Tape, dot
from bensonqc.presolve.lifting import propagated

_LARGEST_BLOCK = 600
_WELL_CONDITIONED = 1e-7
_DENSE = 3
"""The products per form from which a block is dense."""


class FormRanges:
    """What the linear rows say of a form."""

    def __init__(self, tape: Tape, region: FeasibleSet) -> None:
        self._tape, self._region = tape, region

    @cached_property
    def _box(self) -> Box:
        return propagated(self._region)

    def of(self, form: Form) -> tuple[float, float]:
        entries, low = form
        high, box = low, self._box
        for j, weight in entries:
            if j >= self._tape.n:
                return -np.inf, np.inf
            ends = sorted([weight * box.low[j], weight * box.high[j]])
            low, high = low + ends[0], high + ends[1]
        return low, high

    def is_binary(self, form: Form) -> bool:
        (entries, constant), region = form, self._region
        if len(entries) != 1 or constant or entries[0][1] != 1 or (j := entries[0][0]) >= region.n:
            return False
        return bool(region.integer[j] and region.low[j] >= 0 and region.high[j] <= 1)


def as_squares(total: Scalar, side: int, ranges: FormRanges) -> tuple[Scalar, float]:
    """The same sum, in which side · total is to be small, and the most that it can be off by."""
    if not isinstance(total, Formula):
        return total, 0.0
    tape, (entries, constant) = total.tape, total.form()
    weights, error = dict(entries), 0.0
    parts: list[Scalar] = []
    for columns, forms in _blocks(tape, weights):
        places = {form: i for i, form in enumerate(forms)}
        matrix = np.zeros((len(forms), len(forms)))
        for j in columns:
            _, first, second = tape.terms[j - tape.n]
            matrix[places[first], places[second]] += side * weights[j] / 2
        if found := _eigenvectors(matrix + matrix.T, forms, ranges):
            formulas = [tape.formula(form) for form in forms]
            for value, vector in zip(found.values, found.vectors, strict=True):
                parts.append(side * value * dot(vector, formulas) ** 2)
            # What the forms hold keeps its domain.
            parts += [0.0 * formula for formula in formulas]
            error += found.error
            for j in columns:
                del weights[j]
    return dot([1.0] * (1 + len(parts)), [Formula(tape, weights, constant), *parts]), error


def _blocks(tape: Tape, weights: dict[int, float]) -> Iterator[tuple[list[int], list[Form]]]:
    """The columns of the products that link a group of forms, and those forms."""
    from scipy.sparse.csgraph import connected_components

    terms = {j: tape.terms[j - tape.n] for j, weight in weights.items() if j >= tape.n and weight}
    pairs = {j: pair for j, (function, *pair) in terms.items() if isinstance(function, Product)}
    if not any(first == second for first, second in pairs.values()):
        return
    forms = list(dict.fromkeys(form for pair in pairs.values() for form in pair))
    places = {form: i for i, form in enumerate(forms)}
    ends = np.array([[places[form] for form in pair] for pair in pairs.values()]).T
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(ends)), shape=(len(forms),) * 2)
    labels, columns = connected_components(graph, directed=False)[1], np.array(list(pairs))
    sizes = np.bincount(labels)
    for label in np.flatnonzero((sizes > 1) & (sizes <= _LARGEST_BLOCK)):
        members = np.flatnonzero(labels == label).tolist()
        yield columns[labels[ends[0]] == label].tolist(), [forms[i] for i in members]


class _Eigenvectors(NamedTuple):
    values: Array
    vectors: Array
    error: float


def _eigenvectors(matrix: Array, forms: list[Form], ranges: FormRanges) -> _Eigenvectors | None:
    """None where the products are better, or what rounding does to the squares has no bound."""
    n, diagonal = len(matrix), np.abs(np.diag(matrix))
    if not diagonal.all():
        return None
    units = power_of_two(np.sqrt(diagonal))
    values, vectors = np.linalg.eigh(matrix / np.outer(units, units))
    largest = np.abs(values).max()
    noise = CANCELLATION * math.sqrt(n) * largest
    down = np.count_nonzero(values < -noise)
    if down and not (np.count_nonzero(matrix) > 2 * _DENSE * n and 3 * down <= n):
        return None
    error = 0.0
    if np.abs(values).min() < _WELL_CONDITIONED * largest:
        sizes = np.abs([ranges.of(form) for form in forms]).max(axis=1)
        error = 2 * noise * float(np.sum((sizes * units) ** 2))
    kept = np.abs(values) > noise
    vectors[np.abs(vectors) <= CANCELLATION] = 0.0
    return _Eigenvectors(values[kept], vectors.T[kept] * units, error) if error < np.inf else None
