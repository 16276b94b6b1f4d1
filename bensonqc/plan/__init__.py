"""The choice of a method, and the one path from a model to its result."""
