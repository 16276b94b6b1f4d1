"""The frame and the direction that a run works with."""

from collections.abc import Sequence

import numpy as np

from bensonqc.base.arrays import Array, Mask, as_vector, show
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.errors import InputError
from bensonqc.base.tolerances import FINEST_SCALE, ON_PLANE, SOLVE_NOISE
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.frame import Frame
from bensonqc.oracles.base import Oracle, Point
from bensonqc.oracles.polyhedral import PolyhedralOracle
from bensonqc.oracles.sums import magnitudes


def frame_around(oracle: Oracle, points: Sequence[Point], cone: Cone | None = None) -> Frame:
    """A frame as wide as the spread of `points`, the minimisers behind the first cuts.

    The image can be vastly wider than they are, but its other parts hold no vertex of note.
    """
    images = np.array([point.y for point in points])
    low, high = images.min(axis=0), images.max(axis=0)
    magnitude = magnitudes_of(oracle, points).max(axis=0)
    spread = np.maximum(high - low, FINEST_SCALE * magnitude)
    is_flat = high - low <= SOLVE_NOISE * magnitude
    if is_flat.any():
        units = oracle.units(points)
        if cone is not None:
            units = _fit_to_cone(cone, np.where(is_flat, units, spread), is_flat)
        spread = np.where(is_flat, np.maximum(units, FINEST_SCALE * magnitude), spread)
    # Floats are densest near 0, so the centre moves no further from it than it must.
    return Frame(np.clip(0.0, low, high), power_of_two(spread))


def magnitudes_of(oracle: Oracle, points: Sequence[Point]) -> Array:
    """A row for each point."""
    if isinstance(oracle, PolyhedralOracle):
        return magnitudes(oracle, np.array([point.x for point in points]))
    return np.array([oracle.magnitude(point) for point in points])


def _fit_to_cone(cone: Cone, units: Array, is_flat: Mask) -> Array:
    """Where the points say nothing of an entry's unit, the cone's rays do."""
    rays = np.abs(cone.generators)
    is_known = ~is_flat if not is_flat.all() else units == units.max()
    lengths = (rays[:, is_known] / np.where(units > 0, units, 1)[is_known]).max(axis=1)
    fitted = (rays[lengths > 0] / lengths[lengths > 0, None]).max(axis=0, initial=0.0)
    return np.where(fitted > 0, fitted, units)


def check_direction(direction: object, cone: Cone, sign: Array | float = 1.0) -> Array | None:
    """`sign` times the user's c, in the interior of `cone`, which is `sign` times the user's."""
    if direction is None:
        return None
    c = sign * as_vector("direction", direction, cone.q, "entry of y")
    if not cone.is_solid:
        raise InputError("direction needs a cone with an interior, and this one has none.")
    if np.any(cone.inequalities @ c <= ON_PLANE * (np.abs(cone.inequalities) @ np.abs(c))):
        raise InputError(
            f"direction {show(sign * c)} is not in the interior of the cone. Take, for example, "
            f"{show(sign * cone.generators.sum(axis=0))}, or leave it out."
        )
    return c


def direction_in(frame: Frame, cone: Cone, direction: Array | None) -> Array:
    """The parameter c in the frame: the user's, or the sum of the generators of `cone` there."""
    c = cone.generators.sum(axis=0) if direction is None else frame.matrix @ direction
    return np.asarray(c / np.abs(c).max())
