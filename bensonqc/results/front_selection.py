"""The plan of a front that suits a preference best."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from typing import Self

import numpy as np

from bensonqc.base.arrays import Array, Mask, as_vector
from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options
from bensonqc.base.tolerances import ROUNDING, SOLVE_NOISE
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.solvers.lp import DescendingRay, Infeasible, LinearProgram, Unknown
from bensonqc.solvers.scaling import Scaling


@dataclass(frozen=True, eq=False)
class Preference:
    """Within `limits`, the least largest entry of `scores` times the scaled objectives."""

    names: tuple[str, ...]
    signs: Array
    scores: Array
    limits: Array
    """On the objectives times their signs."""

    @classmethod
    def parse(
        cls,
        names: tuple[str, ...],
        signs: Array,
        objective: object,
        weights: object,
        limits: object,
    ) -> Self:
        q = len(names)
        if objective is not None and weights is not None:
            raise InputError("select takes one objective or weights, not both. Leave one out.")
        scores = np.eye(q)
        if objective is not None:
            scores = scores[[_index("objective", objective, names)]]
        if weights is not None:
            if isinstance(weights, Mapping):
                weights = _by_objective("weights", weights, names, np.zeros(q))
            scores = as_vector("weights", weights, q, "objective")[None]
            if scores.min() < 0 or not scores.any():
                raise InputError("weights must not be negative, and one at least must be positive.")
        if not isinstance(limits := {} if limits is None else limits, Mapping):
            raise InputError(
                f"limits must be a dict of worst values, such as {{{names[0]!r}: 10}}, "
                f"not {limits!r}."
            )
        worst = signs * _by_objective("limits", limits, names, signs * np.inf)
        return cls(names, signs, scores / scores.max(), worst)

    def best_point(self, points: Array) -> int:
        best, unit = self._scale(points)
        scaled = (self.signs * points - best) / unit
        is_allowed = self._meets_limits(points).all(axis=1)
        if not is_allowed.any():
            raise self._no_plan(points)
        score = np.where(is_allowed, (scaled @ self.scores.T).max(axis=1), np.inf)
        is_tied = score <= score.min() + SOLVE_NOISE
        return int(np.argmin(np.where(is_tied, scaled.sum(axis=1), np.inf)))

    def best_mixture(self, points: Array, directions: Array) -> Array:
        """The shares of the points, which sum to 1, and then the steps along the directions."""
        best, unit = self._scale(points)
        scaled = np.vstack([self.signs * points - best, self.signs * directions]) / unit
        lengths = np.append(np.ones(len(points)), np.abs(scaled[len(points) :]).max(axis=1))
        scaled /= lengths[:, None]
        scaled[np.abs(scaled) <= ROUNDING] = 0.0
        region = self._mixtures(scaled, len(points), (self.limits - best) / unit)
        lp = LinearProgram(Scaling.none(region), Budget(Options()))
        try:
            found = lp.minimize(np.append(np.zeros(len(scaled)), 1.0)).x
            lp.set_bounds([len(scaled)], found[-1:], found[-1:])
            with suppress(Infeasible, Unknown):  # Then only rounding is left of the ties.
                found = lp.minimize(np.append(scaled.sum(axis=1), 0.0)).x
        except (Infeasible, Unknown):  # A limit that only rounding meets leaves a point at most.
            return np.eye(1, len(scaled), self.best_point(points)).ravel()
        except DescendingRay:
            raise InputError(
                "No plan is best: along the front, this choice improves without end. Add limits."
            ) from None
        shares = found[:-1] / lengths
        return np.asarray(shares / shares[: len(points)].sum())

    def _mixtures(self, scaled: Array, count: int, limits: Array) -> FeasibleSet:
        """The shares, and as the last variable a bound on their score."""
        size, below = len(scaled), np.vstack([self.scores @ scaled.T, scaled.T])
        is_score = np.arange(len(below)) < len(self.scores)
        A = np.vstack([np.arange(size + 1) < count, np.column_stack([below, -1.0 * is_score])])
        return FeasibleSet(
            A,
            np.append(1.0, np.full(len(below), -np.inf)),
            np.concatenate([[1.0], np.zeros(len(self.scores)), limits]),
            np.append(np.zeros(size), -np.inf),
            np.where(np.arange(size + 1) < count, 1.0, np.inf),
            np.zeros(size + 1, dtype=bool),
        )

    def _scale(self, points: Array) -> tuple[Array, Array]:
        """Each objective's best value and range. One that only rounding varies is constant."""
        sizes, ranges = np.abs(points).max(axis=0), np.ptp(points, axis=0)
        unit = np.where(ranges > ROUNDING * sizes, ranges, np.where(sizes > 0, sizes, 1.0))
        return (self.signs * points).min(axis=0), unit

    def _meets_limits(self, points: Array) -> Mask:
        return np.asarray(self.signs * points <= self.limits + ROUNDING * np.abs(points))

    def _no_plan(self, points: Array) -> InputError:
        for i in np.flatnonzero(~self._meets_limits(points).any(axis=0)):
            best = points[np.argmin(self.signs[i] * points[:, i]), i]
            return InputError(
                f"No plan is within the limits: the best {self.names[i]} on the front is "
                f"{best:.9g}. Loosen its limit."
            )
        return InputError("No plan is within all the limits at once. Loosen one of them.")


def _index(argument: str, key: object, names: tuple[str, ...]) -> int:
    if isinstance(key, str) and key in names:
        return names.index(key)
    if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(names):
        return int(key)
    raise InputError(
        f"{argument} has {key!r}, which is no objective. Use one of "
        f"{', '.join(map(repr, names))}, or an index from 0 to {len(names) - 1}."
    )


def _by_objective(
    argument: str, given: Mapping[object, object], names: tuple[str, ...], default: Array
) -> Array:
    values: list[object] = list(default)
    for key, value in given.items():
        values[_index(argument, key, names)] = value
    return as_vector(argument, values, len(names), "objective", infinite=True)
