"""Proved global optima of low-rank nonconvex problems, and vector linear programs."""

import importlib
from typing import TYPE_CHECKING

from bensonqc import terms
from bensonqc.api.oracle import minimize_over
from bensonqc.api.quadratic import maximize_quadratic, minimize_quadratic
from bensonqc.api.quasiconcave import maximize, minimize
from bensonqc.api.separable import minimize_separable
from bensonqc.base.errors import AssumptionError, InputError, Status
from bensonqc.geometry.cone import Cone
from bensonqc.methods.image.norm import maximize_norm
from bensonqc.methods.image.product import minimize_product
from bensonqc.results.result import Result

if TYPE_CHECKING:
    from bensonqc.api.dc import minimize_dc
    from bensonqc.api.vector import project, solve_vlp
    from bensonqc.formats.problem import Problem
    from bensonqc.formats.reading import read
    from bensonqc.functions import ConvexFunction, PolyhedralFunction, QuadraticFunction
    from bensonqc.geometry.polyhedron import Polyhedron
    from bensonqc.methods.bisection import Undecided, bisect
    from bensonqc.methods.dc.boundary import minimize_on_boundary
    from bensonqc.methods.ratio import minimize_max_ratio
    from bensonqc.results.vlp_result import VLPResult
else:
    # These load on first use, which halves the time to import the package.
    _LATER = {
        "methods.bisection": ["Undecided", "bisect"],
        "formats.problem": ["Problem"],
        "formats.reading": ["read"],
        "functions": ["ConvexFunction", "PolyhedralFunction", "QuadraticFunction"],
        "geometry.polyhedron": ["Polyhedron"],
        "methods.dc.boundary": ["minimize_on_boundary"],
        "api.dc": ["minimize_dc"],
        "methods.ratio": ["minimize_max_ratio"],
        "api.vector": ["project", "solve_vlp"],
        "results.vlp_result": ["VLPResult"],
    }

    def __getattr__(name):
        for module, names in _LATER.items():
            if name in names:
                return getattr(importlib.import_module(f"bensonqc.{module}"), name)
        raise AttributeError(f"module 'bensonqc' has no attribute {name!r}")

    def __dir__():
        return __all__


__version__ = "0.1.0"

__all__ = [
    "AssumptionError",
    "Cone",
    "ConvexFunction",
    "InputError",
    "PolyhedralFunction",
    "Polyhedron",
    "Problem",
    "QuadraticFunction",
    "Result",
    "Status",
    "Undecided",
    "VLPResult",
    "bisect",
    "maximize",
    "maximize_norm",
    "maximize_quadratic",
    "minimize",
    "minimize_dc",
    "minimize_max_ratio",
    "minimize_on_boundary",
    "minimize_over",
    "minimize_product",
    "minimize_quadratic",
    "minimize_separable",
    "project",
    "read",
    "solve_vlp",
    "terms",
]
