"""The steps that Algorithms 2 and 4 share, within one frame."""

from collections import Counter

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.equilibration import power_of_two
from bensonqc.base.tolerances import FINEST_SCALE, ON_PLANE, ROUNDING
from bensonqc.geometry.cddlib import choose_enumerator
from bensonqc.geometry.cut import Cut
from bensonqc.geometry.enumeration import enumerate_outward
from bensonqc.geometry.frame import Frame
from bensonqc.methods.qcp.lifting import LiftedFrame, below_the_plane
from bensonqc.methods.qcp.local_search import local_search, slopes
from bensonqc.methods.qcp.outer import AllVertices, BetterVertices, Outer
from bensonqc.methods.qcp.problem import QuasiconcaveProblem
from bensonqc.methods.qcp.resolution import Resolution, TooCoarse
from bensonqc.methods.vlp.scalarization import DEEP_ENOUGH, Scalarization, Step
from bensonqc.methods.vlp.start import direction_in
from bensonqc.oracles.box import BoxOracle
from bensonqc.results.result import Iteration

_BATCH = 4096
"""How many vertices a vectorised f gets between two looks at the budget; another f gets 1%."""

_CROWDED = 10_000
"""With more vertices than this, a local search from each new point costs less than it saves."""

_TOUCHING = 1000 * ON_PLANE
"""A vertex that no cut removes is this near to the image, unless a subproblem was inexact."""


