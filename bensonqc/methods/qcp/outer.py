"""The vertices of the outer approximation with their values: all of them, or only the better."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from bensonqc.base.arrays import Array, Indices
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.geometry.enumeration import (
    Enumerator,
    NativeEnumerator,
    Poll,
    enumerate_outward,
    homogeneous,
    stop_on_kernel_failure,
)
from bensonqc.kernel import _native

Evaluate: TypeAlias = Callable[[Array], Array]


class Outer(Protocol):
    def __len__(self) -> int: ...

    def lowest(self, cutoff: float) -> tuple[Array | None, float]:
        """The least value of a vertex, with that vertex if the value is below `cutoff`."""

    def cut(self, normal: Array, rhs: float, cutoff: float) -> None: ...

    def drop_lowest(self) -> None:
        """Ignore the lowest vertex from now on."""


class AllVertices:
    def __init__(self, enumerator: Enumerator, evaluate: Evaluate) -> None:
        self._enumerator, self._evaluate = enumerator, evaluate
        self._values = np.full(1, np.inf)  # By id; +∞ for a direction or a free id.
        self._value(enumerator.ids())

    def __len__(self) -> int:
        return int(np.count_nonzero(self._values < np.inf))

    def lowest(self, cutoff: float) -> tuple[Array | None, float]:
        best = np.argmin(self._values, keepdims=True)
        value = float(self._values[best[0]])
        return self._enumerator.points(best)[0, :-1] if value < cutoff else None, value

    def cut(self, normal: Array, rhs: float, cutoff: float) -> None:
        removed, created = self._enumerator.cut(normal, rhs)
        self._values[removed] = np.inf
        self._value(created)

    def drop_lowest(self) -> None:
        self._values[np.argmin(self._values)] = np.inf

    def _value(self, ids: Indices) -> None:
        if (missing := ids.max(initial=0) + 1 - len(self._values)) > 0:
            self._values = np.append(self._values, np.full(missing, np.inf))
        points = self._enumerator.points(ids)
        is_vertex = points[:, -1] > 0
        self._values[ids[is_vertex]] = self._evaluate(points[is_vertex, :-1])


class BetterVertices:
    """Keeps only the vertices below the cutoff.

    By quasi-concavity a point between two other vertices cannot be below it either.
    """

    def __init__(self, normals: Array, rhs: Array, evaluate: Evaluate, poll: Poll) -> None:
        self._evaluate, self._poll = evaluate, poll
        self._least_pruned = np.inf
        first = enumerate_outward(NativeEnumerator, normals, rhs, poll)
        points = first.points(first.ids())
        self._waiting: Array | None = points[points[:, -1] > 0]
        with stop_on_kernel_failure():
            self._stored = _native.BetterVertices(homogeneous(normals, rhs), ON_PLANE)

    def __len__(self) -> int:
        return len(self._stored)

    def lowest(self, cutoff: float) -> tuple[Array | None, float]:
        self._store_waiting(cutoff)
        if not len(self._stored):
            return None, self._least_pruned
        point, value = self._stored.lowest()
        return point[:-1], min(value, self._least_pruned)

    def cut(self, normal: Array, rhs: float, cutoff: float) -> None:
        self._store_waiting(cutoff)
        self._poll(self._stored.bytes())
        with stop_on_kernel_failure():
            self._waiting = self._stored.cut(homogeneous(normal, rhs), self._poll)

    def drop_lowest(self) -> None:
        self._stored.drop_lowest()

    def _store_waiting(self, cutoff: float) -> None:
        self._least_pruned = min(self._least_pruned, self._stored.prune(cutoff))
        points, self._waiting = self._waiting, None
        if points is None:
            return
        values = self._evaluate(points[:, :-1])
        better = values < cutoff
        if len(worse := values[~better]):
            self._least_pruned = min(self._least_pruned, float(worse[worse.argmin()]))
        with stop_on_kernel_failure():
            self._stored.add(points[better], values[better], self._poll)
