"""Invert the monotone functions of one number."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.hyperbolic import atanh
from cvxpy.atoms.elementwise.trig import tan

from bensonqc.base.arrays import Array
from bensonqc.cvx.versions import Huber

_SIGN_BIT = np.int64(np.iinfo(np.int64).min)


def is_even(atom: Any) -> bool:
    """Whether it is an increasing function of its argument's absolute value."""
    if isinstance(atom, cp.atoms.Power):
        return bool(atom.p.value > 1 and not atom._domain())
    return isinstance(atom, cp.abs | Huber)


def interval(atom: Any) -> tuple[float, float]:
    """The domain of a monotone atom, or the right half of an even one's."""
    special = {cp.log1p: (-1, np.inf), atanh: (-1, 1), tan: (-np.pi / 2, np.pi / 2)}
    return special.get(type(atom), (0.0 if atom._domain() or is_even(atom) else -np.inf, np.inf))


def last_admitted(admits: Callable[[Array], Any], low: Array, high: Array) -> Array:
    """The largest number from `low` to `high` that is admitted, if those below it are too.

    It bisects on the rank of the floating-point numbers, so 64 steps find it exactly.
    """
    below, above = _rank(low.view(np.int64)), _rank(high.view(np.int64))
    for _ in range(64):
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        admitted = admits(_rank(middle).view(np.float64))
        below, above = np.where(admitted, middle, below), np.where(admitted, above, middle)
    return np.asarray(_rank(below).view(np.float64))


def _rank(bits: Any) -> Any:
    """Maps the bits of floats to integers in the same order, and back."""
    return np.where(bits < 0, np.subtract(_SIGN_BIT, np.minimum(bits, -1)), bits)
