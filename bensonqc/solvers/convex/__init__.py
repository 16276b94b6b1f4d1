"""Convex programs. The solvers only suggest: each bound comes from checked multipliers."""
