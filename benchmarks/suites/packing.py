"""Circle packing by the convex-concave procedure, against dccp."""

import math
import time

from benchmarks.jobs import Job, Measurement
from benchmarks.report import Report, number

_LIMIT = 300
_QUOTED_TO = 1e-4


def pack(job: Job) -> Measurement:
    """Run in the job's process. A packing that beats the best known has circles that overlap."""
    from benchmarks import circles

    solve = circles.with_dccp if job.is_peer else circles.ours
    solve(2)  # Loads the libraries.
    count, starts = job.arguments
    start = time.process_time()
    share = solve(count, starts)
    seconds = time.process_time() - start
    if share > circles.BEST_KNOWN[count] + _QUOTED_TO:
        raise AssertionError(f"{share:.3%} is more than the best known packing covers")
    status = "no_solution_found" if math.isnan(share) else "local"
    return Measurement(status, share, seconds=seconds, maximize=True)


def packing(report: Report) -> None:
    """Circles in a square, by the convex-concave procedure and by dccp."""
    few = 3 if report.quick else 10
    sizes = [("auto", 41, few), ("dccp", 41, few)]
    sizes += [] if report.quick else [("auto", 41, 50), ("auto", 400, 1)]
    runs = [report.measure(Job(solver, "circles", tuple(size), _LIMIT)) for solver, *size in sizes]
    rows = [
        [solver.replace("auto", "bensonqc"), count, starts, *_figures(run, starts)]
        for (solver, count, starts), run in zip(sizes, runs, strict=True)
    ]
    report.table(
        "Circle packing",
        "The convex-concave procedure from random starts, with Clarabel in both. The best known "
        "packings cover 79.27% with 41 circles and 86.28% with 400.",
        ["Solver", "Circles", "Starts", "Best coverage", "Seconds a start", "Peak MB"],
        rows,
    )
    ours, dccp, *larger = runs
    measured = f"{number(ours.seconds / dccp.seconds)} of it"
    met = ours.status == "local" and 2 * ours.seconds <= dccp.seconds
    report.target("41 circles, a start", "half of dccp's time", [ours, dccp], measured, met)
    if larger:
        many, large = larger
        measured, met = f"{many.value:.2%}", many.value >= 0.785
        report.target("41 circles, 50 starts", "cover 78.5%", [many], measured, met)
        measured, met = (
            f"{large.megabytes:.0f} MB",
            large.status == "local" and large.megabytes < 2000,
        )
        report.target("400 circles", "under 2000 MB", [large], measured, met)


def _figures(run: Measurement, starts: int) -> list[str]:
    share = f"{run.value:.2%}" if run.status == "local" else run.status
    return [share, number(run.seconds / starts), number(run.megabytes)]
