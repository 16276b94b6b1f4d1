"""A frame for a polyhedron that is flat or holds lines, in which it does neither."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, Indices
from bensonqc.base.tolerances import ON_PLANE, ROUNDING
from bensonqc.geometry.cone import unit_rows
from bensonqc.geometry.frame import Frame
from bensonqc.storage import Stored


@dataclass(frozen=True, eq=False)
class Subframe(Frame, Stored):
    """Keeps some coordinates of a frame. The equations fix others, and the lines free the rest."""

    down: Array
    """u = down (y - centre), which is constant along the lines."""
    up: Array
    """y = centre + up u meets the equations."""
    lines: Array
    equations: Array

    @classmethod
    def of(cls, frame: Frame, point: Array, lines: Array, normals: Array) -> Self:
        """For the polyhedron through `point` with these lines and normals, given in `frame`."""
        equations, fixed = echelon(normals)
        others = np.setdiff1d(np.arange(len(point)), fixed)
        lines, freed = echelon(lines, others)
        kept = np.setdiff1d(others, freed)
        down, up = np.eye(len(point))[kept], np.eye(len(point))[:, kept]
        down[:, freed], up[fixed] = -lines[:, kept].T, -equations[:, kept]
        centre = frame.centre.copy()
        centre[fixed] += frame.scale[fixed] * (equations @ frame.from_user(point))
        return cls(
            centre,
            frame.scale,
            down / frame.scale,
            up * frame.scale[:, None],
            unit_rows(lines * frame.scale) + 0.0,
            unit_rows(equations / frame.scale) + 0.0,
        )

    @property
    def matrix(self) -> Array:
        return self.down

    def from_user(self, y: Array) -> Array:
        return np.asarray((y - self.centre).dot(self.down.T))

    def to_user(self, u: Array) -> Array:
        return self.centre + u @ self.up.T

    def normal_to_user(self, w: Array) -> Array:
        return w @ self.down

    def normal_from_user(self, w: Array) -> Array:
        return w @ self.up


def echelon(rows: Array, columns: Indices | None = None) -> tuple[Array, Indices]:
    """A basis of the rows' span that is the identity in its pivots, chosen among `columns`."""
    columns = np.arange(rows.shape[1]) if columns is None else columns
    rows = unit_rows(rows)
    basis, pivots = rows[:0], []
    while (sizes := np.abs(rows[:, columns])).max(initial=0.0) > ON_PLANE:
        row, place = np.unravel_index(np.argmax(sizes), sizes.shape)
        pivots.append(column := columns[place])
        new = rows[row] / rows[row, column]
        rows = rows - np.outer(rows[:, column], new)
        basis = np.vstack([basis - np.outer(basis[:, column], new), new])
    return without_noise(basis), np.array(pivots, dtype=np.int64)


def without_noise(rows: Array) -> Array:
    """With 0 for each entry that is rounding noise beside the largest of its row."""
    largest = np.abs(rows).max(axis=-1, keepdims=True, initial=0.0)
    return np.where(np.abs(rows) <= ROUNDING * largest, 0.0, rows)
