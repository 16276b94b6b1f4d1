"""Multi-convex CVXPY models, each with its optimal value and how that follows."""

from itertools import pairwise

import cvxpy as cp
import numpy as np
from cvxpy import Maximize, Minimize, Problem, Variable

from tests.support.cvx_catalogue import Catalogue
from tests.support.quasiconvex_models import nonneg

MODELS = Catalogue()
case = MODELS.case

A = np.random.default_rng(0).standard_normal((4, 4))
SINGULAR_VALUES = np.linalg.svd(A, compute_uv=False)


@case(1.0)
def rank_one():
    """best rank-one fit of a matrix with singular values 3 and 1"""
    u, v = Variable((2, 1)), Variable((1, 2))
    return Problem(Minimize(cp.sum_squares(u @ v - np.array([[2.0, 1], [1, 2]]))))


@case(4.0)
def fraction():
    """a ratio as a bilinear constraint: (x^2+4)/x >= 4 at x=2"""
    a, x = nonneg(), nonneg()
    return Problem(Minimize(a), [cp.square(x) + 4 <= a * x])


@case(-6.0)
def bilinear_box():
    """bilinear on a box, started in the right basin: (2,-3)"""
    x, y = Variable(), Variable()
    x.value, y.value = 1.0, -1.0
    return Problem(Minimize(x * y), [x >= -1, x <= 2, y >= -3, y <= 1])


@case(2.0)
def max_product():
    """maximise xy under a shared budget: (2,1); block steps stall on the edge"""
    x, y = nonneg(), nonneg()
    x.value, y.value = 1.0, 1.0
    return Problem(Maximize(x * y), [x + 2 * y <= 4])


@case(0.0)
def saddle_start():
    """start at the saddle 0; any xy=1 is optimal"""
    x, y = Variable(), Variable()
    x.value, y.value = 0.0, 0.0
    return Problem(Minimize(cp.square(x * y - 1)))


@case(2.1875)
def bmi():
    """BMI: s^2+s-(2+k) has its slow root at -1/4 when k=-2.1875"""
    P, k = Variable((2, 2), symmetric=True), Variable()
    P.value, k.value = np.eye(2), -3.0
    F = np.array([[0.0, 1], [2, -1]]) + k * np.array([[0.0, 0], [1, 0]])
    return Problem(Minimize(cp.abs(k)), [P >> np.eye(2), F.T @ P + P @ F + 0.5 * P << 0])


@case("infeasible")
def infeasible():
    """xy is at most 4 on the box"""
    x, y = nonneg(), nonneg()
    return Problem(Minimize(x + y), [x * y == 5, x <= 2, y <= 2])


@case(-5.0)
def soc_object():
    """an explicit cone constraint: s=1, x=-(3,4)/5"""
    x, s = Variable(2), Variable()
    x.value, s.value = np.array([-0.5, 0.0]), 0.5
    return Problem(
        Minimize(s * (np.array([3.0, 4]) @ x)), [cp.SOC(cp.Constant(1.0), x), s >= 0, s <= 1]
    )


@case(0.0)
def many_blocks():
    """24 scalar variables in a chain of products; all ones is optimal"""
    v = [Variable() for _ in range(24)]
    for t in v:
        t.value = 1.2
    return Problem(Minimize(sum(cp.square(a * b - 1) for a, b in pairwise(v))))


@case(4.0)
def dead_point():
    """at 0 the product has no slope; x=2, y=1/2"""
    x, y = nonneg(), nonneg()
    return Problem(Minimize(x + 4 * y), [x * y >= 1])


@case(6.0)
def nearest_point_of_a_hyperbola():
    """x^2+y^2 >= 2xy; undamped joint steps swing about the optimum"""
    x, y = Variable(), Variable()
    return Problem(Minimize(x**2 + y**2), [x * y == cp.Parameter(value=3.0)])


@case(12.0)
def three_factors():
    """the cube has the least surface"""
    x, y, z = nonneg(), nonneg(), nonneg()
    return Problem(Minimize(x * y + y * z + x * z), [x * y * z == 8])


@case(SINGULAR_VALUES[0])
def largest_singular_value():
    u, v = Variable(4), Variable(4)
    return Problem(Maximize(u @ A @ v), [cp.norm(u) <= 1, cp.norm(v) <= 1])


@case(1.0)
def boolean_factor():
    """one entry is chosen, and raised to 1"""
    chosen, x = Variable(2, boolean=True), Variable(2)
    return Problem(Maximize(chosen @ x), [cp.sum(chosen) == 1, x >= 0, x <= 1])


@case(0.0)
def complex_factors():
    x, y = Variable(complex=True), Variable(complex=True)
    return Problem(Minimize(cp.abs(x * y - 1j)))


@case("unbounded")
def unbounded_in_one_block():
    x, y = nonneg(), nonneg()
    return Problem(Maximize(x * y), [x <= 1])
