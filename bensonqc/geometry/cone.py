"""Pointed polyhedral cones, held both by their generators and by their inequalities."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bensonqc.base.arrays import Array, Mask, as_array, as_matrix, as_vector, dense, show
from bensonqc.base.equilibration import equilibrate, power_of_two
from bensonqc.base.errors import InputError
from bensonqc.base.options import require_number
from bensonqc.base.tolerances import ON_PLANE, ROUNDING, SOLVE_NOISE
from bensonqc.geometry.enumeration import NativeEnumerator, Poll, directions_of
from bensonqc.kernel import _native
from bensonqc.storage import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Cone(Stored):
    """The directions of y along which the objective never decreases.

    Build one with the class methods. `generators` holds its extreme rays, one per row. Each row z
    of `inequalities` means z · y >= 0; where the cone is not solid, some come in opposite pairs.
    """

    generators: Array
    inequalities: Array
    is_solid: bool

    @classmethod
    def orthant(cls, q: int) -> Self:
        """Every y >= 0: the objective never decreases in any entry."""
        require_number("q", q, 1, np.inf, whole=True)
        return cls.from_signs(np.ones(q))

    @classmethod
    def zero(cls, q: int) -> Self:
        """Only y = 0, which claims nothing."""
        require_number("q", q, 1, np.inf, whole=True)
        return cls.from_signs(np.zeros(q))

    @classmethod
    def from_signs(cls, signs: ArrayLike) -> Self:
        """For each entry of y: 1 if the objective never decreases, -1 if never increases, or 0."""
        values = as_array("signs", signs)
        if values.ndim != 1 or not values.size or not {*values.tolist()} <= {-1, 0, 1}:
            raise InputError(f"signs must list 1, -1 or 0 for each entry of y, not {show(values)}.")
        rays, free = np.diag(values)[values != 0] + 0.0, np.eye(len(values))[values == 0]
        return cls(rays, np.vstack([rays, free, 0.0 - free]), bool(values.all()))

    @classmethod
    def from_generators(cls, rows: ArrayLike) -> Self:
        """All nonnegative combinations of the rows."""
        rays = _rows(rows)
        facets, planes = extreme_rays(rays)
        touches = _incidence(rays, facets)
        _refuse_lines(rays[touches.all(axis=1)])
        inequalities = np.vstack([facets, planes, 0.0 - planes])
        return cls(rays[_maximal(touches)], inequalities, not len(planes))

    @classmethod
    def from_inequalities(cls, rows: ArrayLike) -> Self:
        """All y with z · y >= 0 for each row z."""
        normals = _rows(rows)
        rays, lines = extreme_rays(normals)
        _refuse_lines(lines)
        touches = _incidence(normals, rays)
        if touches.all(axis=1).any():
            return cls.from_generators(rays)
        return cls(rays, normals[_maximal(touches)], True)

    @property
    def q(self) -> int:
        return int(self.generators.shape[1])

    def contains(self, y: ArrayLike) -> bool:
        point = as_vector("y", y, self.q, "dimension of the cone")
        slack = self.inequalities @ point
        return bool(np.all(slack >= -ON_PLANE * (np.abs(self.inequalities) @ np.abs(point))))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Cone):
            return NotImplemented
        return (
            self.q == other.q
            and all(map(self.contains, other.generators))
            and all(map(other.contains, self.generators))
        )

    def __repr__(self) -> str:
        if not len(self.generators):
            return f"Cone.zero({self.q})"
        return f"Cone.from_generators({self.generators.tolist()})"


ConeLike: TypeAlias = "Cone | str | ArrayLike | None"


def as_cone(cone: object, q: int) -> Cone:
    """The cone that an argument names, in q dimensions."""
    if cone is None:
        return Cone.zero(q)
    if isinstance(cone, str):
        if cone not in ("orthant", "zero"):
            raise InputError(f"cone must be 'orthant', 'zero', None or a Cone, not {cone!r}.")
        return Cone.orthant(q) if cone == "orthant" else Cone.zero(q)
    if not isinstance(cone, Cone):
        return _from_bare_matrix(as_array("cone", cone), q)
    if cone.q != q:
        raise InputError(f"cone has dimension {cone.q}, but y has {q} entries. Make them agree.")
    return cone


def stretched(cone: Cone, factors: Array) -> Cone:
    """The cone of all factors * y, for y in `cone` and nonzero factors."""
    return Cone(
        unit_rows(cone.generators * factors), unit_rows(cone.inequalities / factors), cone.is_solid
    )


def interior_direction(cone: Cone) -> Array:
    """The sum of a solid cone's generators, kept from a last entry near 0."""
    c = cone.generators.sum(axis=0)
    if abs(c[-1]) < np.abs(cone.generators[:, -1]).max() / 2:  # The dual image divides by it.
        last = cone.generators[:, -1] * (np.sign(c[-1]) or 1.0)
        c = c + cone.generators[np.argmax(last)]
    return np.asarray(c)


