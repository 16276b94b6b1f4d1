"""Cases for `minimize` and `maximize`: a random cone, and an f that is monotone along it."""

from functools import partial

import numpy as np

import bensonqc as bq
from benchmarks.campaign.case import Case, least_over
from benchmarks.campaign.sets import Disguise, draw_set, draw_shift, draw_units

METHODS = [
    {"method": "pruned"},
    {"method": "primal"},
    {"method": "dual"},
    {"method": "dual", "selection": "any"},
]


def draw_cone(rng, q):
    """Integer generators of a pointed cone, and integer vectors of its dual."""
    kind = rng.choice(["zero", "orthant", "signs", "general", "thin"])
    if kind in ("zero", "orthant", "signs"):
        signs = {"zero": np.zeros(q), "orthant": np.ones(q)}.get(kind, rng.integers(-1, 2, q))
        rays = np.diag(signs)[signs != 0]
    else:
        rays = rng.integers(-2, 3, (rng.integers(1, q + 3), q))
        axis = rng.choice([-2, -1, 1, 2], q)
        rays = (rays * np.sign(rays @ axis)[:, None])[rays @ axis != 0]
        if kind == "thin":
            rays = rays + 1000 * axis
    slopes = rng.integers(-3, 4, (200, q))
    return rays.astype(float), slopes[(slopes @ rays.T >= 0).all(axis=1)][: rng.integers(1, 5)]


def draw_function(rng, slopes, image, is_zero_cone, blur):
    """A quasi-concave function of the rows of y that grows with each slope · y."""
    floor = (image @ slopes.T).min(axis=0, initial=np.inf) if len(image) else np.zeros(len(slopes))
    # The image may touch the edge of the domain, if that is wide enough to round into.
    is_wide = (rng.normal(size=(100, slopes.shape[1])) @ slopes.T > 0).all(axis=1).mean() > 0.15
    floor = floor - rng.choice([0, 0.5, 3] if is_wide and blur < 1e-10 else [0.5, 3])
    centre = rng.integers(-3, 4, slopes.shape[1])

    def levels(y):
        return y @ slopes.T - floor

    kinds = {
        "least": lambda y: levels(y).min(axis=1),
        "product": lambda y: np.where((levels(y) >= 0).all(axis=1), levels(y).prod(axis=1), np.nan),
        "roots": lambda y: np.sqrt(levels(y)).sum(axis=1),
        "steps": lambda y: np.floor(levels(y).min(axis=1) + np.pi),
        "saturating": lambda y: -np.exp(-levels(y) / 10).sum(axis=1),
        "ratio": lambda y: -1 / np.where(levels(y) > -1, 1 + levels(y), np.nan).prod(axis=1),
    }
    if is_zero_cone:
        kinds["distance"] = lambda y: -((y - centre) ** 2).sum(axis=1)
        kinds["taxicab"] = lambda y: -np.abs(y - centre).sum(axis=1)
    name = rng.choice(list(kinds))
    return name, kinds[name]


def callable_case(rng, *, awkward=True, integer=False):
    q = rng.integers(1, 5)
    rays, slopes = draw_cone(rng, q)
    small = draw_set(rng, bounded=integer or rng.random() < 0.7)
    P = rng.integers(-3, 4, (q, small.n)).astype(float)
    endless = np.isinf(small.high)
    P[:, endless] = rays.T @ rng.integers(0, 2, (len(rays), endless.sum()))
    if q > 1 and not endless.any() and rng.random() < 0.2:
        P[-1] = P[0] * rng.integers(-1, 2)
    points = small.integer_points() if integer else small.vertices()

    disguise = Disguise.draw(rng, small, awkward=awkward, integer=integer)
    units, shift = draw_units(rng, q, awkward), draw_shift(rng, q, awkward)
    blur = disguise.blur * (1 + np.abs(P).sum()) + 1e-14 * np.abs(shift).max()
    name, f = draw_function(rng, slopes, points @ P.T, not len(rays), blur)

    with np.errstate(all="ignore"):
        if not np.isfinite(f(points @ P.T)).all():
            return callable_case(rng, awkward=awkward, integer=integer)
    optimum, noise = least_over(points @ P.T, f, blur, rng)
    zero = optimum if np.isfinite(optimum) and rng.random() < 0.2 else 0.0
    sign, size = rng.choice([1.0, -1.0]), draw_units(rng, 1, awkward)[0]

    def objective(y):
        return sign * size * (f(y / units - shift) - zero)

    matrix, offset = disguise.affine(P, shift)
    cone = bq.Cone.from_generators(sign * rays * units) if len(rays) else None
    if awkward and endless.any() and rng.random() < 0.3:  # Huge bounds instead of the cone.
        huge = disguise.units * 10.0 ** rng.integers(6, 13)
        disguise.keywords |= {"A_ub": np.eye(small.n)[endless], "b_ub": huge[endless]}
        cone = None
    options = METHODS[rng.integers(len(METHODS))]
    solve = partial(
        bq.minimize if sign > 0 else bq.maximize,
        objective,
        units[:, None] * matrix,
        cone=cone,
        offset=units * offset,
        vectorized=True,
        **disguise.keywords,
        **options,
    )
    label = f"{name} {' '.join(options.values())}"
    noise += 1e-14 * abs(zero)
    return Case(label, solve, sign * size * (optimum - zero), size * noise, disguise, sign)


FAMILIES = {"callable": callable_case, "integer": partial(callable_case, integer=True)}
SLICE = 100
