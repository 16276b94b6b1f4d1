"""The choice between Benson's methods and the search over a pool of cuts."""

from bensonqc import qcp
from bensonqc.options import Options

METHODS = (*qcp.METHODS, "branch")

_BENSON_ONLY = ("enumerator", "selection", "direction", "trace", "certify")


def choose_method(options: Options, *, branch_is_faster: bool) -> str:
    """The method that was asked for, else the faster one among those that honour the options."""
    method = options.method
    if method == "auto":
        parallel = options.is_set("workers") or options.is_set("executor")
        plain = not any(map(options.is_set, _BENSON_ONLY))
        method = "branch" if plain and (parallel or branch_is_faster) else "pruned"
    if method == "branch":
        options.forbid(*_BENSON_ONLY, because='it needs the method "pruned", "primal" or "dual"')
    else:
        qcp.check_options(options)
    return method