def into_dual(cone: Cone, w: Array) -> Array:
    """w moved onto each face of the dual cone that it misses or nearly lies on."""
    w = _native.without_noise(w, ROUNDING)
    if not np.count_nonzero(cone.generators.dot(w) < 0):
        return w
    faces = cone.generators[cone.generators @ w <= ROUNDING * np.abs(w).max()]
    moved = w - np.linalg.lstsq(faces, faces @ w, rcond=ON_PLANE)[0]
    return np.where(np.abs(moved) <= ROUNDING * np.abs(w).max(), 0.0, moved)


def extreme_rays(rows: Array, poll: Poll = lambda _: None) -> tuple[Array, Array]:
    """The extreme rays of {y : rows y >= 0} modulo its lines, and a basis of those lines."""
    from scipy.linalg import qr

    q = rows.shape[1]
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        return np.empty((0, q)), np.eye(q)
    units = _balancing_units(rows)
    rows = unit_rows(rows * units)

    # Within the pivot coordinates the cone is pointed, and each other coordinate gives a line.
    triangle, order = qr(rows, mode="r", pivoting=True)
    rank = int(np.sum(np.abs(np.diag(triangle)) > SOLVE_NOISE))
    pivots, others = np.sort(order[:rank]), np.sort(order[rank:])
    lines = np.eye(q)[others]
    lines[:, pivots] = -np.linalg.lstsq(rows[:, pivots], rows[:, others], rcond=None)[0].T
    enumerator = NativeEnumerator(rows[:, pivots], np.zeros(len(rows)), poll)
    rays = directions_of(enumerator.points(enumerator.ids())) @ np.eye(q)[pivots]
    rays, lines = (np.where(np.abs(part) <= ROUNDING, 0.0, part) for part in (rays, lines))
    return unit_rows(rays * units), unit_rows(lines * units)


def unit_rows(rows: Array) -> Array:
    """Nonzero rows, scaled so that the largest entry of each has size 1."""
    return np.asarray(rows / np.abs(rows).max(axis=1, keepdims=True))


def _rows(rows: ArrayLike) -> Array:
    matrix = dense(as_matrix("The cone's rows", rows))
    if not matrix.shape[1]:
        raise InputError("The cone's rows are empty. For the zero cone, write Cone.zero(q).")
    return unit_rows(matrix[matrix.any(axis=1)]) + 0.0


def _balancing_units(rows: Array) -> Array:
    where = np.nonzero(rows)
    shape = (len(rows), rows.shape[1])
    return power_of_two(equilibrate(where[0], where[1], rows[where], shape)[1])


def _incidence(rows: Array, rays: Array) -> Mask:
    """Which of `rows` each of their `extreme_rays` lies on."""
    units = _balancing_units(rows)
    products = unit_rows(rows * units) @ unit_rows(rays / units).T
    return np.asarray(np.abs(products) <= 10 * ON_PLANE)


def _maximal(touches: Mask) -> Mask:
    """The rows that are not redundant: no other has all their entries, and none repeats them."""
    covered = touches.astype(float) @ ~touches.T == 0
    earlier = np.tri(len(touches), k=-1, dtype=bool)
    return np.asarray(~(covered & (~covered.T | earlier)).any(axis=1))


def _refuse_lines(lines: Array) -> None:
    if len(lines):
        raise InputError(
            f"cone holds the whole line through {show(lines[0])}, but must be pointed. The "
            "objective is constant along such a line: choose P so that y does not move along it."
        )


def _from_bare_matrix(matrix: Array, q: int) -> Cone:
    if matrix.ndim != 2 or q not in matrix.shape:
        raise InputError(
            f"cone has shape {matrix.shape}, but y has {q} entries. Write "
            "Cone.from_generators(rows) with one generator per row, or Cone.from_signs(signs)."
        )
    readings = [Cone.from_generators(rows) for rows in (matrix, matrix.T) if rows.shape[1] == q]
    if readings[0] != readings[-1]:
        raise InputError(
            "cone is a square matrix whose rows and columns generate different cones. Write "
            "Cone.from_generators(M) for the rows, or Cone.from_generators(M.T) for the columns."
        )
    return readings[0]
