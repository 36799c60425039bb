"""The map of vertical rates, and the field of stations that have no other rates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.fields.field import Estimate
from strainkit.numerics.process import Precision
from strainkit.strain.method import NetworkField
from strainkit.strain.network import Network

from .lattice import KnotLattice
from .vertical import VerticalData

# What the summary says of the horizontal fit.
SUMMARY = (
    "basis_size",
    "degrees_of_freedom",
    "noise_scale",
    "noise_floor",
    "tail_freedom",
    "blunder_share",
    "coupling",
    "std_factor",
    "strain_variance_share",
    "refined_at",
)


@dataclass(frozen=True)
class Uplift:
    """The data that see vertical motion, solved."""

    vertical: VerticalData
    precision: Precision
    residual: Array  # the data less their horizontal motion

    @classmethod
    def alone(cls, rates: Array) -> Self:
        """With no tracks, uplift has nothing to do with horizontal motion."""
        vertical = VerticalData.of([], rates)
        for steps in 3, 4, 8:
            vertical = vertical.refitted(vertical.values, np.zeros((0, 0)), steps)
        return cls(vertical, vertical.precision(np.zeros((0, 0))), vertical.values)

    def at(self, points: Array, lattice: KnotLattice, reach: float) -> dict[str, Array]:
        """The variables of uplift. They have values on the lattice, and within `reach` km of three data."""
        near = self._tree.query(points, k=[min(3, self._tree.n)])[0][:, 0] < reach
        mapped = near | (np.hypot(*(points - lattice.nearest(points)).T) <= 1e-6)
        mean, variance = np.full((2, len(points)), np.nan)
        mean[mapped], variance[mapped] = self.vertical.uplift(points[mapped], self.precision, self.residual)
        return {"vu": mean, "vu_std": np.sqrt(variance), "vu_supported": near}

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.vertical.points)


class UpliftField(NetworkField):
    """A field with the variables and the summary of any adaptive fit, in which all that is horizontal is NaN."""

    uncertainty = "posterior"

    def __init__(self, network: Network, lattice: KnotLattice, uplift: Uplift) -> None:
        super().__init__(network)
        self._lattice, self._uplift, self._reach = lattice, uplift, network.support_radius
        count = network.velocities.sizes["station"]
        self._screening = {"trust": np.ones(count), "distrusted": np.zeros(count, bool)}
        self.summary |= dict.fromkeys(SUMMARY, np.nan)

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        unknown = np.full((len(x), 6, 6), np.nan)
        vertical = self._uplift.at(np.column_stack([x, y]), self._lattice, self._reach)
        return Estimate(unknown[:, 0], unknown, {"resolution": unknown[:, 0, 0]} | vertical)
