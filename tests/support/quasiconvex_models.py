"""Quasiconvex CVXPY models, each with its optimal value and how that follows."""

from math import exp, log, sqrt

import cvxpy as cp
import numpy as np
from cvxpy import Maximize, Minimize, Problem, Variable

from tests.support.cvx_catalogue import Catalogue

MODELS = Catalogue()
case = MODELS.case


def nonneg(shape=()):
    return Variable(shape, nonneg=True)


def pos(shape=()):
    return Variable(shape, pos=True)


@case(0.5)
def max_concave_ratio():
    """maximise; x+1 >= 2 sqrt(x), equal at x=1"""
    x = nonneg()
    return Problem(Maximize(cp.sqrt(x) / (x + 1)))


def scaled_ratio(scale):
    x = nonneg()
    return Problem(Minimize((scale * (x + 2)) / (x + 1)), [x <= 1])


@case(1.5e11)
def value_1e11():
    """very large value; doubles are more than 1e-6 apart here"""
    return scaled_ratio(1e11)


@case(1.5e-9)
def value_1e_minus9():
    """very small value; needs a relative stopping rule"""
    return scaled_ratio(1e-9)


@case(2.5e7)
def product_large():
    """product under a budget; x=y=5000"""
    x, y = nonneg(), nonneg()
    return Problem(Maximize(x * y), [x + y <= 1e4])


@case(0.0)
def zero():
    """optimum 0 at x=1"""
    x = nonneg()
    return Problem(Minimize(cp.abs(x - 1) / (x + 1)), [x <= 4])


@case(0.0)
def product_zero():
    """maximise with optimum 0: y is forced to 0"""
    x, y = nonneg(), nonneg()
    return Problem(Maximize(x * y), [x <= 3, y <= 0])


@case(-2.0)
def negative():
    """negative optimum; increasing in x, so x=1"""
    x = nonneg()
    return Problem(Minimize((x - 5) / (x + 1)), [x >= 1, x <= 3])


@case("unbounded")
def unbounded_ray():
    """the numerator falls along a ray"""
    x, y = Variable(), pos()
    return Problem(Minimize(x / y), [y >= 1, y <= 2, x <= 0])


@case("unbounded")
def unbounded_ceil():
    """integer-valued and unbounded below"""
    x = Variable()
    return Problem(Minimize(cp.ceil(x)), [x <= 3])


@case("infeasible")
def infeasible():
    """x/y is at least 2/3 on the box"""
    x, y = nonneg(), pos()
    return Problem(Minimize(cp.ceil(x)), [x / y <= 0.5, x >= 2, y <= 3])


@case("infeasible")
def infeasible_domain():
    """y<=0 leaves no point in the objective's domain y>0"""
    x, y = nonneg(), pos()
    return Problem(Minimize(x / y), [x >= 1, y <= 0])


@case(1.0)
def not_attained():
    """infimum 1, approached as x grows, never attained"""
    x = nonneg()
    return Problem(Minimize((x + 2) / (x + 1)))


@case(2.0)
def zero_over_zero():
    """x>=2y gives ratio>=2; the point 0/0 must not count as feasible"""
    x, y = nonneg(), pos()
    return Problem(Minimize(x / y), [x >= 2 * y, x <= 5])


@case(3.0)
def min_ceil():
    """integer-valued: ceil(2.3)"""
    x = Variable()
    return Problem(Minimize(cp.ceil(x)), [x >= 2.3])


@case(2.0)
def min_ceil_on_jump():
    """integer-valued, the only optimal point x=2 sits on the jump"""
    x = Variable()
    return Problem(Minimize(cp.ceil(x)), [x >= 2])


@case(2.0)
def min_floor():
    """integer-valued with open sublevel sets: floor(2.5)"""
    x = Variable()
    return Problem(Minimize(cp.floor(x)), [x >= 2.5])


@case(3.0)
def max_ceil():
    """maximise an integer-valued function: ceil(2.5)"""
    x = Variable()
    return Problem(Maximize(cp.ceil(x)), [x <= 2.5])


@case(0.0)
def floor_constraint():
    """floor(x)<=2 means x<3, so x=2.5 is allowed"""
    x = Variable()
    return Problem(Minimize(cp.abs(x - 2.5)), [cp.floor(x) <= 2])


@case(-1.0)
def max_sign():
    """CVXPY's sign is -1 for x<=0, so the maximum is -1"""
    x = Variable()
    return Problem(Maximize(cp.sign(x)), [x <= 0, x >= -1])


