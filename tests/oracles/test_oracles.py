import highspy
import numpy as np
import pytest
from scipy import sparse

from benchmarks.campaign.sets import Disguise, draw_set
from bensonqc.base.budget import Budget
from bensonqc.base.options import Options
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Unbounded
from bensonqc.solvers import highs
from bensonqc.solvers.duality import duality_gap, usable_multipliers


def oracle_of(P, A=None, b=None, **keywords):
    region = FeasibleSet.parse(P.shape[1], A, b, keywords)
    return make_oracle(region, P, np.zeros(P.shape[0]), Budget(Options()), 1e-7)


def test_only_a_proof_from_highs_counts_as_one():
    outcomes = {
        name: highs.outcome_of(code).name
        for name, code in highspy.HighsModelStatus.__members__.items()
    }
    assert {name: said for name, said in outcomes.items() if said != "FAILED"} == {
        "kOptimal": "OPTIMAL",
        "kInfeasible": "INFEASIBLE",
        "kUnbounded": "UNBOUNDED_OR_INFEASIBLE",
        "kUnboundedOrInfeasible": "UNBOUNDED_OR_INFEASIBLE",
    }


@pytest.mark.parametrize("seed", range(30))
def test_any_multipliers_give_a_valid_bound(seed):
    rng = np.random.default_rng(seed)
    while not len(vertices := (small := draw_set(rng)).vertices()):
        pass
    keywords = Disguise.draw(rng, small, awkward=False).keywords
    region = FeasibleSet.parse(small.n, keywords["A"], keywords["b"], keywords)
    costs, x = rng.normal(size=small.n), vertices[0]
    multipliers = usable_multipliers(region, rng.normal(size=region.m))
    assert costs @ x - duality_gap(region, costs, x, multipliers) <= (vertices @ costs).min() + 1e-9


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("tiny", [1e-8, 1e-10, 1e-12])
def test_a_cost_or_entry_below_the_tolerances_of_highs_counts(form, tiny):
    oracle = oracle_of(form([[tiny, 0], [0, 1.0]]), form([[-tiny, -1.0]]), [-1], bounds=(0, None))
    support = oracle.support(np.array([-1.0, 0]))
    assert support.point.y[0] == pytest.approx(1)
    assert support.cut.rhs == pytest.approx(-1)


@pytest.mark.parametrize("rows", [{}, {"A": [[1, 0]], "b": [0]}])
def test_an_unbounded_sum_comes_with_a_ray(rows):
    with pytest.raises(Unbounded) as caught:
        oracle_of(np.array([[1.0, -1.0]]), bounds=(0, None), **rows).support(np.ones(1))
    assert (caught.value.ray >= 0).all()
    assert caught.value.direction[0] < 0


def test_an_lp_in_many_slices_reaches_its_optimum(monkeypatch):
    monkeypatch.setattr(highs, "_SLICE_WORK", 1e4)
    rng = np.random.default_rng(0)
    A = rng.uniform(0, 1, (60, 60))
    oracle = oracle_of(np.eye(60), A, A.sum(axis=1), bounds=(0, 9))
    for w in rng.uniform(0, 1, (5, 60)):
        support = oracle.support(w)
        assert support.cut.rhs == pytest.approx(support.cut.normal @ support.point.y)
        assert support.cut.rhs <= w.sum()


def test_a_tiny_cost_along_a_huge_row():
    rows = {"A_ub": [[0, 1, 0], [0, 0, 1], [1, 0, -1]], "b_ub": [1e14, 1e14, -400]}
    oracle = oracle_of(np.array([[1, -1e-11, 1]]), bounds=(0, None), **rows)
    assert oracle.support(np.ones(1)).cut.rhs == pytest.approx(400 - 1000)
