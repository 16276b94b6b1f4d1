"""Minimise a difference of convex functions, of which one is polyhedral."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_keywords
from bensonqc.base.arrays import Array, MatrixLike
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options, require_choice
from bensonqc.functions import ConvexFunction, PolyhedralFunction, QuadraticFunction
from bensonqc.functions.base import ExplicitFunction
from bensonqc.functions.convex import one_number
from bensonqc.methods.dc.conjugate_form import ConjugateForm, count_pieces
from bensonqc.methods.dc.conjugates import Convex
from bensonqc.methods.dc.direct_form import solve_directly
from bensonqc.methods.dc.problem import Difference
from bensonqc.methods.qcp import METHODS, check_options
from bensonqc.results.result import Result
from bensonqc.results.run import Run
from bensonqc.results.source import Statement

_FEW_PIECES = 32
"""So many convex problems cost less than the set-up of a Benson method."""


def minimize_dc(
    g: Convex,
    h: Convex | Callable[[Array], Any],
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    form: str = "auto",
    **keywords: Unpack[Keywords],
) -> Result:
    """Find the global minimum of g(x) - h(x) subject to A x >= b, for convex g and h.

    The `form` "direct" needs a polyhedral g, and minimises r - h(x) over its epigraph; h may
    then be any convex callable. "conjugate" needs a polyhedral h, and solves the Toland-Singer
    dual, min h*(y) - g*(y). These are Examples 1 and 2 of Ciripoi, Löhne and Weißing, "A vector
    linear programming approach for certain global optimization problems".

    >>> absolute = PolyhedralFunction.max_affine([[1], [-1]], 0)
    >>> result = minimize_dc(QuadraticFunction([[1]], [1]), 2 * absolute)
    >>> print(result.status, result.fun, result.x)
    optimal -4.5 [-3.]
    """
    require_choice("form", form, ["auto", "direct", "conjugate"])
    n = _check_functions(g, h, form)
    region, options = parse_keywords(n, A, b, keywords, [*METHODS, "pieces"])
    check_reduced_options(options)
    if region.integer.any() and isinstance(g, QuadraticFunction):
        raise InputError(
            "integrality cannot be used with a quadratic g, whose optimum need not be a vertex "
            "of the integer hull. Use a polyhedral g, or a ConvexFunction whose argmin keeps "
            "x whole."
        )
    run = Run(options, region.describe())
    run.statement = Statement(region, partial(_difference, g, h))
    result = run.execute(lambda: _solve(Difference(run, g, h, region), form))
    result.y = None
    return result


def _difference(g: Convex, h: Callable[[Array], Any], x: Array) -> float:
    return float(g(x) - one_number("h", h(x)))


def check_reduced_options(options: Options) -> None:
    check_options(options)
    options.forbid(
        "direction", "certify", "warm_start", because="the search runs in a reformulation"
    )


def _solve(problem: Difference, form: str) -> None:
    run = problem.run
    if run.method == "auto":
        run.method = "pieces" if form != "direct" and _has_few_pieces(problem) else "pruned"
    if run.method == "pieces":
        if form == "direct" or not count_pieces(problem.core):
            raise InputError(
                'method="pieces" needs the conjugate form, and an h that is a sum of '
                "PolyhedralFunction.max_affine terms. Leave it out."
            )
        run.options.forbid("trace", "enumerator", because="it belongs to the Benson methods")
    problem.offer_x0()
    if run.method == "pieces":
        ConjugateForm(problem).try_each_piece()
    elif form == "direct" or (form == "auto" and _direct_is_cheaper(problem)):
        solve_directly(problem)
    else:
        ConjugateForm(problem).solve()


def _has_few_pieces(problem: Difference) -> bool:
    """A Benson method solves as many convex problems just for the corners of its first box."""
    if any(map(problem.run.options.is_set, ["trace", "enumerator"])):
        return False
    return 0 < count_pieces(problem.core) <= _FEW_PIECES + 2 ** len(problem.basis)


def _direct_is_cheaper(problem: Difference) -> bool:
    """The conjugate form solves an LP or a MILP at each vertex; the direct one evaluates h."""
    if not isinstance(problem.g, PolyhedralFunction):
        return False
    h = problem.h
    needs_lp = isinstance(h, PolyhedralFunction) and not h.maxima
    return not needs_lp or bool(problem.region.integer.any())


def _check_functions(g: object, h: object, form: str) -> int:
    """The number of variables."""
    if not callable(h):
        raise InputError(f"h must be a convex function, not {type(h).__name__}.")
    polyhedral = [f for f in (g, h) if isinstance(f, PolyhedralFunction)]
    if not polyhedral:
        raise InputError(
            "Neither g nor h is a PolyhedralFunction, and one must be. For a difference of two "
            "quadratics, use minimize_quadratic; for a local method, bensonqc.cvx."
        )
    require_convex_function(g)
    for needs, name, function in [("direct", "g", g), ("conjugate", "h", h)]:
        if form == needs and not isinstance(function, PolyhedralFunction):
            raise InputError(
                f'form="{form}" needs {name} to be a PolyhedralFunction, and it is not. Leave '
                "form out."
            )
    if isinstance(g, ExplicitFunction) and isinstance(h, ExplicitFunction) and g.n != h.n:
        raise InputError(f"g has {g.n} variables and h has {h.n}; they must have the same.")
    if isinstance(h, PolyhedralFunction) and h.is_infinite_everywhere():
        raise InputError(
            "h is +∞ everywhere: no point satisfies the rows of its epigraph. Check that they "
            "mean A (x, r, u) >= b."
        )
    return polyhedral[0].n


def require_convex_function(g: object) -> None:
    if not isinstance(g, PolyhedralFunction | QuadraticFunction | ConvexFunction):
        raise InputError(
            "g must be a PolyhedralFunction, a QuadraticFunction or a ConvexFunction, not "
            f"{type(g).__name__}. For any other convex g, write ConvexFunction(g, argmin), where "
            "argmin(w) minimises g plus the linear function with slope w."
        )
