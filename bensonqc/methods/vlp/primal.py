"""Algorithm 1: confirm each vertex of the outer approximation by P2, or cut it off."""

from collections.abc import Iterator

import numpy as np

from bensonqc.base.arrays import Array, Indices
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.enumeration import NativeEnumerator, Poll
from bensonqc.methods.vlp.answer import Answer
from bensonqc.methods.vlp.approximations import Inner, Outer
from bensonqc.methods.vlp.method import UNPROVED, Algorithm, Overtime, Setting
from bensonqc.methods.vlp.rounds import Rounds
from bensonqc.methods.vlp.scalarization import Scalarization, Step
from bensonqc.methods.vlp.start import direction_in
from bensonqc.oracles.base import Point

_WORK_OF_AN_LP, _WORK_OF_A_VERTEX = 20, 8
"""In the dual method's facets. Vertices count for more, since each will need an LP of its own."""


class Primal(Algorithm):
    name = "primal"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        first, accuracy = setting.first, setting.accuracy
        self._outer = Outer(first, setting.enumerator, setting.budget.poll)
        self._found: dict[bytes, Point] = {}
        self._confirmed: dict[int, tuple[Point, float]] = {}
        """The paper's T: by id, the point that P2 reached and its distance."""
        self._rounds = Rounds(self._open)
        self._vertex = -1
        """The id of t."""
        known = [*setting.known, *first.spanning]
        for point in known:
            self._observe(point)
        c = accuracy.c
        if c is not None and not accuracy.longest_step:
            c = direction_in(first.frame, first.cone, None)
        self._scalarization = Scalarization(
            setting.oracle, first.frame, first.cone, c, known, self._observe
        )

    def loop(self) -> Iterator[bool]:
        while (t := self._next_vertex()) is not None:
            step = self._scalarization.separate(t)
            distance = self._distance(t, step)
            if distance and self.setting.accuracy.allows(step.boundary - t):
                self._confirm(step.point, distance)
            elif step.cuts_off(t):
                self._cut(step.normal, step.rhs)
            else:
                self._confirm_on_boundary(t, step)
            yield True

    def _next_vertex(self) -> Array | None:
        """Begin an iteration with a vertex that is not in T."""
        if not (due := self._rounds.next(1)):
            return None
        self.setting.budget.begin_iteration()
        self._vertex = due[0]
        self._rounds.drop(due)
        self.work += _WORK_OF_AN_LP
        return np.asarray(self._outer.enumerator.points(np.array(due))[0, :-1])

    def _distance(self, t: Array, step: Step) -> float:
        return self.setting.accuracy.length(step.boundary - t) if _move(t, step) > ON_PLANE else 0.0

    def _confirm(self, point: Point, distance: float) -> None:
        self._confirmed[self._vertex] = point, distance

    def _confirm_on_boundary(self, t: Array, step: Step) -> None:
        """No cut removes t. If the point found is not next to it either, P2 was inexact."""
        self._confirm(step.point, 0.0)
        self.undecided |= _move(t, step) > UNPROVED

    def _cut(self, normal: Array, rhs: float) -> None:
        removed, created = self._outer.cut(normal, rhs, self._vertex)
        self._rounds.drop(removed.tolist())
        for vertex in removed.tolist():
            self._confirmed.pop(vertex, None)
        self.cuts += 1
        self.size += len(created) - len(removed)
        self.work += _WORK_OF_A_VERTEX * len(created)

    def _observe(self, point: Point) -> None:
        self._found.setdefault(point.y.tobytes(), point)
        self.points = len(self._found)

    def _open(self) -> tuple[Indices, Array]:
        ids, vertices = self._outer.vertices()
        self.note_size(len(ids))
        is_open = ~np.isin(ids, list(self._confirmed))
        return ids[is_open], vertices[is_open]

    def answer(self) -> Answer:
        confirmed = [self._confirmed[vertex] for vertex in self._outer.vertices()[0].tolist()]
        points = [point for point, _ in confirmed]
        if not (error := max(distance for _, distance in confirmed)):
            return Answer(self._outer.polyhedron(np.array([point.y for point in points])), points)
        inner = self._inner(self.setting.budget.poll)
        for point in self._found.values():
            inner.add(point)
        return Answer(*inner.polyhedron(), error, self._outer.polyhedron())

    def partial_answer(self, overtime: Overtime) -> Answer:
        vertices, inner = self._outer.vertices()[1], self._inner(overtime.poll)
        with overtime.running(len(vertices)):
            for point in self._found.values():
                overtime.count(inner.add(point))
        error = self.setting.accuracy.between(inner, vertices)
        return Answer(*inner.polyhedron(), error, self._outer.polyhedron())

    def _inner(self, poll: Poll) -> Inner:
        return Inner(self.setting.first, NativeEnumerator, poll)


def _move(t: Array, step: Step) -> float:
    """Relative to t. In a narrow cone, the way along c can be far longer than that to the point."""
    way = min(np.abs(step.boundary - t).max(), np.abs(step.u - t).max())
    return float(way / (1 + np.abs(t).max()))
