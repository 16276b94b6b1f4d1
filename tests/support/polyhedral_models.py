"""Nonconvex CVXPY models over polyhedra, each with its optimal value and where that comes from."""

from math import exp, log, sqrt

import cvxpy as cp
import numpy as np
from cvxpy import Maximize, Minimize, Problem, Variable

from tests.support.cvx_catalogue import Catalogue

MODELS = Catalogue()
case = MODELS.case


def polygon(x):
    return [x[0] + 2 * x[1] <= 10, 3 * x[0] + x[1] <= 12, x[1] - x[0] <= 4, x >= 0]


def demand(x):
    return [x[0] + 2 * x[1] >= 4, 3 * x[0] + x[1] >= 5, x >= 0]


@case(13)
def convex_quadratic_on_a_box():
    """at (1, 1, 0, 1)"""
    x = Variable(4)
    return Problem(
        Maximize((x[0] - 2 * x[1] + x[2] - x[3]) ** 2 + (2 * x[0] + x[1] - 3 * x[2]) ** 2),
        [x >= 0, x <= 1],
    )


@case(13)
def farthest_point():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Maximize(cp.sum_squares(x - np.array([1, 2]))), polygon(x))


@case(sqrt(13))
def farthest_distance():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Maximize(cp.norm(x - np.array([1, 2]))), polygon(x))


@case(5 - 2 * sqrt(13))
def shifted_distance():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Minimize(5 - 2 * cp.norm(x - np.array([1, 2]))), polygon(x))


@case(13)
def squared_norm():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Maximize(cp.norm(x - np.array([1, 2])) ** 2), polygon(x))


@case(-3)
def least_of_a_form():
    """from SCIP"""
    x = Variable(3)
    return Problem(
        Minimize(x[0] ** 2 + x[0] * x[1] + x[0] * x[2] - 2 * x[1] * x[2]),
        [cp.abs(x) <= 1, cp.abs(cp.sum(x)) <= 1],
    )


@case(3)
def largest_of_a_form():
    """from SCIP"""
    x = Variable(3)
    Q = np.array([[1, 0.5, 0.5], [0.5, 0, -1], [0.5, -1, 0]])
    return Problem(Maximize(cp.quad_form(x, Q)), [x >= -1, x <= 1, cp.sum(x) >= -1, cp.sum(x) <= 1])


@case(3)
def form_by_matrix_products():
    """largest_of_a_form, with a matrix that is not symmetric"""
    x = Variable(3, bounds=[-1, 1])
    Q = np.array([[1, 1, 1], [0, 0, -2], [0, 0, 0]])
    return Problem(Maximize(x.T @ (Q @ x)), [cp.abs(cp.sum(x)) <= 1])


@case(2)
def bilinear():
    """at (2, 1), which is no vertex"""
    x = Variable(2)
    return Problem(Maximize(x[0] * x[1]), [x[0] + 2 * x[1] <= 4, x >= 0])


@case(-0.625)
def reward_for_sparsity():
    """at (0.25, 0.75, 0)"""
    x = Variable(3)
    return Problem(
        Minimize((2 * x[0] - 1) ** 2 + (x[1] - 1) ** 2 - 1.5 * cp.sum_squares(x) + x[2]),
        [cp.sum(x) == 1, x >= 0, x <= 0.8],
    )


@case(1 + 2 * log(2))
def convex_plus_a_logarithm():
    """at (0, 1)"""
    x = Variable(2)
    return Problem(
        Minimize(cp.sum_squares(x - 1) + 2 * cp.log(1 + 4 * x[0] + x[1])),
        [cp.sum(x) >= 1, x >= 0, x <= 2],
    )


@case(10 * 30**0.6 + 30)
def economies_of_scale():
    """at (30, 0, 10)"""
    x = Variable(3)
    return Problem(
        Minimize(10 * x[0] ** 0.6 + 7 * x[1] ** 0.6 + 1.2 * x[1] + 3 * x[2]),
        [cp.sum(x) >= 40, x >= 0, x <= np.array([30, 25, 50])],
    )


