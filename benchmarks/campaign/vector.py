"""Cases for `solve_vlp`, judged by how far the image lies from the exact one."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import bensonqc as bq
from benchmarks.campaign.callables import draw_cone
from benchmarks.campaign.case import RTOL, Case
from benchmarks.campaign.sets import draw_shift, draw_units
from benchmarks.campaign.structured import Setting


@dataclass
class VectorCase(Case):
    """`image` holds exact points that span the image; `weights` are in the dual cone."""

    image: np.ndarray = None
    weights: np.ndarray = None
    units: np.ndarray = None

    def describe(self, result):
        return result.message

    def judge(self, result):
        if not len(self.image):
            return "right" if result.status in ("infeasible", "optimal") else str(result.status)
        if not result.success:
            return {"time_limit": "hang", "numerical_error": "numerical_error"}.get(
                result.status, "wrong status"
            )
        if not all(map(self.disguise.is_feasible, result.x)):
            return "bad point"
        slack = self.noise + RTOL * (1 + np.ptp(self.image))
        found, normals = result.image.vertices / self.units, result.image.A * self.units
        missed = (found @ self.weights.T).min(axis=0) - (self.image @ self.weights.T).min(axis=0)
        if (missed > slack * np.abs(self.weights).sum(axis=1)).any():
            return "wrong optimal"
        outside = result.image.b - self.image @ normals.T
        return "invalid bound" if (outside > slack * np.abs(normals).sum(axis=1)).any() else "right"


def vector_case(rng, *, awkward=True):
    setting = Setting(rng, awkward)
    q = len(setting.P)
    rays, _ = draw_cone(rng, q)
    weights = rng.normal(size=(300, q))
    offset, units = draw_shift(rng, q, awkward), draw_units(rng, q, awkward)
    method = rng.choice(["auto", "primal", "dual"])
    solve = partial(
        bq.solve_vlp,
        cone=bq.Cone.from_generators(rays * units) if len(rays) else "zero",
        method=method,
        **setting.image(offset, units),
        **setting.disguise.keywords,
    )
    noise = setting.disguise.blur * np.abs(setting.P).sum() + 1e-14 * np.abs(offset).max()
    image, weights = setting.points @ setting.P.T + offset, weights[(weights @ rays.T >= 0).all(1)]
    return VectorCase(method, solve, np.nan, noise, setting.disguise, 1.0, image, weights, units)


FAMILIES = {"vlp": vector_case}
SLICE = 40
