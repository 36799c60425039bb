"""The velocities above an invented subduction fault that is partly locked."""

import numpy as np
import xarray as xr
from scipy.special import expit

from strainkit._types import Array
from strainkit.data import SYNTHETIC
from strainkit.data.patches import geometry_of
from strainkit.data.variables import described
from strainkit.data.velocities import as_velocities
from strainkit.earth.fault import Fault
from strainkit.earth.plane import Plane

STATIONS, SIGMA = 150, 0.4  # mm/yr
# At this dip, that rake is convergence towards an azimuth of 55°.
RATE, RAKE = 38.0, 124.3
SHEAR = 0.01  # of the upper plate, in mm/yr for each km inland


class SyntheticLocking:
    name = "locked-synthetic"
    fault = Fault(lon=160, lat=20, depth=5, length=600, width=240, strike=0, dip=13, patch_size=20)

    def truth(self) -> xr.Dataset:
        values = described(("down_dip", "along_strike"), {"coupling": self._coupling()})
        return geometry_of(self.fault).assign(values).assign_attrs(synthetic=SYNTHETIC, source=self.name)

    def simulate(self, noise: float, seed: int) -> xr.Dataset:
        inland, y = np.random.default_rng(0).uniform([0, -30], [1, 630], (STATIONS, 2)).T
        x = 70 + 350 * inland**1.5
        lon, lat = np.round(Plane((self.fault.lon, self.fault.lat)).unproject(x, y), 4)
        direction = np.cos(np.radians(RAKE)), np.sin(np.radians(RAKE))
        back_slip = -RATE * np.multiply.outer(direction, self._coupling())
        east, north, _ = np.tensordot(self.fault.greens_functions(lon, lat), back_slip, 3).T
        errors = noise * SIGMA * np.random.default_rng([seed, 1]).normal(size=(2, STATIONS))
        table = {"lon": lon, "lat": lat, "ve": east + errors[0], "vn": north + SHEAR * (420 - x) + errors[1]}
        table |= {"se": np.full(STATIONS, SIGMA), "sn": np.full(STATIONS, SIGMA)}
        velocities = as_velocities(table | {"station": [f"L{k:03}" for k in range(1, STATIONS + 1)]})
        return velocities.assign_attrs(synthetic=SYNTHETIC, source=self.name)

    def _coupling(self) -> Array:
        """Locked down to about 28 km, but for one stretch that mostly creeps."""
        down, along = np.meshgrid(*self.fault.centres, indexing="ij")
        return expit((100 - down) / 15) * (1 - 0.8 * np.exp(-(((along - 380) / 70) ** 2)))
