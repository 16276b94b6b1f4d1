"""A linear or quadratic cost plus concave terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_map, parse_options
from bensonqc.api.constraints import Constraints
from bensonqc.api.own_terms import solve_with_own_terms
from bensonqc.api.reference import documented
from bensonqc.base.arrays import MatrixLike, as_symmetric, as_vector
from bensonqc.base.errors import InputError
from bensonqc.model.objectives import Expression
from bensonqc.model.term import Term
from bensonqc.model.term_list import PythonTerm
from bensonqc.model.terms import Terms
from bensonqc.plan.table import METHODS
from bensonqc.results.result import Result


@documented(METHODS[Expression])
def minimize_separable(
    terms: Iterable[Callable[[float], Any]],
    P: MatrixLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    offset: ArrayLike | None = None,
    c: ArrayLike | None = None,
    Q: MatrixLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Minimise ½xᵀQx + cᵀx + Σ termsᵢ(yᵢ), where y = P x + offset, subject to A x >= b.

    Parameters
    ----------
    terms : list of callable
        One per row of P, concave over the range of its y: one of `bensonqc.terms`, or any function
        of one float. It may jump, or have an infinite slope, at an end of that range. One
        that is a power or a logarithm is recognised, by a call with a symbol, and is as fast.
    $P
    $A
    $offset
    c : (n,) array_like, optional
        The linear part.
    Q : (n, n) array_like or sparse, optional
        The quadratic part, of any inertia.
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If a term is plainly not concave, or y can leave its domain.

    Examples
    --------
    >>> from bensonqc.terms import FixedCharge, Power
    >>> terms = [Power(6, 0.5), FixedCharge(5, 1)]
    >>> result = minimize_separable(terms, [[1, 0], [0, 1]], [[1, 1]], [9], bounds=(0, None))
    >>> print(result.status, result.fun, result.x)
    optimal 14.0 [0. 9.]
    """
    forms, options = parse_map(P, offset), parse_options(minimize_separable, keywords)
    q, n = forms.matrix.shape
    functions = Terms.one_per_form(_parse_terms(terms, q), forms)
    costs = as_vector("c", 0 if c is None else c, n, "variable")
    hessian = None if Q is None else as_symmetric("Q", Q, n)
    objective = Expression(costs, 0.0, hessian, np.ones(q))
    constraints = Constraints.parse(n, A, b, keywords)
    model = constraints.model(objective, terms=functions)
    result = constraints.checked(solve_with_own_terms(model, q, options))
    if result.x is not None and (result.y is None or len(result.y) != q):
        result.y = forms(result.x)
    return result


def _parse_terms(terms: object, q: int) -> list[Term]:
    if not isinstance(terms, Iterable) or isinstance(terms, str):
        raise InputError(
            f"terms must be a list with one function per row of P, not {terms!r}. For the same "
            f"term on every row, write [term] * {q}."
        )
    given = list(terms)
    if len(given) != q:
        raise InputError(f"terms has {len(given)} entries and P has {q} rows; give one per row.")
    for i, term in enumerate(given):
        if not callable(term) or (isinstance(term, type) and issubclass(term, Term)):
            raise InputError(
                f"terms[{i}] must be a function of one number, such as "
                f"bensonqc.terms.Power(1, 0.5), not {term!r}."
            )
    return [t if isinstance(t, Term) else PythonTerm(t, i) for i, t in enumerate(given)]
