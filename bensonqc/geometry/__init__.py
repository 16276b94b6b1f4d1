"""Cones, cuts and polyhedra. Nothing here solves an LP."""
