"""What is known of the upper image before Algorithm 1 or 3 starts."""

from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.cone import Cone, unit_rows
from bensonqc.geometry.frame import Frame
from bensonqc.geometry.subframe import Subframe, echelon, without_noise
from bensonqc.methods.vlp.recession import Recession
from bensonqc.methods.vlp.start import frame_around, magnitudes_of
from bensonqc.oracles.base import Oracle, Point
from bensonqc.storage import Stored

_WELL_APART = 0.1
"""How far from the span so far a known point must be, to extend it without a solve."""

_TOO_COARSE = 2.0**8
"""By this factor a frame must be too wide, before the search is repeated in a finer one."""

_SMALLEST_VERTEX = 2.0**-10
"""The size that a finer frame gives the smallest vertex."""

MOST_MAGNIFIED = 2.0**18
"""Beyond this, the rounding of the far vertices would exceed the enumeration's tolerance."""


@dataclass(frozen=True, eq=False)
class FirstApproximation(Stored):
    """In `frame` the image has an interior and a vertex, and `cone` is its recession cone."""

    frame: Subframe
    cone: Cone
    directions: Array
    """The generators of `cone`, in the user's coordinates."""
    spanning: list[Point]
    """Just enough points to span the frame together with the cone."""
    normals: Array
    rhs: Array
    """With `normals`, the first outer approximation in the frame."""


def plain_frame(oracle: Oracle, recession: Recession, points: list[Point]) -> Frame:
    """A frame around the points, in which an objective that is constant has the cone's unit."""
    rays = np.vstack([recession.directions, recession.lines])
    return frame_around(oracle, points, Cone(rays, rays[:0], False))


def without_ties(
    oracle: Oracle, recession: Recession, points: list[Point], tilt: float
) -> list[Point]:
    """The `points` behind the first cuts, found again with a little weight on the other cuts.

    A minimiser that another dominates may lie far beyond the front.
    """
    if not (len(recession.directions) and recession.supports):
        return points
    scale = plain_frame(oracle, recession, points).scale
    normals = unit_rows(np.array([support.cut.normal for support in recession.supports]) * scale)
    return [oracle.support(w / scale).point for w in normals + tilt * normals.sum(axis=0)]


def refitted(frame: Frame, around: Frame) -> Frame | None:
    """A finer frame, if the vertices span so much less than `frame` that it may hide others."""
    scale = np.minimum(around.scale, frame.scale)
    return Frame(around.centre, scale) if np.any(_TOO_COARSE * scale < frame.scale) else None


def magnified(oracle: Oracle, frame: Frame, vertices: list[Point]) -> Frame | None:
    """A finer frame, if a vertex is tiny beside the others, as where huge bounds end the front."""
    sizes = (magnitudes_of(oracle, vertices) / frame.scale).max(axis=1)
    factor = max(sizes[sizes > 0].min(initial=1.0) / _SMALLEST_VERTEX, 1 / MOST_MAGNIFIED)
    return refitted(frame, Frame(frame.centre, power_of_two(factor * frame.scale)))


def first_approximation(
    oracle: Oracle, recession: Recession, points: list[Point], plain: Frame, flat: float = ON_PLANE
) -> FirstApproximation:
    """Find the affine hull of the image, and reduce the frame `plain` to it, modulo lines.

    An image that is no thicker than `flat` counts as flat.
    """
    lines, directions = recession.lines / plain.scale, recession.directions / plain.scale
    spanning, equations = _affine_hull(oracle, plain, points, np.vstack([lines, directions]), flat)
    frame = Subframe.of(plain, spanning[0].y, lines, equations)
    generators = recession.directions @ frame.matrix.T
    if not len(frame.matrix):
        nothing = np.empty((0, 0))
        cone = Cone(nothing, nothing, True)
        return FirstApproximation(frame, cone, recession.directions, spanning, nothing, np.empty(0))

    cuts = [support.cut for support in recession.supports]
    normals, rhs = frame.half_spaces(cuts)
    sizes = np.abs(normals).max(axis=1)
    varies = sizes > flat * np.abs(plain.half_spaces(cuts)[0]).max(axis=1)
    normals, rhs = without_noise(unit_rows(normals[varies])), rhs[varies] / sizes[varies]
    cone = Cone(without_noise(unit_rows(generators)), normals, len(spanning) == 1)
    return FirstApproximation(frame, cone, recession.directions, spanning, normals, rhs)


def _affine_hull(
    oracle: Oracle, frame: Frame, points: list[Point], rays: Array, flat: float
) -> tuple[list[Point], Array]:
    """Points that span the image together with `rays`, and the normals of its equations."""
    q, origin = oracle.q, frame.from_user(points[0].y)
    spanning, equations = points[:1], np.empty((0, q))
    settled = echelon(rays)[0]
    offsets = frame.from_user(np.array([point.y for point in points])) - origin
    while len(settled) < q:
        unknown = np.linalg.qr(settled.T, mode="complete")[0][:, len(settled) :].T
        distances = np.linalg.norm(offsets @ unknown.T, axis=1)
        w = without_noise(echelon(unknown)[0][0])
        if distances.max() > _WELL_APART:
            point: Point | None = points[int(np.argmax(distances))]
        else:
            point = _off_the_plane(oracle, frame, w, origin, flat)
        if point is None:
            equations, settled = np.vstack([equations, w]), np.vstack([settled, w])
        else:
            spanning.append(point)
            settled = np.vstack([settled, frame.from_user(point.y) - origin])
    return spanning, equations


def _off_the_plane(
    oracle: Oracle, frame: Frame, w: Array, origin: Array, flat: float
) -> Point | None:
    """The point that is farthest from the plane through `origin`, unless all lie on it."""
    ends = [oracle.support(frame.normal_to_user(sign * w)).point for sign in (1, -1)]
    images = frame.from_user(np.array([end.y for end in ends]))
    distances = np.abs((images - origin) @ w)
    is_flat = np.all(distances <= flat * (1 + (np.abs(images) + np.abs(origin)) @ np.abs(w)))
    return None if is_flat else ends[int(np.argmax(distances))]
