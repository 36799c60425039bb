"""The offsets of an invented subduction earthquake."""

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data import SYNTHETIC
from strainkit.data.patches import geometry_of
from strainkit.data.variables import described
from strainkit.data.velocities import as_displacements
from strainkit.earth.fault import Fault
from strainkit.earth.plane import Plane

STATIONS, SIGMAS = 60, np.array([[2.0], [2.0], [6.0]])  # mm


class SyntheticRupture:
    name = "thrust-synthetic"
    fault = Fault(lon=160, lat=20, depth=6, length=300, width=150, strike=0, dip=16, patch_size=15)

    def truth(self) -> xr.Dataset:
        slip, none = self._slip(), np.zeros(self.fault.shape)
        values = described(
            ("down_dip", "along_strike"), {"slip": slip, "strike_slip": none, "dip_slip": slip}
        )
        about = {"synthetic": SYNTHETIC, "rake": 90.0, "source": self.name}
        return geometry_of(self.fault).assign(values).assign_attrs(about)

    def simulate(self, noise: float, seed: int) -> xr.Dataset:
        x, y = np.random.default_rng(0).uniform([70, -60], [280, 360], (STATIONS, 2)).T
        lon, lat = np.round(Plane((self.fault.lon, self.fault.lat)).unproject(x, y), 4)
        motion = np.tensordot(self.fault.greens_functions(lon, lat)[:, :, 1], self._slip(), 2).T
        motion += noise * SIGMAS * np.random.default_rng([seed, 1]).normal(size=motion.shape)
        values = [lon, lat, *motion, *np.broadcast_to(SIGMAS, motion.shape)]
        table = dict(zip(["lon", "lat", "de", "dn", "du", "se", "sn", "su"], values, strict=True))
        offsets = as_displacements(table | {"station": [f"T{k:02}" for k in range(1, STATIONS + 1)]})
        return offsets.assign_attrs(synthetic=SYNTHETIC, source=self.name)

    def _slip(self) -> Array:
        """Two asperities."""
        down, along = np.meshgrid(*self.fault.centres, indexing="ij")
        parts = [
            peak * np.exp(-((down - middle[0]) ** 2 + (along - middle[1]) ** 2) / (2 * width**2))
            for peak, middle, width in ((5000, (75, 120), 25), (2500, (85, 200), 20))
        ]
        return np.sum(parts, axis=0)
