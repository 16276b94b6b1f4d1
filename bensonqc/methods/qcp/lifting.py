"""The lifting of section 6, which gives a cone without interior one in a further dimension."""

import numpy as np

from bensonqc.base.arrays import Array, Mask
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.frame import Frame


class LiftedFrame(Frame):
    """The coordinates of a frame, and then minus their sum. The image lies where all sum to 0."""

    @property
    def matrix(self) -> Array:
        return _lift(super().matrix).T

    def from_user(self, y: Array) -> Array:
        return _lift(super().from_user(y))

    def to_user(self, u: Array) -> Array:
        return super().to_user(u[..., :-1])

    def normal_to_user(self, w: Array) -> Array:
        normal = w[:-1] - w[-1]
        normal[np.abs(normal) <= ROUNDING * np.abs(w).max()] = 0.0
        return super().normal_to_user(normal)

    def normal_from_user(self, w: Array) -> Array:
        """Of the normals that agree on the image, the least that has no negative entry."""
        lifted = np.append(super().normal_from_user(w), 0.0)
        return np.asarray(lifted - lifted.min())

    def cone_from_user(self, cone: Cone) -> Cone:
        rays = _lift(super().cone_from_user(cone).generators)
        rays[np.abs(rays) <= ROUNDING] = 0.0
        return Cone.from_generators(np.vstack([np.eye(cone.q + 1), rays]))


def below_the_plane(u: Array) -> Mask:
    """Which rows the lifted objective is -∞ at. Each true vertex lies exactly on the plane."""
    return np.asarray(u.sum(axis=1) < -(ROUNDING + SOLVE_NOISE * np.abs(u).sum(axis=1)))


def _lift(u: Array) -> Array:
    return np.concatenate([u, -u.sum(axis=-1, keepdims=True)], axis=-1)
