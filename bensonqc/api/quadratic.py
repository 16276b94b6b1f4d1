"""A quadratic of any inertia."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_options
from bensonqc.api.constraints import Constraints
from bensonqc.api.reference import documented
from bensonqc.base.arrays import MatrixLike, as_array, as_symmetric, as_vector
from bensonqc.base.errors import InputError
from bensonqc.model.objectives import Expression
from bensonqc.plan.path import solve
from bensonqc.plan.table import METHODS
from bensonqc.results.result import Result


@documented(METHODS[Expression])
def minimize_quadratic(
    Q: MatrixLike,
    c: ArrayLike | None = None,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    constant: float = 0.0,
    **keywords: Unpack[Keywords],
) -> Result:
    """Minimise ½xᵀQx + cᵀx + constant subject to A x >= b, with a proof.

    The work grows with the number of Q's negative eigenvalues.

    Parameters
    ----------
    Q : (n, n) array_like or sparse
        Of any inertia. Only its symmetric part counts.
    c : (n,) array_like, optional
        The linear part.
    $A
    constant : float, default 0
        Added to the objective.
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If the feasible set is unbounded in a way that leaves no bound to be proved.

    Examples
    --------
    >>> result = minimize_quadratic([[-2, 0], [0, 2]], [1, -1], bounds=(-1, 1))
    >>> print(result.status, round(result.fun, 6), result.x.round(6))
    optimal -2.25 [-1.   0.5]
    """
    return _solve(1.0, Q, c, A, b, constant, keywords)


@documented(METHODS[Expression])
def maximize_quadratic(
    Q: MatrixLike,
    c: ArrayLike | None = None,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    constant: float = 0.0,
    **keywords: Unpack[Keywords],
) -> Result:
    """Maximise ½xᵀQx + cᵀx + constant subject to A x >= b: the mirror of `minimize_quadratic`.

    Parameters
    ----------
    Q : (n, n) array_like or sparse
        Of any inertia. Only its symmetric part counts.
    c : (n,) array_like, optional
        The linear part.
    $A
    constant : float, default 0
        Added to the objective.
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If the feasible set is unbounded in a way that leaves no bound to be proved.

    Examples
    --------
    >>> print(maximize_quadratic([[2]], [-1], bounds=(-1, 1)).fun)
    2.0
    """
    return _solve(-1.0, Q, c, A, b, constant, keywords)


def _solve(
    sign: float, Q: object, c: object, A: object, b: object, constant: object, keywords: Keywords
) -> Result:
    options = parse_options(minimize_quadratic, keywords)
    objective = parse_quadratic(sign, Q, c, constant)
    constraints = Constraints.parse(len(objective.c), A, b, keywords)
    return replace(constraints.checked(solve(constraints.model(objective, sign), options)), y=None)


def parse_quadratic(sign: float, Q: object, c: object, constant: object) -> Expression:
    hessian = as_symmetric("Q", Q)
    n = hessian.shape[0]
    costs = as_vector("c", 0 if c is None else c, n, "variable")
    shift = as_array("constant", constant)
    if shift.size != 1:
        raise InputError(f"constant must be one number, but has shape {shift.shape}.")
    return Expression(sign * costs, sign * shift.item(), sign * hessian)
