"""Write a .vlp file, and the .sol files in which Bensolve gives its answer."""

import os
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from bensonqc.base.arrays import Array, Matrix
from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError, Stop
from bensonqc.base.options import Options
from bensonqc.formats.atomic import write_file
from bensonqc.formats.source import PathLike
from bensonqc.formats.vlp import VLPData
from bensonqc.geometry.cone import Cone
from bensonqc.geometry.incidence import as_lists
from bensonqc.geometry.polyhedron import Polyhedron
from bensonqc.model.feasible_set import FeasibleSet
from bensonqc.oracles import make_oracle
from bensonqc.oracles.base import Unbounded
from bensonqc.results.vlp_result import VLPResult


def write_vlp(path: PathLike, data: VLPData) -> None:
    """Each number is written in full, so that reading the file gives the same problem."""
    (q, n), m = data.P.shape, len(data.row_low)
    in_A, in_P = _entries("a", data.A), _entries("o", data.P)
    header, ordering = f"p vlp {data.sense} {m} {n} {len(in_A)} {q} {len(in_P)}", []
    if data.cone is not None or data.direction is not None:
        generators = (data.cone or Cone.orthant(q)).generators
        ordering = _entries("k", generators.T)
        header += f" cone {len(generators)} {len(ordering)}"
    if data.direction is not None:
        ordering += [f"k {i} 0 {value!r}" for i, value in enumerate(data.direction.tolist(), 1)]
    bounds = [*_bounds("i", data.row_low, data.row_high), *_bounds("j", data.low, data.high)]
    write_file(path, "\n".join([header, *in_A, *in_P, *ordering, *bounds, "e", ""]))


def _entries(kind: str, matrix: Matrix) -> list[str]:
    entries = sparse.coo_array(matrix)
    entries.sum_duplicates()
    triples = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    return [f"{kind} {i + 1} {j + 1} {value!r}" for i, j, value in triples]


def _bounds(kind: str, lows: Array, highs: Array) -> Iterable[str]:
    for index, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True), 1):
        if low == -np.inf:
            yield f"{kind} {index} f" if high == np.inf else f"{kind} {index} u {high!r}"
        elif high in (low, np.inf):
            yield f"{kind} {index} {'s' if high == low else 'l'} {low!r}"
        else:
            yield f"{kind} {index} d {low!r} {high!r}"


def write_sol(stem: PathLike, result: VLPResult, data: VLPData | None = None) -> None:
    """Write STEM_img_p.sol and its companions. One that has no content is left empty.

    STEM_pre_img_d.sol needs the problem's `data` and an exact result, and takes one LP per facet.
    """
    image, dual = result.image, result.dual_image
    if len(image.lines) and len(image.b) + len(image.b_eq):
        raise InputError("The image holds a line, which .sol files cannot. Write JSON instead.")
    if len(image.lines):
        image = Polyhedron.empty(image.lines.shape[1])
    is_solved = bool(len(image.vertices))
    on_facet = _with_face_at_infinity(image) if is_solved else sparse.csr_array((0, 0))
    has_duals = data is not None and dual is not None and result.success and not result.error
    tables = {
        "img_p": _generators(image),
        "img_d": _generators(dual) if dual else [],
        "adj_p": image.adjacency if is_solved else [],
        "adj_d": dual.adjacency if dual else [],
        "inc_p": as_lists(on_facet),
        "inc_d": as_lists(on_facet.T),
        "pre_img_p": np.vstack([result.x, result.x_directions]).tolist() if is_solved else [],
        "pre_img_d": _dual_preimages(data, result) if data and has_duals else [],
        "c": [] if result.direction is None else [result.direction.tolist()],
    }
    for name, rows in tables.items():
        text = "".join(" ".join(f"{value:.14g}" for value in row) + "\n" for row in rows)
        write_file(f"{os.fspath(stem)}_{name}.sol", text)


def _generators(polyhedron: Polyhedron) -> list[list[float]]:
    vertices, directions = polyhedron.vertices.tolist(), polyhedron.directions.tolist()
    return [[1, *row] for row in vertices] + [[0, *row] for row in directions]


def _with_face_at_infinity(image: Polyhedron) -> Matrix:
    is_direction = np.arange(image.on_facet.shape[1]) >= len(image.vertices)
    return sparse.vstack([image.on_facet, sparse.csr_array(is_direction[None])])


def _dual_preimages(data: VLPData, result: VLPResult) -> list[list[float]]:
    """For each facet (u, v, w) with A'u + v = P'w and w · c = 1, and zeros for the direction."""
    (q, n), options = data.P.shape, Options()
    region = FeasibleSet(
        data.A, data.row_low, data.row_high, data.low, data.high, np.zeros(n, bool)
    )
    oracle = make_oracle(region, data.P, np.zeros(q), Budget(options), options.feasibility_tol)
    rows = []
    for normal in result.image.A:
        try:
            multipliers = oracle.support(normal).cut.multipliers
        except (Stop, Unbounded):
            return []
        assert multipliers is not None
        row = np.concatenate([multipliers, normal @ data.P - multipliers @ data.A, normal])
        rows.append((row / (normal @ result.direction) + 0.0).tolist())
    return [*rows, [0.0] * (region.m + n + q)]
