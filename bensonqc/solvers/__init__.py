"""Linear, mixed-integer and quadratic programs, whose answers are proved or unknown."""
