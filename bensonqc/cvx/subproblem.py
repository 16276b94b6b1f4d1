"""Solve one convex problem through CVXPY, and say how far its answer can be trusted."""

import math
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Self

import cvxpy as cp

from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options

SOLVER_KEYWORDS = ("solver", "solver_options")

_TIME_LIMIT_OPTION = {
    "CLARABEL": "time_limit",
    "GUROBI": "TimeLimit",
    "HIGHS": "time_limit",
    "OSQP": "time_limit",
    "SCIP": "limits/time",
    "SCS": "time_limit_secs",
}
_SHORTEST_TIME_LIMIT = 1e-3
"""Some solvers read a limit of 0 as none."""

_DEFAULTS: dict[str, dict[str, Any]] = {
    "HIGHS": {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0},
    "OSQP": {"eps_abs": 1e-8, "eps_rel": 1e-8},
    "SCS": {"eps_abs": 1e-8, "eps_rel": 1e-8},
}
"""With their own defaults, these solvers call a point optimal that is off in the fourth digit."""

_PRECISE: dict[str, dict[str, Any]] = {
    "CLARABEL": {"tol_feas": 1e-10, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10},
    "HIGHS": {
        "primal_feasibility_tolerance": 1e-10,
        "dual_feasibility_tolerance": 1e-10,
        "mip_feasibility_tolerance": 1e-9,
        "small_matrix_value": 1e-12,
    },
    "OSQP": {"eps_abs": 1e-10, "eps_rel": 1e-10},
    "SCIP": {"numerics/feastol": 1e-9},
    "SCS": {"eps_abs": 1e-10, "eps_rel": 1e-10},
}


class Outcome(Enum):
    """How a convex solve ended. Only the first three are proofs."""

    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    ROUGH = auto()
    """The variables hold a point, which may be neither optimal nor feasible."""
    FAILED = auto()

    @property
    def has_point(self) -> bool:
        return self in (Outcome.SOLVED, Outcome.ROUGH)


_OUTCOMES = {
    cp.OPTIMAL: Outcome.SOLVED,
    cp.INFEASIBLE: Outcome.INFEASIBLE,
    cp.UNBOUNDED: Outcome.UNBOUNDED,
    cp.settings.INFEASIBLE_OR_UNBOUNDED: Outcome.UNBOUNDED,
    cp.OPTIMAL_INACCURATE: Outcome.ROUGH,
    cp.USER_LIMIT: Outcome.ROUGH,
}


@dataclass(frozen=True)
class ConvexSolver:
    """The user's `solver=` and `solver_options=`. Without a name, Clarabel solves what it can."""

    name: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, keywords: Mapping[str, Any]) -> Self:
        name, options = (keywords.get(keyword) for keyword in SOLVER_KEYWORDS)
        if name is not None and str(name).upper() not in cp.installed_solvers():
            raise InputError(
                f"solver must be one of those installed, {', '.join(cp.installed_solvers())}, "
                f"not {name!r}."
            )
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"solver_options must be a dictionary, not {options!r}.")
        return cls(None if name is None else name.upper(), dict(options or {}))

    def precise(self, problem: cp.Problem) -> Self:
        """This solver, or the one that suits `problem` best, at its tightest safe tolerances."""
        name = None
        if self.name is None and not self.options and problem.is_lp():
            # An atom of constants can make CVXPY ask for cones even so.
            with suppress(InputError):
                name = type(self)(cp.HIGHS).prepare(problem)
        name = name or self.prepare(problem)
        return type(self)(name, {**_PRECISE.get(name, {}), **self.options})

    def solve(self, problem: cp.Problem, budget: Budget) -> Outcome:
        """Solve in the time left, and raise `Stop` if there is none.

        `UNBOUNDED` holds only if some point is feasible, which it does not prove.
        """
        budget.poll()
        budget.stats.lp_solves += 1
        with warnings.catch_warnings():
            # The outcome says what CVXPY would warn of.
            warnings.simplefilter("ignore")
            name = self.prepare(problem)
            try:
                problem.solve(solver=name, **self._settings(name, budget))
            except cp.SolverError:
                outcome = Outcome.FAILED
            except (TypeError, KeyError, ValueError) as error:
                outcome = self._refusal(name, error)
            else:
                outcome = _OUTCOMES.get(problem.status, Outcome.FAILED)
        if outcome in (Outcome.ROUGH, Outcome.FAILED):
            budget.poll()
        return outcome

    def prepare(self, problem: cp.Problem) -> str:
        """Set up the compilation of `problem`, unless that is done, and name its solver.

        For HiGHS, SCIP and others, CVXPY 1.9 infers bounds on the variables that it adds, and gets
        them wrong for a multiple of A @ x with x free. That cuts off solutions, so we stop it.
        """
        name = self.name or (None if problem.is_mixed_integer() else cp.CLARABEL)
        if name is not None and not problem.variables():
            return name
        try:
            return self._without_inferred_bounds(problem, name)
        except (AttributeError, TypeError):
            # That reaches into CVXPY's private parts, which another version may lack.
            return self._as_cvxpy_would(problem, name)

    def _without_inferred_bounds(self, problem: cp.Problem, name: str | None) -> str:
        cache = problem._cache
        chain = cache.solving_chain
        is_safe = chain is not None and not chain.solver_context.solver_supports_bounds
        if not (is_safe and name in (None, chain.solver.name())):
            chain = self._chain(problem, name)
            chain.solver_context.solver_supports_bounds = False
            cache.invalidate()
            forget_solver(problem)
            quadratic = self.options.get("use_quad_obj")
            cache.key = cache.make_key(chain.solver.name(), False, False, quadratic)
            cache.solving_chain = chain
        return str(chain.solver.name())

    def _chain(self, problem: cp.Problem, name: str | None) -> Any:
        try:
            return problem._construct_chain(solver=name, solver_opts=dict(self.options))
        except cp.SolverError as error:
            raise _no_solver(error) from None

    def _as_cvxpy_would(self, problem: cp.Problem, name: str | None) -> str:
        try:
            chain = problem.get_problem_data(name, solver_opts=dict(self.options))[1]
        except cp.SolverError as error:
            raise _no_solver(error) from None
        return str(chain.solver.name())

    def _settings(self, name: str, budget: Budget) -> dict[str, Any]:
        settings = {**_DEFAULTS.get(name, {}), **self.options}
        if name in _TIME_LIMIT_OPTION and math.isfinite(budget.seconds_left):
            option, left = _TIME_LIMIT_OPTION[name], max(budget.seconds_left, _SHORTEST_TIME_LIMIT)
            settings[option] = min(left, settings.get(option, left))
        return settings

    def _refusal(self, name: str, error: Exception) -> Outcome:
        """CVXPY raises these for a bad option, for data that overflowed, and for a lost solve."""
        if any(option in str(error) for option in self.options):
            raise InputError(f"solver_options does not suit {name}: {error}") from None
        if isinstance(error, ValueError):
            return Outcome.FAILED
        raise error


def _no_solver(error: Exception) -> InputError:
    return InputError(
        f"No solver for this model's convex subproblems: {error} Name another in solver=."
    )


def forget_solver(problem: cp.Problem) -> None:
    """Make the next solve start afresh, without the settings of the last."""
    getattr(problem, "_solver_cache", {}).clear()


def parse_keywords(
    keywords: Mapping[str, Any], others: Collection[str] = ()
) -> tuple[Options, ConvexSolver]:
    """The common options and the convex solver. `others` are a method's own keywords."""
    options = Options.parse(keywords, [*SOLVER_KEYWORDS, *others])
    return options, ConvexSolver.parse(keywords)