@case(3.0)
def length():
    """x[2] cannot vanish, x[3] and x[4] can"""
    x = Variable(5)
    return Problem(Minimize(cp.length(x)), [x[2] >= 1, cp.sum(x) == 0])


@case(14.0)
def vector_ratio_constraint():
    """vector ratio against a vector bound: x=(1,2,3)*y, y=(1,2,3)"""
    x, y, k = nonneg(3), pos(3), np.array([1.0, 2.0, 3.0])
    return Problem(Minimize(cp.sum(x)), [x / y >= k, y >= k])


@case(3.0)
def vector_ceil_constraint():
    """vector ceil constraint: x <= (1,2)"""
    x = Variable(2)
    return Problem(Maximize(cp.sum(x)), [cp.ceil(x) <= np.array([1.5, 2.5])])


@case(1.0)
def max_of_ratios():
    """max of a vector of ratios; the two are reciprocal, equal at x=(1,1)"""
    x = nonneg(2)
    return Problem(Minimize(cp.max((x + 1) / (x[::-1] + 1))), [cp.sum(x) == 2])


@case(1.0)
def min_sqrt():
    """minimise an increasing concave function: sqrt(1)"""
    x = Variable()
    return Problem(Minimize(cp.sqrt(x)), [x >= 1, x <= 2])


@case(4.0)
def max_inv_pos():
    """maximise a decreasing convex function: 1/0.25"""
    x = pos()
    return Problem(Maximize(cp.inv_pos(x)), [x >= 0.25, x <= 2])


@case(exp(0.5) - 5)
def shifted_exp_ratio():
    """a constant added to exp of a ratio: x=1, y=2"""
    x, y = nonneg(), pos()
    return Problem(Minimize(cp.exp(x / y) - 5), [x >= 1, y <= 2])


@case(1.5)
def constant_numerator():
    """constant over a variable: 3/2"""
    x = pos()
    return Problem(Minimize(3 / x), [x <= 2])


@case(0.5)
def stale_values():
    """values left on the variables (y=0) must not change the answer 1/2"""
    x, y = nonneg(), nonneg()
    x.value, y.value = 1.0, 0.0
    return Problem(Minimize(x / y), [x >= 1, y >= 1, y <= 2])


@case(1.0)
def concave_denominator():
    """convex over concave: (x^2+1)/min(2x,3) >= (x^2+1)/(2x) >= 1"""
    x = nonneg()
    return Problem(Minimize((cp.square(x) + 1) / cp.minimum(2 * x, 3)), [x <= 5])


@case(4 / 15)
def scaled_quad_denominator():
    """return over a scaled variance; the least variance is 3/4"""
    w = pos(2)
    return Problem(
        Maximize(cp.sum(w) / (5 * cp.quad_form(w, np.diag([1.0, 3.0])))), [cp.sum(w) == 1]
    )


@case(0.5)
def max_of_sqrt_ratios():
    """max of ratios 2u^2-2u+1 with u=1/sqrt(x), least at x=4; no constraints"""
    x = pos(3)
    return Problem(Minimize(cp.max((2 + x - 2 * cp.sqrt(x)) / x)))


@case(0.7)
def integer_variables():
    """integer variables: 7/(4+3b) with b<=2.5, so b=2"""
    z = Variable(2, integer=True, nonneg=True)
    return Problem(
        Minimize((z[0] + z[1] + 4) / (z[0] + 4 * z[1] + 1)), [cp.sum(z) == 3, z[1] <= 2.5]
    )


@case(1 / 3)
def dist_ratio():
    """distance ratio |x-a|/|x-b|, a=0, b=(4,0), x0>=1: x=(1,0)"""
    x = Variable(2)
    return Problem(Minimize(cp.dist_ratio(x, np.zeros(2), np.array([4.0, 0.0]))), [x[0] >= 1])


@case(1.5)
def gen_lambda_max():
    """generalized eigenvalue >= A00/B00 = 3/2, reached by diagonal matrices"""
    A, B = Variable((2, 2)), Variable((2, 2))
    return Problem(
        Minimize(cp.gen_lambda_max(A, B)), [A[0, 0] == 3, A[1, 1] == 1, B[0, 0] == 2, B[1, 1] == 1]
    )


@case(2.0)
def parameter():
    """a Parameter in the ratio: (1+3)/(1+1)"""
    x, p = nonneg(), cp.Parameter(nonneg=True, value=3.0)
    return Problem(Minimize((x + p) / (x + 1)), [x <= 1])


