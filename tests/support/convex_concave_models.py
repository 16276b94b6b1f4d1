"""Convex-concave CVXPY models, each with its optimal value and how that follows."""

from math import log, sqrt

import cvxpy as cp
import numpy as np
from cvxpy import Maximize, Minimize, Problem, Variable

from tests.support.cvx_catalogue import Catalogue

MODELS = Catalogue()
case = MODELS.case

A = np.random.default_rng(0).standard_normal((4, 4))
SINGULAR_VALUES = np.linalg.svd(A, compute_uv=False)


@case(5.0)
def box_diameter():
    """farthest pair in a 3 by 4 box; every strict local optimum is a diagonal"""
    x, y, u = Variable(2), Variable(2), np.array([3.0, 4.0])
    return Problem(Maximize(cp.norm(x - y)), [x >= 0, y >= 0, x <= u, y <= u])


@case(0.0)
def sqrt_boundary():
    """optimum on the edge of sqrt's domain, x=1, where the slope is infinite"""
    x = Variable()
    x.value = 3.0
    return Problem(Minimize(cp.sqrt(x - 1)), [x <= 5])


@case(log(3))
def log_boundary():
    """a weak penalty lets x slide to log's pole; optimum x=3"""
    x = Variable()
    x.value = 5.0
    return Problem(Minimize(cp.log(x)), [cp.square(x) >= 9])


@case(1.5)
def equality_circle():
    """equality: nearest point of the circle of radius 2 to a point at radius 0.5"""
    x = Variable(2)
    return Problem(Minimize(cp.norm(x - np.array([0.3, 0.4]))), [cp.sum_squares(x) == 4])


@case(-1.0)
def equality_quartic():
    """equality t=2x^2 in x^4-t; optimum x=+-1; first subproblem unbounded in t"""
    x, t = Variable(), Variable()
    x.value, t.value = 0.5, 0.5
    return Problem(Minimize(x**4 - t), [t == 2 * cp.square(x)])


@case(4.0)
def unbounded_subproblem():
    """sqrt(x)<=2; the penalised subproblem is unbounded for a small penalty"""
    x = Variable()
    x.value = 1.0
    return Problem(Maximize(x), [cp.sqrt(x) <= 2])


@case(21.0)
def matrix_elementwise():
    """2x3 matrix variable, elementwise constraint: X = sqrt(B), sum 1+...+6"""
    X = Variable((2, 3))
    X.value = np.ones((2, 3))
    return Problem(
        Minimize(cp.sum(X)), [cp.square(X) >= np.arange(1.0, 7).reshape(2, 3) ** 2, X >= 0]
    )


@case(1.0)
def matrix_psd():
    """PSD variable of trace 1: largest eigenvalue 1 at any rank-one point"""
    X = Variable((3, 3), PSD=True)
    return Problem(Maximize(cp.lambda_max(X)), [cp.trace(X) == 1])


@case(5.0)
def parameter():
    """a Parameter inside the linearised term; farthest corner (1,1) from (-2,-3)"""
    x, p = Variable(2), cp.Parameter(2, value=np.array([-2.0, -3.0]))
    return Problem(Maximize(cp.norm(x - p)), [x >= 0, x <= 1])


@case(0.5)
def kink_start_norm2():
    """start at the kink of the norm; nearest point outside the unit disc"""
    x = Variable(2)
    x.value = np.zeros(2)
    return Problem(Minimize(cp.norm(x - np.array([0.3, 0.4]))), [cp.norm(x) >= 1])


@case(2.0)
def kink_start_norm1():
    """start at the kink of the 1-norm, the worst point; sqrt(4) on the ball"""
    x = Variable(4)
    x.value = np.zeros(4)
    return Problem(Maximize(cp.norm1(x)), [cp.norm(x) <= 1])


@case(500000.0)
def large_multiplier():
    """multiplier 1e6 is far above a usual penalty; 1e6*(1-0.5)"""
    x = Variable(2)
    return Problem(Minimize(1e6 * cp.norm(x - np.array([0.3, 0.4]))), [cp.norm(x) >= 1])


@case("unbounded")
def unbounded():
    """a convex function maximised along a ray"""
    x = Variable()
    x.value = 2.0
    return Problem(Maximize(cp.square(x)), [x >= 1])


@case("infeasible")
def infeasible():
    """the unit box has no point of norm 2"""
    x = Variable(2)
    return Problem(Minimize(cp.sum(x)), [cp.norm(x) >= 2, cp.abs(x) <= 1])


@case(13.0)
def boolean():
    """boolean variables, two of three chosen: 4+9"""
    z = Variable(3, boolean=True)
    return Problem(
        Maximize(cp.sum_squares(cp.multiply(np.array([1.0, 2, 3]), z))), [cp.sum(z) == 2]
    )


