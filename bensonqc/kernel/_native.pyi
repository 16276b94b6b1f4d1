"""Types of the compiled module."""
