"""Integer and curved fronts, and projections."""

import tempfile
import time
from pathlib import Path

import numpy as np

import bensonqc as bq
from benchmarks import models, peers
from benchmarks.jobs import Job, Measurement
from benchmarks.report import Report, number, seconds
from benchmarks.suites.libraries import read_index

_MOST_QUICK_POINTS = 60


def moip(report: Report, public: Path) -> None:
    """Every nondominated point of integer programs; in the quick mode, of the small ones."""
    rows, pairs, triples = [], [], []
    for path, row in read_index(
        public / "moip", ".lp", "objectives", "nondominated_points"
    ).items():
        q, points = int(row["objectives"]), int(row["nondominated_points"])
        if report.quick and points > _MOST_QUICK_POINTS:
            continue
        ours = report.measure(Job("auto", "front", (path,), 600))
        rows.append([f"`{row['name']}`", q, points, number(ours.iterations), seconds(ours), None])
        if q == 2:
            pairs.append((ours, report.measure(Job("HiGHS", "front", (path,), 600))))
            rows[-1][-1] = seconds(pairs[-1][1])
        elif q == 3:
            triples.append((ours, points))
    report.table(
        "Integer fronts",
        "Each front is matched with the published one, point for point. The last column is a plain "
        "ε-constraint loop on HiGHS.",
        ["Problem", "Objectives", "Points", "MILPs", "bensonqc", "Plain loop"],
        rows,
    )
    if pairs:
        goal = "2 times faster than the plain loop"
        report.faster("Fronts of two objectives, in all", goal, 2, *zip(*pairs, strict=True))
    if triples:
        runs, counts = zip(*triples, strict=True)
        rate = sum(run.iterations for run in runs) / sum(counts)
        met = rate <= 3 and all(run.proved for run in runs)
        report.target("Fronts of three objectives", "3 MILPs a point", runs, number(rate), met)


def solve_front(job: Job) -> Measurement:
    path = Path(job.arguments[0])
    published = np.loadtxt(path.with_suffix(".front.csv"), delimiter=",", skiprows=1, ndmin=2)
    problem, names = bq.read(path), [f"f{i + 1}" for i in range(published.shape[1])]
    models.warm_up()
    start = time.process_time()
    if job.is_peer:
        status, points, count = "optimal", *_epsilon_loop(problem, names)
    else:
        result = problem.solve(names, all_points=True, time_limit=job.limit)
        status, points, count = str(result.status), result.points, result.stats.oracle_calls
    took = time.process_time() - start
    if status == "optimal" and sorted(np.round(points).tolist()) != sorted(published.tolist()):
        raise AssertionError(f"the {len(points)} points are not the {len(published)} published")
    return Measurement(status, seconds=took, iterations=count)


def _epsilon_loop(problem, names):
    """The best first objective, with the second better than the last time."""
    sign = 1 if problem.sense == "min" else -1
    costs = sign * (np.array(problem.names) == np.array(names)[:, None])
    model = peers.highs_model(costs[0], [problem.constraints], problem.bounds, problem.integrality)
    model.setOptionValue("mip_rel_gap", 0.0)
    second, points, count = problem.names.index(names[1]), {}, 1
    model.run()
    while model.modelStatusToString(model.getModelStatus()) == "Optimal":
        y = (costs @ model.getSolution().col_value).round()
        points[y[0]], count = sign * y, count + 1
        model.changeColBounds(second, *sorted([-sign * np.inf, sign * (y[1] - 1)]))
        model.run()
    return list(points.values()), count


def others(report: Report) -> None:
    """A mean-variance frontier, projections against cddlib, and weighted sums on a sparse LP."""
    run = report.measure(Job("auto", "frontier", (100,)))
    what, met = "The frontier of 100 assets, to 1e-3", run.proved and run.seconds < 1
    report.target(what, "under 1 s", [run], f"{seconds(run)} s", met)
    for d in (8,) if report.quick else (8, 10):
        runs = ([report.measure(Job(who, "cut box", (d,)))] for who in ("auto", "cddlib"))
        report.faster(f"`project` of a cut box, d = {d}", "faster than cddlib", 1, *runs)
    run = report.measure(Job("auto", "weighted sums", (96, 0)))
    measured = f"{number(1e3 * run.seconds)} ms against {number(1e3 * run.peer_seconds)} ms"
    what, met = "A weighted sum on the LP of `learning` 96", run.seconds <= run.peer_seconds
    report.target(what, "no slower than a plain loop on HiGHS", [run], measured, met)


