"""Every family of cases, by name."""

import zlib
from functools import partial

import numpy as np

from benchmarks.campaign import reductions, structured
from benchmarks.campaign.callables import callable_case
from benchmarks.campaign.vector import vector_case

FAMILIES = {
    "callable": callable_case,
    "integer": partial(callable_case, integer=True),
    "product": structured.product_case,
    "norm": structured.norm_case,
    "separable": structured.separable_case,
    "quadratic": structured.quadratic_case,
    "dc": reductions.dc_case,
    "boundary": reductions.boundary_case,
    "ratio": reductions.ratio_case,
    "oracle": reductions.oracle_case,
    "vlp": vector_case,
}


def draw(family, seed, **settings):
    return FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]), **settings)
