"""Products of nonnegative affine factors, and norms."""

from __future__ import annotations

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_map, parse_options
from bensonqc.api.reference import documented
from bensonqc.base.arrays import Array, MatrixLike, as_vector
from bensonqc.base.errors import InputError
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import Multiplicative, NegatedNorm
from bensonqc.plan.path import solve
from bensonqc.plan.table import METHODS
from bensonqc.results.result import Result


@documented(METHODS[Multiplicative])
def minimize_product(
    P: MatrixLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    exponents: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Minimise ∏ yᵢ^exponentsᵢ, where y = P x + offset, subject to A x >= b, with a proof.

    The feasible set need not be bounded.

    Parameters
    ----------
    $P
    $A
    exponents : float or (q,) array_like, default 1
        Positive.
    $offset
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If a factor can be negative on the feasible set.

    Examples
    --------
    >>> rows, costs = [[1, 2], [3, 1]], [[1, 3], [4, 1]]
    >>> result = minimize_product(costs, rows, [4, 5], offset=1, bounds=(0, 6))
    >>> print(result.status, round(result.fun, 6), result.x.round(6))
    optimal 46.08 [1.2 1.4]
    """
    forms, options = parse_map(P, offset), parse_options(minimize_product, keywords)
    objective = Multiplicative.of(forms, _parse_exponents(exponents, len(forms)))
    return solve(Model(FeasibleSet.parse(forms.n, A, b, keywords), objective), options)


@documented(METHODS[NegatedNorm])
def maximize_norm(
    P: MatrixLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    offset: ArrayLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Maximise ‖P x + offset‖₂ subject to A x >= b, with a proof. `fun` is not the square.

    Parameters
    ----------
    $P
    $A
    $offset
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error

    Examples
    --------
    >>> rows = {"A_ub": [[1, 2], [3, 1], [-1, 1]], "b_ub": [10, 12, 4], "bounds": (0, None)}
    >>> result = maximize_norm([[1, 0], [0, 1]], offset=[-1, -2], **rows)
    >>> print(result.status, round(result.fun**2, 6), result.x)
    optimal 13.0 [4. 0.]
    """
    forms, options = parse_map(P, offset), parse_options(maximize_norm, keywords)
    region = FeasibleSet.parse(forms.n, A, b, keywords)
    return solve(Model(region, NegatedNorm.of(forms), sign=-1.0), options)


def _parse_exponents(exponents: object, q: int) -> Array:
    powers = as_vector("exponents", 1 if exponents is None else exponents, q, "row of P")
    if (powers <= 0).any():
        i = np.argmax(powers <= 0)
        raise InputError(
            f"exponents[{i}] is {powers[i]:g}, but each must be positive. Leave out a factor with "
            "the exponent 0; for a single ratio, use minimize_max_ratio."
        )
    return powers
