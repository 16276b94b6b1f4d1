"""A first guess at the size of each variable, which does not depend on the user's units.

As in Curtis and Reid's scaling, least squares make all the terms of a row about equally large.
The constants fix the overall size, and a cone or a square ties the sizes of its rows together.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from bensonqc.base.arrays import Array, Sparse
from bensonqc.base.equilibration import power_of_two
from bensonqc.solvers.convex.problem import ConvexImage

_WEIGHT_OF_BOUNDS = 0.01
"""A huge bound often only stands for "none"."""

_PLAIN = 2.0**7
"""Ranges within this factor of 1 serve as the units."""


def guess_units(image: ConvexImage, centre: Array) -> Array:
    """For z - centre."""
    lifted, n = image.lifted, len(centre)
    widths = lifted.high - lifted.low
    if widths.min() >= 1 / _PLAIN and widths.max() <= _PLAIN:
        return power_of_two(widths)
    parts = [image.forms, image.squares, image.cones.entries]
    sides = _least_size(np.array([lifted.row_low, lifted.row_high]) - lifted.A @ centre)
    constants = np.r_[sides, np.zeros(len(image.forms)), parts[1](centre), parts[2](centre)]
    blocks = [sparse.coo_array(matrix) for matrix in [lifted.A, *(part.matrix for part in parts)]]
    terms = sparse.csr_array(sparse.hstack([sparse.vstack(blocks), constants[:, None]]))
    terms.eliminate_zeros()
    rows = np.repeat(np.arange(terms.shape[0]), np.diff(terms.indptr))
    # One equation for each term: log |entry| + log unit of its column = log size of its row.
    variables = sparse.eye(n + 1, n, format="csr")[terms.indices]
    system = sparse.csr_array(sparse.hstack([variables, -_row_sizes(image)[rows]]))
    reach = _least_size(np.array([lifted.low, lifted.high]) - centre)
    weights = np.full(system.shape[1], 1e-6)
    weights[:n] += _WEIGHT_OF_BOUNDS * (reach > 0)
    normal = system.T @ system + sparse.diags(weights)
    target = system.T @ -np.log(np.abs(terms.data))
    target[:n] += _WEIGHT_OF_BOUNDS * np.log(np.where(reach > 0, reach, 1.0))
    logs = cg(normal, target, maxiter=100, M=sparse.diags(1 / normal.diagonal()))[0]
    units = np.exp(np.clip(logs[:n], -200, 200))
    return power_of_two(np.where(widths > 0, np.minimum(units, widths), units))


def _least_size(sides: Array) -> Array:
    """The smaller magnitude in each column that is neither 0 nor infinite, or else 0."""
    least = np.where(sides != 0, np.abs(sides), np.inf).min(axis=0)
    return np.where(np.isfinite(least), least, 0.0)


def _row_sizes(image: ConvexImage) -> Sparse:
    """The logarithm of each row's size, as a combination of free unknowns."""
    m, q, cones = image.lifted.m, len(image.forms), image.cones
    free = sparse.eye(m + q + len(cones.owners), format="csr")
    own = np.arange(len(cones.owners))
    first = cones.starts[cones.owners]
    is_exponent = (own == first) & ~cones.is_mean[cones.owners]
    left = m + q + np.where(cones.in_norm, first, own)
    right = m + q + np.where(cones.in_norm | is_exponent, first + 1, own)
    shares = cones.alphas[cones.owners]
    entries = sparse.diags(shares) @ free[left] + sparse.diags(1 - shares) @ free[right]
    return sparse.csr_array(
        sparse.vstack([free[: m + q], free[m + image.entries.owners] / 2, entries])
    )
