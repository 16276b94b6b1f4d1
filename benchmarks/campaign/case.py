"""One problem with its exact answer, and the verdict on what a solver made of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import bensonqc as bq
from benchmarks.campaign.sets import Disguise

RTOL = 1e-7
TIME_LIMIT = 20
FAULTS = ("wrong optimal", "invalid bound", "wrong status", "bad point", "exception", "hang")


@dataclass
class Case:
    """`solve(**options)` runs it. `optimum` is +∞ times `sign` if the set is empty.

    `noise` is what rounding the data can change the optimum by.
    """

    label: str
    solve: Callable
    optimum: float
    noise: float
    disguise: Disguise
    sign: float = 1.0

    def verdict(self, **options):
        try:
            result = self.solve(time_limit=TIME_LIMIT, **options)
        except Exception as error:
            return "exception", repr(error)
        return self.judge(result), self.describe(result)

    def describe(self, result):
        return (
            f"value {result.fun!r}, bound {result.bound!r}, exact {float(self.optimum)!r} "
            f"± {self.noise:.1g}. {result.message}"
        )

    def judge(self, result):
        optimum, fun, bound = (self.sign * v for v in (self.optimum, result.fun, result.bound))
        if result.status == bq.Status.TIME_LIMIT:
            return "hang"
        if optimum == np.inf and result.x is None:
            return "right" if result.status == "infeasible" else str(result.status)
        if result.status in ("infeasible", "unbounded"):
            return "wrong status"
        if result.x is not None and not self.disguise.is_feasible(result.x):
            return "bad point"
        if optimum == np.inf:
            return "right"  # Empty, but by less than the tolerance.
        slack = self.noise + 1e-9 * abs(optimum)
        if result.success and fun > optimum + RTOL * abs(optimum) + slack:
            return "wrong optimal"
        if bound > optimum + slack:
            return "invalid bound"
        return "right" if result.success else str(result.status)


def least_over(points, value, blur, rng):
    """The least of `value`, a function of rows, at the points, and its noise under `blur`."""
    if not len(points):
        return np.inf, 0.0
    values = value(points)
    near = values <= values.min() + 1e-3 * (1 + abs(values.min()))
    shakes = blur * rng.uniform(-1, 1, (64, *points[near].shape))
    with np.errstate(all="ignore"):
        changes = np.abs([value(points[near] + shake) - values[near] for shake in shakes])
    noise = changes[np.isfinite(changes)].max(initial=0.0) + 1e-14 * np.abs(values).max()
    return float(values.min()), noise
