"""Cases for the front ends that know the form of their objective."""

from functools import partial

import numpy as np

import bensonqc as bq
from benchmarks.campaign.case import Case, least_over
from benchmarks.campaign.exact import stationary_points
from benchmarks.campaign.sets import Disguise, draw_set, draw_shift, draw_units

METHODS = ["auto", "branch", "branch", "pruned", "primal", "dual"]


class Setting:
    """A set in disguise, with its vertices or integer points and a random map of them."""

    def __init__(self, rng, awkward, *, integer=None, **shape):
        self.integer = rng.random() < 0.1 if integer is None else integer
        self.small = draw_set(rng, **shape)
        self.points = self.small.integer_points() if self.integer else self.small.vertices()
        self.disguise = Disguise.draw(rng, self.small, awkward=awkward, integer=self.integer)
        self.P = rng.integers(-3, 4, (rng.integers(1, 5), self.small.n))
        self.method = rng.choice([m for m in METHODS if m != "branch" or not self.integer])

    def lift_above_zero(self, rng):
        """An offset with which no entry of y is negative, and some may reach 0."""
        least = (self.points @ self.P.T).min(axis=0, initial=np.inf) if len(self.points) else 0
        may_touch = self.disguise.blur < 1e-10
        return np.ceil(-least) + rng.choice([0, 1, 5] if may_touch else [1, 5], len(self.P))

    def image(self, offset, units):
        matrix, shift = self.disguise.affine(self.P, offset)
        return {"P": units[:, None] * matrix, "offset": units * shift}

    def case(self, function, least, *, sign=1.0, size=1.0, **arguments):
        solve = partial(function, **arguments, **self.disguise.keywords)
        optimum, noise = least
        label = f"{arguments.get('method', '')} {'integer' * self.integer}"
        return Case(label, solve, sign * size * optimum, size * noise, self.disguise, sign)

    def least(self, rng, value, points=None, noise=0.0):
        points = self.points if points is None else points
        optimum, blurred = least_over(points, value, self.disguise.blur, rng)
        return optimum, blurred + noise


def product_case(rng, *, awkward=True):
    setting = Setting(rng, awkward)
    offset, units = setting.lift_above_zero(rng), draw_units(rng, len(setting.P), awkward)
    exponents = rng.choice([0.5, 1, 1, 1, 2.5], len(offset))
    least = setting.least(rng, lambda x: (abs(x @ setting.P.T + offset) ** exponents).prod(axis=1))
    return setting.case(
        bq.minimize_product,
        least,
        size=np.prod(units**exponents),
        exponents=exponents,
        method=setting.method,
        **setting.image(offset, units),
    )


def norm_case(rng, *, awkward=True):
    setting = Setting(rng, awkward)
    q = len(setting.P)
    offset, units = (
        rng.integers(-3, 4, q) + draw_shift(rng, q, awkward),
        draw_units(rng, q, awkward),
    )
    least = setting.least(
        rng, lambda x: -np.linalg.norm(units * (x @ setting.P.T + offset), axis=1)
    )
    return setting.case(
        bq.maximize_norm, least, sign=-1.0, method=setting.method, **setting.image(offset, units)
    )


def draw_term(rng, unit, size):
    """A concave function of y, and the same as a term of unit * y that is `size` times as large."""
    a, exponent = rng.integers(1, 9), rng.choice([0.3, 0.5, 0.9])
    points, values = np.array([0, 1, 3, 6]), a * np.array([0, 2, 4, 3])
    terms = bq.terms
    kinds = [
        (lambda y: a * abs(y) ** exponent, terms.Power(size * a / unit**exponent, exponent)),
        (lambda y: -a * y**2 / 9, terms.Power(-size * a / 9 / unit**2, 2)),
        (lambda y: a * (y > 1e-9) + y, terms.FixedCharge(size * a, size / unit)),
        (lambda y: a * np.log1p(y), lambda y: size * a * np.log1p(y / unit)),
        (
            lambda y: np.interp(y, points, values) - a * np.maximum(y - 6, 0) / 3,
            terms.PiecewiseLinear(unit * points, size * values),
        ),
    ]
    return kinds[rng.integers(len(kinds))]


def separable_case(rng, *, awkward=True):
    setting = Setting(rng, awkward)
    offset, units = setting.lift_above_zero(rng), draw_units(rng, len(setting.P), awkward)
    size, c = draw_units(rng, 1, awkward)[0], rng.integers(-5, 6, setting.small.n)
    plain, terms = zip(*(draw_term(rng, unit, size) for unit in units), strict=True)

    def value(x):
        y = x @ setting.P.T + offset
        return (x + setting.disguise.shift) @ c + sum(t(y[:, i]) for i, t in enumerate(plain))

    return setting.case(
        bq.minimize_separable,
        setting.least(rng, value),
        size=size,
        terms=list(terms),
        c=size * c / setting.disguise.units,
        method=setting.method,
        **setting.image(offset, units),
    )


def disguised_quadratic(disguise, Q, c, size):
    """Q, c and the constant of size * (x'Qx/2 + c'x) in disguise, and their rounding."""
    units, shift = disguise.units, disguise.shift
    constant = shift @ Q @ shift / 2 - c @ shift
    noise = 1e-14 * np.abs(shift) @ np.abs(Q) @ np.abs(shift)
    return size * Q / np.outer(units, units), size * (c - Q @ shift) / units, constant, noise


def quadratic_case(rng, *, awkward=True):
    is_concave = rng.random() < 0.4
    setting = Setting(rng, awkward, integer=is_concave and rng.random() < 0.2, finest_tilt=3)
    n = setting.small.n
    down, up = (rng.integers(-2, 3, (rng.integers(k, n + 1), n)) for k in (1, 0))
    cross = np.triu(rng.integers(-2, 3, (n, n)), 1)
    forms = [up.T @ up - down.T @ down, up.T @ up, cross + cross.T, np.diag(down[0])]
    Q = -down.T @ down if is_concave else forms[rng.integers(len(forms))]
    c, size = rng.integers(-4, 5, n) * rng.integers(2), draw_units(rng, 1, awkward)[0]
    points = None if is_concave else stationary_points(Q, c, *setting.small.inequalities())

    sign = rng.choice([1.0, -1.0])
    form, linear, constant, noise = disguised_quadratic(setting.disguise, Q, c, sign * size)
    return setting.case(
        bq.minimize_quadratic if sign > 0 else bq.maximize_quadratic,
        setting.least(rng, lambda x: ((x @ Q / 2 + c) * x).sum(axis=1), points, noise),
        sign=sign,
        size=size,
        Q=form,
        c=linear,
        constant=sign * size * constant,
        method=setting.method if is_concave else "auto",
    )


FAMILIES = {
    "product": product_case,
    "norm": norm_case,
    "separable": separable_case,
    "quadratic": quadratic_case,
}
SLICE = 40
