"""Algorithm 2. The pruned method is the same loop over a search that keeps fewer vertices."""

from bensonqc.base.arrays import Array
from bensonqc.methods.qcp.search import VertexSearch


def primal(search: VertexSearch) -> None:
    while (t := search.lowest()) is not None:
        primal_step(search, t)


def primal_step(search: VertexSearch, t: Array) -> None:
    step = search.separate(t)
    is_outside = step.cuts_off(t)
    search.record(t, step, is_cut=is_outside)
    if is_outside:
        search.cut(step)
    else:
        search.settle(t, step)
