"""A convex function that is known only through the user's code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.base.arrays import Array
from bensonqc.base.errors import InputError
from bensonqc.model.black_box import one_number
from bensonqc.storage import Stored


@dataclass(frozen=True)
class ConvexFunction(Stored):
    """Any convex function that you can minimise with a linear term added.

    `value(x)` is the function. `argmin(w)` returns a point that minimises value(x) + w · x over
    the feasible set of the problem; for a boundary problem, over the polytope of all y.

    Examples
    --------
    >>> g = ConvexFunction(lambda x: x @ x, lambda w: np.clip(-w / 2, -1, 1))  # Over a cube.
    >>> g([1, 2])
    5.0
    """

    value: Callable[[Array], Any]
    argmin: Callable[[Array], ArrayLike]

    def __post_init__(self) -> None:
        for name in ("value", "argmin"):
            if not callable(given := getattr(self, name)):
                raise InputError(f"{name} must be a function of one array, not {given!r}.")

    def __call__(self, x: ArrayLike) -> float:
        return one_number("value", self.value(np.array(x, dtype=float, ndmin=1)))
