"""Check an LP's answer against its data, so that no bound rests on the solver's word."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.model.feasible_set import FeasibleSet


def snap(region: FeasibleSet, x: Array) -> Array:
    """x within its bounds, and exactly at a bound or at 0 where only noise says otherwise."""
    x = np.where(np.abs(x) <= SOLVE_NOISE, 0.0, x)
    x = np.where(x - region.low <= SOLVE_NOISE, region.low, x)
    return np.where(region.high - x <= SOLVE_NOISE, region.high, x)


def usable_multipliers(region: FeasibleSet, duals: Array) -> Array:
    """The duals, without those whose sign asks for a side that the row lacks."""
    return np.where(np.isinf(np.where(duals > 0, region.row_low, region.row_high)), 0.0, duals)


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
    activity = region.A @ x
    sides = np.where(multipliers > 0, region.row_low, region.row_high)
    gap = multipliers @ (activity - np.where(multipliers != 0, sides, activity))

    reduced = _reduced_costs(region, costs, multipliers, sizes)
    room = x - np.where(reduced > 0, region.low, region.high)
    return max(0.0, float(gap + reduced[reduced != 0] @ room[reduced != 0]))


def dual_terms(region: FeasibleSet, costs: Array, multipliers: Array, sizes: Array) -> Array:
    """The terms of the same bound as the dual objective has them, without any x."""
    factors = np.append(multipliers, _reduced_costs(region, costs, multipliers, sizes))
    lows, highs = np.append(region.row_low, region.low), np.append(region.row_high, region.high)
    return np.asarray(factors[factors != 0] * np.where(factors > 0, lows, highs)[factors != 0])


def proves_empty(region: FeasibleSet, ray: Array) -> bool:
    """Whether these multipliers combine the rows into one that no x within its bounds meets."""
    # Entries at the level of noise would leave a residual in a column without bounds.
    ray = np.where(np.abs(ray) > SOLVE_NOISE * np.abs(ray).max(initial=0.0), ray, 0.0)
    multipliers = usable_multipliers(region, ray)
    sizes = region.transposed[1] @ np.abs(multipliers)
    terms = dual_terms(region, np.zeros(region.n), multipliers, sizes)
    return bool(terms.sum() > 10 * ROUNDING * np.abs(terms).sum())


def _reduced_costs(region: FeasibleSet, costs: Array, multipliers: Array, sizes: Array) -> Array:
    columns, abs_columns = region.transposed
    reduced, terms = costs - columns @ multipliers, abs_columns @ np.abs(multipliers)
    # Nearly parallel rows make the terms huge, so they may excuse little more than the costs do.
    # A cost that the multipliers do not balance, such as an unused penalty, excuses nothing.
    largest = sizes[np.abs(reduced) <= sizes / 2].max(initial=0.0)
    noise = SOLVE_NOISE * (sizes + np.minimum(terms, largest)) + ROUNDING * terms
    noise[np.isinf(np.where(reduced > 0, region.low, region.high))] += ROUNDING * largest
    return np.where(np.abs(reduced) > noise, reduced, 0.0)
