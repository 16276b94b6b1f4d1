"""The constraints of a model beyond its linear rows, bounds and integrality."""

from dataclasses import dataclass
from typing import TypeAlias

from bensonqc.base.arrays import Array, Sparse
from bensonqc.storage import Stored


@dataclass(frozen=True, eq=False)
class NonlinearRows(Stored):
    """low <= linear x + weights t <= high, where t holds the values of the model's terms."""

    linear: Sparse
    weights: Sparse
    low: Array
    high: Array
    names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.low)


@dataclass(frozen=True)
class SpecialOrderedSet(Stored):
    """Of these variables at most `kind`, 1 or 2, are not 0, and those are neighbours."""

    kind: int
    variables: tuple[int, ...]


@dataclass(frozen=True)
class Indicator(Stored):
    """Where the variable `binary` has this `value`, low <= coefficients · x[variables] <= high."""

    binary: int
    value: int
    variables: tuple[int, ...]
    coefficients: tuple[float, ...]
    low: float
    high: float


@dataclass(frozen=True)
class SemiContinuous(Stored):
    """The variable is 0, or lies from `low` to `high`. Its own bounds must allow both."""

    variable: int
    low: float
    high: float


Disjunction: TypeAlias = SpecialOrderedSet | Indicator | SemiContinuous
