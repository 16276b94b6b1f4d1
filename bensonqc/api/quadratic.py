"""A quadratic of any inertia, as a convex part less a sum of squares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.api.arguments import Keywords, parse_keywords
from bensonqc.api.method_choice import METHODS
from bensonqc.base.arrays import Array, Matrix, MatrixLike, as_array, as_vector, fastest_form
from bensonqc.base.errors import InputError, Status
from bensonqc.base.options import Options
from bensonqc.methods.separable.driver import solve_separable
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.model.term_list import TermList
from bensonqc.oracles.base import Point
from bensonqc.presolve.bilinear import with_products
from bensonqc.presolve.origin import expand_at, far_origin, moved_options, moved_region
from bensonqc.presolve.separable import SeparableProblem
from bensonqc.presolve.split import parse_hessian, split
from bensonqc.presolve.sublevel import sublevel_box
from bensonqc.results.result import Result
from bensonqc.results.run import Run
from bensonqc.results.source import Statement
from bensonqc.terms import Power


def minimize_quadratic(
    Q: MatrixLike,
    c: ArrayLike | None = None,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    constant: float = 0.0,
    **keywords: Unpack[Keywords],
) -> Result:
    """Minimise ½xᵀQx + cᵀx + constant subject to A x >= b.

    Q may have any inertia, and only its symmetric part counts. The work grows with the number of
    its negative eigenvalues. Integer variables need a concave or linear objective.

    >>> result = minimize_quadratic([[-2, 0], [0, 2]], [1, -1], bounds=(-1, 1))
    >>> print(result.status, round(result.fun, 6), result.x.round(6))
    optimal -2.25 [-1.   0.5]
    """
    return _solve(1.0, Q, c, A, b, constant, keywords)


def maximize_quadratic(
    Q: MatrixLike,
    c: ArrayLike | None = None,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    constant: float = 0.0,
    **keywords: Unpack[Keywords],
) -> Result:
    """Maximise ½xᵀQx + cᵀx + constant subject to A x >= b: the mirror of `minimize_quadratic`."""
    return _solve(-1.0, Q, c, A, b, constant, keywords)


@dataclass(frozen=True, eq=False)
class QuadraticProblem(SeparableProblem):
    """The squares give the bounds, while points are valued by the user's own Q, c and constant."""

    given: tuple[Matrix, Array, float]

    @classmethod
    def of(cls, Q: Matrix, c: Array, constant: float, region: FeasibleSet) -> QuadraticProblem:
        squares = split(Q, region)
        q = squares.down.shape[0]
        return cls(
            region,
            TermList([Power(-0.5, 2)] * q),
            squares.down,
            np.zeros(q),
            squares.up,
            c + squares.linear,
            constant + squares.constant,
            (fastest_form(Q), c, constant),
        )

    def other_form(self) -> SeparableProblem | None:
        return with_products(self, *self.given)

    def below(self, level: float) -> tuple[float, FeasibleSet]:
        return sublevel_box(*self.given, self.region, level)

    @cached_property
    def _abs_Q(self) -> Matrix:
        return abs(self.given[0])

    def value(self, point: Point) -> float:
        Q, c, constant = self.given
        return float(point.x @ (Q @ point.x / 2 + c) + constant)

    def size(self, point: Point) -> float:
        x = np.abs(point.x)
        return max(super().size(point), float(x @ (self._abs_Q @ x) / 2))


def _solve(
    sign: float, Q: object, c: object, A: object, b: object, constant: object, keywords: Keywords
) -> Result:
    hessian = parse_hessian(Q)
    n = hessian.shape[0]
    costs = as_vector("c", 0 if c is None else c, n, "variable")
    shift = as_array("constant", constant)
    if shift.size != 1:
        raise InputError(f"constant must be one number, but has shape {shift.shape}.")
    region, options = parse_keywords(n, A, b, keywords, METHODS)
    given = sign * hessian, sign * costs, sign * shift.item()
    # A certificate speaks of the user's own variables.
    if not options.certify and (origin := far_origin(hessian, region)).any():
        result = _solve_around(origin, sign, given, region, options)
        # The rounding of the rows' sides is larger beside the moved x, and may empty a thin set.
        if result.x is not None or result.status not in (Status.INFEASIBLE, Status.NUMERICAL_ERROR):
            return result
    run = Run(options, region.describe(), sign=sign)
    result = run.execute(lambda: solve_separable(run, QuadraticProblem.of(*given, region)))
    return replace(result, y=None)


def _solve_around(
    origin: Array,
    sign: float,
    given: tuple[Matrix, Array, float],
    region: FeasibleSet,
    options: Options,
) -> Result:
    """Solve for x - origin."""

    def restore(point: Point) -> Point:
        return Point(np.clip(point.x + origin, region.low, region.high), point.y)

    run = Run(moved_options(options, origin), region.describe(), sign=sign, restore=restore)
    moved = given[0], *expand_at(origin, *given), moved_region(region, origin)
    result = run.execute(lambda: solve_separable(run, QuadraticProblem.of(*moved)))
    statement = Statement(region, partial(_exact_value, sign, given))
    return replace(result, y=None, statement=statement, source=None)


def _exact_value(sign: float, given: tuple[Matrix, Array, float], x: Array) -> float:
    return sign * expand_at(x, *given)[1]
