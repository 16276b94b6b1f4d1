"""How far each method goes, in q and in n."""

from benchmarks.jobs import Job
from benchmarks.report import Report, number, seconds
from benchmarks.suites.front_ends import YARDSTICK
from bensonqc.results.result import relative_gap

_LIMIT = 10
_METHODS = ("primal", "dual", "pruned", "branch", "auto")

# Each ladder ends for a method at the first rung where it is expected to meet the limit.
_RUNGS = {
    ("product", (4, 100, 60, 0)): _METHODS,
    ("product", (6, 100, 60, 0)): _METHODS,
    ("product", (8, 100, 60, 0)): _METHODS,
    ("product", (10, 100, 60, 0)): _METHODS[2:],
    ("product", (4, 1000, 600, 0)): _METHODS,
    ("sine", (6, 200)): _METHODS,
    ("sine", (6, 5000)): _METHODS,
    ("sine", (10, 200)): _METHODS[2:],
    ("sine", (20, 190)): _METHODS[2:],
    ("farthest", (5, 30, 60, 0)): _METHODS,
    ("farthest", (10, 30, 60, 0)): _METHODS[2:],
}


def methods(report: Report) -> None:
    """Every method on the same problems, and how well auto chooses."""
    rows, ratios, runs = [], [], []
    for (family, arguments), tried in list(_RUNGS.items())[: 2 if report.quick else None]:
        row = {method: report.measure(Job(method, family, arguments, _LIMIT)) for method in tried}
        name = f"`{family}` {', '.join(map(str, arguments[:3]))}"
        rows.append([name, *(seconds(row[it]) if it in row else None for it in _METHODS)])
        runs += row.values()
        if times := [run.seconds for run in row.values() if run.proved]:
            ratios.append(row["auto"].seconds / min(times))
    report.table(
        "The methods",
        f"Seconds of `minimize_product` and `maximize_norm` by method, with a limit of {_LIMIT} s. "
        "The numbers after a family are q, the rows if it has any, and the variables.",
        ["Problem", *(f"`{method}`" for method in _METHODS)],
        rows,
    )
    worst, goal = max(ratios, default=1), "at most 2 times slower than the best method"
    report.target("`auto`, its worst row", goal, runs, f"{number(worst)} times", worst <= 2)


def largest(report: Report) -> None:
    """Products of 15 and 20 factors; in the full mode only."""
    if report.quick:
        return
    jobs = [Job("auto", "product", (q, 100, 60, 0), 600) for q in (15, 20)]
    fifteen, twenty = runs = [report.measure(job) for job in jobs]
    rows = [
        [job.arguments[0], job.limit, seconds(run), *_outcome(run), number(run.megabytes)]
        for job, run in zip(jobs, runs, strict=True)
    ]
    report.table(
        "The largest products",
        "`minimize_product` on `product` with 100 rows and 60 variables, seed 0.",
        ["q", "Limit", "Seconds", "Value", "Gap", "Peak MB"],
        rows,
    )
    measured = f"{seconds(fifteen)} s"
    report.target("`product` q = 15", "proved in 600 s", [fifteen], measured, fifteen.proved)
    goal = "proved in 50 times SCIP's time at q = 7"
    report.faster("`product` q = 20", goal, 1 / 50, [twenty], [report.measure(YARDSTICK)])
    report.smaller("`product` q = 20", 500, [twenty])


def _outcome(run) -> list:
    if not run.ran:
        return [None, None]
    return [f"{run.value:.9g}", f"{relative_gap(run.value, run.bound):.2g}"]
