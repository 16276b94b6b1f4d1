"""The methods for several objectives, and the path to their result."""

from functools import partial

from bensonqc.base.budget import Budget
from bensonqc.base.errors import InputError
from bensonqc.base.options import Options
from bensonqc.methods.vlp.driver import upper_image
from bensonqc.methods.vlp.dual import Dual
from bensonqc.methods.vlp.primal import Primal
from bensonqc.methods.vlp.race import Race
from bensonqc.model.model import Model
from bensonqc.model.objectives import Vector
from bensonqc.plan.planner import Method, Plan, never, unused
from bensonqc.presolve.presolved import Presolved
from bensonqc.results.vlp_result import VLPResult

_ONE_OBJECTIVE = unused("rtol atol", "epsilon sets the accuracy of an image") | unused(
    "x0 check selection trace certify warm_start",
    "it belongs to the calls that minimise one objective",
)
FRONT_METHODS: list[Method[Presolved]] = [
    Method("auto", partial(upper_image, Race), ignores=_ONE_OBJECTIVE),
    Method(
        "primal",
        partial(upper_image, Primal),
        ignores=_ONE_OBJECTIVE
        | unused("workers executor", 'method="primal" takes one LP at a time'),
        suits=never,
    ),
    Method("dual", partial(upper_image, Dual), ignores=_ONE_OBJECTIVE, suits=never),
]


def solve_front(model: Model[Vector], options: Options) -> VLPResult:
    presolved = Presolved(model, options, Budget(options))
    plan = Plan(FRONT_METHODS, presolved, options)
    for method, prepared in plan:
        result: VLPResult = method.search(prepared)
        return result
    raise InputError(str(plan.refusal()))