@case(1.5)
def sign_from_constraints():
    """the denominator is positive only through the constraints; x=1"""
    x = Variable()
    return Problem(Minimize((x + 2) / (x + 1)), [x >= 0, x <= 1])


@case(0.5)
def indexed_ratio():
    """one entry of a vector of ratios: 1/2"""
    x, y = nonneg(2), pos(2)
    return Problem(Minimize((x / y)[0]), [x >= 1, y <= 2])


@case("unbounded")
def pole_of_a_ratio():
    """y may fall to 0"""
    x, y = nonneg(), pos()
    return Problem(Maximize(x / y), [x >= 1, x <= 2, y <= 1])


@case("unbounded")
def pole_of_log():
    """log falls without limit at 0"""
    x = Variable()
    return Problem(Minimize(cp.log(x)), [x <= 1])


@case("unbounded")
def pole_on_a_disc():
    """the disc touches y = 0"""
    x = Variable(2)
    return Problem(Maximize(1 / x[1]), [cp.norm(x - np.array([0.3, 0.5])) <= 1, x[1] >= 0])


@case(1e7)
def near_a_pole():
    """y stops short of 0"""
    y = pos()
    return Problem(Maximize(1 / y), [y >= 1e-7, y <= 1])


@case("unbounded")
def unbounded_product():
    """y has no upper limit"""
    x, y = nonneg(), nonneg()
    return Problem(Maximize(x * y), [x <= 1])


@case("unbounded")
def unbounded_slowly():
    """the logarithm of a ratio that has no limit"""
    x, y = nonneg(), pos()
    return Problem(Maximize(cp.log(x / y)), [y >= 1])


@case("unbounded")
def unbounded_root():
    """a root over a bounded denominator"""
    x, y = nonneg(), pos()
    return Problem(Maximize(cp.sqrt(x) / y), [y >= 1])


@case("unbounded")
def unbounded_integers():
    """z has no upper limit"""
    z, y = Variable(integer=True), pos()
    return Problem(Maximize(z / y), [y >= 1])


@case(0)
def infimum_zero():
    """approached as x grows"""
    x = nonneg()
    return Problem(Minimize(1 / (x + 1)))


@case(1)
def infimum_at_zero_over_zero():
    """the ratio is 1 + x, and undefined at 0"""
    x = pos()
    return Problem(Minimize((cp.square(x) + x) / x), [x <= 1])


@case(2)
def zero_over_zero_in_a_cone():
    """as zero_over_zero, for an interior-point solver"""
    x, y = Variable(2), pos()
    return Problem(Minimize(cp.norm(x) / y), [x[0] >= 2 * y, y <= 5])


@case("infeasible")
def only_zero_over_zero():
    """the two conditions meet only at the origin"""
    x, y = nonneg(), pos()
    return Problem(Minimize(x), [x / y <= 1, x >= 2 * y])


@case(3)
def ceil_of_zero_over_zero():
    """the ratio is at least 2.5"""
    x, y = nonneg(), pos()
    return Problem(Minimize(cp.ceil(x / y)), [x >= 2.5 * y, x <= 5])


@case(0)
def zero_in_a_cone():
    """the numerator vanishes at (1, 2)"""
    x = nonneg(2)
    return Problem(Minimize(cp.norm(x - np.array([1, 2])) / (x[0] + 1)), [x <= 4])


@case(0)
def zero_square():
    """the numerator vanishes at 0"""
    x = Variable()
    return Problem(Minimize(cp.square(x) / (x + 2)), [cp.abs(x) <= 1])


@case(1.5)
def large_units():
    """x = 1e9"""
    x = nonneg()
    return Problem(Minimize((x + 2e9) / (x + 1e9)), [x <= 1e9])


@case(1.5)
def small_units():
    """x = 1e-9"""
    x = nonneg()
    return Problem(Minimize((x + 2e-9) / (x + 1e-9)), [x <= 1e-9])


@case(2.5e15)
def huge_product():
    """x = y = 5e7"""
    x, y = nonneg(), nonneg()
    return Problem(Maximize(x * y), [x + y <= 1e8])


@case(2.5e-11)
def tiny_product():
    """x = y = 5e-6"""
    x, y = nonneg(), nonneg()
    return Problem(Maximize(x * y), [x + y <= 1e-5])


@case(25)
def lopsided_product():
    """x = 5e4, y = 5e-4"""
    x, y = nonneg(), nonneg()
    return Problem(Maximize(x * y), [1e-4 * x + 1e4 * y <= 10])


