"""Problems with known answers, and the variants that must all find them."""

import numpy as np
import pytest

import bensonqc as bq
from benchmarks import families

METHODS = ["primal", "dual", "pruned"]
every_method = pytest.mark.parametrize("method", METHODS)


def example_10(**options):
    """The paper gives -2.494 at y = (1.084, 0.804)."""
    return bq.minimize(
        lambda y: -(abs(y[0]) ** 1.5) - 0.1 * (y[1] - 4.5) ** 2,
        [[1, 0, 0, 0], [1, -0.5, 0.3, 1]],
        A_ub=[
            [1.2, 1.4, 0.4, 0.8],
            [-0.7, 0.8, 0.8, 0],
            [0, 1.2, 0, 0.4],
            [2.8, -2.1, 0.5, 0],
            [0.4, 2.1, -1.5, -0.2],
            [-0.6, -1.3, 2.4, 0.5],
        ],
        b_ub=[6.8, 0.8, 2.1, 1.2, 1.4, 0.8],
        bounds=(0, None),
        cone=bq.Cone.from_signs([-1, 1]),
        **options,
    )


def example_23(**options):
    """The paper gives -5."""
    return bq.minimize(
        lambda y: y[0] - y[1] ** 2,
        [[1, 1, -1], [1, 0, 1]],
        bounds=[(-1, 1), (-1, None), (-1, 1)],
        cone=bq.Cone.from_generators([[1, 0]]),
        **options,
    )


def row_product(y):
    return y.prod(axis=1)


def product(q, seed=0, f=row_product, cone="orthant", **options):
    P, A, b = families.product(q, 100, 60, seed)
    return bq.minimize(f, P, A, b, cone, bounds=(0, 100), vectorized=True, **options)


def product_optimum(q, seed=0):
    return families.optima("product")[q, 100, 60, seed]


def assert_brackets(result, optimum):
    """The bound and the value enclose a minimum, and agree if the status says so."""
    slack = 1e-8 * abs(optimum)
    assert result.bound <= optimum + slack
    assert result.fun >= optimum - slack
    assert np.isfinite(result.fun) == (result.x is not None)
    if result.success:
        assert result.fun == pytest.approx(optimum, rel=2e-7)
