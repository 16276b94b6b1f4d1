"""Differences of convex functions, and the minimum of one over a boundary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_map, parse_options
from bensonqc.api.constraints import Constraints
from bensonqc.api.reference import documented
from bensonqc.base.arrays import Array, MatrixLike
from bensonqc.base.errors import InputError
from bensonqc.base.options import require_choice
from bensonqc.functions import ConvexFunction, PolyhedralFunction, QuadraticFunction
from bensonqc.functions.base import ExplicitFunction
from bensonqc.methods.dc.conjugates import Convex
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.model import Model
from bensonqc.model.objectives import Difference, OnBoundary
from bensonqc.plan.path import solve
from bensonqc.plan.table import METHODS
from bensonqc.plan.whole_dc import solve_whole_dc
from bensonqc.results.result import Result


@documented(METHODS[Difference])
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

    These are Examples 1 and 2 of Ciripoi, Löhne and Weißing, "A vector linear programming approach
    for certain global optimization problems".

    Parameters
    ----------
    g : PolyhedralFunction, QuadraticFunction or ConvexFunction
        Convex.
    h : PolyhedralFunction or callable
        Convex. One of g and h must be polyhedral.
    $A
    form : {"auto", "direct", "conjugate"}, default "auto"
        "direct" needs a polyhedral g, and minimises r - h(x) over its epigraph. "conjugate" needs
        a polyhedral h, and solves the Toland-Singer dual, min h*(y) - g*(y).
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    $input_error
    AssumptionError
        If h is plainly not convex, or an `argmin` gives no minimiser.

    Examples
    --------
    >>> absolute = PolyhedralFunction.max_affine([[1], [-1]], 0)
    >>> result = minimize_dc(QuadraticFunction([[1]], [1]), 2 * absolute)
    >>> print(result.status, result.fun, result.x)
    optimal -4.5 [-3.]
    """
    require_choice("form", form, ["auto", "direct", "conjugate"])
    n, options = _check_functions(g, h, form), parse_options(minimize_dc, keywords)
    model = Model(_polyhedron(n, A, b, keywords), Difference(g, h, form))
    is_whole = isinstance(g, QuadraticFunction) and model.region.integer.any()
    return replace((solve_whole_dc if is_whole else solve)(model, options), y=None)


@documented(METHODS[OnBoundary])
def minimize_on_boundary(
    g: Convex,
    P: MatrixLike,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    offset: ArrayLike | None = None,
    **keywords: Unpack[Keywords],
) -> Result:
    """Find the global minimum of a convex g(y) over the boundary of a polytope.

    The polytope is the set of all y = P x + offset with A x >= b. One that is flat is all
    boundary. With g = |y|², this finds the largest ball around 0 that fits inside.

    Parameters
    ----------
    g : PolyhedralFunction, QuadraticFunction or ConvexFunction
        Convex.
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
    AssumptionError
        If the set of all y is unbounded.

    Examples
    --------
    >>> eye = [[1, 0], [0, 1]]
    >>> result = minimize_on_boundary(QuadraticFunction(eye), eye, bounds=(-2, 3))
    >>> print(result.status, result.fun)
    optimal 2.0
    """
    _require_convex_function(g)
    forms, options = parse_map(P, offset), parse_options(minimize_on_boundary, keywords)
    if isinstance(g, ExplicitFunction) and g.n != len(forms):
        raise InputError(
            f"g has {g.n} variables, but is a function of y, and P has {len(forms)} rows."
        )
    return solve(Model(_polyhedron(forms.n, A, b, keywords), OnBoundary(g, forms)), options)


def _polyhedron(n: int, A: object, b: object, keywords: Keywords) -> FeasibleSet:
    constraints = Constraints.parse(n, A, b, keywords)
    if not constraints.is_linear:
        raise InputError(
            "This call takes only linear constraints. With others, write the objective as a "
            "formula for minimize_formula."
        )
    return constraints.alone.region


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
    _require_convex_function(g)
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


def _require_convex_function(g: object) -> None:
    if not isinstance(g, PolyhedralFunction | QuadraticFunction | ConvexFunction):
        raise InputError(
            "g must be a PolyhedralFunction, a QuadraticFunction or a ConvexFunction, not "
            f"{type(g).__name__}. For any other convex g, write ConvexFunction(g, argmin), where "
            "argmin(w) minimises g plus the linear function with slope w."
        )
