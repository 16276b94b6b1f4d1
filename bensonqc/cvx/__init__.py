"""Solve CVXPY models, convex or not, by the strongest method that applies."""
