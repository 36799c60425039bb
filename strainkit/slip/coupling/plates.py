"""The steady motion of two plates past each other, as slip on the fault between them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from strainkit._types import Array
from strainkit.data.patches import Patches
from strainkit.earth.euler import EulerPole
from strainkit.errors import InputError
from strainkit.slip.method import rakes_towards, rotated
from strainkit.slip.settings import CouplingSettings

from .edges import Places

# Plate motion within this many degrees of a fault's strike has no convergence, and of its normal no strike slip.
LEAST_ANGLE = 10.0


@dataclass(frozen=True)
class PlateMotion:
    """The slip that each patch would have if nothing were locked."""

    patches: Patches
    rakes: Array
    rates: Array  # mm/yr
    has_sense: bool = True  # or else the data must say whether it is reversed

    @classmethod
    def of(cls, settings: CouplingSettings, patches: Patches) -> Self:
        count, least = len(patches.area), np.sin(np.radians(LEAST_ANGLE))
        if settings.rake is not None:
            return cls(patches, np.full(count, settings.rake), np.full(count, settings.rate))
        if settings.pole:
            lon, lat, rate = settings.pole
            east, north = EulerPole(lon=lon, lat=lat, rate=rate).velocity(*patches.middles[:2])
            rates, azimuth = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        else:
            rates, azimuth = np.full(count, settings.rate), np.full(count, settings.azimuth)
        if patches.is_steep:
            along_strike = np.cos(np.radians(azimuth - patches.strike))
            if np.median(np.abs(along_strike)) < least:
                raise InputError(
                    "The plates move straight across this steep fault, so there is no strike slip to lock. "
                    "Check the direction, or give a `rake`."
                )
            return cls(patches, 180.0 * (along_strike < 0), rates * np.abs(along_strike), has_sense=False)
        rakes = rakes_towards(patches, azimuth)
        convergence = np.average(np.sin(np.radians(rakes)), weights=patches.area * rates)
        return cls(patches, rakes + 180 * (convergence < 0), rates, has_sense=abs(convergence) > least)

    def reversed(self) -> Self:
        return replace(self, rakes=self.rakes + 180)

    def back_slip(self, greens: Array, patches: Array | slice = slice(None)) -> Array:
        """From Green's functions (n, 2, patches), the velocities (n, patches) that locking each patch causes."""
        return -self.rates[patches] * rotated(greens, -self.rakes[patches])[:, 0]

    def steady_velocity(self, places: Places) -> Array:
        """East, north and up (3, n), relative to the hanging wall."""
        strike, dip, rake = (
            np.radians(each[places.nearest]) for each in (self.patches.strike, self.patches.dip, self.rakes)
        )
        azimuth = strike - np.arctan2(np.sin(rake) * np.cos(dip), np.cos(rake))
        speed = places.is_footwall * self.rates[places.nearest]
        return -speed * np.array([np.sin(azimuth), np.cos(azimuth), np.zeros(len(speed))])
