"""A convex model, which one convex program solves."""

from bensonqc.methods.convex.incumbents import Incumbents, given_points
from bensonqc.oracles.convex import ConvexOracle
from bensonqc.presolve.presolved import Presolved
from bensonqc.solvers.convex.problem import ConvexImage


def solve_convex(presolved: Presolved, image: ConvexImage) -> None:
    """The one entry of the image is the objective."""
    run = presolved.run
    oracle = ConvexOracle(image, run.budget, run.options.feasibility_tol)
    incumbents = Incumbents(run, presolved.model, oracle)
    oracle.on_stop = incumbents.offer
    for point in given_points(run, oracle):
        incumbents.offer(point)
    run.budget.begin_iteration()
    run.raise_bound(incumbents.least_convex_part().cut.rhs)
    if not run.closed:
        run.raise_bound(incumbents.least_convex_part(run.tolerance / 2).cut.rhs)
    incumbents.charge_cancellation()
    run.report()
