"""Check an LP's answer against its data, so that no bound rests on the solver's word."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.kernel import _native
from bensonqc.model.feasible_set import FeasibleSet


def snap(region: FeasibleSet, x: Array) -> Array:
    """x within its bounds, and exactly at a bound or at 0 where only noise says otherwise."""
    return _native.snap(x.ravel(), region.low, region.high, SOLVE_NOISE).reshape(x.shape)


def usable_multipliers(region: FeasibleSet, duals: Array) -> Array:
    """The duals, without those whose sign asks for a side that the row lacks."""
    return _native.usable_multipliers(duals, region.row_low, region.row_high)


def duality_gap(
    region: FeasibleSet, costs: Array, x: Array, multipliers: Array, sizes: Array | None = None
) -> float:
    """How far below costs · x the minimum over `region` can lie, by weak duality.

    Any `usable_multipliers` give a valid answer, which is infinite if they prove nothing
    (Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming").
    A reduced cost counts as 0 if it is rounding noise of the terms that it sums; `sizes` holds
    the magnitude of those behind each cost.
    """
    sizes = np.abs(costs) if sizes is None else sizes
    sides = region.low, region.high, region.row_low, region.row_high
    return region.checks.gap(costs, sizes, multipliers, *sides, x)


def dual_terms(region: FeasibleSet, costs: Array, multipliers: Array, sizes: Array) -> Array:
    """The terms of the same bound as the dual objective has them, without any x."""
    reduced = region.checks.reduced_costs(costs, sizes, multipliers, region.low, region.high)
    factors = np.append(multipliers, reduced)
    lows, highs = np.append(region.row_low, region.low), np.append(region.row_high, region.high)
    return np.asarray(factors[factors != 0] * np.where(factors > 0, lows, highs)[factors != 0])


def proves_empty(region: FeasibleSet, ray: Array) -> bool:
    """Whether these multipliers combine the rows into one that no x within its bounds meets."""
    # Entries at the level of noise would leave a residual in a column without bounds.
    ray = np.where(np.abs(ray) > SOLVE_NOISE * np.abs(ray).max(initial=0.0), ray, 0.0)
    multipliers = usable_multipliers(region, ray)
    sizes = np.abs(multipliers) @ region.abs_A
    terms = dual_terms(region, np.zeros(region.n), multipliers, sizes)
    return bool(terms.sum() > 10 * ROUNDING * np.abs(terms).sum())
