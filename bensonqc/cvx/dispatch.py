"""Choose the strongest method for a CVXPY model, run it, or say why none applies."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from bensonqc.api.reference import documented
from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError, InputError, Refusal, Status
from bensonqc.base.options import Options, require_choice, require_flag
from bensonqc.cvx.methods import METHODS, Given
from bensonqc.cvx.records import Explanation, ValueAt, ViolationAt
from bensonqc.cvx.signs import Signs
from bensonqc.cvx.subproblem import ConvexSolver
from bensonqc.cvx.trees import frozen, sense
from bensonqc.cvx.values import write_back
from bensonqc.plan.planner import NO_METHOD, Method, Plan, names_of
from bensonqc.results.result import Result
from bensonqc.results.source import Statement

_NO_PROOF = "No method can prove this model's optimum."
_FOR_A_FALLBACK = ("starts", "seed")
"""Options that `auto` holds back until it needs a local method."""


@documented(
    METHODS,
    has_set=False,
    without=["x0", "direction", "trace", "certify", "warm_start"],
    more=["solver", "solver_options", "starts", "seed"],
)
def solve(
    problem: cp.Problem, method: str = "auto", *, require_proof: bool = False, **options: Any
) -> Result:
    """Solve a CVXPY problem as written, and fill in its variables, value and status.

    Parameters
    ----------
    problem : cvxpy.Problem
        Convex or not. `result.x` maps its variables to their values.
    method : {"auto", "convex", "bisection", "global", "ccp", "multiconvex"}, default "auto"
        "auto" takes the first that applies. The first three prove their answers. The last two
        are local, and "auto" warns before it runs one.
    require_proof : bool, default False
        Raise `InputError` instead of running a local method.
    solver : str, optional
        The solver of the convex problems, by its name in CVXPY.
    solver_options : dict, optional
        Its options.
    starts, seed : int, optional
        For a local method: how many starts, and the seed of the random ones.
        docs/local-methods.md lists their further settings.
    $keywords

    Returns
    -------
    $result

    Raises
    ------
    InputError
        If no method takes the model. The message gives the reason against each.

    Examples
    --------
    >>> x = cp.Variable(2, bounds=[0, 3])
    >>> print(solve(cp.Problem(cp.Maximize(cp.sum_squares(x - 1)))).fun)
    8.0
    """
    _check(problem)
    attempt = _Attempt(problem, method, require_proof, options)
    results: list[Result] = []
    stop = attempt.budget.spend(lambda: results.append(attempt.run()))
    if stop is not None:
        worst = sense(problem) * math.inf
        results = [Result(stop.status, stop.message, worst, -worst, method=method)]
    (result,) = results
    model = frozen(problem)
    result.statement = Statement(
        None,
        ValueAt(model.objective.expr, result.fun),
        violation=ViolationAt(model.constraints),
    )
    result.feasibility_tol = options.get("feasibility_tol", result.feasibility_tol)
    return write_back(problem, result, keep_duals=result.method == "convex")


def explain(problem: cp.Problem) -> Explanation:
    """Say which class a model is in, which method will run, and whether that gives a proof.

    For each stronger method, it names the smallest part of the model that breaks a rule. It may
    solve convex problems to learn the sign of a term, and leaves the variables as they are.

    Parameters
    ----------
    problem : cvxpy.Problem
        The model.

    Returns
    -------
    Explanation
        With `model_class`, `method`, `proof`, and the `reasons` against each stronger method.

    Raises
    ------
    InputError
        If a parameter has no value, or a constant is NaN.

    Examples
    --------
    >>> explain(cp.Problem(cp.Minimize(cp.abs(cp.Variable())))).method
    'convex'
    """
    _check(problem)
    signs = Signs(frozen(problem), ConvexSolver(), Budget(Options()))
    plan = Plan(METHODS, Given(problem, signs), Options())
    method = next((method for method, _ in plan), None)
    reasons = {name: str(reason) for name, reason in plan.reasons.items()}
    if method is None:
        return Explanation(None, None, False, reasons)
    return Explanation(method.model_class, method.name, method.proves, reasons)


class _Attempt:
    """Goes through the plan under one time limit."""

    def __init__(
        self, problem: cp.Problem, name: str, require_proof: bool, options: dict[str, Any]
    ) -> None:
        require_choice("method", name, ["auto", *names_of(METHODS)])
        require_flag("require_proof", require_proof)
        table = [method for method in METHODS if method.proves or not require_proof]
        if name not in ["auto", *names_of(table)]:
            raise InputError(f'method="{name}" is local, so it cannot meet require_proof=True.')
        self.budget = Budget(Options(time_limit=options.get("time_limit")))
        signs = Signs(frozen(problem), ConvexSolver.parse(options), self.budget)
        self._plan = Plan(table, Given(problem, signs), Options(method=name))
        self._options = options
        self._verdict = _NO_PROOF if require_proof else NO_METHOD

    def run(self) -> Result:
        """The first answer, unless it is a numerical error that another proving method avoids."""
        plan, unproved = self._plan, None
        for method, prepared in plan:
            if unproved is not None and not method.proves:
                break
            result = self._try(method, prepared)
            if result is not None and result.status is not Status.NUMERICAL_ERROR:
                return result if unproved is None or result.x is not None else unproved
            unproved = unproved or result
        if unproved is None:
            verdict = self._verdict if plan.is_auto else "This method does not take the model."
            raise InputError(plan.report(verdict))
        return unproved

    def _try(self, method: Method[Given], prepared: object) -> Result | None:
        is_auto = self._plan.is_auto
        if is_auto and not method.proves:
            warnings.warn(
                f'{_NO_PROOF[:-1]}, so the local method "{method.name}" runs. '
                "bensonqc.cvx.explain(problem) says why; "
                f'method="{method.name}" omits this warning.',
                stacklevel=6,
            )
        held_back = _FOR_A_FALLBACK if is_auto and method.proves else ()
        keywords = {name: value for name, value in self._options.items() if name not in held_back}
        if math.isfinite(self.budget.seconds_left):
            keywords["time_limit"] = max(self.budget.seconds_left, 0)
        try:
            result: Result = method.search(prepared, keywords)
        except (Refusal, AssumptionError) as reason:
            if isinstance(reason, AssumptionError) and not is_auto:
                raise
            self._plan.reasons[method.name] = reason
            return None
        return result


def _check(problem: object) -> None:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}.")
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"The parameter {parameter.name()} has no value; set its .value.")
    for constant in problem.constants():
        if np.isnan(np.max(constant.value) if constant.size else 0):
            raise InputError("A constant in problem is NaN; replace it with a number.")
