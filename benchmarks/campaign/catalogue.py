"""Every family of cases, by name.

A module of this folder adds families by a dict `FAMILIES`, from a name to a function of a random
generator and `awkward`. Its `SLICE` says how many cases of each the tests run.
"""

import importlib
import pkgutil
import zlib
from pathlib import Path

import numpy as np

_MODULES = [
    importlib.import_module(f"{__package__}.{module.name}")
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name not in ("__main__", "catalogue")
]
FAMILIES = {name: f for module in _MODULES for name, f in getattr(module, "FAMILIES", {}).items()}
SLICES = {
    name: getattr(module, "SLICE", 10)
    for module in _MODULES
    for name in getattr(module, "FAMILIES", {})
}


def draw(family, seed, **settings):
    return FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]), **settings)