@case(5e-10)
def scaled_concave_ratio():
    """max_concave_ratio, scaled"""
    x = nonneg()
    return Problem(Maximize(1e-9 * cp.sqrt(x) / (x + 1)))


@case(5e-4)
def far_concave_ratio():
    """x + 1e6 >= 2e3 sqrt(x), equal at x = 1e6"""
    x = nonneg()
    return Problem(Maximize(cp.sqrt(x) / (x + 1e6)))


@case(8)
def three_factors():
    """a cube of side 2"""
    x = Variable(3)
    return Problem(Maximize(x[0] * x[1] * x[2]), [cp.sum(x) <= 6, x >= 0])


@case(8)
def prod_atom():
    """a cube of side 2"""
    x = nonneg(3)
    return Problem(Maximize(cp.prod(x)), [cp.sum(x) <= 6])


@case(-4)
def product_of_opposite_signs():
    """x = -y = 2"""
    x, y = nonneg(), Variable(nonpos=True)
    return Problem(Minimize(x * y), [x - y <= 4])


@case(10)
def vector_product_constraint():
    """x = y = (2, 3)"""
    x, y = nonneg(2), nonneg(2)
    return Problem(Minimize(cp.sum(x + y)), [cp.multiply(x, y) >= np.array([4, 9])])


@case(21)
def matrix_ratio_constraint():
    """X = K when Y = 1"""
    X, Y = nonneg((2, 3)), pos((2, 3))
    return Problem(Minimize(cp.sum(X)), [np.arange(1, 7).reshape(2, 3) <= X / Y, Y >= 1])


@case(15)
def max_along_an_axis():
    """rows of ceil(X) are at most 2 and 3"""
    X = Variable((2, 3))
    return Problem(Maximize(cp.sum(X)), [cp.max(cp.ceil(X), axis=1) <= np.array([2.5, 3])])


@case(-2)
def negative_denominator():
    """x = 2, y = -1"""
    x, y = Variable(), Variable()
    return Problem(Minimize(x / y), [cp.abs(x) <= 2, y <= -1, y >= -3])


@case(0.25)
def concave_denominator_by_constraints():
    """4 - x^2 is positive on [-1, 1], and largest at 0"""
    x = Variable()
    return Problem(Minimize(1 / (4 - cp.square(x))), [cp.abs(x) <= 1])


@case(exp(1))
def log_denominator():
    """x / log x is least at e"""
    x = Variable()
    return Problem(Minimize(x / cp.log(x)), [x >= 2, x <= 9])


@case(0.25)
def inverse_of_a_product():
    """x = y = 2"""
    x, y = pos(), pos()
    return Problem(Minimize(1 / (x * y)), [x + y <= 4])


@case(0.25)
def size_of_a_ratio():
    """(x - 1) / (x + 1) is 1/2 at x = 3"""
    x = nonneg()
    return Problem(Minimize(cp.square((x - 1) / (x + 1))), [x >= 3])


@case(3)
def ratio_equation():
    """x = 2 y"""
    x, y = nonneg(), pos()
    return Problem(Minimize(x + y), [x / y == 2, y >= 1])


@case(2)
def floor_on_the_jump():
    """x = 2 is the least"""
    x = Variable()
    return Problem(Minimize(cp.floor(x)), [x >= 2])


@case(3)
def max_floor_on_the_jump():
    """x = 3 is the largest"""
    x = Variable()
    return Problem(Maximize(cp.floor(x)), [x <= 3])


@case(3)
def max_ceil_on_the_jump():
    """x = 3 is the largest"""
    x = Variable()
    return Problem(Maximize(cp.ceil(x)), [x <= 3])


@case(1)
def floor_on_a_disc():
    """x may be 1 exactly, and no less"""
    x = Variable(2)
    return Problem(Minimize(cp.floor(x[0])), [cp.norm(x - 2) <= 1])


@case(123456790)
def large_ceil():
    """ceil(123456789.5)"""
    x = Variable()
    return Problem(Minimize(cp.ceil(x)), [x >= 123456789.5])


@case(log(3) / 2)
def scaled_ceil():
    """ceil(2.3) = 3"""
    x = Variable()
    return Problem(Minimize(cp.log(cp.ceil(x)) / 2), [x >= 2.3])


@case(4)
def nested_steps():
    """floor(ceil(x) / 2) <= 1 means x <= 3"""
    x = Variable()
    return Problem(Maximize(x + 1), [cp.floor(cp.ceil(x) / 2) <= 1])


