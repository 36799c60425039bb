"""What a first, smooth fit tells the sampler: which stations to distrust, and where the nodes are expected."""

from typing import NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.strain.methods.adaptive.field import AdaptiveField

from .lattice import NodeLattice

# The least σ of a node about the smooth field, in errors of a typical station. With 2 or less the meshes fill up
# with nodes that only copy that field, and with 16 or more the chains mix slowly.
LOOSENESS = 8.0
POINTS_AT_ONCE = 4096


class Screening(NamedTuple):
    """The stations as the smooth fit judged them."""

    variance: Array  # (n, 2), along the map's axes
    trust: Array
    distrusted: Array


def screened(smooth: AdaptiveField, stated: Array) -> Screening:
    """The smooth fit's variances, scaled so that a typical station keeps its own, as `noise_scale` assumes."""
    variance = np.einsum("nii->ni", smooth._noise.covariance(stated))
    variance = variance * np.median(np.einsum("nii->ni", stated)) / np.median(variance)
    trust, distrusted = smooth._screening["trust"], smooth._screening["distrusted"]
    return Screening(variance / np.maximum(trust, 1e-12)[:, None], trust, distrusted)


def table_of(smooth: AdaptiveField, stated: Array, lattice: NodeLattice) -> Array:
    """The smooth prior on a grid over the box, (x, y, 5), in the lattice's units.

    Its layers are the mean of a node's two velocities, their two precisions, and the density of nodes over its mean.
    """
    side = int(np.clip(8 * np.sqrt(len(stated)), 48, 320))
    axes = (np.linspace(low, high, side) for low, high in np.reshape(lattice.domain, (2, 2)))
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
    parts = [
        smooth._nearest_velocity(part) for part in np.array_split(points, len(points) // POINTS_AT_ONCE + 1)
    ]
    centre, variance = (np.concatenate(each) for each in zip(*parts, strict=True))
    variance += LOOSENESS**2 * np.median(np.einsum("nii->ni", smooth._noise.covariance(stated)))
    density = (
        np.maximum(smooth._uncertainty.resolution.at(points), np.ptp(points, axis=0).max() / side) ** -2.0
    )
    layers = [(centre - lattice.middle) / lattice.half_range, lattice.half_range**2 / variance[:, None]]
    # Single precision halves a checkpoint's table, and the run must use the numbers that are stored.
    return np.column_stack([*layers, density / density.mean()]).reshape(side, side, 5).astype(np.float32)
