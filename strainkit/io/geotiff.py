"""A grid as a GeoTIFF, with a band for each variable."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from strainkit.errors import InputError


def write(grid: xr.Dataset, path: Path) -> None:
    """Write a grid with each node at the centre of a pixel."""
    import rasterio

    if any(set(band.dims) != {"lat", "lon"} for band in grid.data_vars.values()):
        raise InputError("A GeoTIFF holds only grids over lat and lon. Save this as .nc or .csv.")
    lon, lat = np.sort(grid.lon.values), np.sort(grid.lat.values)
    wide, tall = _step(lon, "lon"), _step(lat, "lat")
    # GDAL can close a file on a full disk without raising, so Python does the writing.
    with rasterio.MemoryFile() as content:
        with content.open(
            driver="GTiff",
            width=len(lon),
            height=len(lat),
            count=len(grid.data_vars),
            dtype="float32",
            nodata=np.nan,
            crs="EPSG:4326",
            transform=rasterio.Affine(wide, 0, lon[0] - wide / 2, 0, -tall, lat[-1] + tall / 2),
            compress="deflate",
            interleave="band",
        ) as image:
            image.update_tags(**grid.attrs)
            for number, (name, band) in enumerate(grid.data_vars.items(), start=1):
                image.write(
                    band.sel(lon=lon, lat=lat[::-1]).transpose("lat", "lon").astype("f4").values, number
                )
                image.set_band_description(number, name)
                image.set_band_unit(number, band.attrs.get("units", "1"))
                image.update_tags(number, **band.attrs)
        path.write_bytes(content.getbuffer())


def _step(nodes: Any, name: str) -> float:
    step = np.ptp(nodes) / (len(nodes) - 1) if len(nodes) > 1 else 0
    if not (step > 0 and np.allclose(np.diff(nodes), step, rtol=1e-3, atol=0)):
        raise InputError(
            f"A GeoTIFF needs two or more evenly spaced values of {name}. Save this as .nc or .csv."
        )
    return float(step)