@case(2.5)
def step_beside_a_ratio():
    """ceil(x) = 2 throughout, and y / z = 2.5 at best"""
    x, y, z = Variable(), nonneg(), pos()
    return Problem(Minimize(cp.maximum(cp.ceil(x), y / z)), [x >= 2, y >= 5, z <= 2])


@case("infeasible")
def open_end_of_floor():
    """floor(x) <= 2 excludes 3"""
    x = Variable()
    return Problem(Minimize(x), [cp.floor(x) <= 2, x >= 3])


@case(0)
def ceil_from_below():
    """ceil(x) >= 3 means x > 2"""
    x = Variable()
    return Problem(Minimize(cp.abs(x - 2.5)), [cp.ceil(x) >= 3])


@case(-1)
def min_sign():
    """x = 0 is the only point of sign -1"""
    x = Variable()
    return Problem(Minimize(cp.sign(x)), [x >= 0])


@case(0)
def length_zero():
    """x = 0 is feasible"""
    x = Variable(3)
    return Problem(Minimize(cp.length(x)), [cp.norm(x) <= 1])


@case(5)
def length_constraint():
    """the last two entries, 3 and 4, cannot be fitted"""
    x = Variable(4)
    return Problem(Minimize(cp.norm(x - np.arange(1, 5))), [cp.length(x) <= 2])


@case(3)
def condition_number():
    """the diagonal entries differ by that factor"""
    A = Variable((2, 2), PSD=True)
    return Problem(Minimize(cp.condition_number(A)), [A[0, 0] == 3, A[1, 1] == 1])


@case(sqrt(2) / 3)
def cone_constraint():
    """x = (1, 1), t = sqrt(2)"""
    x, t = Variable(2), nonneg()
    return Problem(Minimize(t / (x[0] + 2)), [cp.SOC(t, x), x == 1])


@case(1 / 6)
def bounds_and_booleans():
    """z = 1, y = 5"""
    z, y = Variable(boolean=True), Variable(bounds=[1, 5])
    return Problem(Minimize((2 - z) / (y + z)))


@case(0.5)
def complex_numerator():
    """|z| >= Re z >= 1, and y <= 2"""
    z, y = Variable(complex=True), pos()
    return Problem(Minimize(cp.abs(z) / y), [cp.real(z) >= 1, y <= 2])


@case(-sqrt(0.5) / exp(0.5))
def hello_world():
    """problem 3 of the paper: x = 1/2"""
    x, y = Variable(), pos()
    return Problem(Minimize(-cp.sqrt(x) / y), [cp.exp(x) <= y])


@case(0)
def optimum_on_the_edge_of_a_domain():
    """the root vanishes on a line"""
    x = Variable(2)
    return Problem(Minimize(cp.sqrt(0.7 * x[0] + 0.3 * x[1] - 0.1)), [cp.abs(x) <= 2])


@case("unbounded")
def pole_on_a_slanted_edge():
    """the argument of log can reach 0"""
    x = Variable(2)
    return Problem(Minimize(cp.log(3 * x[0] - 2.5 * x[1] - 3)), [cp.norm(x) <= 1.9])


@case("unbounded")
def pole_by_zero_over_zero():
    """the ratio is 1 / sqrt(x)"""
    x = pos()
    return Problem(Maximize(cp.sqrt(x) / x), [x <= 1])


@case(1)
def first_point_on_a_pole():
    """ceil(x) must be at least 1"""
    x = Variable()
    return Problem(Minimize(cp.inv_pos(cp.ceil(x))), [x <= 1])


@case(4.5)
def product_from_a_vertex():
    """x = 3, y = 1.5; the first point found may be the origin"""
    x = Variable(2)
    return Problem(Maximize(x[0] * x[1]), [x >= 0, x[0] + 2 * x[1] <= 6, x[0] <= 3])


@case(exp(-1))
def efficiency_in_small_units():
    """log(u) / u is largest at e; the other entries are free"""
    x = nonneg(9)
    return Problem(Maximize(cp.log(1 + 1e5 * x[0]) / (1e5 * x[0] + 1)))


@case("unbounded")
def concave_without_optimum():
    """convex solvers take log for flat far out"""
    x = Variable()
    return Problem(Maximize(cp.log(x)))


@case(1)
def product_that_must_vanish():
    """y is forced to 0"""
    x, y = pos(), pos()
    return Problem(Maximize(cp.sqrt(x) * cp.log1p(y) + 1), [x <= 0.1, y <= 0])


@case(2)
def exponent_as_a_parameter():
    """x = 3"""
    x = nonneg()
    return Problem(Minimize(cp.power(x + 1, cp.Parameter(value=0.5))), [x >= 3])
