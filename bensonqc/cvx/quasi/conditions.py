"""What is asked of an expression, and the convex conditions that say the same."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import cvxpy as cp
import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.cvx.trees import flat


@dataclass(frozen=True, eq=False)
class Condition:
    """A convex expression, and how its entries relate to 0."""

    expression: cp.Expression
    relation: Literal["<", "<=", "=="]
    importance: float = 1.0
    """How much room a strict condition should get, against the others."""
    pace: cp.Expression | None = None
    """How fast the expression moves with the level. Room in that proportion is used best."""

    def closure(self, row: cp.Expression) -> cp.Constraint:
        """This relation for `row`, but never strict."""
        return row == 0 if self.relation == "==" else row <= 0


IMPOSSIBLE = Condition(cp.Constant(1.0), "<=")

GUARD = 1e-2
"""The importance of a denominator's being positive: it may shrink this much in one step."""


@dataclass(frozen=True, eq=False)
class Limit:
    """Asks that side · expression be at most `top`, or below it if `strict`.

    `top` is flat. Where it is +∞ an entry need only be defined, and where it is NaN not even that.
    """

    side: int
    top: Array
    strict: bool

    def admits(self, values: Array | float) -> Any:
        return np.isnan(self.top) | (values < self.top if self.strict else values <= self.top)

    def keep(self, top: Array | float) -> Array:
        """New tops for the entries that are asked about."""
        return np.where(np.isnan(self.top), np.nan, top)

    def needs(self, values: Array | float) -> Iterator[Condition]:
        """Nothing can meet the limit unless these least values do."""
        if not self.admits(values).all():
            yield IMPOSSIBLE

    def on(
        self,
        convex: cp.Expression,
        where: Any,
        importance: float = 1.0,
        pace: cp.Expression | None = None,
    ) -> Iterator[Condition]:
        """The condition that `convex` is at most 0, or below it, in the entries `where`."""

        def chosen(expression: cp.Expression) -> cp.Expression:
            return flat(expression) if where.all() else flat(expression)[np.flatnonzero(where)]

        if where.any():
            pace = None if pace is None else chosen(pace)
            yield Condition(chosen(convex), "<" if self.strict else "<=", importance, pace)
