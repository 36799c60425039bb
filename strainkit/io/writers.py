"""Results as files, in the format that the file's name asks for."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from strainkit._types import PathLike
from strainkit.errors import InputError
from strainkit.io import geotiff, netcdf, patches, text_tables
from strainkit.io.files import check_target, replacing

WRITERS: dict[str, Callable[[xr.Dataset, Path], None]] = {
    ".nc": netcdf.write,
    ".nc4": netcdf.write,
    ".tif": geotiff.write,
    ".tiff": geotiff.write,
    ".csv": text_tables.write_csv,
    ".velo": text_tables.write_arrows,
    ".axes": text_tables.write_axes,
    ".geojson": patches.write_geojson,
    ".gmt": patches.write_gmt,
}


def check_output(path: PathLike) -> None:
    """Refuse, before any long work, a file that `save` could not write."""
    if Path(path).suffix.lower() not in WRITERS:
        raise InputError(
            f"Give {path} a name that ends in .nc (netCDF), .tif (GeoTIFF), .csv, "
            ".velo (arrows for GMT) or .axes (principal axes for GMT); or, for slip, .geojson or .gmt."
        )
    check_target(path)


def save(result: xr.Dataset, path: PathLike) -> Path:
    """Write a result to a file. If the write fails, an earlier file of that name stays whole.

    Parameters
    ----------
    result : Dataset
        A grid, a section, a table of stations or a slip history.
    path : str or path
        The file, whose ending chooses the format. `.nc` is netCDF, the only one that holds everything and
        that `load` reads. `.tif` is GeoTIFF and `.csv` is a table. `.velo` and `.axes` are arrows and
        principal axes for `gmt velo`. `.geojson` and `.gmt` hold the patches of a slip history on its last
        date.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import strainkit as sk
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> sk.save(field.grid(step=0.5), "strain.nc").name
    'strain.nc'
    >>> sk.save(field.residuals(), "residuals.csv").name
    'residuals.csv'
    """
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f'`save` takes a Dataset, such as `field.grid()` or `grid[["e1"]]`; got {type(result).__name__}.'
        )
    if not result.data_vars:
        raise InputError(f"There is no variable to write to {path}.")
    check_output(path)
    with replacing(path) as temporary:
        WRITERS[Path(path).suffix.lower()](result, temporary)
    return Path(path).expanduser()
