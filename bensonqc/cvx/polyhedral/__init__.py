"""Translate a nonconvex objective over a polyhedron into a `Model`, and back."""
