"""The dual image, read off the upper image by geometric duality (Theorem 13)."""

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array
from bensonqc.geometry.enumeration import homogeneous
from bensonqc.geometry.polyhedron import Polyhedron


def duality_parameter(c: Array) -> Array:
    """c with its last nonzero entry scaled to ±1."""
    return np.asarray(c / abs(c[np.flatnonzero(c)[-1]]))


def dual_image(image: Polyhedron, c: Array) -> Polyhedron:
    """Its vertex y* stands for the facet w · y >= y*_q, or <= where the image lies along -c.

    w · c = 1, and y* starts with the entries of w but the one where c is last nonzero, times the
    sign of c there.
    """
    q, k, sense = len(c), int(np.flatnonzero(c)[-1]), float(np.sign(image.A[0] @ c))
    half_spaces = np.column_stack([image.A, image.b]) / (image.A @ c)[:, None]
    vertices = np.delete(half_spaces, k, axis=1) * np.append(np.full(q - 1, c[k]), 1.0)

    # The coupling function φ(y, y*) = w · y - y*_q, as a row that multiplies (y*, 1).
    base = np.eye(q)[k] * c[k]
    slopes = c[k] * np.delete(np.eye(q) - np.outer(c, base), k, axis=0)
    chart = np.vstack([homogeneous(slopes, 0.0), -np.eye(q + 1)[q], homogeneous(base, 0.0)])
    directions = image.directions if q > 1 else image.directions[:0]
    generators = np.vstack([homogeneous(image.vertices, -1.0), homogeneous(directions, 0.0)])
    rows = _unit(sense * generators @ chart.T)
    equations = _unit(homogeneous(image.lines, 0.0) @ chart.T)
    on_facet = sparse.vstack([image.on_facet[:, : len(rows)], generators[None, :, -1] == 0]).T
    return Polyhedron(
        vertices + 0.0,
        0.0 - sense * np.eye(q)[-1:],
        np.empty((0, q)),
        rows[:, :-1] + 0.0,
        0.0 - rows[:, -1],
        equations[:, :-1] + 0.0,
        0.0 - equations[:, -1],
        sparse.csr_array(on_facet),
    )


def _unit(rows: Array) -> Array:
    return np.asarray(rows / np.abs(rows[:, :-1]).max(axis=1, keepdims=True))
