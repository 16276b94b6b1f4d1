"""What interval arithmetic on the bounds of x says about a quadratic, however its rays curve."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.exact import expand_at
from bensonqc.model.feasible_set import FeasibleSet


def sublevel_box(
    Q: Matrix, c: Array, constant: float, region: FeasibleSet, level: float
) -> tuple[float, FeasibleSet]:
    """A lower bound, and the region within bounds that keep every point up to `level`.

    Both come from the expansion at a corner, in which a product of two steps may have one sign.
    """
    corner = np.select(
        [np.isfinite(region.low), np.isfinite(region.high)], [region.low, region.high], 0.0
    )
    steps = np.array([region.low, region.high]) - corner
    slopes, value = expand_at(corner, Q, c, constant)
    bends = Q.diagonal()
    leasts = _least_parabolas(slopes, bends, steps)
    bound = value + _least_products(Q, steps) + float(leasts.sum())
    if not math.isfinite(bound):
        return -math.inf, region
    reach = 2 * _reach(slopes, bends, steps, max(level - bound, 0.0))
    low, high = np.maximum(region.low, corner - reach), np.minimum(region.high, corner + reach)
    return bound, replace(region, low=low, high=high)


def _times(a: Array, b: Array) -> Array:
    """With 0 · ∞ = 0."""
    return np.asarray(np.where(b == 0, 0.0, a) * np.where(a == 0, 0.0, b))


def _least_products(Q: Matrix, steps: Array) -> float:
    upper = sparse.coo_array(sparse.triu(Q, 1))
    corners = _times(steps[:, None, upper.row], steps[None, :, upper.col])
    return float(_times(corners, upper.data).min(axis=(0, 1)).sum())


def _least_parabolas(slopes: Array, bends: Array, steps: Array) -> Array:
    """The least of each slope · d + ½ bend · d² between its steps."""
    bottoms = np.clip(-slopes / np.where(bends > 0, bends, np.inf), *steps)
    d = np.where(bends > 0, bottoms, steps)
    return np.asarray(_times(d, slopes + _times(bends / 2, d)).min(axis=0))


def _reach(slopes: Array, bends: Array, steps: Array, room: float) -> Array:
    """How far a step can go before its parabola alone has risen by `room` above its least."""
    reach, steepness = np.full(len(bends), np.inf), np.abs(slopes)
    rises = (_times(slopes, steps) >= 0).all(axis=0)
    straight, curved = (bends == 0) & (steepness > 0) & rises, bends > 0
    reach[straight] = room / steepness[straight]
    reach[curved] = 2 * steepness[curved] / bends[curved] + np.sqrt(2 * room / bends[curved])
    return reach
