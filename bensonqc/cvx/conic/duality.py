"""What a solver's vectors prove about a cone program, whatever the solver says of them.

For z in the dual cone and any feasible y, f(y) >= f(x) - z · (b - A x) + r · (y - x), where the
residual r is P x + c + Aᵀz. The last term is what a solver's own bound leaves out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import LP_TOLERANCE, PLAIN_VIOLATION, ROUNDING
from bensonqc.cvx.conic.program import ConeProgram

_MOST_PASSES = 20
_NOISE_SHARES = (0.0, 1e-9, 1e-6, 1e-3)
"""Of a ray's longest entry. Shorter ones may be noise, so each cut is tried."""


class Bounds(NamedTuple):
    """Lower bounds on the optimum, which differ in how far they let y lie from x."""

    everywhere: float
    """As far as changes the objective by its own size, at the prices z."""
    nearby: float
    """As far as each variable's own size."""
    reach: Array
    """The first of those distances, or infinite for a variable without a price."""


def bounds(program: ConeProgram, x: Array, z: Array, size: float) -> Bounds:
    """`size` is that of the objective's terms."""
    gradient = program.P @ x + program.c
    costs = np.abs(program.c) + abs(program.P) @ np.abs(x) + np.sqrt(size * program.P.diagonal())
    low, high = program.box
    found = []
    for prices in _purified(program, z, gradient, costs):
        residual = gradient + program.A.T @ prices
        worth = costs + program.magnitudes.T @ np.abs(prices)
        reach = np.where(worth > 0, size / worth, np.inf)
        room = np.where(residual > 0, x - low, high - x)
        near, far = (
            np.where(residual == 0, 0.0, np.abs(residual) * np.minimum(room, distance))
            for distance in (np.abs(x), np.maximum(np.abs(x), reach))
        )
        nearby = program.value(x) - prices @ (program.b - program.A @ x) - near.sum()
        found.append(Bounds(nearby - np.max(far - near, initial=0), nearby, reach))
    best = max(found, key=lambda bound: bound.everywhere)
    return best._replace(nearby=max(bound.nearby for bound in found))


def _purified(program: ConeProgram, z: Array, gradient: Array, costs: Array) -> Iterator[Array]:
    """z without the variables' bounds, and then without more and more of its noise.

    A variable that costs nothing, and whose rows have slack, has only noise for a residual.
    """
    z = np.where(program.is_bound, 0.0, program.cones.into_dual(z))
    for _ in range(_MOST_PASSES):
        yield z
        noisy = program.magnitudes @ (_unbalanced(program, z, gradient) & (costs == 0)) > 0
        if not z[noisy].any():
            return
        z = program.cones.into_dual(np.where(noisy, 0.0, z))


def _unbalanced(program: ConeProgram, z: Array, gradient: Array) -> Array:
    residual = gradient + program.A.T @ z
    is_open = np.isinf(np.where(residual > 0, *program.box))
    worth = program.magnitudes.T @ np.abs(z)
    return np.asarray(is_open & (np.abs(residual) > PLAIN_VIOLATION * worth))


def proves_empty(program: ConeProgram, z: Array) -> bool:
    """Whether z · (b - A y) < 0 for all y, if A may be off by less than the margin of that."""
    low, high = program.box
    if (low - high > ROUNDING * np.abs(low)).any():
        return True
    nothing = np.zeros(len(program.c))
    for prices in _purified(program, z, nothing, nothing):
        residual = program.A.T @ prices
        ends = np.where(residual > 0, low, high)
        shares = np.abs(residual) / (program.magnitudes.T @ np.abs(prices))
        # A residual that is only noise is better left open than charged against a huge bound.
        is_open = np.isinf(ends) | (shares <= LP_TOLERANCE)
        terms = np.r_[prices * program.b, -residual * np.where(is_open, 0.0, ends)]
        error = np.max(shares, where=is_open & (residual != 0), initial=ROUNDING)
        if error <= PLAIN_VIOLATION and terms.sum() < -error * np.abs(terms).sum():
            return True
    return False


def is_descent_ray(program: ConeProgram, ray: Array, units: Array) -> bool:
    """Whether the objective falls along it for ever, and every row holds. It came in `units`."""
    lengths = np.abs(ray / units)
    for share in _NOISE_SHARES:
        step = np.where(lengths > share * lengths.max(), ray, 0.0)
        sizes = np.abs(step)
        terms = program.magnitudes @ sizes
        if (
            program.c @ step < -LP_TOLERANCE * (np.abs(program.c) @ sizes)
            and step @ (program.P @ step) <= ROUNDING * (sizes @ (abs(program.P) @ sizes))
            and program.cones.holds(-(program.A @ step), 10 * LP_TOLERANCE * terms).all()
        ):
            return True
    return False


def is_feasible(program: ConeProgram, x: Array, sizes: Array, tolerance: float) -> bool:
    """To this share of the rows' terms, where the variables have these sizes."""
    slacks = program.cones.scaling(program.row_sizes(sizes), 1.0) @ (program.b - program.A @ x)
    return bool(program.cones.holds(slacks, tolerance).all())
