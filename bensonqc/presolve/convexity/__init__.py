"""Recognise the convex parts of a model, and state them in cones."""

from bensonqc.presolve.convexity.concave import ConcaveSplit, split_off_concave
from bensonqc.presolve.convexity.image import convex_image, is_convex

__all__ = ["ConcaveSplit", "convex_image", "is_convex", "split_off_concave"]
