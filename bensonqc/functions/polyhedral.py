"""Convex functions whose epigraph is a polyhedron."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.base.arrays import Array, Indices, MatrixLike, as_matrix, as_vector, dense
from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError, Status, Stop
from bensonqc.base.options import Options, require_number
from bensonqc.functions.base import ExplicitFunction
from bensonqc.functions.programs import Program, continuous
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Unbounded
from bensonqc.storage import Stored


class Maximum(NamedTuple):
    """The largest entry of slopes x + intercepts."""

    slopes: Array
    intercepts: Array


@dataclass(frozen=True, eq=False, repr=False)
class PolyhedralFunction(ExplicitFunction, Stored):
    """A convex piecewise linear function, which may be +∞ outside a polyhedron.

    Build one with `max_affine` or `from_epigraph`, and others from it with `+`, a positive
    factor and `conjugate`.

    Examples
    --------
    >>> absolute = PolyhedralFunction.max_affine([[1], [-1]], 0)
    >>> (3 * absolute + 1)([-2]), absolute.conjugate()([2])
    (7.0, inf)
    """

    program: Program
    maxima: tuple[Maximum, ...] = ()
    """Where known, the function is the sum of these, and its values need no LP."""

    __array_ufunc__ = None  # So that a NumPy number on the left leaves `*` and `+` to us.

    @classmethod
    def max_affine(cls, slopes: MatrixLike, intercepts: ArrayLike = 0.0) -> Self:
        """x ↦ maxᵢ slopesᵢ · x + interceptsᵢ, with one row of `slopes` per piece."""
        rows = dense(as_matrix("slopes", slopes))
        if not rows.size:
            raise InputError(f"slopes has shape {rows.shape}; give it one row per affine piece.")
        levels = as_vector("intercepts", intercepts, len(rows), "row of slopes")
        # Relative to the first piece, so that the rows show which directions are not linear.
        region = continuous(np.column_stack([rows[0] - rows, np.ones(len(rows))]), levels)
        return cls(
            Program(rows.shape[1], region, np.append(rows[0], 1.0)), (Maximum(rows, levels),)
        )

    @classmethod
    def from_epigraph(cls, A: MatrixLike, b: ArrayLike, n: int) -> Self:
        """x ↦ the least r for which some u has A (x, r, u) >= b, where x has n entries."""
        require_number("n", n, 1, np.inf, whole=True)
        rows = as_matrix("A", A)
        if rows.shape[1] <= n:
            raise InputError(
                f"A has {rows.shape[1]} columns, but needs {n} for x, then one for r, and then "
                "any number for u."
            )
        region = continuous(rows, as_vector("b", b, rows.shape[0], "row of A"))
        function = cls(Program(int(n), region, np.eye(1, region.n, n)[0]))
        if function._has_no_floor():
            raise InputError(
                "A (x, r, u) >= b lets r fall without end, so the function would be -∞. Check "
                f"that the rows mean >=, and that r is column {n}, counted from 0."
            )
        return function

    def conjugate(self) -> "PolyhedralFunction":
        """y ↦ sup y · x - f(x)."""
        if self.is_infinite_everywhere():
            raise InputError(
                "The function is +∞ everywhere, so it has no conjugate: no point satisfies the "
                "rows of its epigraph. Check that they mean A (x, r, u) >= b."
            )
        return PolyhedralFunction(self.program.conjugate())

    def __add__(self, other: "PolyhedralFunction | float") -> "PolyhedralFunction":
        if isinstance(other, Real):
            other = self.max_affine(np.zeros((1, self.n)), other)
        if not isinstance(other, PolyhedralFunction):
            return NotImplemented
        if other.n != self.n:
            raise InputError(
                f"A function of {self.n} variables cannot be added to one of {other.n}. Give "
                "both a column for every variable."
            )
        maxima = self.maxima + other.maxima if self.maxima and other.maxima else ()
        return PolyhedralFunction(self.program.plus(other.program), maxima)

    def __mul__(self, factor: float) -> "PolyhedralFunction":
        if not isinstance(factor, Real):
            return NotImplemented
        if not 0 < (size := float(factor)) < np.inf:
            raise InputError(
                f"The factor of a convex function must be positive and finite, not {factor}. To "
                "subtract a function, pass it to minimize_dc as h."
            )
        maxima = tuple(Maximum(size * slopes, size * levels) for slopes, levels in self.maxima)
        return PolyhedralFunction(replace(self.program, costs=size * self.program.costs), maxima)

    __radd__, __rmul__ = __add__, __mul__

    def _fields(self) -> dict[str, Any]:
        return {"program": self.program, "maxima": tuple(map(tuple, self.maxima))}

    def __repr__(self) -> str:
        return f"<PolyhedralFunction of {self.n} variables, with {self.program.region.m} rows>"

    @property
    def n(self) -> int:
        return self.program.n

    @property
    def linear(self) -> Array:
        return self.program.costs[: self.n]

    @property
    def forms(self) -> Array:
        return dense(self.program.region.A[:, : self.n])

    def values(self, points: Array, budget: Budget) -> Array:
        if not self.maxima:
            return self.program.values(points, budget)
        terms = [(points @ slopes.T + levels).max(axis=1) for slopes, levels in self.maxima]
        return np.asarray(np.sum(terms, axis=0))

    def slope_at_infinity(self, direction: Array, budget: Budget) -> float:
        if not self.maxima:
            return float(self.program.at_infinity().values(direction[None], budget)[0])
        return float(sum((slopes @ direction).max() for slopes, _ in self.maxima))

    def restricted(self, columns: Indices) -> Self:
        maxima = tuple(Maximum(slopes[:, columns], levels) for slopes, levels in self.maxima)
        return type(self)(self.program.restricted(columns), maxima)

    def magnitude(self, x: Array) -> float:
        if not self.maxima:
            return super().magnitude(x)
        active = [slopes[np.argmax(slopes @ x + levels)] for slopes, levels in self.maxima]
        return float(np.sum(np.abs(active) @ np.abs(x)))

    def is_infinite_everywhere(self) -> bool:
        return not self.maxima and _least(self.program.region, 0 * self.program.costs) == np.inf

    def _has_no_floor(self) -> bool:
        vertical = self.program.at_infinity().restricted(np.arange(0))
        return _least(vertical.region, vertical.costs) == -np.inf


def _least(region: FeasibleSet, costs: Array) -> float:
    budget = Budget(Options())
    oracle = make_oracle(region, costs[None], np.zeros(1), budget, Options.feasibility_tol)
    try:
        return oracle.support(np.ones(1)).cut.rhs
    except Unbounded:
        return -np.inf
    except Stop as stop:
        if stop.status is Status.INFEASIBLE:
            return np.inf
        raise ArithmeticError(stop.message) from None
