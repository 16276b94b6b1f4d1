"""Read NumPy code as a formula, by calling it with symbols."""
