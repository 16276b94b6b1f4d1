"""Models of real work, with convex parts, nonlinear constraints and integers."""

from benchmarks import families
from benchmarks.jobs import COARSE_GAP, Job
from benchmarks.report import Report, number, seconds, speed_up
from benchmarks.suites.front_ends import YARDSTICK

_USUAL_YARDSTICK = 4
"""Seconds. A limit cannot wait for the yardstick's own time, since it is part of a job."""

# Each target is so many times faster than SCIP, or a multiple of the yardstick U.
_CONTINUOUS = {
    ("indefinite", (4, 20, 30, 0)): ("SCIP", 30),
    ("indefinite", (6, 20, 30, 0)): ("SCIP", 30),
    ("indefinite", (8, 20, 30, 0)): ("U", 1 / 5),
    ("indefinite", (10, 20, 30, 0)): ("U", 1 / 5),
    ("indefinite", (5, 100, 200, 0)): ("U", 1),
    ("mandate", (3, 100, 0)): ("U", 1 / 10),
    ("ratio_sum", (6, 30, 100, 0)): ("U", 1 / 5),
    ("ratio_sum", (3, 50, 1000, 0)): ("U", 1 / 10),
    ("ratio_sum", (4, 100, 5000, 0)): ("U", 3),
    ("rates", (6, 0)): ("SCIP", 10),
    ("rates", (10, 0)): ("U", 3),
    ("learning", (96, 0)): ("SCIP", 10),
    ("learning", (336, 0)): ("SCIP", 10),
    ("portfolio", (30, 0, 0)): ("U", 1 / 3),
    ("portfolio", (100, 0, 0)): ("U", 5),
    ("budget", (8, 40, 0)): ("SCIP", 1),
}
_INTEGER = {
    ("depots", (10, 30, 0)): ("U", 1 / 2),
    ("pipes", (20, 0)): ("U", 1 / 2),
    ("portfolio", (30, 8, 0)): ("U", 1 / 2),
    ("lots", (30, 60, 0)): ("SCIP", 1),
    ("lots", (60, 100, 0)): ("U", 8),
    ("depots", (20, 60, 0)): ("U", 8),
    ("pipes", (40, 0)): ("U", 8),
    ("budget", (15, 100, 0)): ("U", 8),
}
_TOO_LARGE_FOR_SCIP = ("ratio_sum", (4, 100, 5000, 0))
"""It fills all memory there before it looks at its time limit."""


def continuous(report: Report) -> None:
    """Convex parts, ratios and nonlinear constraints, with few nonconvex terms."""
    _table(report, "Formulas", _CONTINUOUS)


def integer(report: Report) -> None:
    """Integers, and concave costs by the dozen."""
    _table(report, "Integers and many costs", _INTEGER)
    early = {
        instance: report.measure(Job("auto", *instance, 1.5, COARSE_GAP))
        for instance in _INTEGER
        if instance[0] in ("lots", "depots", "pipes")
    }
    excess = max(run.value / families.optima(f)[size] - 1 for (f, size), run in early.items())
    report.target(
        "`lots`, `depots` and `pipes`, stopped after 1.5 s",
        "a finite bound, and a point within 5%",
        list(early.values()),
        f"within {excess:.1%}",
        excess <= 0.05 and all(run.bound > -float("inf") for run in early.values()),
    )


def _table(report: Report, title: str, targets: dict) -> None:
    """The quick mode stops us soon after a target's time, and runs SCIP only for a target."""
    rows, unit = [], report.measure(YARDSTICK)
    for (family, arguments), (base, factor) in targets.items():
        name = f"`{family}` {', '.join(map(str, arguments[:-1]))}"
        enough = max(5, _USUAL_YARDSTICK * factor * (base == "U"))
        ours = report.measure(
            Job("auto", family, arguments, enough if report.quick else 120, COARSE_GAP)
        )
        rows.append([name, f"{ours.value:.8g}" if ours.ran else None, seconds(ours), None, None])
        if base == "SCIP" or not (report.quick or (family, arguments) == _TOO_LARGE_FOR_SCIP):
            scip = report.measure(Job("SCIP", family, arguments, gap=COARSE_GAP))
            rows[-1][3:] = seconds(scip), speed_up([ours], [scip])
        if base == "SCIP":
            goal = f"{f'{factor} times ' * (factor > 1)}faster than SCIP"
            report.faster(name, goal, factor, [ours], [scip])
        else:
            took = ours.seconds / unit.seconds
            measured = f"{seconds(ours)} s: {number(took)} U"
            report.target(
                name, f"in {factor:.2g} U", [ours, unit], measured, ours.proved and took <= factor
            )
    report.table(
        title,
        f"Seconds at a gap of {COARSE_GAP:g}, from the .nl files of `benchmarks/applications.py`. "
        f"U is SCIP's time on `product` 7, 100, 60: {seconds(unit)} s.",
        ["Problem", "Value", "bensonqc", "SCIP", "Speed-up"],
        rows,
    )
