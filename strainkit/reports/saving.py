"""Tables and figures of a report, as files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.io.files import remove, replacing
from strainkit.io.text_tables import as_text
from strainkit.io.writers import save
from strainkit.reports.slip import event_rows

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure

DIAGNOSTICS = ("chains", "agreement", "tracks")
SLIP_FIGURES = ("slip", "slip_rate", "alpha2", "along_strike", "events")  # which not every history has
EARTHQUAKE_FIGURES = ("scenes",)  # likewise


def save_events(history: xr.Dataset, path: PathLike) -> Path:
    """Write the catalogue of `slip_events` as CSV, with dates to the day and numbers rounded.

    Parameters
    ----------
    history : Dataset
        The result of `SlipSearch`.
    path : str or path
        The file to write.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> series = sk.datasets.load("subduction-synthetic").sel(time="2003").isel(station=slice(12))
    >>> history = sk.SlipSearch(rake=100).fit(series, sk.datasets.fault("subduction-synthetic"))
    >>> batch.save_events(history, "events.csv").name
    'events.csv'
    """
    return save_table(event_rows(history), path)


def save_earthquake(slip: xr.Dataset, path: PathLike) -> list[Path]:
    """Write an earthquake's slip as netCDF, with its patches as GeoJSON and CSV and its stations as CSV.

    Parameters
    ----------
    slip : Dataset
        The result of `StaticSlip`.
    path : str or path
        The netCDF file, such as "slip.nc". The others are then "slip.geojson", "slip_patches.csv" and
        "slip_stations.csv".

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> slip = sk.StaticSlip().fit(sk.datasets.load("thrust-synthetic"), sk.datasets.fault("thrust-synthetic"))
    >>> [each.name for each in batch.save_earthquake(slip, "slip.nc")]
    ['slip.nc', 'slip.geojson', 'slip_patches.csv', 'slip_stations.csv']
    """
    return _save_on_fault(slip, path)


def save_coupling(locking: xr.Dataset, path: PathLike) -> list[Path]:
    """Write a fault's coupling as netCDF, with its patches as GeoJSON and CSV and its stations as CSV.

    Parameters
    ----------
    locking : Dataset
        The result of `Coupling`.
    path : str or path
        The netCDF file. The others are named after it, as for `save_earthquake`.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> name = "locked-synthetic"
    >>> locking = sk.Coupling(rate=38, azimuth=55).fit(sk.datasets.load(name), sk.datasets.fault(name))
    >>> [each.name for each in batch.save_coupling(locking, "coupling.nc")]
    ['coupling.nc', 'coupling.geojson', 'coupling_patches.csv', 'coupling_stations.csv']
    """
    return _save_on_fault(locking, path)


def _save_on_fault(result: xr.Dataset, path: PathLike) -> list[Path]:
    written = [save(result, path), save(result, Path(path).with_suffix(".geojson"))]
    for part, dims in ("patches", result.area.dims), ("stations", ("station",)):
        if names := [name for name in result if result[name].dims == dims]:
            written.append(save(result[names], Path(path).with_name(f"{Path(path).stem}_{part}.csv")))
    return written


def save_table(rows: Any, path: PathLike) -> Path:
    """Write a table as CSV. If the write fails, an earlier file of that name stays whole.

    Numbers keep seven digits. Text that a spreadsheet would take for a formula gets an apostrophe in front.

    Parameters
    ----------
    rows : DataFrame or list of mappings
        The table. The index of a DataFrame is not written.
    path : str or path
        The file to write.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.save_table([{"method": "abic", "error": 1.2}], "scores.csv").name
    'scores.csv'
    """
    table = pd.DataFrame(rows).rename(columns=_no_formula)
    table = table.apply(
        lambda column: column.map(
            (lambda name: as_text(str(name))) if column.name == "station" else _no_formula
        )
    )
    with replacing(path) as temporary:
        table.to_csv(temporary, index=False, float_format=lambda value: repr(float(f"{value:.7g}")))
    return Path(path).expanduser()


def _no_formula(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=@]|[+-](?![\d.]+$)", cell) else cell


def save_figures(figures: "Mapping[str, Figure]", pattern: PathLike) -> list[Path]:
    """Save the usual figures of a result, and delete those that only other kinds of result have.

    The deletion keeps a figure of an earlier run in the same folder from passing for one of this run.

    Parameters
    ----------
    figures : dict of Figures by name
        What `diagnostics` or `slip_figures` returns.
    pattern : str or path
        The name of the files. Its last `*` is replaced by the name of each figure.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> from strainkit import batch, plots
    >>> figures = {"chains": plots.blank_graphs()[0]}
    >>> [path.name for path in batch.save_figures(figures, "map_*.png")]
    ['map_chains.png']
    """
    before, _, after = str(pattern).rpartition("*")
    others = (
        SLIP_FIGURES if "moment" in figures else EARTHQUAKE_FIGURES if "face_on" in figures else DIAGNOSTICS
    )
    remove(f"{before}{name}{after}" for name in others if name not in figures)
    return [figure.save(f"{before}{name}{after}") for name, figure in figures.items()]
