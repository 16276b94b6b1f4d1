"""The volume of a polytope, as a sum of pyramids over its faces."""

import math

import numpy as np

from bensonqc.base.arrays import Array


def polytope_volume(vertices: Array, facets: list[list[int]]) -> float:
    """`facets` lists the vertices of each. The polytope must not be flat."""
    widths = np.ptp(vertices, axis=0)
    faces = _Faces((vertices - vertices[0]) / widths)
    sets = [sum(1 << vertex for vertex in facet) for facet in facets]
    return faces.measure((1 << len(vertices)) - 1, len(widths), sets)[0] * math.prod(
        widths.tolist()
    )


class _Faces:
    """A face is the set of its vertices, as the bits of an integer."""

    def __init__(self, points: Array) -> None:
        self._points = points
        self._known: dict[int, tuple[float, Array]] = {}

    def measure(self, face: int, dimension: int, others: list[int]) -> tuple[float, Array]:
        """Its volume and an orthonormal basis. `others` are the facets of a face around it."""
        if not dimension:
            return 1.0, self._points[:0]
        if face not in self._known:
            apex, facets = face.bit_length() - 1, _facets(face, dimension, others)
            bases = [facet for facet in facets if not facet >> apex]
            pyramids = [self._pyramid(apex, base, dimension, facets) for base in bases]
            none = 0.0, self._points[:0]
            basis = max(pyramids, key=lambda pyramid: pyramid[0], default=none)[1]
            self._known[face] = sum(volume for volume, _ in pyramids), basis
        return self._known[face]

    def _pyramid(
        self, apex: int, base: int, dimension: int, others: list[int]
    ) -> tuple[float, Array]:
        area, basis = self.measure(base, dimension - 1, others)
        rise = self._points[apex] - self._points[base.bit_length() - 1]
        rise -= (basis @ rise) @ basis
        height = math.sqrt(rise @ rise)
        return area * height / dimension, np.concatenate([basis, rise[None] / (height or 1.0)])


def _facets(face: int, dimension: int, others: list[int]) -> list[int]:
    """The largest of its proper intersections with `others`."""
    if face.bit_count() == dimension + 1:
        facets, rest = [], face
        while rest:
            facets.append(face ^ (lowest := rest & -rest))
            rest ^= lowest
        return facets
    if face not in others:  # It is the whole polytope.
        return others
    parts = {part for other in others if (part := face & other).bit_count() >= dimension} - {face}
    return [part for part in parts if sum(part & larger == part for larger in parts) == 1]
