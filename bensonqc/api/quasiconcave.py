"""Minimise any quasi-concave function of y = P x + offset, or maximise a quasi-convex one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_keywords, parse_map
from bensonqc.base.arrays import Array, MatrixLike
from bensonqc.base.errors import InputError
from bensonqc.base.options import require_flag
from bensonqc.geometry.cone import ConeLike, as_cone, stretched
from bensonqc.methods.qcp import METHODS, benson
from bensonqc.model.black_box import BlackBox
from bensonqc.oracles import make_oracle
from bensonqc.results.result import Result
from bensonqc.results.run import Run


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

    f must be quasi-concave on the first outer approximation of the image (without a cone, its
    bounding box), or NaN or -∞ where it is not. With `vectorized`, it maps a (k, q) array to k
    values. `cone` holds directions of y along which f never decreases; it must bound the image,
    and makes the search shorter. x is free unless `bounds` says otherwise.

    Further keywords state the feasible set (`A_ub`, `b_ub`, `A_eq`, `b_eq`, `bounds`,
    `constraints`, `integrality`) or are options (`method`, `rtol`, `time_limit`, `progress`, ...);
    docs/interface.md lists them all.

    The methods are those of Ciripoi, Löhne and Weißing, "A vector linear programming approach for
    certain global optimization problems".

    >>> result = minimize(lambda y: y[0] - y[1] ** 2, [[1, 1, -1], [1, 0, 1]], bounds=(-1, 1))
    >>> print(result.status, result.fun)
    optimal -5.0
    """
    return _solve(user_objective(f, vectorized, 1.0), P, A, b, cone, offset, keywords)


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
    """Find the global maximum of a quasi-convex f: the mirror of `minimize`.

    `cone` still holds directions along which f never decreases, and the image must be bounded
    in them.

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
    matrix, shift = parse_map(P, offset)
    q, n = matrix.shape
    region, options = parse_keywords(n, A, b, keywords, METHODS)
    # Where f never decreases along a direction, -f never does along its opposite.
    ordering = stretched(as_cone(cone, q), np.full(q, objective.sign))
    run = Run(options, region.describe(), sign=objective.sign)
    oracle = make_oracle(region, matrix, shift, run.budget, options.feasibility_tol)
    return run.execute(lambda: benson(run, oracle, objective, ordering))