def solve_frontier(job: Job) -> Measurement:
    import cvxpy as cp

    from bensonqc import cvx

    def frontier(n):
        rng = np.random.default_rng([n, 12])
        loadings, w = rng.normal(0, 0.1, (10, n)), cp.Variable(n, nonneg=True)
        covariance = loadings.T @ loadings + np.diag(rng.uniform(0.01, 0.04, n))
        goals = [
            cp.Minimize(cp.quad_form(w, covariance)),
            cp.Maximize(rng.uniform(0.03, 0.12, n) @ w),
        ]
        start = time.process_time()
        result = cvx.pareto(goals, [cp.sum(w) == 1], relative_epsilon=1e-3)
        return Measurement(str(result.status), seconds=time.process_time() - start)

    frontier(2)
    return frontier(*job.arguments)


def solve_cut_box(job: Job) -> Measurement:
    """The value is the number of vertices of [-1, 1]^d, cut by 2d random rows."""
    (d,) = job.arguments
    rng = np.random.default_rng([d, 13])
    A, b = rng.normal(size=(2 * d, d)), -rng.uniform(1, 3, 2 * d)
    if job.is_peer:
        import cdd

        rows = np.c_[np.append(-b, np.ones(2 * d)), np.vstack([A, np.eye(d), -np.eye(d)])]
        start = time.process_time()
        matrix = cdd.matrix_from_array(rows, rep_type=cdd.RepType.INEQUALITY)
        count = len(cdd.copy_generators(cdd.polyhedron_from_matrix(matrix)).array)
        return Measurement("optimal", count, seconds=time.process_time() - start)
    bq.project(np.eye(2), [[1, 1]], [0], bounds=(0, 1))
    start = time.process_time()
    result = bq.project(np.eye(d), A, b, bounds=(-1, 1), time_limit=job.limit)
    count = len(result.image.vertices)
    return Measurement(str(result.status), count, seconds=time.process_time() - start)


def solve_weighted_sums(job: Job) -> Measurement:
    """Seconds an LP, for fuel, CO2 and capacity. HiGHS gets the normals of the facets found."""
    import pyomo.environ as pyo

    from benchmarks import applications

    model = applications.learning(*job.arguments)
    model.cost.deactivate()
    model.nothing = pyo.Objective(expr=0)
    with tempfile.TemporaryDirectory() as scratch:
        model.write(f"{scratch}/model.nl", io_options={"symbolic_solver_labels": True})
        problem = bq.read(f"{scratch}/model.nl")
    prices = {
        "made[0": (60, 0.4, 0),
        "made[1": (30, 0.9, 0),
        "made[2": (10, 0, 0),
        "store": (0, 0, 0.1),
    }
    prices |= {f"size[{k}]": (0, 0, cost) for k, cost in enumerate([1, 2, 6, 1.5, 0.8])}
    P = np.array([prices.get(name.split(",")[0], (0, 0, 0)) for name in problem.names]).T
    models.warm_up()
    start = time.process_time()
    result = bq.solve_vlp(
        P, bounds=problem.bounds, constraints=problem.constraints, max_iterations=300
    )
    ours = (time.process_time() - start) / result.stats.lp_solves
    weights = np.random.default_rng(0).permutation(np.abs(result.outer.A))[:100]
    plain = peers.highs_model(P[0], [problem.constraints], problem.bounds, problem.integrality)
    start = time.process_time()
    for w in weights:
        plain.changeColsCost(P.shape[1], np.arange(P.shape[1]), w @ P)
        plain.run()
    theirs = (time.process_time() - start) / len(weights)
    return Measurement("optimal", seconds=ours, peer_seconds=theirs)
