"""The choice between Benson's methods and the search over a pool of cuts."""

from bensonqc.base.options import Options
from bensonqc.methods import qcp

METHODS = (*qcp.METHODS, "branch")

_BENSON_ONLY = ("enumerator", "selection", "direction", "trace", "certify")


def choose_method(options: Options) -> str:
    """The method that was asked for, else the fastest that honours the options.

    On products and norms that is "branch", or nearly so, at every size and with integers too.
    """
    method = options.method
    if method == "auto":
        method = "pruned" if any(map(options.is_set, _BENSON_ONLY)) else "branch"
    if method == "branch":
        options.forbid(*_BENSON_ONLY, because='it needs the method "pruned", "primal" or "dual"')
    else:
        qcp.check_options(options)
    return method