@case(46.08)
def product_of_costs():
    """at (1.2, 1.4)"""
    x = Variable(2)
    return Problem(Minimize((x[0] + 3 * x[1] + 1) * (4 * x[0] + x[1] + 1)), [*demand(x), x <= 6])


@case(92.16)
def product_without_upper_bounds():
    """twice product_of_costs"""
    x = Variable(2)
    return Problem(Minimize(2 * ((x[0] + 3 * x[1] + 1) * (4 * x[0] + x[1] + 1))), demand(x))


@case(5)
def three_factors():
    """the vertices (0, 5), (1.2, 1.4) and (4, 0) give 36, 19.008 and 25, less 14.008"""
    x = Variable(2)
    return Problem(Minimize((x[0] + 1) * (x[1] + 1) * (x[0] + x[1] + 1) - 14.008), demand(x))


@case(5)
def prod_atom():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Minimize(cp.prod(x + 1)), demand(x))


@case(sqrt(5))
def factors_with_powers():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Minimize(cp.sqrt(x[0] + 1) * (x[1] + 1) ** 2), demand(x))


@case(sqrt(5))
def root_of_a_product():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Minimize(cp.sqrt((x[0] + 1) * (x[1] + 1))), demand(x))


@case(sqrt(5))
def geometric_mean():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Minimize(cp.geo_mean(x + 1)), demand(x))


@case(log(5))
def sum_of_logarithms():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Minimize(cp.sum(cp.log1p(x))), demand(x))


@case(2)
def domain_as_a_constraint():
    """the roots need x >= 1; at (5, 1)"""
    x = Variable(2)
    return Problem(Minimize(np.array([1, 2]) @ cp.sqrt(x - 1)), [cp.sum(x) >= 6])


@case(-2)
def slanted_domain():
    """at (2, 2), on the edge of the domain"""
    x = Variable(2)
    return Problem(Minimize(cp.sqrt(cp.minimum(x[0] - x[1], 1)) - x[1]), [x >= 0, x <= 2])


@case(9)
def odd_power():
    """CVXPY defines the cube for x >= 0 only; at (2, 1)"""
    x = Variable(2)
    return Problem(Maximize(cp.sum(x**3)), [x <= 2, cp.sum(x) <= 3])


@case(2.5)
def convex_inverse():
    """at (0.5, 2)"""
    x = Variable(2)
    return Problem(Maximize(cp.sum(cp.inv_pos(x))), [x >= 0.5, cp.sum(x) >= 2.5])


@case(-0.8 * log(0.8) - 0.2 * log(0.2))
def entropy():
    """at (0.8, 0.2, 0)"""
    x = Variable(3)
    return Problem(Minimize(cp.sum(cp.entr(x))), [cp.sum(x) == 1, x <= 0.8])


@case(16)
def volume_discount():
    """ten units from the first supplier cost 6 + 10"""
    x = Variable(2, nonneg=True)
    return Problem(Minimize(cp.minimum(3 * x[0], x[0] + 6) + 2 * x[1]), [cp.sum(x) >= 10])


@case(-1)
def polyhedral_difference():
    """2 |x - 1| - |x| is least at 1, though x is free"""
    x = Variable(1)
    return Problem(Minimize(2 * cp.norm1(x - 1) - cp.norm1(x)))


@case(-sqrt(2))
def polyhedral_less_a_norm():
    """at (1, 1)"""
    x = Variable(2)
    return Problem(Minimize(3 * cp.norm_inf(x - 1) - cp.norm(x)), [cp.abs(x) <= 2])


@case(-0.75)
def quadratic_less_a_norm():
    """along (0.6, 0.8): (r - 0.5)^2 - r at r = 1"""
    x = Variable(2)
    return Problem(
        Minimize(cp.sum_squares(x - np.array([0.3, 0.4])) - cp.norm(x)), [cp.abs(x) <= 2]
    )


