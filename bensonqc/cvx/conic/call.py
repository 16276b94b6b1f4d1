"""Hand a cone program to a solver in given units, and take its vectors back."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy import sparse

from bensonqc.base.arrays import Array, Sparse
from bensonqc.base.budget import Budget
from bensonqc.cvx.conic.cones import Cones, as_matrix
from bensonqc.cvx.conic.program import ConeProgram
from bensonqc.cvx.subproblem import ConvexSolver, Outcome

LARGEST_ROW = 1e4
"""What a scaled row may reach where its cone ties it to smaller ones."""


class Reply(NamedTuple):
    """What the solver says, with a point and multipliers, or else with one of them as a ray."""

    outcome: Outcome
    x: Array | None
    z: Array | None


class Units(NamedTuple):
    """The solver sees x / `columns`, the objective over `objective`, and `rows` @ (b - A x)."""

    columns: Array
    rows: Sparse
    objective: float

    @classmethod
    def as_given(cls, program: ConeProgram) -> "Units":
        return cls(np.ones(len(program.c)), program.cones.rotation(0.5), 1.0)

    @classmethod
    def of(cls, program: ConeProgram, sizes: Array, objective: float) -> "Units":
        rows = program.cones.scaling(program.row_sizes(sizes), LARGEST_ROW)
        return cls(sizes, program.cones.rotation(0.5) @ rows, objective or 1.0)


def call(program: ConeProgram, units: Units, solver: ConvexSolver, budget: Budget) -> Reply:
    columns, rows, objective = units
    data = {
        "P": sparse.csc_array(program.P * columns * (columns / objective)[:, None]),
        "c": program.c * columns / objective,
        "A": sparse.csc_array(rows @ program.A * columns),
        "b": rows @ program.b,
        "dims": program.cones.dims,
    }
    if not np.isfinite(np.r_[data["P"].data, data["c"], data["A"].data, data["b"]]).all():
        return Reply(Outcome.FAILED, None, None)
    if solver.name == cp.CLARABEL:
        outcome, x, z = _by_clarabel(data, solver, budget)
    else:
        outcome, x, z = _by_cvxpy(data, program.cones, solver, budget)
    return Reply(
        outcome,
        None if x is None or not np.isfinite(x).all() else columns * x,
        None if z is None or not np.isfinite(z).all() else objective * (rows.T @ z),
    )


def _by_clarabel(data: dict[str, Any], solver: ConvexSolver, budget: Budget) -> Reply:
    """Its last iterate is worth a check, and a guide to the units, even where it gives up."""
    found = []

    def solve(settings: dict[str, Any]) -> tuple[str, str]:
        found.append(
            CLARABEL().solve_via_data(data, False, settings.pop("verbose", False), settings)
        )
        words = str(found[0].status)
        status = CLARABEL.STATUS_MAP.get(words, cp.SOLVER_ERROR)
        return status.removesuffix("_inaccurate") if "Infeasible" in words else status, words

    outcome = solver.attempt(cp.CLARABEL, solve, budget)
    if not found:
        return Reply(outcome, None, None)
    return Reply(outcome, np.array(found[0].x), np.array(found[0].z))


def _by_cvxpy(data: dict[str, Any], cones: Cones, solver: ConvexSolver, budget: Budget) -> Reply:
    """Each solver has its own format, so the program goes back to CVXPY as a problem."""
    x = cp.Variable(len(data["c"]))
    objective = data["c"] @ x
    if data["P"].nnz:
        objective += cp.quad_form(x, data["P"], assume_PSD=True) / 2
    parts = _constraints(sparse.csr_array(data["A"]), data["b"], x, cones)
    problem = cp.Problem(cp.Minimize(objective), [constraint for _, constraint in parts])
    outcome, z = solver.solve(problem, budget), np.zeros(len(cones))
    for rows, constraint in parts:
        duals = [dual.value for dual in constraint.dual_variables]
        if any(dual is None for dual in duals):
            return Reply(outcome, x.value, None)
        flat = np.concatenate([np.ravel(dual) for dual in duals])
        z[rows] = as_matrix(constraint.shape[0]).T @ flat if type(constraint) is cp.PSD else flat
    return Reply(outcome, x.value, z)


def _constraints(A: Sparse, b: Array, x: cp.Variable, cones: Cones) -> list[tuple[Any, Any]]:
    """Each with its rows, in the order of its dual values."""

    def s(rows: Any) -> cp.Expression:
        return b[rows] - A[rows] @ x

    dims, parts = cones.dims, list[tuple[Any, Any]]()
    zero, nonneg = np.arange(dims.zero), np.arange(dims.zero, cones.linear)
    parts += [(zero, A[zero] @ x == b[zero])] if len(zero) else []
    parts += [(nonneg, A[nonneg] @ x <= b[nonneg])] if len(nonneg) else []
    for k in sorted(set(dims.soc)):
        heads = cones.soc[np.equal(dims.soc, k)]
        tails = (np.arange(1, k)[:, None] + heads).ravel()
        cone = cp.SOC(s(heads), cp.reshape(s(tails), (k - 1, len(heads)), order="C"))
        parts.append((np.r_[heads, tails], cone))
    for start, k in zip(cones.psd, dims.psd, strict=True):
        rows = start + np.arange(k * (k + 1) // 2)
        parts.append((rows, cp.reshape(as_matrix(k) @ s(rows), (k, k), order="C") >> 0))
    exp, power = (np.arange(3)[:, None] + starts for starts in (cones.exp, cones.power3))
    parts += [(exp.ravel(), cp.ExpCone(*map(s, exp)))] if exp.size else []
    if power.size:
        parts.append((power.ravel(), cp.PowCone3D(*map(s, power), np.array(dims.p3d))))
    for start, powers in zip(cones.power, dims.pnd, strict=True):
        rows = start + np.arange(len(powers) + 1)
        parts.append((rows, cp.PowConeND(s(rows[:-1]), s(rows[-1:]), np.array(powers))))
    return parts
