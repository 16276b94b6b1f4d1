"""The outer approximation of the dual image, which Algorithms 3 and 4 refine (section 5).

A point y* stands for the half-space ω(y*) · y >= y*_q, whose normal has ω(y*) · c = 1. The paper
eliminates the last entry of ω; we take the one where c is largest, which is never 0.
"""

import numpy as np

from bensonqc.arrays import Array, Indices
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.enumeration import Enumerator, Poll


class DualOuter:
    """Its vertices are the facets of the hull of the points found so far, plus the cone."""

    def __init__(
        self, cone: Cone, c: Array, first: Array, enumerator: type[Enumerator], poll: Poll
    ) -> None:
        """Start from the dual cone's weights and `first`, a point of the image."""
        q, k = len(c), int(np.argmax(np.abs(c)))
        self._base = np.eye(q)[k] / c[k]
        self._slopes = np.delete(np.eye(q) - np.outer(c, self._base), k, axis=0)
        rows = [self._coupling(ray, 0.0) for ray in cone.generators] + [self._coupling(first, 1.0)]
        normals, rhs = zip(*rows, strict=True)
        self.enumerator = enumerator(np.array(normals), np.array(rhs), poll)
        self.weights = np.empty((0, q))
        """ω(t*) by the id of t*."""
        self.levels = np.empty(0)
        """t*_q by the id of t*; -∞ for one that is confirmed or gone."""
        self._register(self.enumerator.ids())

    def coupling(self, t: Array) -> Array:
        """φ(t, t*) for each id; +∞ unless it names an unconfirmed vertex."""
        return np.asarray(self.weights @ t - self.levels)

    def refine(self, vertex: int, u: Array) -> Indices:
        """Cut with φ(u, ·) >= 0, where u solves P1 at `vertex`, or else confirm that vertex.

        Returns the new vertices.
        """
        removed, created = self.enumerator.cut(*self._coupling(u, 1.0), near=vertex)
        self.levels[vertex] = -np.inf
        self.levels[removed[removed < len(self.levels)]] = -np.inf
        return self._register(created)

    def _coupling(self, y: Array, is_point: float) -> tuple[Array, float]:
        """φ(y, ·) >= 0 as a normal and a right-hand side; for a direction, ω(·) · y >= 0."""
        return np.append(self._slopes @ y, -is_point), -float(self._base @ y)

    def _register(self, ids: Indices) -> Indices:
        points = self.enumerator.points(ids)
        ids, points = ids[points[:, -1] > 0], points[points[:, -1] > 0]
        if (missing := ids.max(initial=-1) + 1 - len(self.levels)) > 0:
            more = max(int(missing), len(self.levels) // 4)
            self.weights = np.vstack([self.weights, np.zeros((more, len(self._base)))])
            self.levels = np.append(self.levels, np.full(more, -np.inf))
        self.weights[ids] = self._base + points[:, :-2] @ self._slopes
        self.levels[ids] = points[:, -2]
        return ids
