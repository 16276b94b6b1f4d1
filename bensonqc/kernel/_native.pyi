"""Types of the compiled module. An enumerator's rows and points are as halfspace.hpp describes."""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import TypeAlias

from bensonqc.base.arrays import Array, Indices

_Poll: TypeAlias = Callable[[int], object]

class NumericalError(ArithmeticError): ...

def maximal_sets(starts: Indices, members: Indices, /) -> Indices: ...
def edges(starts: Indices, members: Indices, dimension: int, /) -> Indices: ...

class EdgeGraph:
    def __init__(self, rows: Array, tolerance: float, poll: _Poll, /) -> None: ...
    def cut(self, row: Array, start: int, poll: _Poll, /) -> tuple[Indices, Indices]: ...
    def ids(self) -> Indices: ...
    def points(self, ids: Indices, /) -> Array: ...
    def active_sets(self) -> tuple[Indices, Indices]: ...
    def bytes(self) -> int: ...

class ActiveSet:
    """min costs · x + ½xᵀ hessian x for low <= (x, A x) <= high, from a feasible start."""

    def __init__(self, hessian: Array, A: Array, low: Array, high: Array, start: Array) -> None: ...
    def minimize(self, costs: Array, poll: _Poll) -> tuple[Array, Array, Array] | None:
        """x, and for each bound and row its multiplier and its side: 1 if low, -1 if high."""

def snap(x: Array, low: Array, high: Array, noise: float, /) -> Array: ...
def snap_each(x: Array, low: Array, high: Array, noises: Array, /) -> Array: ...
def without_noise(values: Array, share: float, /) -> Array: ...
def usable_multipliers(duals: Array, row_low: Array, row_high: Array, /) -> Array: ...

class RowChecks:
    @staticmethod
    def of_dense(A: Array, rounding: float, noise: float, /) -> RowChecks: ...
    @staticmethod
    def of_sparse(
        starts: Indices, columns: Indices, values: Array, n: int, rounding: float, noise: float, /
    ) -> RowChecks: ...
    def holds(self, x: Array, row_low: Array, row_high: Array, tolerance: float, /) -> bool: ...
    def reduced_costs(
        self, costs: Array, sizes: Array, multipliers: Array, low: Array, high: Array, /
    ) -> Array: ...
    def gap(
        self,
        costs: Array,
        sizes: Array,
        multipliers: Array,
        low: Array,
        high: Array,
        row_low: Array,
        row_high: Array,
        x: Array,
        /,
    ) -> float: ...

class Simplex:
    def __init__(
        self,
        starts: Indices,
        columns: Indices,
        values: Array,
        low: Array,
        high: Array,
        rounding: float,
        noise: float,
        feasibility: float,
        /,
    ) -> None: ...
    @staticmethod
    def of_dense(
        A: Array, low: Array, high: Array, rounding: float, noise: float, feasibility: float, /
    ) -> Simplex: ...
    def inherit(self, old: Simplex, /) -> None: ...
    def solve_one(
        self,
        costs: Array,
        sizes: Array,
        low: Array,
        high: Array,
        row_low: Array,
        row_high: Array,
        largest_basis: int,
        poll: _Poll,
        /,
    ) -> tuple[int, Array, Array]: ...
    def restart(self, x: Array, basic: Indices, /) -> bool: ...
    def solve(
        self, costs: Array, sizes: Array, levels: Array, tie_costs: Array, poll: _Poll, /
    ) -> tuple[Array, Array]: ...
    def work(self) -> int: ...

class BetterVertices:
    def __init__(self, rows: Array, tolerance: float, /) -> None: ...
    def cut(self, row: Array, poll: _Poll, /) -> Array: ...
    def add(self, points: Array, values: Array, poll: _Poll, /) -> None: ...
    def prune(self, cutoff: float, /) -> float: ...
    def lowest(self) -> tuple[Array, float]: ...
    def drop_lowest(self) -> None: ...
    def __len__(self) -> int: ...
    def bytes(self) -> int: ...

