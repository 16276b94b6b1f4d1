"""Move an answer that rounding left just outside a root's domain into it."""

import numpy as np

from bensonqc.base.arrays import Array, Indices, dense
from bensonqc.base.tolerances import CANCELLATION, SOLVE_NOISE
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.terms import Terms

_MARGINS = CANCELLATION * np.array([0, 0, 0.125, 0.25, 0.5, 1])
"""Of the size of a form, tried in turn. Each costs its square root in the value."""


def inside_domains(terms: Terms, region: FeasibleSet, x: Array) -> Array:
    """Only the last digits of x change, and none of an integer or a 0."""
    forms, moved = np.flatnonzero(terms.has_end), x
    for margin in _MARGINS:
        y = _arguments(terms, forms, moved)
        if not (y < 0).any() or not np.isfinite(y).all():
            break
        outside = terms.forms[forms[y < 0]]
        slopes, reach = dense(outside.matrix), np.abs(x) * ~region.integer
        inward = slopes.sum(axis=0)
        reach[np.where(inward > 0, moved >= region.high, moved <= region.low)] = 0.0
        wanted = margin * outside.sizes(x) - y[y < 0]
        shares = np.linalg.lstsq(slopes * reach, wanted, rcond=None)[0]
        if np.abs(shares).max() > SOLVE_NOISE:
            break
        moved = np.clip(moved + shares * reach, region.low, region.high)
    return moved if (_arguments(terms, forms, moved) >= 0).all() else x


def _arguments(terms: Terms, forms: Indices, x: Array) -> Array:
    """As they come out in floating point, where `Terms.values` takes noise for 0."""
    inner = 0.0 if terms.nested is None else terms.nested @ terms.values(x)
    return np.asarray(terms.forms(x) + inner)[forms]
