"""How far an inner approximation is from an outer one, in the user's largest entry."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING
from bensonqc.methods.vlp.approximations import Inner
from bensonqc.methods.vlp.first_approximation import FirstApproximation
from bensonqc.model.objectives import Vector

MOST_PAIRS = 5e7
"""The most pairs of a facet and a vertex that an error may rest on."""

_BLOCK = 1 << 20
"""The most products of a facet and a vertex that are held at once."""


class Accuracy:
    """Measures along c, whose largest entry is ±1, and allows each entry of y its own epsilon.

    Where the recession cone has no interior there is no such c, and the measure is how far the
    inner approximation moves when it is enlarged about a point inside it.
    """

    def __init__(self, first: FirstApproximation, objective: Vector) -> None:
        self.epsilon = float(objective.epsilon.max())
        self._epsilons, self._frame, c = objective.epsilon, first.frame, objective.c
        if c is None and first.cone.is_solid:
            c = first.frame.up @ first.cone.generators.sum(axis=0)
            c = c / np.abs(c).max()
        self.c = None if c is None else first.frame.matrix @ c
        """In the frame."""
        self.longest_step = 0.0 if c is None else self._times_within(c)
        """Along c, within epsilon."""
        self._allowed = None if self.c is None else self.longest_step * self.c
        if objective.signs is not None and np.ptp(self._epsilons):
            self._allowed = first.frame.matrix @ (objective.signs * self._epsilons)

    def allowance(self, inner: Inner, normals: Array) -> Array | float:
        """How far the image may reach beyond the facets of `inner` with these normals."""
        if not self.epsilon:
            return 0.0
        if self._allowed is None:
            return self._times_within(self._radii(inner))
        return np.maximum(normals @ self._allowed, 0.0)

    def error(self, inner: Inner, normals: Array, gaps: Array) -> float:
        """The distance from `inner` of a set that reaches `gaps` beyond its facets."""
        normals, gaps = normals[gaps > 0], gaps[gaps > 0]
        if self.c is None:
            return float(gaps.max(initial=0.0) * self._radii(inner).max())
        rates = np.maximum(normals @ self.c, ROUNDING * (np.abs(normals) @ np.abs(self.c)))
        return float((gaps / rates).max(initial=0.0))

    def between(self, inner: Inner, vertices: Array) -> float:
        """The distance from `inner` of an outer approximation with these vertices."""
        normals, levels = inner.facets()
        lowest = _lowest(normals, vertices)
        noise = ROUNDING * (np.abs(levels) + np.abs(normals).sum(axis=1))
        return self.error(inner, normals, np.where(levels - lowest > noise, levels - lowest, 0.0))

    def allows(self, move: Array) -> bool:
        """Whether the way from a point to the boundary that P2 found is within epsilon."""
        if self.c is None:
            return self._times_within(self._frame.up @ move) >= 1
        return self.length(move) <= self.longest_step

    def length(self, move: Array) -> float:
        """Of the way from a point to the boundary that P2 found."""
        if self.c is None:
            return float(np.abs(self._frame.up @ move).max())
        return float(np.max(np.abs(move) / np.abs(self.c).max()))

    def _radii(self, inner: Inner) -> Array:
        offsets = (inner.images() - inner.dual.pole) @ self._frame.up.T
        return np.asarray(np.abs(offsets).max(axis=0))

    def _times_within(self, move: Array) -> float:
        """The largest multiple of a move of y that is within epsilon in each entry."""
        return float((self._epsilons[move != 0] / np.abs(move[move != 0])).min())


def _lowest(normals: Array, vertices: Array) -> Array:
    """For each normal a bound on its products with the vertices: of too many, by their box."""
    pairs = len(normals) * len(vertices)
    if pairs > 2 * MOST_PAIRS:
        low, high = vertices.min(axis=0), vertices.max(axis=0)
        return np.asarray(np.minimum(normals * low, normals * high).sum(axis=1))
    blocks = np.array_split(normals, 1 + pairs // _BLOCK)
    return np.concatenate([(block @ vertices.T).min(axis=1) for block in blocks])
