"""Differences of convex functions, and minima over a boundary."""
