"""Every family of cases, by name."""

import zlib
from functools import partial

import numpy as np

from benchmarks.campaign.callables import callable_case

FAMILIES = {
    "callable": callable_case,
    "integer": partial(callable_case, integer=True),
}


def draw(family, seed, **settings):
    return FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]), **settings)
