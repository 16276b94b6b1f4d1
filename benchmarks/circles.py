"""Circle packing by our convex-concave procedure and by dccp, on the same CVXPY model."""

import math

from bensonqc import cvx
from examples.ccp.circle_packing import circle_packing, coverage

BEST_KNOWN = {41: 0.79273, 400: 0.8628}
"""The shares of the square, as Lipp and Boyd quote them."""


def ours(count: int, starts: int = 1, seed: int = 0) -> float:
    """The share of the square that the best of `starts` random starts covers."""
    problem, _, _ = circle_packing(count)
    result = cvx.solve(problem, "ccp", starts=starts, seed=seed)
    return math.nan if result.x is None else coverage(count, result.fun)


def with_dccp(count: int, starts: int = 1, seed: int = 0) -> float:
    """The same by dccp, with its defaults, in this process, and with the same convex solver."""
    import dccp  # Imported late: it is optional.

    problem, _, radius = circle_packing(count)
    dccp.dccp(problem, k_ccp=starts, seed=seed, parallel=False, solver="CLARABEL")
    return math.nan if radius.value is None else coverage(count, float(radius.value))
