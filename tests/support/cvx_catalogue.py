"""A collection of CVXPY models with known answers, and the check of a result against one."""

import cvxpy as cp
import numpy as np
import pytest

from bensonqc import cvx


class Catalogue(dict):
    def case(self, expected):
        def add(build):
            self[build.__name__] = build, expected
            return build

        return add

    def check(self, name, method, **options):
        build, expected = self[name]
        problem = build()
        result = cvx.solve(problem, method, require_proof=True, **options)
        assert (
            result.status
            == problem.status
            == (expected if isinstance(expected, str) else "optimal")
        )
        if result.success:
            sense = 1 if isinstance(problem.objective, cp.Minimize) else -1
            assert result.fun == pytest.approx(expected, rel=2e-7, abs=0 if expected else 2e-8)
            assert sense * (result.bound - expected) <= 1e-9 * (abs(expected) or 1)
            assert problem.value == result.fun == pytest.approx(problem.objective.value)
            assert all(
                np.max(rule.violation()) <= 1e-7 * max(1, abs(expected))
                for rule in problem.constraints
            )
            assert result.verify()
        return result
