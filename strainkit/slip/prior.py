"""What is expected of slip in space, and the basis functions that follow from it."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.patches import Patches
from strainkit.earth import sphere
from strainkit.earth.surface import FaultSurface, SlipBasis
from strainkit.slip.method import rotated

# The slip that is expected away from a first estimate, and across its rake, as shares of that at its peak.
ELSEWHERE, ACROSS = 0.1, 0.15
STRONG_GAIN = 1e4  # the gain at which as much slip is expected away from the estimate as is added at its peak
DRAWS = 100  # enough to give a σ to 7%


class Prior(NamedTuple):
    """Along each of the `directions`, slip is `weights` times a field that `roughness` turns into white noise."""

    greens: Array  # (series, 2, *patches)
    roughness: sparse.csc_array
    rakes: Array  # of each patch
    directions: Array  # rows of slip along that rake and across it
    weights: Array | float = 1.0

    def basis(self) -> SlipBasis:
        greens = np.einsum("dc,sc...->sd...", self.directions, rotated(self.greens, -self.rakes))
        basis = SlipBasis.of(self.weights * greens, self.roughness)
        return basis._replace(patterns=self._slip(basis.patterns))

    def omitted(self, basis: SlipBasis, size: int) -> Array:
        """Draws of the prior's slip without the part that the first `size` basis functions hold."""
        white = np.random.default_rng(0).normal(size=(self.rakes.size, DRAWS * len(self.directions)))
        draws = self._slip(splu(self.roughness).solve(white).T.reshape(DRAWS, -1, *self.rakes.shape))
        motion = draws.reshape(DRAWS, -1) @ self.greens.reshape(len(self.greens), -1).T
        return draws - np.tensordot(motion @ basis.shapes[:, :size], basis.patterns[:size], 1)

    def _slip(self, fields: Array) -> Array:
        return rotated(self.weights * np.einsum("dc,kd...->kc...", self.directions, fields), self.rakes)

    def around(self, slip: Array, gain: float) -> Self:
        """Weight the prior towards a first estimate of slip, less strongly if its `gain` in log-likelihood is large."""
        slip = rotated(slip[None], -self.rakes)[0]
        net = slip.reshape(2, -1) @ np.hypot(*slip).ravel()
        cos, sin = net / np.linalg.norm(net)
        forward = np.maximum(cos * slip[0] + sin * slip[1], 0)
        directions = np.array([[cos, sin], [-ACROSS * sin, ACROSS * cos]])[: len(self.directions)]
        return self._replace(
            directions=directions, weights=(forward / forward.max()) ** 2 + max(ELSEWHERE, gain / STRONG_GAIN)
        )


def resolution(fault: FaultSurface, lon: Array, lat: Array, greens: Array) -> float:
    """The median km from the fault to its second nearest station, with patches weighted by the motion they make.

    `greens` is over (measurements, directions of slip, *patches).
    """
    distance = KDTree(sphere.positions(lon, lat)).query(Patches(fault).positions, [min(len(lon), 2)])[0][:, 0]
    motion = np.sqrt(np.sum(greens**2, axis=(0, 1))).ravel()
    return float(np.quantile(distance, 0.5, weights=motion, method="inverted_cdf"))
