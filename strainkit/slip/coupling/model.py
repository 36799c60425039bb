"""Savage's (1983) model: velocities are the plates' steady motion, plus slip backwards where the fault is locked."""

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from strainkit._types import Array
from strainkit.earth.euler import rotation_design
from strainkit.earth.surface import FaultSurface
from strainkit.errors import Notes, some_of
from strainkit.numerics.process import matern
from strainkit.slip.static.observations import station_blocks

from .edges import Places, continuation
from .plates import PlateMotion

LEAST_STEP = 0.15  # from the hanging wall to the footwall, as a share of the plate motion
BEYOND_LENGTH = 50.0  # km along an edge, over which the coupling beyond it is correlated


class BackSlip:
    """The parts of the model at some stations. Each list has a member for each component of velocity."""

    def __init__(self, motion: PlateMotion, fault: FaultSurface, stations: xr.Dataset, notes: Notes) -> None:
        lon, lat = stations.lon.values, stations.lat.values
        self._stations, self.blocks = stations, station_blocks(stations, fault)
        frames = np.zeros((3, len(lon), 4))
        frames[:2, :, :3], frames[2, :, 3] = rotation_design(lon, lat).swapaxes(0, 1), 1
        self.frames = self._in_blocks(frames)  # three rotations, and a shift of the vertical rates

        places = Places.of(motion.patches, lon, lat)
        if not motion.has_sense:
            half_locked = [motion.back_slip(block.greens).sum(axis=1) / 2 for block in self.blocks]
            steady = self._in_blocks(motion.steady_velocity(places))
            if self._share_of(np.concatenate(steady) + np.concatenate(half_locked)) < 0:
                motion = motion.reversed()
        self.motion, self.greens = motion, [motion.back_slip(block.greens) for block in self.blocks]
        self.steady = self._in_blocks(motion.steady_velocity(places))
        if places.is_footwall.any() and self._share_of(np.concatenate(self.steady)) < LEAST_STEP:
            self.steady = [np.zeros_like(each) for each in self.steady]
            notes.add(
                f"The other plate's motion is not seen at {some_of(stations.station.values[places.is_footwall])} "
                "beyond the fault, so it is taken to have been removed already. If it was not, check the rate, the "
                "direction and the fault's place."
            )

    def beyond_edges(self) -> list[Array]:
        """The covariance of the velocities from the fault's continuation, if its coupling has a σ of 1."""
        strips, owners = continuation(self.motion.patches)
        where = self.motion.patches.positions[owners]
        correlation = matern(cdist(where, where) / BEYOND_LENGTH)[0]
        greens = [
            self.motion.back_slip(each.greens, owners) for each in station_blocks(self._stations, strips)
        ]
        return [each @ correlation @ each.T for each in greens]

    def _in_blocks(self, by_component: Array) -> list[Array]:
        return [by_component["enu".index(block.name[1]), block.index] for block in self.blocks]

    def _share_of(self, pattern: Array) -> float:
        """How much of a pattern the velocities hold, in whatever frame they are."""
        design = np.column_stack([pattern, np.vstack(self.frames)])
        return float(np.linalg.lstsq(design, np.concatenate([block.values for block in self.blocks]))[0][0])
