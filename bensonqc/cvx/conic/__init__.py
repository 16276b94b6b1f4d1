"""Solve a convex problem as a cone program, in units of its own, and prove what comes back."""
