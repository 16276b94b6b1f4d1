"""A polyhedron on a canvas."""

from typing import Any

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.geometry.polyhedron import Polyhedron
from bensonqc.plot.canvas import BLUE, Canvas


def draw_image(canvas: Canvas, shape: Polyhedron, label: str | None) -> list[Array]:
    """Draw it over whatever contains it, and return its polygons."""
    if not canvas.is_3d:
        shade(canvas, shape, "white", 1.0)
    polygons = shade(canvas, shape, BLUE, 0.3, label=label)
    canvas.face(polygons)
    return polygons


def shade(
    canvas: Canvas, shape: Polyhedron, colour: str, alpha: float, **style: Any
) -> list[Array]:
    A = np.vstack([shape.A, shape.A_eq, -shape.A_eq])
    b = np.concatenate([shape.b, shape.b_eq, -shape.b_eq])
    return canvas.region(A, b, colour, alpha, **style) if len(shape.vertices) else []
