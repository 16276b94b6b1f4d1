"""The convex functions that DC and boundary problems are made of."""

from bensonqc.functions.convex import ConvexFunction
from bensonqc.functions.polyhedral import PolyhedralFunction
from bensonqc.functions.quadratic import QuadraticFunction

__all__ = ["ConvexFunction", "PolyhedralFunction", "QuadraticFunction"]
