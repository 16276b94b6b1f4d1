"""The DC and boundary examples of Ciripoi, Löhne and Weißing, as keywords of their calls."""

import numpy as np

import bensonqc as bq
from benchmarks import families


def example_26(q):
    """Table 4: minimize_dc(**example_26(q), form=...) is 0, at the all-ones point."""
    maximum, e = bq.PolyhedralFunction.max_affine, np.eye(q)
    g = maximum([e[0], -e[0]], [-1, 1])
    h = maximum(np.zeros((1, q)))
    for i in range(1, q):
        excess = [e[i - 1] - e[i], -e[i - 1] - e[i]]
        g += 200 * maximum([np.zeros(q), *excess])
        h += 100 * maximum(excess)
    return {"g": g, "h": h, "bounds": (-10, 10)}


def example_28(q, m):
    """Table 5: minimize_on_boundary(**example_28(q, m)), whose optima are the family "boundary"."""
    return {"g": bq.QuadraticFunction(2 * np.eye(q)), "P": families.sine(q, m), "bounds": (-1, 1)}
