"""The families as a user of bensonqc writes them, each with the means to check its answer."""

import math
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import bensonqc as bq
from benchmarks import families, paper_models
from benchmarks.checks import TOLERANCE
from benchmarks.jobs import Job, Measurement

OPTIONS = {
    "auto": {},
    "primal": {"method": "primal"},
    "dual": {"method": "dual"},
    "dual-any": {"method": "dual", "selection": "any"},
    "pruned": {"method": "pruned"},
    "branch": {"method": "branch"},
    "direct": {"form": "direct", "method": "pruned"},
    "conjugate": {"form": "conjugate", "method": "pruned"},
}
"""By the solver's name. After "callable ", the objective is given as Python functions."""


@dataclass(frozen=True)
class Model:
    """`solve` takes the feasible set and options; `objective` values x without bensonqc."""

    solve: Callable[..., bq.Result]
    objective: Callable[[np.ndarray], float]
    bounds: Bounds
    constraints: tuple[LinearConstraint, ...] = ()
    integrality: np.ndarray | None = None
    maximize: bool = False
    power: int = 1
    """The objective is this power of the result's value."""
    solve_callable: Callable[..., bq.Result] | None = None

    @property
    def region(self) -> dict:
        parts = {"constraints": self.constraints or None, "integrality": self.integrality}
        return {"bounds": self.bounds} | {k: v for k, v in parts.items() if v is not None}


def solve(job: Job) -> Measurement:
    """Time the whole call, with its checks of the input, and then check what it returned."""
    if job.family == "tiny":
        return _repeat(_TINY[job.arguments[0]])
    model = MODELS[job.family](*job.arguments)
    if job.solver.startswith("callable "):
        model = replace(model, solve=model.solve_callable, power=1)
    options = OPTIONS[job.solver.removeprefix("callable ")]
    warm_up()
    start = time.process_time()
    result = model.solve(**model.region, **options, rtol=job.gap, time_limit=job.limit)
    seconds = time.process_time() - start
    value, bound = (abs(v) ** model.power * np.sign(v) for v in (result.fun, result.bound))
    if result.x is not None:
        check_point(model, result.x, value)
    return Measurement(
        str(result.status),
        float(value),
        float(bound),
        seconds,
        iterations=result.nit,
        failed_cuts=result.stats.failed_cuts,
        maximize=model.maximize,
    )


_TINY = {
    "call": lambda: bq.minimize(
        np.prod, [[1, 3], [4, 1]], [[1, 2], [3, 1]], [4, 5], offset=1, bounds=(0, 6)
    ),
    "qp": lambda: bq.minimize_quadratic([[-2, 1], [1, 2]], [1, -1], [[1, 1]], [-1], bounds=(-1, 1)),
    "vlp": lambda: bq.solve_vlp(np.eye(2), [[1, 2], [3, 1]], [4, 5], bounds=(0, None)),
}


def _repeat(call: Callable) -> Measurement:
    """The median time, since one call is too short to be measured."""
    result = call()
    times = timeit.repeat(call, timer=time.process_time, repeat=41, number=1)
    return Measurement(str(result.status), getattr(result, "fun", math.nan), seconds=median(times))


