"""A result as JSON, as CSV, or as lines of name and value."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from bensonqc.results.pareto_result import ParetoResult
from bensonqc.results.result import Result
from bensonqc.results.vlp_result import VLPResult

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def result_record(result: Result, names: Sequence[str]) -> dict[str, Any]:
    return {
        "status": result.status,
        "message": result.message,
        "fun": result.fun,
        "bound": result.bound,
        "gap": result.gap,
        "seconds": result.stats.seconds,
        "x": result.values,
        "ray": None if result.ray is None else dict(zip(names, result.ray, strict=True)),
        "method": result.method,
        "iterations": result.nit,
        "stats": asdict(result.stats),
    }


def front_record(result: VLPResult | ParetoResult, names: Sequence[str]) -> dict[str, Any]:
    own = _image_record(result) if isinstance(result, VLPResult) else {"points": result.points}
    return {
        "status": result.status,
        "message": result.message,
        "errors": result.errors,
        "seconds": result.stats.seconds,
        **own,
        "x": dict(zip(names, result.x.T, strict=True)),
        "iterations": result.nit,
        "stats": asdict(result.stats),
    }


def _image_record(result: VLPResult) -> dict[str, Any]:
    image = result.image
    return {
        "error": result.error,
        "vertices": image.vertices,
        "directions": image.directions,
        "lines": image.lines,
        "facets": np.column_stack([image.A, image.b]),
        "equations": np.column_stack([image.A_eq, image.b_eq]),
        "method": result.method,
    }


def as_json(record: dict[str, Any]) -> str:
    """Strict JSON, with null for infinity, and each key on a line of its own."""
    lines = (f"  {json.dumps(key)}: {json.dumps(_plain(value))}" for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def as_csv(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in [header, *rows])
    return text.getvalue()


def as_sol(result: Result) -> str:
    lines = [f"# Status = {result.status}", f"# Objective value = {result.fun!r}"]
    lines += [f"{name} {value + 0.0!r}" for name, value in (result.values or {}).items()]
    return "\n".join(lines) + "\n"


def _cell(value: str | float) -> str | float:
    if not isinstance(value, str):
        return float(value) + 0.0
    # An apostrophe keeps a spreadsheet from running a name as a formula.
    return "'" + value if value.startswith(_FORMULA_STARTS) else value


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return (value + 0.0).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    return value
