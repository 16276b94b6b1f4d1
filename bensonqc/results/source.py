"""The problem behind a result, kept so that the result can be checked, resumed and drawn."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.cut import Cut
from bensonqc.model.black_box import BlackBox
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Point
from bensonqc.oracles.polyhedral import PolyhedralOracle


@dataclass(eq=False)
class Statement:
    """The user's problem: its feasible set, if that has data, and its objective at x."""

    region: FeasibleSet | None
    value: Callable[[Any], float] | None
    of_y: bool = False
    """Whether `value` takes y instead, as where x is any object."""
    violation: Callable[[Any], float] | None = None
    """The largest relative breach by x, for a set that is not a `region`."""

    def __getstate__(self) -> dict[str, Any]:
        functions = {name: getattr(self, name) for name in ("value", "violation")}
        return vars(self) | {name: f if _pickles(f) else None for name, f in functions.items()}


@dataclass(eq=False)
class Source:
    """min objective(P x + offset) over `region`, as a search in the image saw it."""

    region: FeasibleSet
    P: Matrix
    offset: Array
    cone: Cone
    objective: BlackBox
    first_cuts: list[Cut] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    best: Point | None = None

    def oracle(self) -> PolyhedralOracle:
        options = Options()
        budget = Budget(options)
        return make_oracle(self.region, self.P, self.offset, budget, options.feasibility_tol)

    @property
    def has_objective(self) -> bool:
        """False once pickling has dropped it."""
        return self.objective.f is not _dropped

    def value(self, points: Array) -> Array:
        """The user's objective at the rows of `points`."""
        return self.objective.sign * self.objective(points)

    def differences(self, other: "Source") -> list[str]:
        """The parts, other than the objective, in which two problems differ."""
        sides = ("A", "row_low", "row_high", "low", "high", "integer")
        same = {
            "P": _equal(self.P, other.P) and _equal(self.offset, other.offset),
            "feasible set": all(
                _equal(getattr(self.region, name), getattr(other.region, name)) for name in sides
            ),
            "cone": self.cone == other.cone,
        }
        return [name for name, agrees in same.items() if not agrees]

    def __getstate__(self) -> dict[str, Any]:
        objective = self.objective
        if not (objective.trusted and _pickles(objective.f)):
            objective = BlackBox(_dropped, objective.vectorized, objective.sign, trusted=False)
        return {**vars(self), "objective": objective}


def _dropped(y: Array) -> float:
    raise InputError("This result was pickled without its objective; pass it as f.")


def _pickles(function: object) -> bool:
    """Whether it is ours and can be pickled. A user's function may be gone when it is loaded."""
    inner = getattr(function, "func", function)
    if not getattr(inner, "__module__", "").startswith("bensonqc."):
        return False
    try:
        return b"__main__" not in pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _equal(a: Matrix, b: Matrix) -> bool:
    if sparse.issparse(a) or sparse.issparse(b):
        return a.shape == b.shape and not np.any((sparse.csr_array(a) - sparse.csr_array(b)).data)
    return bool(np.array_equal(a, b))
