"""A convex quadratic plus concave terms: its ranges, its rays, and its image."""
