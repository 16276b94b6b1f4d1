"""What concavity says about the terms on a box: secants under them, and where to cut the box."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.model.box import Box
from bensonqc.model.term_list import TermList

_TINY = np.finfo(float).tiny

_SHARES = np.array([0, 0, 1 / 1024, 1 / 128, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 3 / 8])
_SHARES = np.concatenate([_SHARES, [0.5], 1 - _SHARES[::-1]])[:, None]
"""Where each term is sampled, as shares of its interval: at each end, and just past it."""


def just_past(end: Array, towards: Array) -> Array:
    return np.where(end == 0, np.sign(towards) * _TINY, np.nextafter(end, towards))


class Secants:
    """The terms sampled on a box, no interval of which is the whole line.

    A half-line is sampled at its end alone. The line under its term starts there, with the slope
    that the term tends to: `far_slopes` is that of `Ranges`.
    """

    def __init__(self, terms: TermList, box: Box, far_slopes: Array | None) -> None:
        self.box = box
        low, high = box.low, box.high
        if far_slopes is not None:
            low, high = np.where(np.isinf(low), high, low), np.where(np.isinf(high), low, high)
        width = high - low
        self.points = low + _SHARES * width
        self.points[-1] = high
        self.points[[1, -2]] = just_past(self.points[[0, -1]], self.points[[-1, 0]])
        self.values = terms(self.points)
        self.slopes = (self.values[-1] - self.values[0]) / np.where(width > 0, width, 1.0)
        if far_slopes is not None:
            ends = np.isinf([box.low, box.high])
            self.slopes = np.select(list(ends), [-far_slopes[0], far_slopes[1]], self.slopes)

    def at(self, y: Array) -> Array:
        return np.asarray(self.values[0] + self.slopes * (y - self.points[0]))

    def peak(self, i: int) -> float:
        """About where term i lies farthest above its secant; for a straight one, the middle."""
        points = self.points[:, i]
        heights = self.values[:, i] - self.values[0, i] - self.slopes[i] * (points - points[0])
        heights[[1, -2]] = 0.0
        return float(points[np.argmax(heights) if heights.any() else len(points) // 2])

    def less_prices(self, prices: Array, y: Array) -> tuple[Array, Array]:
        """The least of each term(t) - price · (t - y), and how far each sample rises above it.

        Each is concave, so it is least at an end of its interval.
        """
        samples = self.values - prices * (self.points - y)
        least = np.minimum(samples[0], samples[-1])
        return least, samples - least

    def holes(self, excess: Array) -> Box:
        """For each term, an open interval in which a concave function is surely positive.

        `excess` holds its samples. The interval is empty as (+∞, -∞), and is infinite on a side
        where it covers the end of the box.
        """
        positive = excess > 0
        last = len(excess) - 1
        first_in, last_in = positive.argmax(axis=0), last - positive[::-1].argmax(axis=0)
        inside = np.array([first_in, last_in])
        outside = np.array([np.maximum(first_in - 1, 0), np.minimum(last_in + 1, last)])
        each = np.arange(excess.shape[1])
        above, below = excess[inside, each], excess[outside, each]
        near, far = self.points[inside, each], self.points[outside, each]
        # The function lies above the chord between two samples, so the chord's root is safe.
        covers_end = inside == outside
        roots = far + (near - far) * (below / np.where(covers_end, 1.0, below - above))
        # Of a jump only the end itself is left: no LP tells a tiny interval beside it from it.
        roots = np.where(np.abs(near - far) <= _TINY, far, roots)
        outward = np.array([[-np.inf], [np.inf]])
        return Box(*np.where(positive.any(axis=0), np.where(covers_end, outward, roots), -outward))
