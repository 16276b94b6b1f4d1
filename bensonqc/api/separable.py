"""A linear or convex quadratic cost plus concave terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_keywords, parse_map
from bensonqc.api.method_choice import METHODS
from bensonqc.base.arrays import MatrixLike, as_vector, show
from bensonqc.base.errors import AssumptionError, InputError
from bensonqc.methods.separable.driver import require_same_map, solve_separable
from bensonqc.model.term_list import PythonTerm, TermList
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.presolve.split import parse_hessian, split
from bensonqc.results.result import Result
from bensonqc.results.run import Run
from bensonqc.terms import Term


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

    Each term is concave over the range of its y: one of `bensonqc.terms`, or any function of
    one float. It may jump, or have an infinite slope, at an end of that range. Q is convex.

    >>> from bensonqc.terms import FixedCharge, Power
    >>> terms = [Power(6, 0.5), FixedCharge(5, 1)]
    >>> result = minimize_separable(terms, [[1, 0], [0, 1]], [[1, 1]], [9], bounds=(0, None))
    >>> print(result.status, result.fun, result.x)
    optimal 14.0 [0. 9.]
    """
    matrix, shift = parse_map(P, offset)
    q, n = matrix.shape
    term_list = _parse_terms(terms, q)
    costs = as_vector("c", 0 if c is None else c, n, "variable")
    hessian = None if Q is None else parse_hessian(Q, n)
    region, options = parse_keywords(n, A, b, keywords, METHODS)
    require_same_map(options.warm_start, matrix, shift)
    run = Run(options, region.describe())

    def search() -> None:
        R: Any = np.empty((0, n))
        linear, constant = costs, 0.0
        if hessian is not None:
            squares = split(hessian, region)
            if squares.down.shape[0]:
                direction = squares.concave_direction()
                raise AssumptionError(
                    f"Q must be convex, but curves down along {show(direction)}. Write each "
                    "concave square as a row of P with the term Power(-1, 2).",
                    witness=direction,
                )
            R, linear, constant = squares.up, costs + squares.linear, squares.constant
        solve_separable(
            run, SeparableProblem(region, term_list, matrix, shift, R, linear, constant)
        )

    return run.execute(search)


def _parse_terms(terms: object, q: int) -> TermList:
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
    return TermList([t if isinstance(t, Term) else PythonTerm(t, i) for i, t in enumerate(given)])