class VertexSearch:
    """An outer approximation, whose lowest vertex bounds the optimum."""

    def __init__(
        self,
        problem: QuasiconcaveProblem,
        frame: Frame,
        first: Frame,
        direction: Array | None,
        *,
        may_zoom: bool,
    ) -> None:
        self.problem, self.run, self._plain, self._may_zoom = problem, problem.run, frame, may_zoom
        pruned = self.run.method == "pruned"
        lifted = not (pruned or problem.cone.is_solid) and frame is first
        self.frame = LiftedFrame(frame.centre, frame.scale) if lifted else frame
        self.cone = self.frame.cone_from_user(problem.cone)
        self.scalarization = Scalarization(
            problem.oracle,
            self.frame,
            self.cone,
            direction_in(self.frame, self.cone, direction) if self.cone.is_solid else None,
            problem.points,
            problem.observe,
            DEEP_ENOUGH if pruned else 1.0,
        )
        self.enumerator = choose_enumerator(self.run.options.enumerator)
        self.has_settled = False
        """Whether a vertex was valued at its preimage."""
        self._value = -np.inf  # Of the lowest vertex.
        self._left_open = np.inf  # The least value of a vertex that could not be decided.
        self._takes_tangents = pruned and isinstance(problem.oracle, BoxOracle)
        self._tangents: Counter[bytes] = Counter()
        self._resolution = Resolution(problem, frame, first)
        # After a zoom, the known cuts must come before the far sides of the first approximation.
        known = list(self.run.cuts)
        early, late = ([], known) if frame is first else (known, [])
        self._outer = self._first_outer(pruned, early)
        for normal, rhs in zip(*self.frame.half_spaces(late), strict=True):
            self._outer.cut(normal, rhs, self.run.cutoff)

    def lowest(self) -> Array | None:
        """Begin an iteration with the vertex t of least value; None once the gap is decided."""
        run = self.run
        t, self._value = self._outer.lowest(run.cutoff)
        run.stats.peak_vertices = max(run.stats.peak_vertices, len(self._outer))
        margin = self._resolution.margin()
        run.raise_bound(min(self._value, self._left_open, run.fun - margin))
        if t is None and margin and self._may_zoom and not run.closed:
            raise TooCoarse(self._resolution.finer())
        if t is None or run.closed:
            return None
        run.report()
        run.budget.begin_iteration()
        return t

    def separate(self, t: Array) -> Step:
        return (self._takes_tangents and self._tangent(t)) or self.scalarization.separate(t)

    def _tangent(self, t: Array) -> Step | None:
        """P1 at the slopes of f, if that cuts t off. Over a box it needs no LP, as P2(t) does.

        Such cuts could go on for ever, so each point of the image gets only a few.
        """
        w = slopes(self.problem, self.frame, self.frame.to_user(t))
        size = max(map(abs, w.tolist()))
        if not size or np.count_nonzero(self.cone.generators.dot(w) < 0):
            return None
        step = self.scalarization.weighted_sum(w / size)
        self._tangents[key := step.point.y.tobytes()] += 1
        return step if self._tangents[key] <= 2 * len(t) and step.cuts_off(t) else None

    def cut(self, step: Step) -> None:
        self.run.keep(step.cut)
        self.run.stats.cuts += 1
        self._resolution.note_cut()
        if self.run.method == "pruned" and len(self._outer) > _CROWDED:
            local_search(self.problem, self._plain, step.point)
        self._outer.cut(step.normal, step.rhs, self.run.cutoff)

    def settle(self, t: Array, step: Step) -> None:
        """Drop the lowest vertex t, which P2(t) could not cut off, or keep its value as a bound.

        In exact arithmetic it is in the upper image, and optimal. In floats it may be slightly
        outside and far below. If that distance is rounding, t takes the value of its preimage,
        which the run has seen. If not, a finer frame must decide, or the gap stays open.
        """
        if self._value >= self.run.cutoff:
            return  # The new incumbent closes the gap.
        distance = self._distance(t, step)
        magnitude = self.problem.oracle.magnitude(step.point) + np.abs(self.frame.to_user(t))
        if (distance > ROUNDING * magnitude).any():
            self._look_closer(t, distance, magnitude)
        self._outer.drop_lowest()
        self.has_settled = True

    def record(self, t: Array, step: Step, *, is_cut: bool, t_star: Array | None = None) -> None:
        if self.run.options.trace:
            vertex, boundary = self.frame.to_user(t), self.frame.to_user(step.boundary)
            self.run.trace.append(Iteration(vertex, t_star, step.cut if is_cut else None, boundary))

    def _distance(self, t: Array, step: Step) -> Array:
        """How far t is from the upper image in each entry of y, counting what P2 tolerated."""
        q, normals = self.problem.cone.q, self.cone.inequalities
        tolerated = np.maximum(normals @ (step.u - step.boundary), 0) @ np.abs(normals)
        distance = np.abs(step.boundary - t) + tolerated
        return np.asarray(self._plain.scale * (distance[:q] + distance[q:].sum()))

    def _look_closer(self, t: Array, distance: Array, magnitude: Array) -> None:
        problem, scale = self.problem, self._plain.scale
        y = problem.to_user(self.frame, t)
        is_touching = (distance <= _TOUCHING * (scale + np.abs(y - self.frame.centre))).all()
        value = self._value
        if is_touching and value == -np.inf:
            value = problem.least_near(self._plain, y, 4 * distance)
        finer = np.minimum(scale, power_of_two(FINEST_SCALE * np.maximum(scale, magnitude)))
        problem.allow_rounding_at_zero(self._plain)
        if value >= self.run.cutoff or not is_touching or (finer == scale).all():
            self._left_open = min(self._left_open, value)
        elif self._may_zoom:
            raise TooCoarse(Frame(y, finer))

    def _first_outer(self, pruned: bool, known: list[Cut]) -> Outer:
        if self.frame is self._plain:
            normals, rhs = self.frame.half_spaces(self.problem.first_cuts)
        else:
            steps = [self.scalarization.weighted_sum(w) for w in self.cone.inequalities]
            normals, rhs = np.array([s.normal for s in steps]), np.array([s.rhs for s in steps])
            for step in steps:
                self.run.keep(step.cut)
        if known:
            more_normals, more_rhs = self.frame.half_spaces(known)
            normals, rhs = np.vstack([normals, more_normals]), np.append(rhs, more_rhs)
        poll = self.run.budget.poll
        # A certificate's checker values every vertex, so then the search must do so too.
        if pruned and self.run.options.enumerator == "native" and not self.run.options.certify:
            return BetterVertices(normals, rhs, self._evaluate, poll)
        return AllVertices(enumerate_outward(self.enumerator, normals, rhs, poll), self._evaluate)

    def _evaluate(self, vertices: Array) -> Array:
        batch = _BATCH if self.problem.objective.vectorized else _BATCH // 100
        if len(vertices) <= batch:
            return self._evaluate_batch(vertices)
        values = np.empty(len(vertices))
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
