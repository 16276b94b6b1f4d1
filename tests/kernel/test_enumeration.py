import numpy as np
import pytest

from bensonqc.geometry import cddlib
from bensonqc.geometry.enumeration import NativeEnumerator, homogeneous, vertices_of
from bensonqc.methods.qcp.outer import BetterVertices

cdd = pytest.importorskip("cdd")


def no_limit(memory):
    pass


def draw_cuts(seed):
    """An orthant or a box, and small integer cuts through few points, so highly degenerate."""
    rng = np.random.default_rng(seed)
    q = rng.integers(1, 6)
    first = np.eye(q) if seed % 2 else np.vstack([np.eye(q), -np.eye(q)])
    normals = rng.integers(-1 if seed % 4 == 1 or seed % 2 == 0 else 0, 3, (10, q))
    normals = normals[normals.any(axis=1)].astype(float)
    kept = rng.integers(-1, 2, (rng.integers(1, 5), q))
    return first, np.full(len(first), -2.0), normals, (normals @ kept.T).min(axis=1)


def canonical(points):
    points = np.array(points, dtype=float).reshape(len(points), -1)
    units = np.where(points[:, -1] > 1e-9, points[:, -1], np.abs(points).max(axis=1))
    return sorted(map(tuple, np.round(points / units[:, None], 7) + 0.0))


def by_cddlib(normals, rhs):
    library = cddlib.exact_cdd() or cdd
    return canonical(cddlib.generators(library, homogeneous(normals, rhs).astype(int).tolist()))


@pytest.mark.parametrize("enumerator", [NativeEnumerator, cddlib.CddEnumerator])
@pytest.mark.parametrize("seed", range(40))
def test_after_every_cut_the_points_are_cddlibs(enumerator, seed):
    normals, rhs, cuts, sides = draw_cuts(seed)
    polyhedron = enumerator(normals, rhs, no_limit)
    for normal, side in zip(cuts, sides, strict=True):
        before = polyhedron.ids()
        most_violated = before[np.argmin(polyhedron.points(before) @ homogeneous(normal, side))]
        removed, created = polyhedron.cut(normal, side, near=most_violated if seed % 3 else -1)
        normals, rhs = np.vstack([normals, normal]), np.append(rhs, side)
        assert canonical(polyhedron.points(polyhedron.ids())) == by_cddlib(normals, rhs)
        assert set(polyhedron.ids()) == set(before) - set(removed) | set(created)


@pytest.mark.parametrize("seed", range(60))
def test_the_pruned_set_is_the_better_part_of_the_full_one(seed):
    rng = np.random.default_rng(seed)
    normals, rhs, cuts, sides = draw_cuts(4 * (seed // 2) + 3 * (seed % 2))
    if seed % 3 == 0:
        cuts = cuts + rng.uniform(0, 0.3, cuts.shape)
        sides = -rng.uniform(0.5, 2, len(cuts))
    slopes = rng.uniform(0.1, 1, (3, normals.shape[1]))
    is_box = len(normals) > normals.shape[1]

    def f(y):
        return -((y - slopes[0]) ** 2).sum(axis=1) if is_box else (y @ slopes.T).min(axis=1)

    full = NativeEnumerator(normals, rhs, no_limit)
    cutoff = f(np.zeros((1, normals.shape[1])))[0] - rng.uniform(0, 4 if is_box else 0.3)
    for count in range(1, len(cuts) + 1):
        full.cut(cuts[count - 1], sides[count - 1])
        pruned = BetterVertices(normals, rhs, f, no_limit)
        for normal, side in zip(cuts[:count], sides[:count], strict=True):
            pruned.cut(normal, side, cutoff)
        stored = []
        while (vertex := pruned.lowest(cutoff)[0]) is not None:
            stored.append([*vertex, 1])
            pruned.drop_lowest()
        vertices = vertices_of(full.points(full.ids()))
        better = [[*vertex, 1] for vertex in vertices[f(vertices) < cutoff]]
        assert len(stored) == len(better)
        assert not better or canonical(stored) == canonical(better)


def test_a_cut_that_removes_only_a_far_end_can_create_a_better_vertex():
    def f(y):
        return -np.abs(y[:, 0] + 0.5)

    pruned = BetterVertices(np.array([[1.0], [-1.0]]), np.array([0.0, -4.0]), f, no_limit)
    pruned.cut(np.array([1.0]), 3.0, cutoff=-2)
    assert pruned.lowest(-2)[1] == -4.5
    pruned.drop_lowest()
    assert pruned.lowest(-2)[1] == -3.5


def test_an_interrupted_cut_leaves_the_polyhedron_whole():
    armed = []

    def poll(memory):
        if armed and armed.pop():
            raise KeyboardInterrupt

    q = 16
    cube = NativeEnumerator(np.vstack([np.eye(q), -np.eye(q)]), -np.ones(2 * q), poll)
    armed += [True, False]
    with pytest.raises(KeyboardInterrupt):
        cube.cut(np.ones(q), 0.5)
    assert len(cube.ids()) == 2**q
    assert (np.abs(cube.points(cube.ids())) == 1).all()


def test_vertices_that_cddlib_loses_in_floats_are_restored(monkeypatch):
    whole = cddlib.generators
    monkeypatch.setattr(cddlib, "exact_cdd", lambda: None)
    monkeypatch.setattr(cddlib, "generators", lambda *arguments: whole(*arguments)[1:])
    square = cddlib.CddEnumerator(np.vstack([np.eye(2), -np.eye(2)]), -np.ones(4), no_limit)
    square.cut(np.ones(2), -1.0)
    expected = [(-1, 0, 1), (-1, 1, 1), (0, -1, 1), (1, -1, 1), (1, 1, 1)]
    assert canonical(square.points(square.ids())) == expected
