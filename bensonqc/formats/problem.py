"""A problem read from a file."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bensonqc.arrays import Array, Indices, Matrix
from bensonqc.errors import InputError
from bensonqc.problems.quadratic import maximize_quadratic, minimize_quadratic

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint


@dataclass(eq=False, repr=False, kw_only=True)
class Problem:
    """Minimise or maximise ½xᵀQx + cᵀx + constant. `read` returns one.

    The attributes are in the form that `minimize_quadratic` and the other calls take.
    """

    names: list[str]
    sense: str
    bounds: "Bounds"
    constraints: "LinearConstraint"
    integrality: Indices
    Q: "Matrix | None" = None
    c: Array | None = None
    constant: float = 0.0
    objective_name: str = ""
    row_names: list[str] = field(default_factory=list)
    row_constants: Array = field(default_factory=lambda: np.empty(0))

    def solve(self, **options: Any) -> Any:
        """Solve the problem. `result.values` holds x by name."""
        for name in ("A", "b", "Q", "c", "constant", *self._region()):
            if name in options:
                raise InputError(f"{name} comes from the file; set problem.{name} to change it.")
        solve = minimize_quadratic if self.sense == "min" else maximize_quadratic
        assert self.Q is not None
        result = solve(self.Q, self.c, constant=self.constant, **self._region(), **options)
        if result.x is not None:
            result.values = dict(zip(self.names, result.x.tolist(), strict=True))
        return result

    def _region(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("bounds", "constraints", "integrality")}

    def __repr__(self) -> str:
        return f"<Problem: {self.sense}, {len(self.names)} variables, {len(self.row_names)} rows>"
