"""Broken lines under the user's own concave terms, which the kernel can evaluate."""

from dataclasses import replace

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.errors import AssumptionError
from bensonqc.base.tolerances import PLAIN_VIOLATION
from bensonqc.methods.image.concave_sum import ConcaveSum
from bensonqc.model.costs import PiecewiseLinear
from bensonqc.model.term_list import PythonTerm, TermList

_SHARES = np.union1d(np.linspace(0, 1, 33), 2 ** np.linspace(-20, 0, 121))
"""Of a range. Its best part is often a small one at its low end, where a term also bends most."""


def under(objective: ConcaveSum, exact_at: Array) -> ConcaveSum:
    """With chords in place of the user's terms. It is exact at each row of `exact_at`."""
    ranges = zip(objective.terms, objective.low, objective.high, exact_at.T, strict=True)
    lines = [
        _chords(term, np.clip(np.append(low + (high - low) * _SHARES, ys), low, high))
        if isinstance(term, PythonTerm)
        else term
        for term, low, high, ys in ranges
    ]
    return replace(objective, terms=TermList(lines))


def _chords(term: PythonTerm, ys: Array) -> PiecewiseLinear:
    ys = points = np.unique(ys)
    heights = values = term(ys)
    if len(ys) == 1:
        return PiecewiseLinear([ys[0], 2 * abs(ys[0]) + 1], [heights[0]] * 2)
    # Between close points rounding can make the slopes rise. Fewer chords lie no higher.
    while len(rising := np.flatnonzero(np.diff(np.diff(values) / np.diff(points)) > 0)):
        points, values = np.delete(points, rising + 1), np.delete(values, rising + 1)
    dents = np.interp(ys, points, values) - heights
    if dents.max() > PLAIN_VIOLATION * np.abs(heights).max():
        y = ys[np.argmax(dents)]
        raise AssumptionError(
            f"terms[{term.index}] is not concave: at y = {y:.12g} it lies below one of its chords. "
            "Write the objective for minimize_formula.",
            witness=y,
        )
    return PiecewiseLinear(points, values)
