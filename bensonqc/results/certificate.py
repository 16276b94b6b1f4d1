"""Rebuild the proof of a bound from the problem's data, without HiGHS or the kernel."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from bensonqc.base.arrays import Array, show
from bensonqc.base.tolerances import ON_PLANE, ROUNDING
from bensonqc.geometry.cddlib import exact_cdd, generators
from bensonqc.geometry.cut import Cut
from bensonqc.model.black_box import BlackBox
from bensonqc.results.source import Source
from bensonqc.storage import Stored

_EXTENDED_EPSILON = np.finfo(np.longdouble).eps


@dataclass(eq=False, repr=False)
class Certificate(Stored):
    """Cuts with their multipliers, which together bound the objective within `tolerance`."""

    cuts: list[Cut]
    tolerance: float

    def __repr__(self) -> str:
        return f"<Certificate of {len(self.cuts)} cuts>"


@dataclass(repr=False)
class Report(Stored):
    """What `Result.verify` found. It is true only if no check failed."""

    checked: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.checked) and not self.failed

    def expect(self, holds: object, claim: str, otherwise: str) -> bool:
        if holds:
            self.checked.append(claim)
        else:
            self.failed.append(otherwise)
        return bool(holds)

    def __repr__(self) -> str:
        lines = [
            f"{kind.replace('_', ' ')}: {line}"
            for kind, said in vars(self).items()
            for line in said
        ]
        return "\n".join(["verified" if self else "NOT verified", *lines])


def check_bound(
    report: Report, certificate: Certificate, source: Source, objective: BlackBox, bound: float
) -> None:
    """Add to `report` whether the cuts prove objective >= bound on the feasible set."""
    cdd = exact_cdd()
    if cdd is None:
        report.failed.append('the bound needs cddlib\'s exact arithmetic: install "bensonqc[cdd]"')
        return
    proved = _proved_cuts(report, certificate.cuts, source)
    if proved is None:
        return
    rows = [[*map(Fraction, cut.normal), -Fraction(cut.rhs)] for cut in proved]
    points = generators(cdd, rows or [[0] * source.cone.q + [1]])
    vertices = _vertices(report, points, source)
    if vertices is not None:
        reach = _rounding_reach(certificate.cuts, proved, _size(source, vertices))
        needed = bound - 0.01 * certificate.tolerance - ON_PLANE * abs(bound)
        _check_values(report, vertices, source, objective, needed, reach)


def _proved_cuts(report: Report, cuts: list[Cut], source: Source) -> list[Cut] | None:
    """Each cut with the right-hand side that weak duality gives, or None if one claims more."""
    proved, largest_residual = [], 0.0
    for k, cut in enumerate(cuts):
        rhs, allowance, residual = _derive(cut, source)
        if not cut.rhs <= rhs + allowance:
            report.failed.append(f"cut {k} claims {cut.rhs:.17g}; its multipliers give {rhs:.17g}")
            return None
        proved.append(Cut(cut.normal, min(rhs, cut.rhs)))
        largest_residual = max(largest_residual, residual)
    report.checked.append(f"{len(cuts)} cuts follow from their multipliers, rounding charged")
    if largest_residual:
        report.assumed.append(
            "where x has no bound, or a very loose one, residuals of up to "
            f"{largest_residual:.1g} of a cut's coefficients are rounding, and count as 0"
        )
    return proved


def _derive(cut: Cut, source: Source) -> tuple[float, float, float]:
    """The least normal · y that the multipliers prove, how much higher rounding can have put the
    claim, and the largest relative residual that no bound on x could absorb."""
    region = source.region
    if cut.multipliers is None or np.shape(cut.multipliers) != (region.m,):
        return -math.inf, 0.0, 0.0
    used = np.flatnonzero(cut.multipliers)
    w, u = (np.asarray(v, dtype=np.longdouble) for v in (cut.normal, cut.multipliers[used]))
    sides = np.where(u > 0, region.row_low[used], region.row_high[used])
    if not (np.isfinite(sides).all() and np.isfinite(u).all() and np.isfinite(w).all()):
        return -math.inf, 0.0, 0.0

    residual = w @ source.P - u @ region.A[used]
    sizes = np.abs(w) @ abs(source.P) + np.abs(u) @ region.abs_A[used]
    epsilon = (len(w) + len(u) + 2) * _EXTENDED_EPSILON
    is_noise = np.abs(residual) <= ON_PLANE * sizes + ROUNDING * sizes.max()
    with np.errstate(invalid="ignore"):
        ends = [
            np.where(r == 0, 0, r * np.where(r > 0, region.low, region.high))
            for r in (residual - epsilon * sizes, residual + epsilon * sizes)
        ]
    least = np.minimum(*ends)
    near = 0.0 if source.best is None else sizes @ np.abs(source.best.x)
    is_loose = np.abs(least) > 0.1 * ON_PLANE * (near + np.abs(u) @ np.abs(sides))
    waived = is_noise & is_loose
    if source.best is not None:  # Charged as if x could reach twice as far as the best point.
        least[waived] = -2 * ((np.abs(residual) + epsilon * sizes) * np.abs(source.best.x))[waived]
    least[waived & np.isinf(least)] = 0

    terms = np.concatenate([w * source.offset, u * sides, least])
    size = np.abs(terms).sum()
    if not np.isfinite(size):
        return -math.inf, 0.0, 0.0
    rhs = terms.sum() - len(terms) * _EXTENDED_EPSILON * size
    rounded = float(rhs) if float(rhs) <= rhs else math.nextafter(float(rhs), -math.inf)
    allowance = ON_PLANE * (size + near) + np.abs(least[is_noise]).sum()
    ignored = np.abs(residual[waived]).max(initial=0) + epsilon * sizes[waived].max(initial=0)
    return rounded, float(allowance), float(ignored / (sizes.max() or 1))


def _vertices(report: Report, points: list[list[Fraction]], source: Source) -> Array | None:
    """The vertices among cddlib's points, or None if a direction leaves the cone."""
    q = source.cone.q
    finite = np.array([[float(v / p[-1]) for v in p[:-1]] for p in points if p[-1]]).reshape(-1, q)
    if not len(finite):
        report.failed.append("the cuts leave no point")
        return None
    size = _size(source, finite)
    normals = source.cone.inequalities * size

    def in_cone(ray: Array) -> bool:
        slack = normals @ (ray / size) / np.abs(ray / size).max()
        return bool((slack >= -10 * ON_PLANE * np.abs(normals).max(axis=1)).all())

    for point in (point for point in points if not point[-1]):
        if not in_cone(ray := np.array([float(v / max(map(abs, point))) for v in point[:-1]])):
            report.failed.append(f"the cuts leave the direction {show(ray)}, outside the cone")
            return None
    # A cut that rounding has turned meets a ray of the cone very far out.
    is_far = np.abs(finite / size).max(axis=1) > 1 / (10 * ROUNDING)
    is_far[is_far] = [in_cone(vertex) for vertex in finite[is_far]]
    if len(source.cone.generators):
        report.assumed.append("the objective never improves along the cone, known to rounding")
    return np.asarray(finite[~is_far])


