"""Cases for the difference of convex functions, the boundary, many ratios and an oracle."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.spatial import ConvexHull

import bensonqc as bq
from benchmarks.campaign.callables import METHODS
from benchmarks.campaign.exact import exact_vertices, stationary_points
from benchmarks.campaign.sets import draw_units
from benchmarks.campaign.structured import Setting, disguised_quadratic


def draw_maximum(rng, setting, size):
    """The slopes and intercepts of a maximum of affine functions, and it in disguise."""
    count = rng.integers(1, 5)
    slopes, intercepts = rng.integers(-3, 4, (count, setting.small.n)), rng.integers(-3, 4, count)
    disguised = setting.disguise.affine(size * slopes, size * intercepts)
    return slopes, intercepts, bq.PolyhedralFunction.max_affine(*disguised)


def dc_case(rng, *, awkward=True):
    setting = Setting(rng, awkward, integer=False, most_variables=3, finest_tilt=3)
    size, (A, b), n = draw_units(rng, 1, awkward)[0], setting.small.inequalities(), setting.small.n
    pieces, levels, h = draw_maximum(rng, setting, size)
    if rng.random() < 0.6:
        slopes, intercepts, g = draw_maximum(rng, setting, size)
        epigraph = np.block(
            [[A, np.zeros((len(A), 1), int)], [-slopes, np.ones((len(slopes), 1), int)]]
        )
        points, noise = exact_vertices(epigraph, np.append(b, intercepts))[:, :n], 0.0
        form = rng.choice(["auto", "direct", "conjugate"])

        def convex(x):
            return (x @ slopes.T + intercepts).max(axis=1)
    else:
        root, c = rng.integers(-2, 3, (n, n)), rng.integers(-3, 4, n)
        Q = root.T @ root
        points = np.vstack([stationary_points(Q, c - piece, A, b) for piece in pieces])
        *data, constant, noise = disguised_quadratic(setting.disguise, Q, c, size)
        g, form = bq.QuadraticFunction(*data), "auto"

        def convex(x):
            return ((x @ Q / 2 + c) * x).sum(axis=1) - constant

    least = setting.least(
        rng, lambda x: convex(x) - (x @ pieces.T + levels).max(axis=1), points, noise
    )
    return setting.case(bq.minimize_dc, least, size=size, g=g, h=h, form=form)


def boundary_case(rng, *, awkward=True):
    setting = Setting(rng, awkward, integer=False, most_variables=3, finest_tilt=2)
    P = setting.P = setting.P[:3]
    image = setting.points @ P.T
    offset = -np.round(image.mean(axis=0)).astype(int) if len(image) else np.zeros(len(P), int)
    offset += rng.integers(-1, 2, len(P))
    points = stationary_points(P.T @ P, offset @ P, *setting.small.inequalities())
    optimum, noise = setting.least(rng, lambda x: ((x @ P.T + offset) ** 2).sum(axis=1), points)
    if optimum < np.inf:  # The rounded offset moves y off a flat image, which no shake of x does.
        noise += 2 * np.sqrt(optimum) * setting.disguise.blur * np.abs(P).sum()
    if optimum < 1e-20 and np.linalg.matrix_rank(image - image[0], 1e-9) == len(P):
        y = image + offset
        depths = [y.min(), y.max()] if len(P) == 1 else ConvexHull(y).equations[:, -1]
        optimum, noise = np.square(depths).min(), 1e3 * setting.disguise.blur
    size, units = draw_units(rng, 1, awkward)[0], draw_units(rng, len(P), awkward)
    g = bq.QuadraticFunction(np.diag(2 * size / units**2))
    return setting.case(
        bq.minimize_on_boundary, (optimum, noise), size=size, g=g, **setting.image(offset, units)
    )


def ratio_case(rng, *, awkward=True):
    """The larger of two ratios is least at a vertex, or where they cross on an edge."""
    setting = Setting(rng, awkward, integer=False)
    N, n0 = rng.integers(-3, 4, (2, setting.small.n)), rng.integers(-3, 4, 2)
    D = setting.P = rng.integers(-2, 3, N.shape)
    d0 = setting.lift_above_zero(rng) + 1
    points = list(setting.points)
    for start, end in combinations(setting.points, 2):
        tops = np.column_stack([N @ (end - start), N @ start + n0])
        bottoms = np.column_stack([D @ (end - start), D @ start + d0])
        equal = np.convolve(tops[0], bottoms[1]) - np.convolve(tops[1], bottoms[0])
        shares = np.roots(np.where(np.abs(equal) > 1e-12, equal, 0)).real.clip(0, 1)
        points += [start + share * (end - start) for share in shares]
    points = np.reshape(points, (-1, setting.small.n))
    least = setting.least(rng, lambda x: ((x @ N.T + n0) / (x @ D.T + d0)).max(axis=1), points)

    size, units = draw_units(rng, 1, awkward)[0], draw_units(rng, 2, awkward)
    top = setting.disguise.affine(size * units[:, None] * N, size * units * n0)
    bottom = setting.disguise.affine(units[:, None] * D, units * d0)
    data = {
        "N": top[0],
        "numerator_offset": top[1],
        "D": bottom[0],
        "denominator_offset": bottom[1],
    }
    return setting.case(bq.minimize_max_ratio, least, size=size, **data)


def oracle_case(rng, *, awkward=True):
    while not len((setting := Setting(rng, False, integer=True)).points):
        pass
    units = draw_units(rng, len(setting.P), awkward)
    image = units * (setting.points @ setting.P.T + setting.lift_above_zero(rng))

    def oracle(w):
        best = np.argmin(image @ w)
        return image[best], setting.points[best]

    optimum = image.prod(axis=1).min()
    options = METHODS[rng.integers(len(METHODS))]
    case = setting.case(bq.minimize_over, (optimum, 1e-14 * optimum), **options)
    cone = bq.Cone.orthant(len(units))
    return replace(case, solve=lambda **o: bq.minimize_over(np.prod, oracle, cone, **options, **o))


FAMILIES = {"dc": dc_case, "boundary": boundary_case, "ratio": ratio_case, "oracle": oracle_case}
SLICE = 40
