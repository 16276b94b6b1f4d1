"""Choose the strongest method for a CVXPY model, run it, or say why none applies."""

import math
import textwrap
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from bensonqc.base.budget import Budget
from bensonqc.base.errors import AssumptionError, InputError, Status
from bensonqc.base.options import Options, require_choice, require_flag
from bensonqc.base.tolerances import SOLVE_NOISE
from bensonqc.cvx.evaluation import magnitudes, measure, ones, violation
from bensonqc.cvx.methods import METHODS, Method
from bensonqc.cvx.signs import Signs
from bensonqc.cvx.subproblem import ConvexSolver
from bensonqc.cvx.trees import Refusal, frozen, sense
from bensonqc.cvx.values import Values, borrowed, write_back
from bensonqc.results.result import Result
from bensonqc.results.source import Statement

_FOR_A_FALLBACK = ("starts", "seed")
"""Options that `auto` holds back until it needs a local method."""

_LONGEST_PART = 200
_NO_METHOD = "No method takes this model."


def solve(
    problem: cp.Problem, method: str = "auto", *, require_proof: bool = False, **options: Any
) -> Result:
    """Solve a CVXPY problem as written, and fill in its variables, value and status.

    `auto` takes the first that applies of "convex", "bisection" and "global", which prove their
    answers, and of "ccp" and "multiconvex", which are local. It warns before it runs a local one;
    with `require_proof`, it raises `InputError` instead. `result.x` maps variables to values.

    Beside the common options, `solver` and `solver_options` go to CVXPY's convex solves.
    """
    _check(problem)
    attempt = _Attempt(problem, _candidates(method, require_proof), options, method == "auto")
    results: list[Result] = []
    stop = attempt.budget.spend(lambda: results.append(attempt.run()))
    if stop is not None:
        worst = sense(problem) * math.inf
        results = [Result(stop.status, stop.message, worst, -worst, method=method)]
    (result,) = results
    model = frozen(problem)
    result.statement = Statement(
        None,
        partial(_value_at, model.objective.expr, result.fun),
        violation=partial(_violation_at, model.constraints),
    )
    result.feasibility_tol = options.get("feasibility_tol", result.feasibility_tol)
    return write_back(problem, result, keep_duals=result.method == "convex")


def _violation_at(constraints: list[cp.Constraint], point: Values) -> float:
    with borrowed(point):
        return violation(constraints, point, ones(point))


def _value_at(objective: cp.Expression, claimed: float, point: Values) -> float:
    """The objective's value, which counts as the claimed one if only rounding parts them."""
    value, spread = (part.real.item() for part in measure(objective, point, magnitudes(point)))
    return claimed if abs(value - claimed) <= SOLVE_NOISE * spread else float(value)


@dataclass(frozen=True, repr=False)
class Explanation:
    """The `method` that `auto` would run, if any, and the `reasons` against those before it."""

    model_class: str | None
    method: str | None
    proof: bool
    reasons: dict[str, str]

    def __repr__(self) -> str:
        promise = "proves its answer" if self.proof else "is local, and gives no proof"
        verdict = f'This model is {self.model_class}. The method "{self.method}" {promise}.'
        return _report(verdict if self.method else _NO_METHOD, self.reasons)


def explain(problem: cp.Problem) -> Explanation:
    """Say which class a model is in, which method will run, and whether that gives a proof.

    For each stronger method, it names the smallest part of the model that breaks a rule. It may
    solve convex problems to learn the sign of a term, and leaves the variables as they are.
    """
    _check(problem)
    signs = Signs(frozen(problem), ConvexSolver(), Budget(Options()))
    reasons: dict[str, str] = {}
    for method in METHODS:
        try:
            method.prepare(problem, signs)
        except Refusal as refusal:
            reasons[method.name] = _describe(refusal)
        else:
            return Explanation(method.model_class, method.name, method.proves, reasons)
    return Explanation(None, None, False, reasons)


class _Attempt:
    """Goes through the candidates under one time limit."""

    def __init__(
        self, problem: cp.Problem, candidates: list[Method], options: dict[str, Any], auto: bool
    ) -> None:
        self.budget = Budget(Options(time_limit=options.get("time_limit")))
        self._problem = problem
        self._candidates = candidates
        self._options = options
        self._auto = auto
        self._reasons: dict[str, str] = {}

    def run(self) -> Result:
        """The first answer, unless it is a numerical error that another proving method avoids."""
        signs = Signs(frozen(self._problem), ConvexSolver.parse(self._options), self.budget)
        undecided = None
        for method in self._candidates:
            if undecided is not None and not method.proves:
                break
            result = self._try(method, signs)
            if result is not None and result.status is not Status.NUMERICAL_ERROR:
                return result if undecided is None or result.x is not None else undecided
            undecided = undecided or result
        if undecided is None:
            raise InputError(_report(self._refusal(), self._reasons))
        return undecided

    def _try(self, method: Method, signs: Signs) -> Result | None:
        try:
            solve = method.prepare(self._problem, signs)
            if self._auto and not method.proves:
                self._warn(method)
            return solve(self._keywords(method))
        except Refusal as refusal:
            self._reasons[method.name] = _describe(refusal)
        except AssumptionError as error:
            if not self._auto:
                raise
            self._reasons[method.name] = str(error)
        return None

    def _refusal(self) -> str:
        if not self._auto:
            return "This method does not take the model."
        if self._candidates[-1].proves:
            return "No method can prove this model's optimum."
        return _NO_METHOD

    def _keywords(self, method: Method) -> dict[str, Any]:
        held_back = _FOR_A_FALLBACK if self._auto and method.proves else ()
        keywords = {name: value for name, value in self._options.items() if name not in held_back}
        if math.isfinite(self.budget.seconds_left):
            keywords["time_limit"] = max(self.budget.seconds_left, 0)
        return keywords

    def _warn(self, method: Method) -> None:
        warnings.warn(
            f'No method can prove this model\'s optimum, so the local method "{method.name}" runs. '
            f'bensonqc.cvx.explain(problem) says why; method="{method.name}" omits this warning.',
            stacklevel=7,
        )


def _candidates(name: str, require_proof: bool) -> list[Method]:
    require_choice("method", name, ["auto", *(method.name for method in METHODS)])
    require_flag("require_proof", require_proof)
    candidates = [
        m for m in METHODS if name in ("auto", m.name) and (m.proves or not require_proof)
    ]
    if not candidates:
        raise InputError(f'method="{name}" is local, so it cannot meet require_proof=True.')
    return candidates


def _check(problem: object) -> None:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}.")
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"The parameter {parameter.name()} has no value; set its .value.")
    for constant in problem.constants():
        if np.isnan(np.max(constant.value) if constant.size else 0):
            raise InputError("A constant in problem is NaN; replace it with a number.")


def _describe(refusal: Refusal) -> str:
    return f"in {textwrap.shorten(str(refusal.part), _LONGEST_PART)}, {refusal.rule}."


def _report(verdict: str, reasons: dict[str, str]) -> str:
    return "\n".join([verdict, *(f'Not "{name}": {reason}' for name, reason in reasons.items())])
