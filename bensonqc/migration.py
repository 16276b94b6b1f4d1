"""Open the pickles of version 1, which name the modules and classes that release 0.1.0 had.

The import system asks `Finder` for those modules. Each name in them is today's class, or a
stand-in that turns into today's object as it is loaded.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

import bensonqc
from bensonqc.storage import class_of

_PACKAGES = {"branch", "problems", "vlp"}
_MODULES = {
    *_PACKAGES,
    *[
        "bisection",
        "budget",
        "certificate",
        "errors",
        "feasible_set",
        "objective",
        "result",
        "source",
        "cvx.door",
    ],
    *(f"branch.{name}" for name in ["problem", "products", "secants", "term_list"]),
    *(f"problems.{name}" for name in ["boundary", "dc", "norm", "product", "quadratic", "ratio"]),
    *(f"problems.separable_{name}" for name in ("image", "methods")),
    *(f"vlp.{name}" for name in ("answer", "dual", "outline", "result")),
}


class Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != "bensonqc" or module not in _MODULES:
            return None
        return ModuleSpec(name, Finder, is_package=module in _PACKAGES)  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        return None

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        vars(module)["__getattr__"] = _look_up


def install() -> None:
    if Finder not in sys.meta_path:
        sys.meta_path.append(Finder)


def _look_up(name: str) -> Any:
    if name in _STAND_INS:
        return _STAND_INS[name]()
    if name in ("AssumptionError", "InputError", "Status", "Undecided"):
        return getattr(bensonqc, name)
    try:
        return class_of(name)
    except KeyError:
        raise AttributeError(name) from None


def _new(kind: str, *arguments: object, **keywords: object) -> Any:
    return class_of(kind)(*arguments, **keywords)


def _upgraded(kind: str, convert: Callable[[dict[str, Any]], dict[str, Any]]) -> type:
    """A class whose objects become those of `kind`, with the fields that `convert` gives."""
    today = class_of(kind)

    def load(stored: Any, state: dict[str, Any]) -> None:
        object.__setattr__(stored, "__class__", today)
        stored._set_fields(convert(state))

    return type(kind, (today,), {"__setstate__": load})


def _function(convert: Callable[..., object]) -> Callable[[], object]:
    """Version 1 held functions with their data as partials. This one builds today's object."""
    return lambda: convert


def _today(value: Any) -> Any:
    return value.func(*map(_today, value.args)) if isinstance(value, partial) else value


def _black_box(state: dict[str, Any]) -> dict[str, Any]:
    return state | {"f": _today(state["f"])}


def _image_sum(state: dict[str, Any]) -> dict[str, Any]:
    return {"asymptotes" if name == "tilts" else name: value for name, value in state.items()}


def _statement(state: dict[str, Any]) -> dict[str, Any]:
    region, value = state["region"], _today(state["value"])
    if isinstance(value, SimpleNamespace) and hasattr(value, "problem"):
        value = _separable(value.problem, value.sign)
    elif isinstance(value, SimpleNamespace):
        value = _new("Model", region, value.objective, value.sign)
    return state | {"value": value, "violation": _today(state["violation"])}


def _objective(kind: str, *arguments: object, sign: float = 1.0) -> SimpleNamespace:
    return SimpleNamespace(objective=_new(kind, *arguments), sign=sign)


def _separable(problem: Any, sign: float) -> object:
    if hasattr(problem, "given"):
        Q, c, constant = problem.given
        return _new("Model", problem.region, _new("Expression", c, constant, Q), sign)
    functions, R = list(problem.terms), problem.R
    terms = class_of("Terms").one_per_form(functions, _new("Affine", problem.P, problem.offset))
    Q = R.T @ R if R.shape[0] else None
    objective = _new("Expression", problem.c, problem.constant, Q, np.ones(len(functions)))
    return _new("Model", problem.region, objective, sign, terms)


class _Ratios(SimpleNamespace):
    @property
    def largest(self) -> SimpleNamespace:
        return _objective("Ratios", self.N, self.n0, self.D, self.d0)


_STAND_INS: dict[str, Callable[[], object]] = {
    "Outline": lambda: class_of("FirstApproximation"),
    "Objective": lambda: _upgraded("BlackBox", _black_box),
    "Statement": lambda: _upgraded("Statement", _statement),
    "VLPResult": lambda: _upgraded(
        "VLPResult", lambda state: state | {"_outer": _today(state["_outer"])}
    ),
    "_Sum": lambda: _upgraded("ImageSum", _image_sum),
    "TermList": lambda: _upgraded("TermList", lambda state: {"terms": state["_terms"]}),
    "Ratios": lambda: _Ratios,
    **dict.fromkeys(
        ["_Value", "SeparableProblem", "QuadraticProblem", "Products"], lambda: SimpleNamespace
    ),
    "_dropped": lambda: _new("Dropped"),
    "_norms": lambda: _new("EuclideanNorm"),
    "_products": _function(lambda exponents: _new("PowerProduct", exponents)),
    "_difference": _function(lambda g, h: _objective("Difference", g, h)),
    "_exact_value": _function(
        lambda sign, given: _objective("Expression", given[1], given[2], given[0], sign=sign)
    ),
    "_value_at": _function(
        lambda first, *rest: (
            _new("ValueAt", first, *rest)
            if len(rest) == 1
            else _objective("OnBoundary", first, _new("Affine", *rest))
        )
    ),
    "_violation_at": _function(lambda constraints: _new("ViolationAt", constraints)),
    "_intersection": _function(lambda first, cuts: _new("Intersection", first, cuts)),
    "_finished_outer": _function(lambda outer, offset: _new("FinishedOuter", outer, offset)),
}
