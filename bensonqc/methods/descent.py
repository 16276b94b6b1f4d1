"""The local search of a concave function: linearise, minimise, and repeat while that improves."""

from collections.abc import Callable
from typing import TypeVar

_P = TypeVar("_P")


def descend(
    linear_step: Callable[[_P], tuple[_P, float] | None], point: _P, value: float, most: int
) -> list[_P]:
    """The points that improve in turn, where a step gives the next one with its value."""
    path: list[_P] = []
    while len(path) < most and (found := linear_step(point)) is not None and found[1] < value:
        point, value = found
        path.append(point)
    return path
