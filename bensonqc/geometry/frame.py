"""Coordinates in which the part of the image that matters has size about 1."""

from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.geometry.cone import Cone, stretched
from bensonqc.geometry.cut import Cut


@dataclass(frozen=True, eq=False)
class Frame:
    """u = (y - centre) / scale. Tolerances apply to u, so the units of y do not matter."""

    centre: Array
    scale: Array

    @property
    def matrix(self) -> Array:
        """M in u = M (y - centre)."""
        return np.diag(1 / self.scale)

    def from_user(self, y: Array) -> Array:
        return (y - self.centre) / self.scale

    def to_user(self, u: Array) -> Array:
        return self.centre + self.scale * u

    def normal_to_user(self, w: Array) -> Array:
        return w / self.scale

    def normal_from_user(self, w: Array) -> Array:
        return w * self.scale

    def rhs_from_user(self, cut: Cut) -> float:
        return cut.rhs - float(cut.normal.dot(self.centre))

    def half_spaces(self, cuts: list[Cut]) -> tuple[Array, Array]:
        """The normals and right-hand sides of cuts in this frame."""
        normals = np.array([self.normal_from_user(cut.normal) for cut in cuts])
        return normals, np.array([self.rhs_from_user(cut) for cut in cuts])

    def cone_from_user(self, cone: Cone) -> Cone:
        return stretched(cone, 1 / self.scale)
