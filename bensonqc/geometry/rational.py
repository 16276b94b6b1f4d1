"""The double description method in whole numbers, for small polyhedra that rounding defeats."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bensonqc.base.arrays import Array, Mask
from bensonqc.geometry.incidence import neighbours

Whole: TypeAlias = NDArray[np.object_]
"""Of Python's integers, which never overflow."""


class Generators(NamedTuple):
    rays: Whole
    lines: Whole
    active: Mask
    """For each ray, the rows that it lies on."""


def whole_rows(rows: Array) -> Whole:
    """Each row times the power of two that makes it whole."""
    exact = [list(map(Fraction, row)) for row in rows.tolist()]
    factors = [max(entry.denominator for entry in row) for row in exact]
    whole = [[int(entry * k) for entry in row] for row, k in zip(exact, factors, strict=True)]
    return np.array(whole, dtype=object).reshape(rows.shape)


def quotients(above: Any, below: Any) -> Array:
    """Each is correctly rounded, however long its integers are."""
    return np.asarray(above / below, dtype=float)


def generators_of(rows: Whole, poll: Callable[[int], object]) -> Generators:
    """Of the cone of all z with rows z >= 0. `poll` gets the number of rays before each row."""
    lines = np.eye(rows.shape[1], dtype=int).astype(object)
    cone = Generators(lines[:0], lines, np.empty((0, 0), dtype=bool))
    for row in rows:
        poll(len(cone.rays))
        cone = _cut_line(cone, row) if np.any(cone.lines @ row) else _cut_rays(cone, row)
    return cone


def _cut_line(cone: Generators, row: Whole) -> Generators:
    """One line becomes a ray, and all else slides along it onto the row's plane."""
    slacks = cone.lines @ row
    k = int(np.argmax(np.abs(quotients(slacks, np.abs(cone.lines).max(axis=1)))))
    pivot, slack = cone.lines[k] * (1 if slacks[k] > 0 else -1), abs(slacks[k])
    rays, lines = (
        _reduced(slack * part - np.outer(part @ row, pivot))
        for part in (cone.rays, np.delete(cone.lines, k, axis=0))
    )
    active = np.pad(cone.active, (0, 1), constant_values=True)
    active[-1, -1] = False
    return Generators(np.vstack([rays, pivot]), lines, active)


def _cut_rays(cone: Generators, row: Whole) -> Generators:
    """Each edge from a ray that goes to one that stays gives a new ray."""
    rays, lines, active = cone
    slacks = rays @ row
    stays, active = slacks >= 0, np.column_stack([active, slacks == 0])
    if stays.all():
        return Generators(rays, lines, active)
    dimension = len(row) - len(lines) - 1
    edges = sparse.coo_array(neighbours(cone.active, dimension))
    crosses = (slacks[edges.row] < 0) & (slacks[edges.col] > 0)
    gone, kept = edges.row[crosses], edges.col[crosses]
    new = _reduced(slacks[kept, None] * rays[gone] - slacks[gone, None] * rays[kept])
    shared = active[gone] & active[kept]
    shared[:, -1] = True
    return Generators(np.vstack([rays[stays], new]), lines, np.vstack([active[stays], shared]))


def _reduced(rows: Whole) -> Whole:
    divisors = np.array([math.gcd(*row) for row in rows.tolist()], dtype=object)
    return np.asarray(rows // divisors[:, None])
