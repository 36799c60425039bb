"""A spline whose smoothing varies in space, with heavy-tailed errors. This project's own; see docs/methods.md."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.field import Estimate
from strainkit.data.lines import Polylines, as_polylines
from strainkit.settings import declare
from strainkit.strain.adaptive.jumps import Jumps
from strainkit.strain.adaptive.lattice import Lattice
from strainkit.strain.adaptive.learning import Learned, learn
from strainkit.strain.adaptive.system import Rows
from strainkit.strain.method import Method, NetworkField, Run
from strainkit.strain.network import Network


@dataclass(frozen=True, kw_only=True, repr=False)
class AdaptiveSpline(Method["AdaptiveField"]):
    name = "adaptive"
    barriers: Polylines = declare(kind="lines", default=(), convert=as_polylines, unit="degrees", help="x")

    def _fit(self, network: Network, run: Run) -> "AdaptiveField":
        lattice, jumps = Lattice(network, with_region=bool(self.region)), Jumps(network, self.barriers)
        learned = learn(np.column_stack(network.xy), *network.observations(), lattice, jumps, network.spacing(), lambda: None)
        return AdaptiveField(network, lattice, jumps, learned)


class AdaptiveField(NetworkField):
    uncertainty = "posterior"

    def __init__(self, network: Network, lattice: Lattice, jumps: Jumps, learned: Learned) -> None:
        super().__init__(network)
        self._lattice, self._jumps, self._learned = lattice, jumps, learned

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        points = np.column_stack([x, y])
        inside = self._lattice.covers(points)
        mean, covariance = np.full((len(x), 6), np.nan), np.full((len(x), 6, 6), np.nan)
        mean[inside], covariance[inside] = self._learned.solution.estimate(Rows.at(points[inside], self._lattice, self._jumps))
        return Estimate(mean, covariance, {})
