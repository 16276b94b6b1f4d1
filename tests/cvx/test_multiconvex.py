from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

from bensonqc import InputError, cvx
from bensonqc.cvx.local.blocks import multiconvex_refusal
from tests.support.multiconvex_models import MODELS


def names(sets):
    return {frozenset(variable.name() for variable in fixed) for fixed in sets}


def test_the_papers_four_minimal_sets():
    a, b, c, d = (cp.Variable(name=name) for name in "abcd")
    problem = cp.Problem(cp.Minimize(cp.abs(a * b + c * d)), [a + b + c + d == 1])
    assert names(cvx.minimal_sets(problem)) == set(map(frozenset, ["ac", "ad", "bc", "bd"]))


def test_a_convex_problem_needs_nothing_fixed():
    assert cvx.minimal_sets(cp.Problem(cp.Minimize(cp.norm(cp.Variable(2))))) == [[]]


@pytest.mark.parametrize("seed", range(3))
def test_minimal_sets_are_minimal_and_free_every_variable(seed):
    random = np.random.default_rng(seed)
    variables = [cp.Variable() for _ in range(7)]
    products = [x * y for x, y in combinations(variables, 2) if random.random() < 0.3]
    problem = cp.Problem(cp.Minimize(cp.square(sum(products + variables))))
    sets = cvx.minimal_sets(problem)
    assert not frozenset.intersection(*names(sets))
    for fixed in sets:
        assert cvx.fix(problem, fixed).is_dcp()
        assert not any(
            cvx.fix(problem, rest).is_dcp() for rest in combinations(fixed, len(fixed) - 1)
        )


def test_many_variables_have_few_sets():
    pairs = [cp.Variable() * cp.Variable() for _ in range(60)]  # 2^60 minimal sets.
    assert len(cvx.minimal_sets(cp.Problem(cp.Minimize(sum(pairs))))) <= 120


def test_fix_keeps_shape_sign_and_value():
    x, y = cp.Variable(2), cp.Variable(2, nonneg=True, value=[2.0, 3.0])
    fixed = cvx.fix(y @ cp.square(x), [y])
    (parameter,) = fixed.parameters()
    assert fixed.is_convex()
    assert parameter.value.tolist() == [2, 3]
    problem = cvx.fix(cp.Problem(cp.Minimize(y @ cp.square(x)), [cp.multiply(x, y) == 6]), y)
    assert problem.solve() == pytest.approx(30)


@pytest.mark.parametrize("variables", [[0], 3, "x"])
def test_fix_refuses_what_is_no_variable(variables):
    with pytest.raises(InputError, match="variables"):
        cvx.fix(cp.Variable(), variables)


def test_an_refusal_is_the_smallest_part():
    x, y, z = cp.Variable(), cp.Variable(), cp.Variable()
    for part, rule in [(x * x, "both factors"), (x / y, "inv_pos"), (x**2 * y, "nonneg=True")]:
        problem = cp.Problem(cp.Minimize(cp.abs(y * z) + part))
        assert not cvx.is_multiconvex(problem)
        offence = multiconvex_refusal(problem)
        assert offence.part is part
        assert rule in offence.rule
        with pytest.raises(InputError, match=rule):
            cvx.minimal_sets(problem)


@pytest.mark.parametrize("joint_steps", [False, True])
@pytest.mark.parametrize("update", ["minimize", "proximal", "prox_linear"])
@pytest.mark.parametrize("name", ["rank_one", "bilinear_box", "soc_object"])
def test_each_update_reaches_the_optimum(name, update, joint_steps):
    build, expected = MODELS[name]
    result = cvx.solve(build(), "multiconvex", update=update, joint_steps=joint_steps)
    assert result.fun == pytest.approx(expected, rel=1e-5)


def test_blocks_alone_become_feasible_by_their_slacks():
    x, y = cp.Variable(value=1.0), cp.Variable(value=1.0)
    problem = cp.Problem(cp.Minimize(cp.square(x - 2)), [x * y == 6, x + y <= 10])
    assert cvx.solve(problem, "multiconvex", joint_steps=False).status == "local"
    assert x.value * y.value == pytest.approx(6)
