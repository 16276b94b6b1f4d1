"""A quasi-concave problem during a run: its data, first outer approximation and known points."""

from functools import cached_property

import numpy as np

from bensonqc.base.arrays import Array, Mask
from bensonqc.base.tolerances import ON_PLANE, PLAIN_VIOLATION, ROUNDING
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.cut import Cut
from bensonqc.geometry.frame import Frame
from bensonqc.kernel import _native
from bensonqc.model.black_box import BlackBox
from bensonqc.oracles.base import Oracle, Point
from bensonqc.results.run import Run


class QuasiconcaveProblem:
    """min objective(y) over the image of an oracle, where `cone` bounds that image."""

    def __init__(self, run: Run, oracle: Oracle, objective: BlackBox, cone: Cone) -> None:
        self.run, self.oracle, self.objective, self.cone = run, oracle, objective, cone
        self.first_cuts: list[Cut] = []
        """The first outer approximation (O): one cut per inequality of the cone."""
        self.points: list[Point] = []
        """The feasible points found before the main loop."""
        self.descended_from: set[bytes] = set()
        oracle.on_stop = self.meet

    def start(self) -> None:
        """Find (O). Raises `Unbounded` if assumption (B) fails."""
        undecided = []
        for normal in self.cone.inequalities:
            support = self.oracle.support(normal)
            self.first_cuts.append(support.cut)
            if not self.meet(support.point):
                undecided.append(support.point)
        for point in undecided:
            self.observe(point)

    def meet(self, point: Point) -> bool:
        """Offer a first point, unless f is undefined: a step into its domain needs more points."""
        if not self.points:
            self.objective.try_shape(point.y)
        self.points.append(point)
        value = float(self.objective(point.y[None])[0])
        if value > -np.inf:
            self.run.offer(point, value)
        return value > -np.inf

    def observe(self, point: Point) -> float:
        """Offer a feasible point to the run, and return its value."""
        value = self.objective.at_feasible(
            point.y,
            lambda: self.oracle.magnitude(point),
            lambda: np.mean([known.y for known in self.points], axis=0),
        )
        self.run.offer(point, value)
        return value

    def to_user(self, frame: Frame, u: Array) -> Array:
        """Vertices as f must see them: exactly at 0, or on a side of (O), if rounding is all that
        keeps them off it. A jump, or the edge of f's domain, is most often there."""
        y = frame.to_user(u)
        return _native.snap_each(y.ravel(), *self.box, ROUNDING * frame.scale).reshape(y.shape)

    def values_within(self, frame: Frame, y: Array) -> Array:
        """The values at the rows of y; -∞ outside (O), where f need not even be callable."""
        values, (low, high) = np.full(len(y), -np.inf), self.box
        inside = ~self.outside_first_cuts(frame, y)
        values[inside] = self.objective(np.minimum(np.maximum(y[inside], low), high))
        return values

    def least_near(self, frame: Frame, y: Array, reach: Array) -> float:
        """The least finite value within `reach` of y along the axes and diagonals, or -∞."""
        moves = np.vstack([np.zeros(len(y)), np.diag(reach), reach])
        values = self.values_within(frame, np.vstack([y + moves, y - moves]))
        return float(min(values[values > -np.inf], default=-np.inf))

    def size_of(self, point: Point) -> Array:
        """How large each entry of y is at a point; where it is 0, how large it could as well be."""
        size = self.oracle.magnitude(point)
        return size if size.all() else np.where(size > 0, size, self.oracle.units([point]))

    def change_at_incumbent(self, frame: Frame, reach: Array) -> float:
        """The most that f changes within `reach` of the incumbent, along the axes."""
        assert self.run.best is not None
        values = self.values_within(
            frame, self.run.best.y + np.vstack([np.diag(reach), -np.diag(reach)])
        )
        return float(np.abs(values[np.isfinite(values)] - self.run.fun).max(initial=0.0))

    def allow_rounding_at_zero(self, frame: Frame) -> None:
        """An optimum of 0 has no relative gap. If the incumbent is 0 to rounding, allow that
        much: what the last digits of its y do to f, unless f jumps there."""
        assert self.run.best is not None
        magnitude = self.oracle.magnitude(self.run.best)
        noise, wider = (
            self.change_at_incumbent(frame, step * magnitude)
            for step in (ROUNDING, PLAIN_VIOLATION)
        )
        if max(abs(self.run.fun), self.run.floor) <= noise <= 0.01 * wider:
            self.run.allow_rounding(noise)

    def outside_first_cuts(self, frame: Frame, y: Array) -> Mask:
        """Which rows of y lie outside (O), where nothing is assumed of f."""
        normals, rhs = self._first_half_spaces
        is_outside = y.dot(normals) < rhs - ON_PLANE * frame.scale.dot(abs(normals))
        return np.asarray(np.logical_or.reduce(is_outside, axis=1))

    @cached_property
    def _first_half_spaces(self) -> tuple[Array, Array]:
        cuts = self.first_cuts
        return np.array([cut.normal for cut in cuts]).T, np.array([cut.rhs for cut in cuts])

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The bounds on single entries of y among the cuts of (O)."""
        low, high = np.full(self.cone.q, -np.inf), np.full(self.cone.q, np.inf)
        for cut in self.first_cuts:
            if len(axes := np.flatnonzero(cut.normal)) == 1:
                slope = cut.normal[axes[0]]
                (low if slope > 0 else high)[axes[0]] = cut.rhs / slope + 0.0
        return low, high
