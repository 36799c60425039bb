"""Earth-centred positions and velocities, turned to longitude and latitude and to east, north and up."""

import numpy as np
import pandas as pd

from strainkit._types import Array
from strainkit.earth.sphere import local_axes
from strainkit.errors import InputError

EQUATORIAL_RADIUS, ECCENTRICITY2 = 6_378_137.0, 6.69437999e-3  # of WGS 84


def to_local(rows: pd.DataFrame, remarks: list[str], ambiguities: list[str]) -> pd.DataFrame:
    """The columns x, y, z, vx, vy, vz, sx, sy and sz give those of ours that the rows lack."""
    if "lon" not in rows and {"x", "y", "z"} <= set(rows):
        rows["lon"], rows["lat"] = lon_lat_of(*rows[["x", "y", "z"]].to_numpy().T)
    if "ve" in rows or not {"lon", "vx", "vy", "vz"} <= set(rows):
        return rows
    axes = np.array(local_axes(rows["lon"].to_numpy(), rows["lat"].to_numpy()))
    rows[["ve", "vn", "vu"]] = np.einsum("kni,ni->nk", axes, rows[["vx", "vy", "vz"]])
    if "x" not in rows and rows["vz"].abs().median() < rows["vu"].abs().median() / 3:
        raise InputError(
            "its x, y and z may be east, north and up: as Earth-centred axes, they would give large vertical rates. "
            "Say which they are with `columns=`, as in 'lon lat ve vn vu', or add the Earth-centred positions."
        )
    if "x" not in rows:
        ambiguities.append("Its vx, vy and vz were taken as Earth-centred, but may be east, north and up.")
    if {"sx", "sy", "sz"} <= set(rows):
        covariance = np.einsum("kni,ni,lni->kln", axes, rows[["sx", "sy", "sz"]] ** 2, axes)
        rows[["se", "sn", "su"]] = np.sqrt(np.einsum("kkn->nk", covariance))
        rows["corr"] = covariance[0, 1] / (rows["se"] * rows["sn"]).where(lambda product: product > 0)
    remarks.append(
        "turned Earth-centred velocities to east, north and up"
        + (", taking their errors as independent" if "sx" in rows else "")
    )
    return rows


def lon_lat_of(x: Array, y: Array, z: Array) -> tuple[Array, Array]:
    radius = np.nanmedian(np.sqrt(x**2 + y**2 + z**2))
    if np.nanmax(np.abs(x)) <= 360 and np.nanmax(np.abs(y)) <= 90:
        return x, y  # and z is a height
    if not any(abs(radius * size / EQUATORIAL_RADIUS - 1) < 0.01 for size in (1, 1000)):
        raise InputError(
            "its x, y and z are neither degrees nor Earth-centred. Positions must not be projected."
        )
    # On the ellipsoid this is exact, and a height of 5 km changes it by under 20 m.
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - ECCENTRICITY2) * np.hypot(x, y)))
