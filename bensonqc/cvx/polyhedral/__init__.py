"""Translate a nonconvex objective over a polyhedron for the front ends that prove optima."""
