"""Every front end against every fault of HiGHS: it recovers or says so, and never lies."""

import cvxpy as cp
import numpy as np
import pytest

import bensonqc as bq
from benchmarks import families
from bensonqc import cvx
from bensonqc.terms import FixedCharge, Log, Power
from tests.support.catalogue import product_optimum

P, A, B = families.product(2, 100, 60, 0)
# A polygon with the vertices (0, 5), (1.2, 1.4), (4, 0), (6, 0), (6, 6) and (0, 6).
ROWS = {"A": [[1, 2], [3, 1]], "b": [4, 5], "bounds": (0, 6)}
COSTS = [[1, 3], [4, 1]]
ABSOLUTE = bq.PolyhedralFunction.max_affine([[1, -1], [-1, 1]], 0)
SUM = bq.PolyhedralFunction.max_affine([[1, 1]], 0)


def product(**options):
    return lambda: bq.minimize_product(P, A, B, bounds=(0, 100), **options)


def indefinite():
    Q, c, A, b = families.indefinite(2, 20, 30, 0)
    return bq.minimize_quadratic(Q, c, A, b, bounds=(-1, 1))


def by_cvxpy():
    x = cp.Variable(2, nonneg=True)
    rows = [np.array(ROWS["A"]) @ x >= ROWS["b"], x <= 6]
    return cvx.solve(cp.Problem(cp.Minimize(cp.sum(cp.sqrt(x))), rows), "global")


# Each with its optimum, found by hand at the vertices unless a table has it.
CALLS = {
    **{m: (product(method=m), product_optimum(2)) for m in ("primal", "dual", "pruned", "branch")},
    "callable": (lambda: bq.minimize(np.prod, COSTS, offset=1, **ROWS), 46.08),
    "integer": (lambda: bq.minimize_product(COSTS, offset=1, integrality=1, **ROWS), 56),
    "norm": (lambda: bq.maximize_norm(np.eye(2), offset=[-6, -5], **ROWS), -np.sqrt(37)),
    "costs": (
        lambda: bq.minimize_separable([Power(3, 0.5), FixedCharge(2, 1)], np.eye(2), **ROWS),
        6,
    ),
    "own costs": (lambda: bq.minimize_separable([np.sqrt] * 2, np.eye(2), **ROWS), 2),
    "convex part": (
        lambda: bq.minimize_separable(
            [Log(2)], [[4, 1]], [[1, 1]], [1], offset=1, Q=2 * np.eye(2), c=[-2, -2], bounds=(0, 2)
        ),
        2 * np.log(2) - 1,
    ),
    "indefinite": (indefinite, families.optima("indefinite")[2, 20, 30, 0]),
    "dc direct": (lambda: bq.minimize_dc(SUM, 2 * ABSOLUTE, form="direct", **ROWS), -6),
    "dc conjugate": (lambda: bq.minimize_dc(SUM, 2 * ABSOLUTE, form="conjugate", **ROWS), -6),
    "boundary": (
        lambda: bq.minimize_on_boundary(
            bq.QuadraticFunction(2 * np.eye(2)), np.eye(2), offset=-2, **ROWS
        ),
        0.8,
    ),
    "ratio": (
        lambda: bq.minimize_max_ratio([[1, 1]], [[0, 1]], denominator_offset=1, **ROWS),
        5 / 6,
    ),
    "cvxpy": (by_cvxpy, 2),
}
passing_and_lasting = pytest.mark.parametrize("lasting", [False, True], ids=["passing", "lasting"])


@passing_and_lasting
@pytest.mark.parametrize("name", CALLS)
def test_a_fault_never_gives_a_false_claim(name, lasting, faulty_runs):
    call, optimum = CALLS[name]
    sign, slack = -1 if name == "norm" else 1, 2e-6 * abs(optimum)
    for result in faulty_runs(call, lasting):
        assert result.status == "optimal" or (lasting and result.status == "numerical_error")
        assert sign * result.bound - slack <= optimum <= sign * result.fun + slack
        assert not result.success or sign * result.fun <= optimum + slack


@passing_and_lasting
@pytest.mark.parametrize("method", ["primal", "dual"])
def test_a_fault_never_gives_a_false_front(method, lasting, faulty_runs):
    for result in faulty_runs(lambda: bq.solve_vlp(np.eye(2), method=method, **ROWS), lasting):
        assert result.status == "optimal" or (lasting and result.status == "numerical_error")
        assert not result.success or np.allclose(
            result.image.vertices, [[0, 5], [1.2, 1.4], [4, 0]]
        )
        assert result.outer.contains([[0, 5], [1.2, 1.4], [4, 0]]).all()
