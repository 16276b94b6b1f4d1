"""Tables 1 to 5 of the paper, with the published figures beside ours."""

from benchmarks import families, published
from benchmarks.jobs import Job
from benchmarks.report import Report, mean, mean_of, number, seconds, slowest, speed_up
from benchmarks.suites.front_ends import YARDSTICK

_ALGORITHMS = ("primal", "dual", "dual-any")


def table_1(report: Report) -> None:
    """Example 24: time and iterations of Algorithms 2, 4 and 4*."""
    rows = []
    for size, printed in published.TABLE_1.items():
        if report.quick and size[0] > 4:
            continue
        row = [size[0], size[1:]]
        for algorithm, figures in zip(_ALGORITHMS, printed, strict=True):
            if figures is None:
                row += [None, None]
                continue
            runs = _ten_seeds(report, algorithm, size)
            iterations = f" ({mean_of(runs, 'iterations'):.0f})" * all(run.ran for run in runs)
            row += ["{:.2f} ({})".format(*figures), mean(runs) + iterations]
        few = [(*size, seed) for seed in range(1 if report.quick else 3)]
        auto, scip = (report.each(solver, "product", few) for solver in ("callable auto", "SCIP"))
        rows.append([*row, mean(auto), mean(scip)])
    report.table(
        "Table 1: products of linear functions (Example 24)",
        "Mean seconds (and iterations) over ten instances, drawn as in the paper but not the same "
        'ones, with f a vectorised callable. Algorithm 4* is `method="dual", selection="any"`. '
        f"`auto` and SCIP ran on the first {'' if report.quick else 'three '}of the ten.",
        [
            *("q", "(m, n)", "Alg. 2, paper", "`primal`", "Alg. 4, paper", "`dual`"),
            *("Alg. 4*, paper", "`any`", "`auto`", "SCIP"),
        ],
        rows,
    )
    _iteration_targets(report)


def _iteration_targets(report: Report) -> None:
    sizes = [(q, 100, 60) for q in _dimensions_of_table_2(report)]
    for column, algorithm in enumerate(_ALGORITHMS[:2]):
        runs = {size: _ten_seeds(report, algorithm, size) for size in sizes}
        excess = [
            mean_of(runs[size], "iterations") / published.TABLE_1[size][column][1] - 1
            for size in sizes
        ]
        report.target(
            f"Table 1 at (100, 60), q = 2 to {sizes[-1][0]}, `{algorithm}`",
            "iterations within 25% of the paper's",
            [run for size in sizes for run in runs[size]],
            f"{min(excess):+.0%} to {max(excess):+.0%}",
            max(map(abs, excess)) <= 0.25,
        )


def table_2(report: Report) -> None:
    """Example 24: failed cuts under the two selection rules."""
    rows, strongest, arbitrary = [], [], []
    for q in _dimensions_of_table_2(report):
        runs = [_ten_seeds(report, rule, (q, 100, 60)) for rule in _ALGORITHMS[1:]]
        ours, printed = [number(mean_of(it, "failed_cuts")) for it in runs], published.TABLE_2[q]
        rows.append([q, printed[0], ours[0], printed[1], ours[1]])
        strongest += runs[0]
        arbitrary += runs[1]
    report.table(
        "Table 2: failed cuts (Example 24)",
        "Mean over the ten instances of Table 1 at (m, n) = (100, 60).",
        ["q", "Alg. 4, paper", "`dual`", "Alg. 4*, paper", "`any`"],
        rows,
    )
    few, many = mean_of(strongest, "failed_cuts"), mean_of(arbitrary, "failed_cuts")
    goal, measured = "`any` fails more cuts than the default", f"{number(many)} to {number(few)}"
    report.target("Table 2", goal, strongest + arbitrary, measured, many > few)


def _dimensions_of_table_2(report: Report) -> range:
    return range(2, 5 if report.quick else 7)


def _ten_seeds(report: Report, algorithm: str, size: tuple) -> list:
    return report.each(f"callable {algorithm}", "product", [(*size, seed) for seed in range(10)])


def table_3(report: Report) -> None:
    """Example 25: the largest norm over a box."""
    sizes = [(q, n) for q, n in published.TABLE_3 if not report.quick or (q <= 5 and n <= 200)]
    solvers = ("callable auto", "auto", "SCIP", "callable primal", "callable dual")
    columns = [report.each(solver, "sine", sizes) for solver in solvers]
    rows = []
    for size, auto, norm, scip, primal, dual in zip(sizes, *columns, strict=True):
        second, fourth = published.TABLE_3[size]
        rows.append(
            [
                *(*size, second, seconds(primal), fourth, seconds(dual)),
                *(seconds(auto), seconds(norm), seconds(scip), speed_up([auto], [scip])),
            ]
        )
    report.table(
        "Table 3: concave quadratic programs (Example 25)",
        "Seconds. `primal`, `dual` and `auto` have f as a vectorised callable.",
        [
            *("q", "n", "Alg. 2, paper", "`primal`", "Alg. 4, paper", "`dual`"),
            *("`auto`", "`maximize_norm`", "SCIP", "SCIP / `auto`"),
        ],
        rows,
    )
    if not report.quick:
        goal = "30 times faster than SCIP"
        report.faster("Table 3 in all, f a callable", goal, 30, columns[0], columns[2])


def table_4(report: Report) -> None:
    """Example 26: a difference of polyhedral functions, in both forms."""
    rows, runs = [], []
    for q in range(2, 6 if report.quick else 13):
        direct, conjugate = published.TABLE_4.get(q, (None, None))
        forms = ["direct", "conjugate"] if direct else ["conjugate"]
        ours = {form: report.measure(Job(form, "chain", (q,)), optimum=0.0) for form in forms}
        auto = report.measure(Job("auto", "chain", (q,)), optimum=0.0)
        times = {form: seconds(run) for form, run in ours.items()}
        rows.append([q, direct, times.get("direct"), conjugate, times["conjugate"], seconds(auto)])
        if conjugate:
            runs.append(list(ours.values()))
    report.table(
        "Table 4: a difference of convex functions (Example 26)",
        'Seconds of `minimize_dc` in each form with `method="pruned"`, and with its defaults. The '
        "paper stops at q = 9.",
        ["q", "QCP, paper", "`direct`", "QCP*, paper", "`conjugate`", "`auto`"],
        rows,
    )
    goal = "faster than SCIP on `product` q = 7, seed 0"
    report.faster(
        "Table 4, both forms of its slowest row",
        goal,
        1,
        slowest(runs),
        [report.measure(YARDSTICK)],
    )


def table_5(report: Report) -> None:
    """Example 28: the nearest point on the boundary of a polytope."""
    dimensions = range(1, 4 if report.quick else 6)
    rows, runs = [], []
    for m, printed in published.TABLE_5.items():
        sizes = [(q, m) for q in dimensions]
        ours = report.each("auto", "boundary", sizes)
        unlisted = [size for size in sizes if size not in families.optima("boundary")]
        report.each("brute force", "boundary", unlisted)
        pairs = zip(ours, printed, strict=False)
        rows.append([m, *(f"{seconds(run)} ({paper:.2f})" for run, paper in pairs)])
        runs += ours
    report.table(
        "Table 5: the nearest boundary point (Example 28)",
        "Seconds of `minimize_on_boundary`, and in brackets the paper's.",
        ["m", *(f"q = {q}" for q in dimensions)],
        rows,
    )
    if not report.quick:
        goal = "under 10 times SCIP's time on `product` q = 7, seed 0"
        report.faster("Table 5 in all", goal, 0.1, runs, [report.measure(YARDSTICK)])
