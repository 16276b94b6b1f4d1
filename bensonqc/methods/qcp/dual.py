"""Algorithm 4, and with `selection="any"` Algorithm 4*."""

import numpy as np

from bensonqc.base.arrays import Array
from bensonqc.base.tolerances import ON_PLANE
from bensonqc.methods.qcp.primal import primal_step
from bensonqc.methods.qcp.search import VertexSearch
from bensonqc.methods.vlp.dual_outer import DualOuter


def dual(search: VertexSearch) -> None:
    run, scalarization = search.run, search.scalarization
    c = scalarization.directions[0]

    if (t := search.lowest()) is None:
        return
    w = search.cone.inequalities.sum(axis=0)
    step = scalarization.weighted_sum(w / (w @ c))
    search.record(t, step, is_cut=True)
    search.cut(step)
    # The primal approximation beside it takes about as much memory again.
    dual_outer = DualOuter(
        search.cone, c, step.u, search.enumerator, lambda held: run.budget.poll(2 * held)
    )

    while (t := search.lowest()) is not None:
        vertex = _select(dual_outer, t, run.options.selection)
        if vertex is None:
            # The paper stops here, with t in the inner approximation. The gap is still open,
            # which only rounding can cause, so look at t more closely.
            primal_step(search, t)
            continue
        step = scalarization.weighted_sum(dual_outer.weights[vertex])
        search.record(t, step, is_cut=True, t_star=_for_the_trace(search, dual_outer, vertex))
        dual_outer.refine(vertex, step.u)
        search.cut(step)
        run.stats.failed_cuts += not step.cuts_off(t)


def _select(dual_outer: DualOuter, t: Array, selection: str) -> int | None:
    """An unconfirmed t* with φ(t, t*) < 0: the one where it is least, or the first."""
    coupling = dual_outer.coupling(t)
    violated = coupling < -ON_PLANE * (1 + np.abs(t).max())
    if not violated.any():
        return None
    return int(np.argmin(coupling) if selection == "strongest" else np.argmax(violated))


def _for_the_trace(search: VertexSearch, dual_outer: DualOuter, vertex: int) -> Array | None:
    """t* as the paper has it for the direction c; for a lifted problem, in its frame."""
    if not search.run.options.trace:
        return None
    w, level = dual_outer.weights[vertex], dual_outer.levels[vertex]
    if search.problem.cone.is_solid:
        frame = search.frame
        c, w = frame.scale * search.scalarization.directions[0], frame.normal_to_user(w)
        unit = (w @ c) / (abs(c[-1]) or 1.0)
        w, level = w / unit, (level + w @ frame.centre) / unit
    return np.append(w[:-1], level)
