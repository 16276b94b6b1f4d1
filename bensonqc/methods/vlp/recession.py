"""The recession cone of the upper image: Algorithm 3 on the homogeneous problem."""

from dataclasses import dataclass

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.errors import Status, Stop
from bensonqc.base.tolerances import ON_PLANE, SOLVE_NOISE
from bensonqc.geometry.cone import Cone, extreme_rays
from bensonqc.geometry.incidence import maximal, touching
from bensonqc.oracles.base import Support, Unbounded
from bensonqc.oracles.polyhedral import PolyhedralOracle

_INDEPENDENT = 1e-6
"""The least singular value along which a normal is corrected."""


@dataclass(frozen=True, eq=False)
class Recession:
    directions: Array
    """Its extreme directions modulo its lines, each with largest entry ±1."""
    preimages: Array
    """For each a direction of x, which is 0 for those that the ordering cone gives."""
    lines: Array
    """They span its lines, and need not be independent."""
    supports: list[Support]
    """P1 at each normal of its facets and planes. The cuts form the first outer approximation."""


def find_recession(oracle: PolyhedralOracle, cone: Cone) -> Recession:
    """Widen the cone by the ray of each unbounded P1, until P1 is bounded at all its normals."""
    directions, preimages = cone.generators, np.zeros((len(cone.generators), oracle.region.n))
    normals = cone.inequalities
    answers: dict[bytes, Support | None] = {}
    while rays := _escaping_rays(oracle, directions, normals, answers):
        sizes = np.abs([ray.direction for ray in rays]).max(axis=1, keepdims=True)
        directions = np.vstack([directions, np.array([ray.direction for ray in rays]) / sizes])
        preimages = np.vstack([preimages, np.array([ray.ray for ray in rays]) / sizes])
        facets, planes = extreme_rays(directions, oracle.budget.poll)
        normals = np.vstack([facets, planes, 0.0 - planes])

    on_facet = touching(directions, normals)
    is_line = on_facet.all(axis=1)
    candidates = np.flatnonzero(~is_line)
    # One more member for all, since a lone direction lies on no facet.
    extreme = candidates[maximal(np.column_stack([on_facet, ~is_line])[candidates])]
    supports = [support for w in normals if (support := answers[_key(w)])]
    return Recession(directions[extreme], preimages[extreme], directions[is_line], supports)


def _escaping_rays(
    oracle: PolyhedralOracle, known: Array, normals: Array, answers: dict[bytes, Support | None]
) -> list[Unbounded]:
    rays: list[Unbounded] = []
    found = np.empty((0, oracle.q))
    for w in normals:
        key = _key(w)
        if key in answers and answers[key] is None:
            raise Stop(Status.NUMERICAL_ERROR, "The cone only just bounds the image.")
        if key in answers or np.any(found @ w < -ON_PLANE * (np.abs(found) @ np.abs(w))):
            continue
        try:
            answers[key] = oracle.support(_polished(w, known))
        except Unbounded as ray:
            answers[key] = None
            rays.append(ray)
            found = np.vstack([found, ray.direction])
    return rays


def _polished(w: Array, directions: Array) -> Array:
    """w without the enumeration's error along the directions on it, which P1 would take for a ray.

    Each entry changes by a share of itself, so the units of y do not matter.
    """
    terms = directions * w
    sizes = np.abs(terms).sum(axis=1)
    tight = (sizes > 0) & (np.abs(terms.sum(axis=1)) <= ON_PLANE * sizes)
    terms = terms[tight] / sizes[tight, None]
    if not terms.sum(axis=1).any():
        return w
    return np.asarray(w * (1 - np.linalg.lstsq(terms, terms.sum(axis=1), rcond=_INDEPENDENT)[0]))


def _key(w: Array) -> bytes:
    """Mostly the same for normals that differ by rounding; a miss costs only a solve."""
    fractions, exponents = np.frexp(w)
    return bytes((np.ldexp(np.round(fractions / SOLVE_NOISE), exponents) + 0.0).tobytes())