@case(-1.0)
def direct_dc():
    """convex minus convex written directly; x=+-1"""
    x = Variable()
    x.value = 0.5
    return Problem(Minimize(x**4 - 2 * cp.square(x)))


@case(2.0)
def complex():
    """complex variable: largest singular value of diag(2,1)"""
    z = Variable(2, complex=True)
    return Problem(Maximize(cp.norm(np.diag([2.0, 1.0]) @ z)), [cp.norm(z) <= 1])


@case(np.linalg.eigvalsh(A + A.T)[0])
def indefinite_form_on_a_sphere():
    """the least eigenvalue"""
    x = Variable(4)
    return Problem(Minimize(cp.quad_form(x, A + A.T)), [cp.sum_squares(x) == 1])


@case(1.0)
def complex_indefinite_form():
    """the eigenvalues are 1 and -1"""
    z = Variable(2, complex=True)
    return Problem(Maximize(cp.quad_form(z, np.array([[0, 1j], [-1j, 0]]))), [cp.norm(z) <= 1])


@case(1.0)
def hermitian_variable():
    """any rank-one matrix"""
    X = Variable((2, 2), hermitian=True)
    return Problem(Maximize(cp.lambda_max(X)), [X >> 0, cp.real(cp.trace(X)) == 1])


@case(-np.linalg.norm(A[0]))
def equality_as_two_inequalities():
    """Cauchy-Schwarz"""
    x = Variable(4)
    return Problem(Minimize(A[0] @ x), [cp.sum_squares(x) <= 1, cp.sum_squares(x) >= 1])


@case(np.linalg.norm(A[:, :2], "nuc"))
def orthonormal_columns():
    """the Procrustes problem"""
    X = Variable((4, 2))
    return Problem(Maximize(cp.sum(cp.multiply(A[:, :2], X))), [np.eye(2) == X.T @ X])


@case(1.0)
def indefinite_matrix_inequality():
    """the first diagonal entry needs |X00| >= 1, and the other entries may be 0"""
    X = Variable((2, 2))
    return Problem(Minimize(cp.sum_squares(X)), [X.T @ np.diag([2, -1]) @ X >> np.diag([2, -5])])


@case(0.25)
def product_of_one_variable():
    """x is 0 or 1 in each entry: 0.3^2 + 0.4^2"""
    x = Variable(2, value=[0.3, 0.6])
    return Problem(Minimize(cp.sum_squares(x - x.value)), [cp.multiply(x, 1 - x) == 0])


@case(-1.0)
def start_at_a_maximum():
    """x=+-1"""
    x = Variable(value=0.0)
    return Problem(Minimize(x**4 - 2 * x**2))


@case(-1.0)
def start_far_away():
    """the slope at the start is 4e9; x=+-1"""
    x = Variable(value=1000.0)
    return Problem(Minimize(x**4 - 2 * x**2))


@case(1.0)
def start_outside_the_domain():
    """increasing from x=1"""
    x = Variable(value=-5.0)
    return Problem(Minimize(cp.sqrt(x - 1) + x), [x <= 5])


@case(0.5)
def pole_beside_the_feasible_set():
    """a weak penalty lets x slide to the pole at 0; x=2"""
    x = Variable()
    return Problem(Maximize(cp.inv_pos(x)), [cp.square(x) >= 4])


@case(log(3))
def matrix_domain():
    """eigenvalues 1 and 3"""
    X = Variable((2, 2), symmetric=True)
    return Problem(Minimize(cp.log_det(X)), [X >> np.eye(2), cp.trace(X) == 4])


@case(1.5)
def tiny_constraint():
    """equality_circle, with the constraint in other units"""
    x = Variable(2)
    return Problem(Minimize(cp.norm(x - np.array([0.3, 0.4]))), [1e-9 * cp.sum_squares(x) == 4e-9])


@case(sqrt(2))
def diagonal_variable():
    """two entries of size 1"""
    X = Variable((2, 2), diag=True)
    return Problem(Maximize(cp.norm(X, "fro")), [X <= 1, X >= -1])


@case(sqrt(5))
def bounded_variable():
    """the corner (1, 2)"""
    return Problem(Maximize(cp.norm(Variable(2, bounds=[0, np.array([1, 2])]))))


@case("unbounded")
def unbounded_without_constraints():
    return Problem(Maximize(cp.exp(Variable())))


@case("unbounded")
def unbounded_from_an_infeasible_start():
    x = Variable(2, value=[0.0, 0.0])
    return Problem(Maximize(cp.norm(x)), [cp.abs(x[0]) >= 3, x[1] == 1])


@case("infeasible")
def infeasible_with_a_ray():
    """every subproblem is unbounded in t, but no x is feasible"""
    x, t = Variable(), Variable()
    return Problem(Maximize(t), [cp.square(x) >= 4, cp.abs(x) <= 1])
