"""Algorithm 2. The pruned method is the same loop over a search that keeps fewer vertices."""

from bensonqc.arrays import Array
from bensonqc.qcp.search import Search


def primal(search: Search) -> None:
    while (t := search.lowest()) is not None:
        primal_step(search, t)


def primal_step(search: Search, t: Array) -> None:
    step = search.scalarization.separate(t)
    is_outside = step.cuts_off(t)
    search.record(t, step, is_cut=is_outside)
    if is_outside:
        search.cut(step)
    else:
        search.settle(t, step)
