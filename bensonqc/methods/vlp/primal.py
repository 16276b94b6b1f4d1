"""Algorithm 1: confirm each vertex of the outer approximation by P2, or cut it off."""

import numpy as np

from bensonqc.base.arrays import Array, Indices
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.enumeration import NativeEnumerator, Poll
from bensonqc.methods.vlp.answer import Answer
from bensonqc.methods.vlp.approximations import Inner, Outer
from bensonqc.methods.vlp.method import UNPROVED, Method, Overtime, Setting
from bensonqc.methods.vlp.rounds import Rounds
from bensonqc.methods.vlp.scalarization import Scalarization
from bensonqc.methods.vlp.start import direction_in
from bensonqc.oracles.base import Point

_WORK_OF_AN_LP, _WORK_OF_A_VERTEX = 20, 8
"""In the dual method's facets. Vertices count for more, since each will need an LP of its own."""


class Primal(Method):
    name = "primal"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        first, accuracy = setting.first, setting.accuracy
        self._outer = Outer(first, setting.enumerator, setting.budget.poll)
        self._found: dict[bytes, Point] = {}
        self._confirmed: dict[int, tuple[Point, float]] = {}
        """The paper's T: by id, the point that P2 reached and its distance."""
        self._rounds = Rounds(self._open)
        known = [*setting.known, *first.spanning]
        for point in known:
            self._observe(point)
        c = accuracy.c
        if c is not None and not accuracy.longest_step:
            c = direction_in(first.frame, first.cone, None)
        self._scalarization = Scalarization(
            setting.oracle, first.frame, first.cone, c, known, self._observe
        )

    def advance(self, most: int) -> bool:
        if not (due := self._rounds.next(1)):
            return False
        self.setting.budget.begin_iteration()
        vertex, accuracy = due[0], self.setting.accuracy
        t = self._outer.enumerator.points(np.array(due))[0, :-1]
        step = self._scalarization.separate(t)
        self.work += _WORK_OF_AN_LP
        # In a narrow cone, the way along c can be far longer than that to the feasible point.
        move, size = (
            min(np.abs(step.boundary - t).max(), np.abs(step.u - t).max()),
            1 + np.abs(t).max(),
        )
        distance = accuracy.length(step.boundary - t) if move > ON_PLANE * size else 0.0
        if 0 < distance <= accuracy.longest_step:
            self._confirmed[vertex] = step.point, distance
        elif step.cuts_off(t):
            self._cut(step.normal, step.rhs, vertex)
        else:
            self._confirmed[vertex] = step.point, 0.0
            self.undecided |= bool(move > UNPROVED * size)
        self._rounds.drop(due)
        return True

    def _cut(self, normal: Array, rhs: float, near: int) -> None:
        removed, created = self._outer.cut(normal, rhs, near)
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
