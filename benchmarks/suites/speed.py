"""Our own ground, against SCIP and against another checkout."""

from pathlib import Path

from benchmarks.jobs import LIMIT, Job
from benchmarks.report import Report


def against_scip(report: Report) -> None:
    """Norms with f a callable, and plants with the terms as lambdas."""
    for what, family, instances, factor in [
        ("`sine` 5, 200; 6, 50; 6, 1000, f a callable", "sine", [(5, 200), (6, 50), (6, 1000)], 50),
        ("`plants` 10, 100, the terms as lambdas", "plants", [(10, 100, 0)], 30),
    ]:
        runs = (report.each(solver, family, instances) for solver in ("callable auto", "SCIP"))
        report.faster(what, f"{factor} times faster than SCIP", factor, *runs)


def against_baseline(report: Report, checkout: Path, optima: dict[Path, float]) -> None:
    """Tiny problems, the files of --files and large products, against --baseline."""

    def compare(what, factor, family, instances, limit=LIMIT):
        runs = (
            [report.measure(Job("auto", family, it, limit, checkout=where)) for it in instances]
            for where in ("", str(checkout.resolve()))
        )
        report.faster(what, f"{factor} times faster than the baseline", factor, *runs)

    for name, what in [("call", "The README's call"), ("qp", "A tiny QP"), ("vlp", "A tiny VLP")]:
        compare(what, 3, "tiny", [(name,)])
    # Neither we nor SCIP prove qp3 of GLOBALLib, so its time would be the limit's.
    if paths := [(str(path),) for path in optima if path.stem != "qp3"]:
        compare(f"{len(paths)} problem files, in all", 3, "file", paths)
    compare("`product` 4, 1000, 600", 6, "product", [(4, 1000, 600, 0)])
    for q in (8, 10):
        compare(f"`farthest` {q}", 3, "farthest", [(q, 30, 60, 0)])
    if not report.quick:
        compare("`product` q = 17", 4, "product", [(17, 100, 60, 0)], 600)
