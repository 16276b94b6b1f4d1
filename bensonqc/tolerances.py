"""The fixed tolerances, each relative to the size of the numbers that it is applied to."""

ROUNDING = 1e-13
"""What a short sum of floating-point products can be off by."""

SOLVE_NOISE = 1e-11
"""What the solution of a linear system, such as an LP's vertex or multipliers, can be off by."""

ON_PLANE = 1e-10
"""How near a vertex must be to a cut to count as lying on it."""

LP_TOLERANCE = 1e-9
"""The primal and dual feasibility asked of HiGHS, on scaled data."""

PLAIN_VIOLATION = 1e-6
"""How far sampled values must break an assumption before we reject the user's function."""

FINEST_SCALE = 1e-4
"""The smallest unit of a frame, so that ON_PLANE of it is still above the rounding of y."""