def _size(source: Source, vertices: Array) -> Array:
    """A typical magnitude of each entry of y."""
    size = np.quantile(np.abs(vertices), 0.25, axis=0, method="lower")
    if source.best is not None:
        size = size + abs(source.P) @ np.abs(source.best.x) + np.abs(source.offset)
    fallback = abs(source.P) @ np.ones(source.region.n)
    return np.where(size > ROUNDING * fallback, size, np.where(fallback > 0, fallback, 1.0))


def _rounding_reach(claimed: list[Cut], proved: list[Cut], size: Array) -> Array:
    """How far the rounding that was charged can have moved a vertex, by entry."""
    moved = [
        (before.rhs - after.rhs) / (np.abs(after.normal) @ size or 1.0)
        for before, after in zip(claimed, proved, strict=True)
    ]
    return size * min(ROUNDING + 100 * max(moved, default=0.0), 10 * ON_PLANE)


def _check_values(
    report: Report,
    vertices: Array,
    source: Source,
    objective: BlackBox,
    needed: float,
    reach: Array,
) -> None:
    values = objective(vertices)
    low = np.flatnonzero(values < needed)
    centre = vertices.mean(axis=0) + source.cone.generators.sum(axis=0) * reach
    for k in low:
        inward = np.sign(centre - vertices[k])
        moves = np.vstack([inward, np.diag(np.ones_like(reach)), -np.diag(np.ones_like(reach))])
        if objective(vertices[k] + reach * moves).max() < needed:
            report.failed.append(
                f"the objective is {objective.sign * values[k]:.10g} at the vertex "
                f"{show(vertices[k])} of the outer polyhedron, which beats the bound"
            )
            return
    report.checked.append(
        f"the objective meets the bound at all {len(vertices)} vertices of the outer polyhedron, "
        "found by cddlib in exact arithmetic"
    )
    if len(low):
        report.assumed.append(
            f"{len(low)} of those vertices may be moved by up to {show(reach)}, a step of "
            "rounding size"
        )
    shape = "concave" if objective.sign > 0 else "convex"
    report.assumed.append(f"the objective is quasi-{shape} on the outer polyhedron")
