"""The uncertainty of strain at peaks that are narrower than the stations' spacing. See docs/methods.md."""

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array

from .lattice import KnotLattice

NEIGHBOUR = 8
# The distance in km to that neighbour at which half of the allowance is made. It is a few locking depths.
HALF_RESOLVED = 60.0
BACKGROUND = 2.0  # times the median square of the strain rate, above which it counts as a peak
ALONG_MAPPED, ANY_DIRECTION = 1.5, 0.5  # the variances of the error, over the squares of the peak
RING = np.array([np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3)]).T
SYMMETRIC = np.array([[1, 0, 0, 0], [0, 0.5, 0.5, 0], [0, 0.5, 0.5, 0], [0, 0, 0, 1]])


def unresolved_covariance(lattice: KnotLattice, coefficients: Array, sites: Array, posterior: Array) -> Array:
    """Of the velocity gradient in each cell, (cells, 4, 4), to add to that of the `posterior`."""
    centres = lattice.centres.reshape(-1, 2)
    gradient = lattice.evaluate(centres, coefficients[:, None])[:, 2:, 0]
    reach = KDTree(sites).query(centres, k=[NEIGHBOUR])[0]
    # The true peak may lie beside the mapped one.
    around = sum(lattice.between_cells(centres + reach / 3 * each) for each in RING) / len(RING)
    products = (gradient[:, :, None] * gradient[:, None]).reshape(-1, 16)
    products = ((products + 2 * around @ products) / 3).reshape(-1, 4, 4)
    square = np.einsum("nij,ij->n", products, SYMMETRIC)  # of the second invariant
    at_sites = lattice.between_cells(sites)
    peak = np.maximum(square - BACKGROUND * np.median(at_sites @ square), 0)
    # A map of noise alone has peaks too, but none that stands well above its errors.
    clearest = np.max(at_sites @ square / (at_sites @ np.einsum("nij,ij->n", posterior, SYMMETRIC)))
    variance = np.clip(clearest / 2 - 1, 0, 1) * peak / (1 + (HALF_RESOLVED / reach[:, 0]) ** 6)
    mapped = SYMMETRIC @ products @ SYMMETRIC / np.maximum(square, 1e-30)[:, None, None]
    return variance[:, None, None] * (ALONG_MAPPED * mapped + ANY_DIRECTION * np.eye(4))
