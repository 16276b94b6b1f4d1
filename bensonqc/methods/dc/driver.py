"""The searches for a difference of convex functions."""

from bensonqc.functions.polyhedral import PolyhedralFunction
from bensonqc.methods.dc.conjugate_form import ConjugateForm, count_pieces
from bensonqc.methods.dc.direct_form import solve_directly
from bensonqc.methods.dc.problem import DCProblem, echelon_form
from bensonqc.presolve.presolved import Presolved

_FEW_PIECES = 32
"""So many convex problems cost less than the set-up of a Benson method."""


def by_pieces(presolved: Presolved) -> None:
    ConjugateForm(_set_up(presolved)).try_each_piece()


def by_benson(presolved: Presolved) -> None:
    problem, form = _set_up(presolved), presolved.model.objective.form
    if form == "direct" or (form == "auto" and _direct_is_cheaper(problem)):
        solve_directly(problem)
    else:
        ConjugateForm(problem).solve()


def has_few_pieces(presolved: Presolved) -> bool:
    """A Benson method solves as many convex problems just for the corners of its first box."""
    h = presolved.model.objective.h
    count = count_pieces(h)
    return 0 < count <= _FEW_PIECES or 0 < count <= _FEW_PIECES + 2 ** len(echelon_form(h.forms)[0])


def _set_up(presolved: Presolved) -> DCProblem:
    objective = presolved.model.objective
    problem = DCProblem(presolved.run, objective.g, objective.h, presolved.model.region)
    problem.offer_x0()
    return problem


def _direct_is_cheaper(problem: DCProblem) -> bool:
    """The conjugate form solves an LP or a MILP at each vertex; the direct one evaluates h."""
    if not isinstance(problem.g, PolyhedralFunction):
        return False
    h = problem.h
    needs_lp = isinstance(h, PolyhedralFunction) and not h.maxima
    return not needs_lp or bool(problem.region.integer.any())
