"""method="auto": Algorithm 3, with Algorithm 1 beside it where its hull gets too many facets.

On the way to an image with few facets and many vertices, such as a cube, the hull of some of the
vertices can have vastly more facets than the image. Nothing tells that beforehand.
"""

from collections.abc import Iterator

from bensonqc.base.errors import Status, Stop
from bensonqc.methods.vlp.answer import Answer
from bensonqc.methods.vlp.dual import Dual
from bensonqc.methods.vlp.method import Algorithm, Overtime, Setting
from bensonqc.methods.vlp.primal import Primal

_HEAD_START = 5000
_FACETS_PER_POINT = 30
"""The facets made per point found, from which the primal method gets its turns."""
_MANY_FACETS = 4
"""The facets confirmed per point found, from which it has no chance."""


class Race(Algorithm):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._dual = Dual(setting)
        self._primal: Primal | None = None
        self._primal_is_alive = True
        self._winner: Algorithm = self._dual
        self.name = self._dual.name

    def loop(self) -> Iterator[bool]:
        while self._advance_primal() if self._is_primals_turn() else self._advance_dual():
            yield True

    def _advance_dual(self) -> bool:
        goes_on = self._dual.advance()
        self.points, self.cuts, self.size = self._dual.points, self._dual.cuts, self._dual.size
        self.undecided = self._dual.undecided
        return goes_on

    def _is_primals_turn(self) -> bool:
        dual = self._dual
        lead = dual.work - _HEAD_START - _FACETS_PER_POINT * dual.points
        has_chance = self._primal_is_alive and dual.confirmed < _MANY_FACETS * dual.points
        return has_chance and lead > (self._primal.work if self._primal else 0)

    def _advance_primal(self) -> bool:
        try:
            self._primal = primal = self._primal or Primal(self.setting)
            goes_on = primal.advance()
        except Stop as stop:
            if stop.status not in (Status.NUMERICAL_ERROR, Status.MEMORY_LIMIT):
                raise
            self._primal, self._primal_is_alive = None, False
            return True
        self._primal_is_alive = not primal.undecided
        if not goes_on:
            self._winner, self.name, self.undecided = primal, primal.name, False
        return goes_on

    def answer(self) -> Answer:
        return self._winner.answer()

    def partial_answer(self, overtime: Overtime) -> Answer:
        return self._dual.partial_answer(overtime)
