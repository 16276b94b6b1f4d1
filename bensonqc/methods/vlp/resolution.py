"""What a search can have missed, where huge numbers stretch an image that has small features."""

from contextlib import suppress

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ON_PLANE, ROUNDING
from bensonqc.geometry.cone import unit_rows
from bensonqc.geometry.frame import Frame
from bensonqc.geometry.polyhedron import Polyhedron
from bensonqc.methods.vlp.answer import Answer
from bensonqc.methods.vlp.start import magnitudes_of
from bensonqc.oracles.base import Point, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle

_STRETCHED = 1e6
"""By this factor the points must dwarf the data, before ON_PLANE of them is worth a mention."""

_BEYOND_ROUNDING = 10 * ROUNDING


def is_stretched(oracle: PolyhedralOracle, points: list[Point]) -> bool:
    """Whether the points dwarf many of the sides or bounds, or all that some variable adds."""
    region, sizes = oracle.region, np.abs([point.x for point in points]).max(axis=0)
    reach = np.maximum(np.abs(region.low), np.abs(region.high))
    terms = np.abs(oracle.P) * np.where((sizes == 0) & np.isfinite(reach), reach, sizes)
    totals = np.abs(oracle.P) @ sizes
    shares = (terms[totals > 0] / totals[totals > 0, None]).max(axis=0, initial=0.0)
    return (
        bool(_STRETCHED * shares[shares > 0].min(initial=1.0) < 1)
        or _dwarfs(region.abs_A @ sizes, region.row_low, region.row_high)
        or _dwarfs(sizes, region.low, region.high)
    )


def _dwarfs(sizes: Array, low: Array, high: Array) -> bool:
    """Whether the sizes dwarf a quarter of the sides. A single small one can be chance."""
    sides = np.abs([low, high])
    sides = np.where(sides > 0, sides, np.inf).min(axis=0)
    ratios = (sizes / sides)[np.isfinite(sides)]
    return bool(4 * np.sum(ratios > _STRETCHED) >= max(len(ratios), 1))


def resolution(oracle: PolyhedralOracle, frame: Frame, vertices: list[Point]) -> float:
    """The size in the user's units, below which a search in `frame` may pass over a feature."""
    extent = np.abs(np.array([vertex.y for vertex in vertices]) - frame.centre).max()
    magnitude = magnitudes_of(oracle, vertices).max()
    unit = min(frame.scale.max(), magnitude)  # `lost_depth` sees through a frame that is wider.
    return float(max(ON_PLANE * max(extent, unit), ROUNDING * magnitude))


def thickness(image: Polyhedron, frame: Frame) -> float:
    """Its least width within its affine hull, roughly and in the frame."""
    offsets = (image.vertices - image.vertices.mean(axis=0)) / frame.scale
    rays = unit_rows(np.vstack([image.directions, image.lines]) / frame.scale)
    spans = np.vstack([offsets / np.sqrt(len(offsets)), rays])
    widths = np.linalg.svd(spans, compute_uv=False)
    return float(widths[: len(frame.scale) - len(image.A_eq)].min(initial=1.0))


def lost_depth(oracle: PolyhedralOracle, answer: Answer, epsilon: float) -> float:
    """How far P1 gets beyond a facet or an equation, if neither rounding nor `epsilon` allows it.

    It judges by each facet's own terms, where the search judges by the whole frame.
    """
    image, count = answer.image, len(answer.points)
    magnitudes = magnitudes_of(oracle, answer.points)
    noise = ROUNDING * magnitudes.max(axis=0)  # What the far vertices leave in normals and points.
    faces = [[k for k in members if k < count] for members in image.incidence]
    faces += [list(range(count))] * (2 * len(image.A_eq))
    depth = 0.0
    for w, face in zip(np.vstack([image.A, image.A_eq, -image.A_eq]), faces, strict=True):
        with suppress(Unbounded):  # Only rounding turns a facet against a direction.
            point = oracle.support(w).point
            terms = np.maximum(magnitudes[face], oracle.magnitude(point))
            gaps = (image.vertices[face] - point.y) @ w
            is_lost = gaps > (_BEYOND_ROUNDING * terms + noise + epsilon) @ np.abs(w)
            depth = max(depth, gaps[is_lost].max(initial=0.0) / np.abs(w).sum())
    return depth
