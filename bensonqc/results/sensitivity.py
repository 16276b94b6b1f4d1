"""How a model's terms respond to its variables, from their values alone."""

from typing import Any

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Sparse, dense
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.model.term import PairTerm
from bensonqc.model.term_list import PythonTerm
from bensonqc.model.terms import Terms

_STEP = 1e-6
"""Of a central difference, relative to the size of the argument."""


def row_sizes(model: Model[Any], x: Array, t: Array, scales: Array) -> Array:
    """Σ|terms| + Σ|∂row/∂xⱼ| · scalesⱼ for each nonlinear row. An infinite slope adds nothing."""
    rows, terms = model.rows, model.terms
    assert rows is not None
    assert terms is not None
    slopes = _slopes(terms, x, t)
    slopes.data[~np.isfinite(slopes.data)] = 0.0
    # The chain rule, from the rows inwards.
    gradients, outer = sparse.csr_array(rows.linear), sparse.csr_array(rows.weights)
    while outer.nnz:
        by_form = outer @ slopes
        gradients = gradients + by_form @ sparse.csr_array(terms.forms.matrix)
        outer = by_form @ _nested(terms)
    parts = abs(rows.linear) @ np.abs(x) + abs(rows.weights) @ np.abs(t)
    return dense(parts + abs(gradients) @ scales)


def carried_size(model: Model[Expression], x: Array) -> float:
    """What the objective changes by if every number on the way to it changes by all of itself.

    It is NaN where a slope is infinite.
    """
    objective, terms = model.objective, model.terms
    size = abs(objective.constant) + np.abs(objective.c) @ np.abs(x)
    if terms:
        t, linear, nested = terms.values(x), terms.forms.sizes(x), abs(_nested(terms))
        slopes, carried = abs(_slopes(terms, x, t)), np.abs(t)
        for _ in range(terms.depths.max() + 1):
            carried = np.abs(t) + slopes @ (linear + nested @ carried)
        size += np.abs(objective.weights) @ carried
    return float(size)


def _nested(terms: Terms) -> Sparse:
    return (
        sparse.csr_array((len(terms.forms), len(terms))) if terms.nested is None else terms.nested
    )


def _slopes(terms: Terms, x: Array, t: Array) -> Sparse:
    """Of each term in each form: NaN at an end of the term's domain."""
    y = (terms.forms(x) + _nested(terms) @ t)[terms.arguments]
    steps, slopes = _STEP * np.where(y == 0, _STEP, np.abs(y)), np.zeros_like(y)
    functions = np.array(terms.functions)
    # The user's own terms are in no row, and may raise outside their range.
    for function in {f for f in terms.functions if not isinstance(f, PythonTerm)}:
        own = functions == function
        for i in range(2 if isinstance(function, PairTerm) else 1):
            step = steps[own] * np.eye(2)[i]
            with np.errstate(all="ignore"):
                up, down = (
                    function.evaluate(*at.T)
                    if isinstance(function, PairTerm)
                    else function(at[:, 0])
                    for at in (y[own] + step, y[own] - step)
                )
                slopes[own, i] = (up - down) / (2 * step[:, i])
    places = np.arange(len(terms)).repeat(2), terms.arguments.ravel()
    return sparse.csr_array((slopes.ravel(), places), shape=(len(terms), len(terms.forms)))
