"""Minimise any quasi-concave function of y = P x + offset, or maximise a quasi-convex one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_map, parse_options
from bensonqc.api.reference import documented
from bensonqc.base.arrays import Array, MatrixLike
from bensonqc.base.errors import InputError
from bensonqc.base.options import require_flag
from bensonqc.geometry.cone import ConeLike, as_cone, stretched
from bensonqc.model.black_box import BlackBox
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import Composite
from bensonqc.plan.path import solve
from bensonqc.plan.table import METHODS
from bensonqc.results.result import Result


@documented(METHODS[Composite])
def minimize(
    f: Callable[[Array], Any],
    P: MatrixLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    cone: ConeLike = None,
    *,
    offset: ArrayLike | None = None,
    vectorized: bool = False,
    **keywords: Unpack[Keywords],
) -> Result:
    """Find the global minimum of f(P x + offset) subject to A x >= b, with a proof.

    The methods are those of Ciripoi, Löhne and Weißing, "A vector linear programming approach for
    certain global optimization problems".

    Parameters
    ----------
    f : callable
        Quasi-concave on the first outer approximation of the image (without a cone, its bounding
        box), or NaN or -∞ where it is not.
    $P
    $A
    cone : Cone, "orthant" or None, optional
        Directions of y along which f never decreases. They must bound the image, and make the
        search shorter.
    $offset
    $vectorized
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If f is plainly not quasi-concave, or the cone does not bound the image.

    Examples
    --------
    >>> result = minimize(lambda y: y[0] - y[1] ** 2, [[1, 1, -1], [1, 0, 1]], bounds=(-1, 1))
    >>> print(result.status, result.fun)
    optimal -5.0
    """
    return _solve(user_objective(f, vectorized, 1.0), P, A, b, cone, offset, keywords)


@documented(METHODS[Composite])
def maximize(
    f: Callable[[Array], Any],
    P: MatrixLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    cone: ConeLike = None,
    *,
    offset: ArrayLike | None = None,
    vectorized: bool = False,
    **keywords: Unpack[Keywords],
) -> Result:
    """Find the global maximum of a quasi-convex f(P x + offset): the mirror of `minimize`.

    Parameters
    ----------
    f : callable
        Quasi-convex on the first outer approximation of the image.
    $P
    $A
    cone : Cone, "orthant" or None, optional
        Directions of y along which f never decreases. They are not mirrored: the image must be
        bounded in them.
    $offset
    $vectorized
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If f is plainly not quasi-convex, or the image is unbounded.

    Examples
    --------
    >>> print(maximize(lambda y: y @ y, [[1, 2], [3, -1]], bounds=(0, 1)).fun)
    13.0
    """
    return _solve(user_objective(f, vectorized, -1.0), P, A, b, cone, offset, keywords)


def user_objective(f: Callable[[Array], Any], vectorized: bool, sign: float) -> BlackBox:
    if not callable(f):
        raise InputError(f"f must be a function of y, not {type(f).__name__}.")
    require_flag("vectorized", vectorized)
    return BlackBox(f, vectorized, sign, trusted=False)


def _solve(
    objective: BlackBox,
    P: MatrixLike,
    A: MatrixLike | None,
    b: ArrayLike | None,
    cone: ConeLike,
    offset: ArrayLike | None,
    keywords: Keywords,
) -> Result:
    forms, options = parse_map(P, offset), parse_options(minimize, keywords)
    region = FeasibleSet.parse(forms.n, A, b, keywords)
    # Where f never decreases along a direction, -f never does along its opposite.
    ordering = stretched(as_cone(cone, len(forms)), np.full(len(forms), objective.sign))
    return solve(Model(region, Composite(objective, forms, ordering), objective.sign), options)
