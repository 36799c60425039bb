"""What the filters expect of slip in space, and the basis functions that follow from it."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from strainkit._types import Array
from strainkit.earth.surface import SlipBasis
from strainkit.slip.method import turned

# The size of slip that is still expected away from a first estimate, and across its rake, over that at its peak.
ELSEWHERE, ACROSS = 0.1, 0.15


class Prior(NamedTuple):
    """Along each of the `directions`, slip is `weights` times a field that `roughness` turns into white noise."""

    greens: Array  # (series, 2, *patches)
    roughness: sparse.csc_array
    rakes: Array  # of each patch
    directions: Array  # rows of slip along that rake and across it
    weights: Array | float = 1.0

    def basis(self) -> tuple[Array, Array]:
        """The motion of each basis function as orthonormal columns, and its slip as (size, 2, *patches)."""
        greens = np.einsum("dc,sc...->sd...", self.directions, turned(self.greens, -self.rakes))
        basis = SlipBasis.of(self.weights * greens, self.roughness)
        slip = self.weights * np.einsum("dc,kd...->kc...", self.directions, basis.patterns)
        return basis.shapes, turned(slip, self.rakes)

    def around(self, slip: Array) -> Self:
        slip = turned(slip[None], -self.rakes)[0]
        net = slip.reshape(2, -1) @ np.hypot(*slip).ravel()
        cos, sin = net / np.linalg.norm(net)
        forward = np.maximum(cos * slip[0] + sin * slip[1], 0)
        directions = np.array([[cos, sin], [-ACROSS * sin, ACROSS * cos]])[: len(self.directions)]
        return self._replace(directions=directions, weights=(forward / forward.max()) ** 2 + ELSEWHERE)
