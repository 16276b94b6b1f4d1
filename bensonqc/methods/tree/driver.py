"""The searches for any formula, and the choice among them."""

import math
from contextlib import suppress

import numpy as np

from bensonqc.methods.refine.rounds import Refinement
from bensonqc.methods.tree.image import ImageSearch, linear_parts
from bensonqc.methods.tree.search import TreeSearch
from bensonqc.methods.tree.unbounded import end_if_unbounded, needs_a_bound
from bensonqc.oracles.base import Unbounded
from bensonqc.presolve.presolved import Presolved
from bensonqc.presolve.reformulation import reformulated
from bensonqc.solvers.lp import Infeasible

_NODES_WITHOUT_BOUND = 2000
"""The budget for splitting ranges that have no end."""
_HEAD_START = 60_000_000
"""The tree's work, a tenth of a second's worth, before the first MILP."""


def by_branching(presolved: Presolved) -> None:
    search = _start(presolved, may_use_image=True)
    _branch(search)
    _conclude(search)


def by_refining(presolved: Presolved) -> None:
    """The tree takes over where the MILPs stall, as they do without finite ranges."""
    search = _start(presolved, may_use_image=False)
    _branch(search, nodes=1)
    _refine(search)
    _branch(search)
    _conclude(search)


def by_either(presolved: Presolved) -> None:
    search = _start(presolved, may_use_image=True)
    _branch(search, work=_HEAD_START)
    _branch(search)
    _conclude(search)


def _start(presolved: Presolved, *, may_use_image: bool) -> TreeSearch:
    run, model = presolved.run, presolved.model
    run.method = "branch" if may_use_image else "refine"
    restated = reformulated(model)
    search: TreeSearch | None = None
    if may_use_image and (parts := linear_parts(restated.model)):
        with suppress(Unbounded):
            search = ImageSearch(run, model, restated.model.region, parts, restated.error)
    search = search or TreeSearch(run, model, restated)
    starts = [] if model.start is None else [model.start]
    if run.options.x0 is not None or run.options.warm_start is not None:
        given = run.given_points(run.oracle(model.region, np.zeros((1, model.region.n))))
        starts += [point.x for point in given]
    for x in starts:
        search.improve(x)
    return search


def _branch(search: TreeSearch, *, work: float = math.inf, nodes: float = math.inf) -> None:
    kernel = search.kernel
    last_work, last_node = kernel.work + work, kernel.nodes + nodes
    next_look = 40
    while not search.is_finished and kernel.work < last_work and kernel.nodes < last_node:
        is_without_bound = kernel.bound == -math.inf
        most = max(kernel.nodes, 20) if is_without_bound else math.inf
        search.advance(nodes=min(most, last_node - kernel.nodes))
        if kernel.bound == -math.inf and (kernel.nodes >= next_look or not kernel.open_boxes):
            next_look = 8 * kernel.nodes
            end_if_unbounded(search)
            if kernel.nodes > _NODES_WITHOUT_BOUND or not kernel.open_boxes:
                raise needs_a_bound(search)


def _refine(search: TreeSearch) -> None:
    if not search.is_finished:
        refinement = Refinement(search)
        while not (search.run.closed or refinement.has_stalled):
            refinement.advance()


def _conclude(search: TreeSearch) -> None:
    search.raise_bound(search.kernel.bound)
    if search.kernel.bound == math.inf:
        raise Infeasible
