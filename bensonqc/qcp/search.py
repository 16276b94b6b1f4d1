"""The steps that Algorithms 2 and 4 share, within one frame."""

import numpy as np

from bensonqc.arrays import Array
from bensonqc.equilibration import power_of_two
from bensonqc.geometry.cddlib import choose_enumerator
from bensonqc.geometry.frame import Frame
from bensonqc.qcp.lifting import LiftedFrame, below_the_plane
from bensonqc.qcp.outer import AllVertices, BetterVertices, Outer
from bensonqc.qcp.problem import Problem
from bensonqc.result import Iteration
from bensonqc.tolerances import FINEST_SCALE, ON_PLANE, ROUNDING
from bensonqc.vlp.scalarization import Scalarization, Step
from bensonqc.vlp.start import direction_in

_BATCH = 4096
"""How many vertices a vectorised f gets between two looks at the budget; another f gets 1%."""

_DEEP_ENOUGH = 0.5
"""The share of the deepest cut that the pruned method settles for, where that is cheaper."""

_TOUCHING = 100 * ON_PLANE
"""A vertex that no cut removes is this near to the image, unless the oracle is inexact."""


class TooCoarse(Exception):
    """The frame cannot tell a vertex from the image, but f can. `frame` is a finer one."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame


class Search:
    """An outer approximation, whose lowest vertex bounds the optimum."""

    def __init__(
        self, problem: Problem, frame: Frame, direction: Array | None, *, may_zoom: bool
    ) -> None:
        self.problem, self.run, self._plain, self._may_zoom = problem, problem.run, frame, may_zoom
        pruned = self.run.method == "pruned"
        lifted = not (pruned or problem.cone.is_solid)
        self.frame = LiftedFrame(frame.centre, frame.scale) if lifted else frame
        self.cone = self.frame.cone_from_user(problem.cone)
        self.scalarization = Scalarization(
            problem.oracle,
            self.frame,
            self.cone,
            direction_in(self.frame, self.cone, direction) if self.cone.is_solid else None,
            problem.points,
            problem.observe,
            _DEEP_ENOUGH if pruned else 1.0,
        )
        self.enumerator = choose_enumerator(self.run.options.enumerator)
        self._value = -np.inf  # Of the lowest vertex.
        self._left_open = np.inf  # The least value of a vertex that could not be decided.
        known = zip(*self.frame.half_spaces(self.run.cuts), strict=True)
        self._outer = self._first_outer(pruned)
        for normal, rhs in known:
            self._outer.cut(normal, rhs, self.run.cutoff)

    def lowest(self) -> Array | None:
        """Begin an iteration with the vertex t of least value; None once the gap is decided."""
        run = self.run
        t, self._value = self._outer.lowest(run.cutoff)
        run.stats.peak_vertices = max(run.stats.peak_vertices, len(self._outer))
        run.raise_bound(min(self._value, self._left_open))
        if t is None or run.closed:
            return None
        run.report()
        run.budget.begin_iteration()
        return t

    def cut(self, step: Step) -> None:
        self.run.keep(step.cut)
        self.run.stats.cuts += 1
        self._outer.cut(step.normal, step.rhs, self.run.cutoff)

    def settle(self, t: Array, step: Step) -> None:
        """Close the account of the lowest vertex t, which P2(t) could not cut off.

        In exact arithmetic it is in the upper image, and optimal. In floats it may be a hair
        outside and far below; it then takes the value of its preimage, which the run has seen.
        """
        if self._value >= self.run.cutoff:
            return  # The new incumbent closes the gap.
        distance = self.cone.inequalities @ (step.u - t)
        if distance.max() > _TOUCHING * (1 + np.abs(t).max()):
            self._left_open = min(self._left_open, self._value)
        elif self._may_zoom:
            self._zoom_unless_rounding(t, distance, step)
        self._outer.drop_lowest()

    def record(self, t: Array | None, step: Step, t_star: Array | None = None) -> None:
        if self.run.options.trace:
            vertex = None if t is None else self.frame.to_user(t)
            is_cut = t is None or t_star is not None or step.cuts_off(t)
            boundary = self.frame.to_user(step.boundary)
            self.run.trace.append(Iteration(vertex, t_star, step.cut if is_cut else None, boundary))

    def _zoom_unless_rounding(self, t: Array, distance: Array, step: Step) -> None:
        magnitude = self.problem.oracle.magnitude(step.point) + np.abs(self.frame.to_user(t))
        rounding = ROUNDING * np.abs(self.cone.inequalities @ self.frame.matrix) @ magnitude
        scale = self._plain.scale
        finer = np.minimum(scale, power_of_two(FINEST_SCALE * np.maximum(scale, magnitude)))
        if (distance > rounding).any() and (finer < scale).any():
            raise TooCoarse(Frame(self.problem.to_user(self.frame, t), finer))

    def _first_outer(self, pruned: bool) -> Outer:
        if self.frame is self._plain:
            normals, rhs = self.frame.half_spaces(self.problem.first_cuts)
        else:
            steps = [self.scalarization.weighted_sum(w) for w in self.cone.inequalities]
            normals, rhs = np.array([s.normal for s in steps]), np.array([s.rhs for s in steps])
            for step in steps:
                self.run.keep(step.cut)
        poll = self.run.budget.poll
        # A certificate's checker values every vertex, so then the search must do so too.
        if pruned and self.run.options.enumerator == "native" and not self.run.options.certify:
            return BetterVertices(normals, rhs, self._evaluate, poll)
        return AllVertices(self.enumerator(normals, rhs, poll), self._evaluate)

    def _evaluate(self, vertices: Array) -> Array:
        values = np.empty(len(vertices))
        batch = _BATCH if self.problem.objective.vectorized else _BATCH // 100
        for start in range(0, len(vertices), batch):
            self.run.budget.poll()
            values[start : start + batch] = self._evaluate_batch(vertices[start : start + batch])
        return values

    def _evaluate_batch(self, vertices: Array) -> Array:
        problem = self.problem
        y = problem.to_user(self.frame, vertices)
        if self.frame is self._plain:
            return problem.objective(y)
        outside = problem.outside_first_cuts(self.frame, self.frame.to_user(vertices))
        inside = ~(below_the_plane(vertices) | outside)
        values = np.full(len(y), -np.inf)
        values[inside] = problem.objective(y[inside])
        return values
