"""A problem read from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bensonqc.api.arguments import parse_map
from bensonqc.api.quadratic import quadratic_model
from bensonqc.api.reference import documented
from bensonqc.api.vector import vector_objective
from bensonqc.base.arrays import Array, Indices, Matrix
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options
from bensonqc.formats.atomic import extension
from bensonqc.formats.conditions import FormulaRows
from bensonqc.formats.objectives import objective_map
from bensonqc.formats.source import PathLike
from bensonqc.geometry.cone import Cone, as_cone
from bensonqc.model.assembly import assemble
from bensonqc.model.feasible_set import FeasibleSet, SetKeywords
from bensonqc.model.formula import Tape
from bensonqc.model.model import Model
from bensonqc.model.objectives import Expression
from bensonqc.plan.fronts import FRONT_METHODS, solve_front
from bensonqc.plan.path import solve
from bensonqc.plan.table import METHODS
from bensonqc.storage import Stored

if TYPE_CHECKING:
    from scipy.optimize import Bounds, LinearConstraint

    from bensonqc.formats.vlp import VLPData

_ORDERING = ("cone", "sense", "epsilon")
_REGION = ("bounds", "constraints", "integrality")


@dataclass(eq=False, repr=False, kw_only=True)
class Problem(Stored):
    """Minimise or maximise ½xᵀQx + cᵀx + constant or, from a .vlp file, the vector P x.

    `read` returns one. Its attributes are in the form that the other calls take.
    """

    names: list[str]
    sense: str | list[str]
    bounds: "Bounds"
    constraints: "LinearConstraint | list[Any]"
    integrality: Indices
    Q: "Matrix | None" = None
    c: Array | None = None
    constant: float = 0.0
    P: "Matrix | None" = None
    cone: Cone | str = "orthant"
    direction: Array | None = None
    objective_name: str = ""
    row_names: list[str] = field(default_factory=list)
    row_constants: Array = field(default_factory=lambda: np.empty(0))
    """What the file added to each row's left side; `constraints` has it on the right."""
    objectives: FormulaRows | None = None
    """The file's own, where it has several, or gives one by a nonlinear formula."""
    start: Array | None = None

    @classmethod
    def from_vlp(cls, data: "VLPData") -> Self:
        from scipy.optimize import Bounds, LinearConstraint  # Imported late: it is slow.

        m, n = data.A.shape
        return cls(
            names=[f"x{j + 1}" for j in range(n)],
            sense=data.sense,
            bounds=Bounds(data.low, data.high),
            constraints=LinearConstraint(data.A, data.row_low, data.row_high),
            integrality=np.zeros(n, dtype=np.int64),
            P=data.P,
            cone=data.cone or "orthant",
            direction=data.direction,
            row_names=[f"R{i + 1}" for i in range(m)],
            row_constants=np.zeros(m),
        )

    def to_vlp(self, objectives: Sequence[str] | None = None) -> "VLPData":
        """What a .vlp file can hold of the problem: no names, constants or integers."""
        from bensonqc.formats.vlp import VLPData

        P = objective_map(self, objectives)[0]
        region = FeasibleSet.parse(len(self.names), None, None, vars(self))
        cone = None if self.cone == "orthant" else as_cone(self.cone, P.shape[0])
        sides = region.row_low, region.row_high, region.low, region.high
        return VLPData(P, region.A, *sides, str(self.sense), cone, self.direction)

    def write(self, path: PathLike, objectives: Sequence[str] | None = None) -> None:
        """Save as a .vlp file. A model from an .lp or .mps file needs its `objectives` named."""
        from bensonqc.formats.vlp_writing import write_vlp

        if extension(path) != ".vlp":
            raise InputError(f"{path}: only .vlp files can be written. End the name in .vlp.")
        if self.integrality.any() or objective_map(self, objectives)[1].any():
            raise InputError("A .vlp file holds no integer variables and no objective constants.")
        write_vlp(path, self.to_vlp(objectives))

    @property
    def has_several_objectives(self) -> bool:
        return self.P is not None or (self.objectives is not None and len(self.objectives) > 1)

    @property
    def linear_rows(self) -> "LinearConstraint":
        """One for each of `row_names`. It is empty where the file's row is of another kind."""
        return self.constraints[0] if isinstance(self.constraints, list) else self.constraints

    def model(self) -> Model[Expression]:
        """What `solve` searches, for one objective."""
        n, sign = len(self.names), 1.0 if self.sense == "min" else -1.0
        others = self.constraints[1:] if isinstance(self.constraints, list) else []
        keywords = vars(self) | {"constraints": self.linear_rows}
        tape, region = Tape(n), FeasibleSet.parse(n, None, None, keywords)
        if others:
            kept = np.isfinite(region.row_low) | np.isfinite(region.row_high)
            low, high = region.row_low[kept], region.row_high[kept]
            region = replace(region, A=region.A[kept], row_low=low, row_high=high)
        rows = [
            row for one in others if isinstance(one, FormulaRows) for row in one.formula_rows(tape)
        ]
        if self.objectives is not None:
            model = assemble(
                tape, region, self.objectives.formula_rows(tape)[0].formula, rows, sign=sign
            )
        else:
            model = assemble(tape, region, 0.0, rows, sign=sign)
            own = quadratic_model(sign, self.Q, self.c, None, None, self.constant, {}).objective
            model = replace(model, objective=replace(own, weights=model.objective.weights))
        disjunctions = tuple(one for one in others if not isinstance(one, FormulaRows))
        return replace(model, names=tuple(self.names), disjunctions=disjunctions, start=self.start)

    @documented(METHODS[Expression] + FRONT_METHODS, has_set=False)
    def solve(self, objectives: Sequence[str] | None = None, **options: Any) -> Any:
        """Solve the problem as it stands.

        Parameters
        ----------
        objectives : list of str, optional
            Names of variables or rows, to take the place of the file's own objective. With them,
            or for a .vlp file, `sense`, `cone` and `epsilon` are as for `solve_vlp`.
        $keywords

        Returns
        -------
        Result or VLPResult
            For one objective a `Result`, with x by name in `values`.

        Raises
        ------
        $input_error

        Examples
        --------
        >>> read("purchasing.lp").solve(time_limit=10).values  # doctest: +SKIP
        """
        for name in ("A", "b", "Q", "c", "P", "offset", "constant", *_REGION):
            if name in options:
                raise InputError(f"{name} comes from the file. Leave it out, or edit the Problem.")
        keywords = {name: getattr(self, name) for name in _REGION} | options
        if objectives is None and not self.has_several_objectives:
            for name in _ORDERING:
                if name in keywords:
                    raise InputError(f"{name} is for several objectives; name them in objectives=.")
            return solve(self.model(), Options.parse(options))
        own = {"cone": self.cone, "sense": self.sense, "epsilon": 0.0, "direction": self.direction}
        forms, keywords = parse_map(*objective_map(self, objectives)), own | keywords
        settings = Options.parse(keywords, [*SetKeywords.__annotations__, *_ORDERING])
        cone, sense, epsilon = (keywords[name] for name in _ORDERING)
        region = FeasibleSet.parse(forms.n, None, None, keywords)
        return solve_front(
            Model(region, vector_objective(forms, cone, sense, epsilon, settings)), settings
        )

    def __repr__(self) -> str:
        sizes = f"variables={len(self.names)}, rows={len(self.row_names)}"
        return f"<Problem: sense={self.sense!r}, {sizes}>"