def check_point(model: Model, x: np.ndarray, value: float) -> None:
    """Raise unless x is feasible and has this value."""
    sides = [(x, abs(x), model.bounds)]
    sides += [(rows.A @ x, abs(rows.A) @ abs(x), rows) for rows in model.constraints]
    for level, size, side in sides:
        if not np.all(np.maximum(side.lb - level, level - side.ub) <= TOLERANCE * (1 + size)):
            raise AssertionError("the point is not feasible")
    if model.integrality is not None and (abs(x - x.round()) * model.integrality > TOLERANCE).any():
        raise AssertionError("the point is not integral")
    actual = model.objective(x)
    if not math.isclose(actual, value, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
        raise AssertionError(f"the point's value is {actual:.10g}, not {value:.10g}")


def warm_up() -> None:
    """Bring the libraries into memory, which costs a new process more than a small solve does."""
    bq.minimize(lambda y: -y @ y, np.eye(2), [[1, 1]], [1], bounds=(0, 1))


def product(q, m, n, seed):
    P, A, b = families.product(q, m, n, seed)
    return Model(
        partial(bq.minimize_product, P),
        lambda x: np.prod(P @ x),
        Bounds(0, 100),
        (LinearConstraint(A, b),),
        solve_callable=partial(bq.minimize, _product, P, cone="orthant", vectorized=True),
    )


def _product(y):
    return np.where((y >= 0).all(axis=1), y.prod(axis=1), -np.inf)


def selection(q, n, seed):
    P, weight = families.selection(q, n, seed)
    rows = (LinearConstraint(weight, weight.sum() / 2),)
    solve = partial(bq.minimize_product, P)
    return Model(solve, lambda x: np.prod(P @ x), Bounds(0, 1), rows, np.ones(n))


def sine(q, n):
    return _largest_norm(families.sine(q, n), ())


def farthest(q, m, n, seed):
    P, A, b = families.farthest(q, m, n, seed)
    return _largest_norm(P, (LinearConstraint(A, b),))


def _largest_norm(P, rows):
    return Model(
        partial(bq.maximize_norm, P),
        lambda x: np.sum((P @ x) ** 2),
        Bounds(-1, 1),
        rows,
        maximize=True,
        power=2,
        solve_callable=partial(bq.maximize, lambda y: (y * y).sum(axis=1), P, vectorized=True),
    )


def plants(q, r, seed):
    ship, scale, demand, capacity = families.plants(q, r, seed)
    output = sparse.kron(sparse.eye(q), np.ones((1, r)), format="csr")
    served = sparse.kron(np.ones((1, q)), sparse.eye(r), format="csr")
    terms = [bq.terms.Power(each, 0.5) for each in scale]
    lambdas = [lambda y, each=each: each * np.sqrt(y) for each in scale]
    return Model(
        partial(bq.minimize_separable, terms, output, c=ship.ravel()),
        lambda x: ship.ravel() @ x + scale @ np.sqrt(np.maximum(output @ x, 0)),
        Bounds(0, np.inf),
        (LinearConstraint(served, demand, demand), LinearConstraint(output, ub=capacity)),
        solve_callable=partial(bq.minimize_separable, lambdas, output, c=ship.ravel()),
    )


def network(*arguments):
    data = families.transport(*arguments)
    rows = (
        LinearConstraint(data["A_eq"], data["b_eq"], data["b_eq"]),
        LinearConstraint(data["A_ub"], ub=data["b_ub"]),
    )
    P = data["P"]
    return Model(partial(bq.minimize_product, P), lambda x: np.prod(P @ x), Bounds(0, np.inf), rows)


def indefinite(q, m, n, seed):
    Q, c, A, b = families.indefinite(q, m, n, seed)
    solve = partial(bq.minimize_quadratic, Q, c)
    return Model(solve, lambda x: x @ Q @ x / 2 + c @ x, Bounds(-1, 1), (LinearConstraint(A, b),))


def chain(q):
    example = paper_models.example_26(q)
    solve = partial(bq.minimize_dc, example["g"], example["h"])
    return Model(solve, _chain, Bounds(*example["bounds"]))


def _chain(x):
    excess = np.abs(x[:-1]) - x[1:]
    return abs(x[0] - 1) + 200 * np.maximum(excess, 0).sum() - 100 * excess.sum()


def boundary(q, m):
    example = paper_models.example_28(q, m)
    solve = partial(bq.minimize_on_boundary, example["g"], example["P"])
    return Model(solve, lambda x: np.sum((example["P"] @ x) ** 2), Bounds(*example["bounds"]))


def ratios():
    N, n0, D, d0, G, h = families.ratios()
    return Model(
        partial(bq.minimize_max_ratio, N, D, numerator_offset=n0, denominator_offset=d0),
        lambda x: np.max((N @ x + n0) / (D @ x + d0)),
        Bounds(0, np.inf),
        (LinearConstraint(G, ub=h),),
    )


def file(path):
    problem = bq.read(path)
    Q, c, maximize = problem.Q, problem.c, problem.sense == "max"
    solve = bq.maximize_quadratic if maximize else bq.minimize_quadratic
    return Model(
        partial(solve, Q, c, constant=problem.constant),
        lambda x: x @ (Q @ x) / 2 + c @ x + problem.constant,
        problem.bounds,
        (problem.constraints,),
        problem.integrality,
        maximize,
    )


_MODELS = (
    product,
    selection,
    sine,
    farthest,
    plants,
    network,
    indefinite,
    chain,
    boundary,
    ratios,
    file,
)
MODELS = {model.__name__: model for model in _MODELS}
