"""What every slip method shares: the direction of slip, the checks of its input, and the form of its series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.series import DIMS, as_series
from strainkit.data.variables import attributes
from strainkit.earth import sphere
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError
from strainkit.slip.settings import SlipSettings

MOST_SERIES = 1500
FAINTEST = 0.005  # slip on the whole fault must move some station by at least this share of the slip
MOST_VALUES = 60_000_000  # dates times patches


@dataclass(frozen=True, kw_only=True, repr=False)
class SlipMethod(SlipSettings):
    """A method that estimates slip on a fault from position series. It holds only settings, and never changes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rake is not None and self.azimuth is not None:
            raise InputError("Give a `rake` or an `azimuth`, not both.")

    def _rakes(self, fault: FaultSurface) -> Array | None:
        """The rake of each patch, or None if the direction of slip is not given."""
        if self.azimuth is None:
            return None if self.rake is None else np.full(fault.area.shape, self.rake)
        if fault._is_steep:
            raise InputError(
                "An `azimuth` does not fix the direction of slip on so steep a fault. Give a `rake`."
            )
        strike, dip = np.radians(fault._strike_and_dip)
        turn = strike - np.radians(self.azimuth)
        return np.degrees(np.arctan2(np.sin(turn), np.cos(turn) * np.cos(dip)))


def check_size(series: xr.Dataset, fault: FaultSurface) -> None:
    if series.sizes["time"] * fault.area.size > MOST_VALUES:
        raise InputError(
            f"{series.sizes['time']:,} dates on {fault.area.size:,} patches are too many for memory; their product "
            f"may be {MOST_VALUES:,}. Use a larger `patch_size`, or fewer dates."
        )


def series_variables(columns: dict[str, Array], seen: Array) -> dict[str, Any]:
    """Turn arrays over (epochs, series) into variables over time, station and component, NaN where not `seen`."""
    variables = {}
    for name, values in columns.items():
        full = np.full((len(values), *seen.shape), np.nan)
        full[:, seen] = values
        variables[name] = (DIMS, full, attributes(name))
    return variables


def rotated(slip: Array, rakes: Array) -> Array:
    """Strike slip and dip slip, over (rows, 2, *patches), with each patch's `rakes` added to its direction."""
    cos, sin = np.cos(np.radians(rakes)), np.sin(np.radians(rakes))
    return np.stack([cos * slip[:, 0] - sin * slip[:, 1], sin * slip[:, 0] + cos * slip[:, 1]], axis=1)


def resolution(fault: FaultSurface, series: xr.Dataset, seen: Array, greens: Array) -> float:
    """The median km from the fault to its second nearest station, with patches weighted by the motion they make.

    `greens` is over (series, directions of slip, *patches).
    """
    stations = sphere.RADIUS * sphere.unit_vectors(series.lon.values, series.lat.values)[seen.any(axis=1)]
    distance = KDTree(stations).query(fault._positions, [min(len(stations), 2)])[0][:, 0]
    motion = np.sqrt(np.sum(greens**2, axis=(0, 1))).ravel()
    return float(np.quantile(distance, 0.5, weights=motion, method="inverted_cdf"))


def checked(series: xr.Dataset | pd.DataFrame, fault: FaultSurface) -> tuple[xr.Dataset, FaultSurface]:
    """The series as a Dataset and the fault as it is to be used, if they could show slip on it."""
    if not isinstance(fault, FaultSurface):
        raise InputError(
            f"`fault` must be a Fault(lon, lat, depth, length, width, strike, dip), or a MeshFault; got {fault!r}."
        )
    series = as_series(series)
    if (count := int(series.displacement.notnull().any("time").sum())) > MOST_SERIES:
        raise InputError(
            f"{count} series are more than the {MOST_SERIES} that fit in memory. Keep the nearer stations."
        )
    stations = sphere.RADIUS * sphere.unit_vectors(series.lon.values, series.lat.values)
    fault = fault._seen_from(series.lon.values, series.lat.values)
    patches, area = fault._positions, fault.area.ravel()
    distances = [np.linalg.norm(patches - station, axis=1) for station in stations]
    # A patch moves a distant station by about its slip times the solid angle that it covers, over 2π.
    if max(np.sum(area / (2 * np.pi * (distance**2 + area))) for distance in distances) < FAINTEST:
        lon, lat = sphere.lon_lat(patches.mean(axis=0)[None] / np.linalg.norm(patches.mean(axis=0)))
        raise InputError(
            f"The nearest station is {np.min(distances):.0f} km from the fault at "
            f"({lon.item():.2f}, {lat.item():.2f}), too far to see it slip. "
            "Check the fault's longitude, latitude and depth."
        )
    return series, fault
