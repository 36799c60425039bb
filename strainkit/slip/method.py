"""What every slip method shares: the direction of slip, and a fault that the stations can see."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.patches import Patches
from strainkit.earth import sphere
from strainkit.earth.mesh import MeshFault
from strainkit.earth.meshing import cropped_to_network
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, Notes, some_of
from strainkit.slip.settings import SlipSettings

FAINTEST = 0.005  # slip on the whole fault must move some station by at least this share of the slip
# A fault is also too far if no station is within this many km, nor within this share of the fault's length.
FARTHEST, FARTHEST_SHARE = 200.0, 0.5
MOST_BEYOND_AN_EDGE = 0.4
DISTRUSTED = 0.05  # of its usual weight
THRUST_DIP, THRUST_RAKES = (
    45.0,
    (20.0, 160.0),
)  # a fault that dips less is expected to slip between those rakes


class SlipMethod(SlipSettings):
    """A method that estimates slip on a fault. It holds only settings, and never changes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rake is not None and self.azimuth is not None:
            raise InputError("Give a `rake` or an `azimuth`, not both.")

    def _rakes(self, fault: FaultSurface) -> Array | None:
        """The rake of each patch, or None if the direction of slip is not given."""
        if self.azimuth is None:
            return None if self.rake is None else np.full(fault.area.shape, self.rake)
        if (patches := Patches(fault)).is_steep:
            raise InputError(
                "An `azimuth` does not fix the direction of slip on so steep a fault. Give a `rake`."
            )
        return rakes_towards(patches, self.azimuth).reshape(patches.shape)


def rakes_towards(patches: Patches, azimuth: float | Array) -> Array:
    """The rake at which each patch's hanging wall moves towards an azimuth."""
    turn, dip = np.radians(patches.strike - azimuth), np.radians(patches.dip)
    return np.degrees(np.arctan2(np.sin(turn), np.cos(turn) * np.cos(dip)))


def rotated(slip: Array, rakes: Array) -> Array:
    """Strike slip and dip slip, over (rows, 2, *patches), with each patch's `rakes` added to its direction."""
    cos, sin = np.cos(np.radians(rakes)), np.sin(np.radians(rakes))
    return np.stack([cos * slip[:, 0] - sin * slip[:, 1], sin * slip[:, 0] + cos * slip[:, 1]], axis=1)


def joined(fault: Any) -> Any:
    """A list of faults as one mesh. Anything else is returned as it is."""
    if not (
        isinstance(fault, list | tuple) and fault and all(isinstance(each, FaultSurface) for each in fault)
    ):
        return fault
    rings = [np.stack(Patches(each).corners[:3], axis=-1) for each in fault]
    fans = [each[:, [0, k, k + 1]] for each in rings for k in range(1, each.shape[1] - 1)]
    return MeshFault(np.vstack(fans)) if len(fault) > 1 else fault[0]


def fault_for(fault: FaultSurface, lon: Array, lat: Array) -> FaultSurface:
    """The fault as it is to be used with stations at these places, if they could see it slip."""
    if not isinstance(fault, FaultSurface):
        raise InputError(
            f"`fault` must be a Fault(lon, lat, depth, length, width, strike, dip), or a MeshFault; got {fault!r}."
        )
    fault = cropped_to_network(fault, lon, lat)
    patches, area = Patches(fault).positions, fault.area.ravel()
    distances = [np.linalg.norm(patches - station, axis=1) for station in sphere.positions(lon, lat)]
    # A patch moves a distant station by about its slip times the solid angle that it covers, over 2π.
    motion = max(np.sum(area / (2 * np.pi * (distance**2 + area))) for distance in distances)
    length = 2 * np.linalg.norm(patches - patches.mean(axis=0), axis=1).max()
    if motion < FAINTEST or np.min(distances) > max(FARTHEST, FARTHEST_SHARE * length):
        lon, lat = sphere.lon_lat(patches.mean(axis=0)[None] / np.linalg.norm(patches.mean(axis=0)))
        raise InputError(
            f"The nearest station is {np.min(distances):.0f} km from the fault at "
            f"({lon.item():.2f}, {lat.item():.2f}), too far to see it slip. "
            "Check the fault's longitude, latitude and depth."
        )
    return fault


def share_at_edge(slip: Array, is_edge: Array) -> float:
    """The σ of a moment, as a share of it, that is due to slip beyond an edge.

    It is the greatest slip at an edge over the greatest anywhere, up to a limit.
    """
    return min(float(slip[is_edge].max(initial=0) / max(slip.max(), 1e-30)), MOST_BEYOND_AN_EDGE)


def remark_on_rake(slip: xr.Dataset, notes: Notes) -> None:
    dip, rake = float(np.median(Patches(slip).dip)), (slip.rake + 180) % 360 - 180
    if dip < THRUST_DIP and not THRUST_RAKES[0] <= rake <= THRUST_RAKES[1]:
        notes.add(
            f"The slip has a rake of {rake:.0f}°, which no thrust has, on a fault that dips at {dip:.0f}°. Unless that "
            "is expected, check that the fault dips to the right of its strike."
        )


def remark_on_trust(result: xr.Dataset, notes: Notes, below: float = DISTRUSTED) -> None:
    if "trust" in result and (distrusted := result.trust.values < below).any():
        notes.add(
            f"Gave little weight to {some_of(result.station.values[distrusted])} at odds with the rest."
        )
