"""The loop that repeats a search in finer coordinates.

Huge bounds give a first scale at which the surroundings of the optimum cannot be resolved, and
only a search shows where those are.
"""

from collections.abc import Callable
from typing import TypeVar

_C = TypeVar("_C")


def zoom(search: Callable[[_C, bool], _C | None], coordinates: _C, most: int) -> _C:
    """Call `search(coordinates, may_zoom)` until it asks for no finer ones. Returns the last."""
    for zooms in range(most + 1):
        finer = search(coordinates, zooms < most)
        if finer is None or zooms == most:
            break
        coordinates = finer
    return coordinates