@case(-0.65)
def quadratic_less_a_maximum():
    """at (0.3, 0.9)"""
    x = Variable(2)
    return Problem(Minimize(cp.sum_squares(x - np.array([0.3, 0.4])) - cp.max(x)), [cp.abs(x) <= 2])


@case(log(exp(4) + 1))
def log_sum_exp():
    """at (4, 0)"""
    x = Variable(2)
    return Problem(Maximize(cp.log_sum_exp(x)), [x >= 0, cp.sum(x) <= 4])


@case(sqrt(2))
def many_leaves_of_low_rank():
    """a regular 16-gon norm, at a corner of the box"""
    x, angles = Variable(2), np.arange(16) * np.pi / 8
    return Problem(Maximize(cp.max(np.c_[np.cos(angles), np.sin(angles)] @ x)), [cp.abs(x) <= 1])


@case(1 / 6)
def least_ratio():
    """at (0, 5)"""
    x = Variable(2)
    return Problem(
        Minimize(cp.minimum((x[0] + 1) / (x[1] + 1), (x[1] + 2) / (x[0] + 1))), [*demand(x), x <= 5]
    )


@case(5)
def box_diameter():
    """a diagonal of a 3 by 4 box"""
    x, y, u = Variable(2), Variable(2), np.array([3, 4])
    return Problem(Maximize(cp.norm(x - y)), [x >= 0, y >= 0, x <= u, y <= u])


@case(14)
def matrix_variable():
    """each entry is 0 or at its bound, and only row 0 counts"""
    X = Variable((2, 3))
    return Problem(Maximize(cp.sum(cp.square(X)[0])), [X >= 0, np.arange(1, 7).reshape(2, 3) >= X])


@case(-5)
def symmetric_variable():
    """a determinant: -1 · 1 - 2²"""
    X = Variable((2, 2), symmetric=True)
    return Problem(
        Minimize(X[0, 0] * X[1, 1] - X[0, 1] * X[1, 0]), [cp.abs(X) <= np.array([[1, 2], [3, 1]])]
    )


@case(-6)
def matrix_product():
    """only u[0] v[1] counts: 2 · -3"""
    u, v = Variable((2, 1)), Variable((1, 3))
    return Problem(Minimize((u @ v)[0, 1]), [u >= -1, u <= 2, v >= -3, v <= 1])


@case(5)
def parameter():
    """the corner (1, 1)"""
    x, p = Variable(2), cp.Parameter(2, value=np.array([-2.0, -3.0]))
    return Problem(Maximize(cp.norm(x - p)), [x >= 0, x <= 1])


@case(13)
def booleans():
    """two of three: 4 + 9"""
    z = Variable(3, boolean=True)
    return Problem(Maximize(cp.sum_squares(cp.multiply(np.array([1, 2, 3]), z))), [cp.sum(z) == 2])


@case(sqrt(3) + 0.5)
def integers():
    """at (3, 0); the relaxation would take 2.5"""
    z = Variable(2, integer=True)
    return Problem(Minimize(cp.sum(cp.sqrt(z)) + z[1] + 0.5), [cp.sum(z) >= 2.5])


@case("unbounded")
def unbounded():
    """along a ray"""
    x = Variable(2)
    return Problem(Maximize(cp.sum_squares(x)), [x >= 1])


@case("infeasible")
def infeasible():
    """the bounds cross"""
    x = Variable(2)
    return Problem(Maximize(cp.sum_squares(x)), [x >= 1, x <= 0])


@case(-1)
def negative_denominator_that_vanishes():
    """the ratio tends to +∞ as y rises to 0; at x = -1, y = -1, less 2"""
    x, y = Variable(), Variable()
    return Problem(Minimize(x / y - 2), [x >= -2, x <= -1, y >= -1, y <= 0])
