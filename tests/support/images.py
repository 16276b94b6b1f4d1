"""Small degenerate vector linear programs, cddlib's answers to them, and checks of a polyhedron."""

import numpy as np
import pytest

import bensonqc as bq


def random_problem(seed):
    """Small integers, so that ties, flat images, lines and unbounded images are all common."""
    rng = np.random.default_rng(seed)
    q, n, m = rng.integers(1, 5), rng.integers(1, 6), rng.integers(0, 7)
    P, A = rng.integers(-2, 3, (q, n)), rng.integers(-2, 3, (m, n))
    b = A @ rng.integers(-1, 2, n) - rng.integers(0, 3, m)
    box = np.vstack([np.eye(n), -np.eye(n)])[rng.random(2 * n) < rng.choice([0.3, 0.8, 1, 1])]
    A, b = np.vstack([A, box]), np.append(b, np.full(len(box), -rng.integers(1, 3)))
    if m and rng.random() < 0.2:
        A, b = np.vstack([A, -A[0]]), np.append(b, -b[0])
    return {"P": P.astype(float), "A": A, "b": b, "cone": _random_cone(rng, q)}


def _random_cone(rng, q):
    kind = rng.integers(4)
    if kind == 0:
        return bq.Cone.orthant(q)
    rows = rng.integers(-2, 3, (rng.integers(1, q + 3), q))
    rows = rows * np.sign(rows @ rng.normal(size=q))[:, None]
    return bq.Cone.from_generators(rows) if kind > 1 and rows.any() else bq.Cone.zero(q)


def rescaled(problem, factors):
    rays = problem["cone"].generators * factors
    cone = bq.Cone.from_generators(rays) if len(rays) else problem["cone"]
    return {**problem, "P": problem["P"] * factors[:, None], "cone": cone}


def cddlib_image(P, A, b, cone):
    """Points and directions that generate the upper image, redundant ones too; None if empty."""
    cdd = pytest.importorskip("cdd")
    rows = np.vstack([np.column_stack([-b, A]), np.eye(1, A.shape[1] + 1)])
    matrix = cdd.matrix_from_array(rows.tolist(), rep_type=cdd.RepType.INEQUALITY)
    found = cdd.copy_generators(cdd.polyhedron_from_matrix(matrix))
    x = np.array(found.array).reshape(-1, A.shape[1] + 1).round(12)
    x = np.vstack([x, -x[sorted(found.lin_set)]])
    if not x[:, 0].any():
        return None
    directions = np.vstack([x[x[:, 0] == 0, 1:] @ P.T, cone.generators])
    points = (x[x[:, 0] > 0, 1:] @ P.T).round(9)
    return points, directions[np.abs(directions).max(axis=1) > 1e-9]


def counts(image):
    parts = image.vertices, image.directions, image.lines, image.A, image.A_eq
    return tuple(map(len, parts))


def rank(rows):
    return np.linalg.matrix_rank(rows, 1e-7) if rows.size else 0


def assert_holds(polyhedron, points, directions):
    assert polyhedron.contains(points, tolerance=1e-7).all()
    assert np.all(directions @ polyhedron.A.T >= -1e-7)
    assert np.allclose(directions @ polyhedron.A_eq.T, 0, atol=1e-7)


def assert_well_formed(polyhedron):
    """Both descriptions are irredundant and fit together, by ranks alone."""
    p, q = polyhedron, polyhedron.A.shape[1]
    nodes = np.vstack([p.vertices, p.directions])
    nodes = np.column_stack([nodes, np.arange(len(nodes)) < len(p.vertices)])
    lines = np.column_stack([p.lines, np.zeros(len(p.lines))])
    rows, equations = np.column_stack([p.A, -p.b]), np.column_stack([p.A_eq, -p.b_eq])
    assert_holds(p, p.vertices, np.vstack([p.directions, p.lines, -p.lines]))
    assert (rank(lines), rank(equations)) == (len(lines), len(equations))
    assert rank(np.vstack([nodes, lines])) == q + 1 - len(equations)

    rows = np.vstack([rows, np.eye(q + 1)[-1]])
    on = np.abs(rows @ nodes.T) < 1e-7
    assert p.incidence == [np.flatnonzero(row).tolist() for row in on[:-1]]
    assert len(np.unique(on[:-1], axis=0)) == len(p.A)
    assert len(np.unique(on.T, axis=0)) == len(nodes)
    assert all(rank(np.vstack([nodes[row], lines])) == q - len(equations) for row in on[:-1])
    for i in range(len(nodes)):
        free = [q - len(lines) - rank(np.vstack([rows[on[:, i] & of], equations])) for of in on.T]
        assert free[i] == 0
        assert p.adjacency[i] == [j for j in range(len(nodes)) if free[j] == 1]


def assert_attained(result, P, A, b, cone):
    """Each vertex and direction comes from its preimage, or from the cone."""
    image = result.image
    assert np.all(result.x @ A.T >= b - 1e-7)
    assert np.allclose(result.x @ P.T, image.vertices, atol=1e-7)
    assert np.all(result.x_directions @ A.T >= -1e-7)
    for x, direction in zip(result.x_directions, image.directions, strict=True):
        assert np.allclose(P @ x, direction) if x.any() else cone.contains(direction)


def distance(polyhedron, y):
    """In the largest entry, by an LP over the generators."""
    from scipy.optimize import linprog

    p = polyhedron
    columns = np.vstack([p.vertices, p.directions, p.lines, -p.lines]).T
    ones = np.ones((2 * len(y), 1))
    weights = np.arange(columns.shape[1] + 1) < len(p.vertices)
    rows = np.hstack([np.vstack([columns, -columns]), -ones])
    return linprog(np.eye(len(weights))[-1], rows, np.append(y, -y), weights[None], [1]).fun
