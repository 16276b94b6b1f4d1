"""Objects of every kind that pickles. `python -m tests.project.stored FILE` records them.

`version1.pickle.gz` was recorded with release 0.1.0, and must never be recorded again.
"""

import dataclasses
import gzip
import inspect
import pickle
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np

import bensonqc as bq
from bensonqc import cvx, plot, terms

P = np.array([[1.0, 3, 1], [4, 1, 2]])
SET = {"A": [[1, 2, 1], [3, 1, 0], [0, 0, -2]], "b": [4, 5, -3], "bounds": (0, 6)}
COSTS = [terms.Power(3, 0.6), terms.FixedCharge(2, 1)]
PIECES = bq.PolyhedralFunction.max_affine(P, [0, 1])
RESUMABLE = {
    "callable": lambda **o: bq.minimize(np.prod, P, cone="orthant", **SET, **o),
    "product": lambda **o: bq.minimize_product(P, **SET, **o),
    "norm": lambda **o: bq.maximize_norm(P, **SET, **o),
    "costs": lambda **o: bq.minimize_separable(COSTS, P, c=[1, 0, -1], **SET, **o),
    "costs and squares": lambda **o: bq.minimize_separable(COSTS, P, Q=np.eye(3), **SET, **o),
    "concave": lambda **o: bq.maximize_quadratic(P.T @ P, **SET, **o),
    "indefinite": lambda **o: bq.minimize_quadratic(np.diag([-2.0, 1, 2]), **SET, **o),
    "far": lambda **o: bq.minimize_quadratic([[2]], [-2e6 - 1], bounds=(1e6, 1e6 + 1), **o),
}


def model():
    x = cp.Variable(2, bounds=[0, 3])
    return cp.Problem(cp.Maximize(cp.sum_squares(x - 1)))


def front(**options):
    weights = np.random.default_rng(0).normal(size=(3, 12))
    return bq.solve_vlp(weights, bounds=(0, 1), method="dual", **options)


OBJECTS = {
    **RESUMABLE,
    "certified": lambda: RESUMABLE["product"](certify=True, trace=True),
    "dc": lambda: bq.minimize_dc(bq.QuadraticFunction(np.eye(3)), PIECES, **SET),
    "boundary": lambda: bq.minimize_on_boundary(
        bq.QuadraticFunction(np.eye(2)), P, offset=-9, **SET
    ),
    "ratio": lambda: bq.minimize_max_ratio(P, P[::-1], denominator_offset=1, **SET),
    "level": lambda: bq.bisect(lambda t: t >= 3, integer=True),
    "cvxpy": lambda: cvx.solve(model()),
    "explanation": lambda: cvx.explain(model()),
    "front": front,
    "rough front": lambda: front(epsilon=0.3),
    "problem": lambda: bq.read(Path(__file__).parents[2] / "instances" / "example23.lp"),
    "report": lambda: RESUMABLE["norm"]().verify(),
    "plain": lambda: [
        bq.Cone.orthant(2),
        COSTS,
        terms.Log(2),
        terms.PiecewiseLinear([0, 1], [0, 2]),
    ],
    "errors": lambda: [
        bq.Status.LOCAL,
        bq.InputError("a"),
        bq.AssumptionError("b", 1),
        bq.Undecided(),
    ],
    "functions": lambda: [PIECES, PIECES.conjugate(), bq.QuadraticFunction(np.eye(3))],
}


def facts(name, thing):
    """What a user can learn from an object, as text."""
    if isinstance(thing, bq.Result):
        found = [
            thing.status,
            thing.method,
            thing.fun,
            thing.bound,
            len(thing.history),
            thing.stats,
        ]
        found += [
            len(thing.trace),
            thing.certificate,
            [*thing.x.values()] if name == "cvxpy" else thing.x,
        ]
        thing = dataclasses.replace(thing, certificate=None)
        found.append(bool(thing.verify(np.prod) if name == "callable" else thing.verify()))
        if name in RESUMABLE:
            found.append(f"{RESUMABLE[name](warm_start=thing).fun:.6g}")
        return repr(found)
    if isinstance(thing, bq.VLPResult):
        return repr([thing.error, thing.image.vertices.tolist(), thing.dual_image, thing.outer])
    if isinstance(thing, bq.Problem):
        return repr([thing.names, f"{thing.solve().fun:.6g}"])
    return repr([f([1, 3, 1]) for f in thing] if name == "functions" else thing)


def interface():
    """Each public name with its parameters, and the places of the positional ones."""
    found = set()
    for module in bq, cvx, plot, terms:
        for name in module.__all__:
            found.add(f"{module.__name__}.{name}")
            if inspect.isfunction(thing := getattr(module, name)):
                for place, p in enumerate(inspect.signature(thing).parameters.values()):
                    if p.kind is not p.VAR_KEYWORD:
                        found.add(f"{name}({p.name})")
                    if p.kind is p.POSITIONAL_OR_KEYWORD:
                        found.add(f"{name}({place}: {p.name})")
    return found


if __name__ == "__main__":
    data = {name: pickle.dumps(make()) for name, make in OBJECTS.items()}
    record = {name: (each, facts(name, pickle.loads(each))) for name, each in data.items()}
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps((interface(), record)), mtime=0))
