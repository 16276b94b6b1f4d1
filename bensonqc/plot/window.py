"""The box that a picture shows, and the parts of a polyhedron that lie in it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import SOLVE_NOISE

_INVISIBLE = 1e-6
"""A distance that no picture resolves, as a share of the window."""

_SQUARE = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])


@dataclass(frozen=True)
class Window:
    centre: Array
    radius: Array

    @classmethod
    def around(cls, points: Array, margin: float) -> Self:
        """The bounding box of the points, wider on each side by this share of its width."""
        low, high = points.min(axis=0), points.max(axis=0)
        centre, radius = (low + high) / 2, (high - low) / 2
        is_flat = radius <= SOLVE_NOISE * np.abs(centre)
        radius = np.where(is_flat, np.where(centre == 0, 1.0, np.abs(centre) / 2), radius)
        return cls(centre, radius * (1 + 2 * margin))

    @property
    def limits(self) -> Array:
        """A row (low, high) per axis."""
        return np.column_stack([self.centre - self.radius, self.centre + self.radius])

    def holds(self, points: Array) -> bool:
        """Whether all the points are inside, and none on the border."""
        return bool(np.all(np.abs(points - self.centre) < (1 - 2 * _INVISIBLE) * self.radius))

    def polygons(self, A: Array, b: Array) -> list[Array]:
        """What is seen of A y >= b: in the plane the region itself, and in space its facets."""
        A, b = A[A.any(axis=1)], b[A.any(axis=1)]
        if len(self.centre) == 3:
            return list(self.facets(A, b, range(len(b))).values())
        region = _clip(_SQUARE, *self._in_cube(A, b))
        return [self.centre + self.radius * region] if len(region) else []

    def facets(self, A: Array, b: Array, rows: Iterable[int]) -> dict[int, Array]:
        """In space, by row, what is seen of these facets."""
        normals, rhs = self._in_cube(A, b)
        clipped = {row: _clip(_sheet(normals[row], rhs[row]), normals, rhs) for row in rows}
        return {row: self.centre + self.radius * it for row, it in clipped.items() if len(it)}

    def _in_cube(self, A: Array, b: Array) -> tuple[Array, Array]:
        """The half-spaces where the window is [-1, 1]^q, followed by its own."""
        normals, rhs, q = A * self.radius, b - A @ self.centre, len(self.centre)
        lengths = np.linalg.norm(normals, axis=1)
        normals, rhs = normals / lengths[:, None], rhs / lengths
        return np.vstack([normals, np.eye(q), -np.eye(q)]), np.append(rhs, [-1.0] * 2 * q)


def _sheet(normal: Array, rhs: float) -> Array:
    """A square in the plane normal · u = rhs that reaches past the cube on every side."""
    tangents = np.linalg.svd(normal[None])[2][1:]
    return np.asarray(rhs * normal + 2 * _SQUARE @ tangents)


def _clip(polygon: Array, normals: Array, rhs: Array) -> Array:
    """Cut by the most violated half-space until none is, which takes few of them."""
    while len(polygon):
        slacks = polygon @ normals.T - rhs
        slack = slacks[:, slacks.min(axis=0).argmin()]
        if slack.min() >= -_INVISIBLE:
            break
        slack = np.where(np.abs(slack) <= _INVISIBLE, 0.0, slack)
        corners = []
        for i in range(len(polygon)):
            if slack[i - 1] * slack[i] < 0:
                share = slack[i - 1] / (slack[i - 1] - slack[i])
                corners.append(polygon[i - 1] + share * (polygon[i] - polygon[i - 1]))
            if slack[i] >= 0:
                corners.append(polygon[i])
        polygon = np.array(corners)
    return polygon