class Shape(Enum):
    SQUARE = 0
    LOG = 1
    POWER = 2
    CHARGE = 3
    PIECES = 4

class Term:
    """slope · y + scale · shape(y) as a function of z, where y = origin + unit · z."""

    def __init__(
        self,
        shape: Shape,
        origin: float,
        unit: float,
        scale: float,
        slope: float = 0.0,
        exponent: float = 0.0,
        points: Sequence[float] = (),
        values: Sequence[float] = (),
    ) -> None: ...

class BoxSearch:
    """Looks through boxes for a z within the cuts at which the terms sum to less than `cutoff`."""

    def __init__(self, terms: Sequence[Term], cutoff: float) -> None: ...
    def add_cuts(self, cuts: Array) -> None:
        """Each row is (normal, rhs) for normal · z >= rhs, with a normal of length 1."""
    def add_boxes(self, boxes: Array) -> None:
        """Each row is (bound, low, high)."""
    def take_boxes(self, most: int) -> Array:
        """Remove and return open boxes, lowest bound first."""
    def lower_cutoff(self, cutoff: float) -> None: ...
    def advance(self, nodes: int, poll: _Poll) -> bool:
        """Close or split up to `nodes` boxes. True if it paused because `point` is such a z."""
    def point(self) -> Array: ...
    @property
    def point_value(self) -> float: ...
    @property
    def cutoff(self) -> float: ...
    @property
    def bound(self) -> float:
        """No point of the boxes that were added, and not taken, is below this."""
    @property
    def open_boxes(self) -> int: ...
    @property
    def bytes(self) -> int: ...
    @property
    def nodes(self) -> int: ...

_Judge: TypeAlias = Callable[[Array, float, float, float], object]
_Plane: TypeAlias = tuple[float, float, float]

class Tree:
    """The branch and bound of tree/tree.hpp, on a problem as tree/problem.hpp describes it."""

    def __init__(
        self,
        variables: int,
        cost: Array,
        box: Array,
        whole: Indices,
        starts: Indices,
        columns: Indices,
        values: Array,
        sides: Array,
        terms: Sequence[tuple[str, Sequence[float], int, int, int]],
        step: float,
        feasibility_tol: float,
        /,
    ) -> None: ...
    def advance(self, work: int, nodes: int, judge: _Judge, poll: _Poll) -> None: ...
    def check(self, x: Array, judge: _Judge) -> None: ...
    def improve(self, x: Array, judge: _Judge, poll: _Poll) -> None: ...
    def lower_cutoff(self, cutoff: float, accuracy: float = 0.0) -> None: ...
    def add_cuts(self, cuts: Array) -> None:
        """Each row is (normal, rhs) for normal · x >= rhs."""
    def add_boxes(self, boxes: Array) -> None: ...
    def take_boxes(self, most: int) -> Array: ...
    def root(self) -> Array:
        """The lows and the highs of the columns, at every point below the cutoff."""
    def point(self) -> Array: ...
    def lift(self, x: Array, /) -> Array: ...
    def term_value(self, term: int, a: float, b: float, /) -> float: ...
    def planes(
        self, term: int, side: int, a: tuple[float, float], b: tuple[float, float], /
    ) -> list[_Plane]: ...
    def tangent(self, term: int, side: int, a: float, b: float, /) -> _Plane | None: ...
    def curvatures(self) -> Indices:
        """By term and side (under, over): 0 if it needs no planes, 1 if it is convex, else -1."""
    @property
    def cutoff(self) -> float: ...
    @property
    def bound(self) -> float: ...
    @property
    def open_boxes(self) -> int: ...
    @property
    def bytes(self) -> int: ...
    @property
    def nodes(self) -> int: ...
    @property
    def work(self) -> int: ...
    @property
    def unbounded_column(self) -> int: ...
