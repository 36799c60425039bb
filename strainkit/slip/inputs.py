"""From what a user types to the series and the fault that a filter is given."""

import os
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import strainkit.datasets as datasets  # `from strainkit import` would load the public names, which need this module
from strainkit.data.dates import as_window
from strainkit.data.series import as_series
from strainkit.datasets.named import loaded
from strainkit.datasets.sets import SETS
from strainkit.earth.fault import ASK_FOR_FAULT, PLANE_NUMBERS, Fault
from strainkit.earth.mesh import MeshFault
from strainkit.earth.meshing import cropped_to_network
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, unknown
from strainkit.io.faults import read_fault
from strainkit.io.series.reading import read_series
from strainkit.settings import from_text, is_blank, to_numbers
from strainkit.slip.series_checks import check_size
from strainkit.slip.window import transient, within


class LoadedSet(NamedTuple):
    """Stands for the name of a data set that need not be read again."""

    name: str
    data: xr.Dataset


def slip_inputs(
    series: Any,
    fault: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    trajectory: Mapping[str, Any] | None = None,
    stand_in: bool = False,
    learn: bool = True,
    **read_options: Any,
) -> tuple[xr.Dataset, FaultSurface]:
    """Series from `start` to `end`, ready for a slip filter, and their fault.

    The record around the window is searched for slip. The trend, seasons, offsets and earthquakes that are fitted
    with that slip are removed, and the noise that was learned goes into the Dataset, where the filters find it.

    Parameters
    ----------
    series : str, path, list of paths, Dataset or DataFrame
        The name of a data set, or what `read_series` takes or gives. Give the whole record, not just the window.
    fault : Fault, MeshFault, str, path, sequence or mapping, optional
        A fault, its name or its file, or the arguments of `Fault` or of `read_fault`. A named set knows its own.
    start, end : date, optional
        The window. A named set knows the dates of an event.
    trajectory : mapping, optional
        Settings of `Trajectory`, such as `offsets` or `seasons`, for the model of the series.
    stand_in : bool
        Whether a real set that has not been downloaded gives a synthetic one, with a warning.
    learn : bool
        If false, or if the record is too short or has under three stations, nothing is learned. `Trajectory` then
        fits a trend and an annual term to the 18 months around the window.
    **read_options
        For `read_series`.

    Returns
    -------
    series : Dataset
        Positions in mm, with `noise_sigma`, `noise_loading` and `noise_walk` if the noise was learned.
        `slip_offsets` then lists what was removed.
    fault : Fault or MeshFault

    Examples
    --------
    >>> import strainkit as sk
    >>> record = sk.datasets.load("subduction-synthetic").sel(time="2003").isel(station=slice(12))
    >>> series, fault = sk.slip_inputs(record, "subduction-synthetic", "2003-03-01", "2003-05-31")
    >>> series.sizes["time"], "noise_sigma" in series
    (92, True)
    """
    data, fault, start, end = _inputs(series, fault, start, end, stand_in, read_options, whole=False)
    check_size(data.sel(time=slice(*within(data, start, end))), fault)
    return transient(data, fault, start, end, trajectory or {}, learn), fault


def search_inputs(
    series: Any,
    fault: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    stand_in: bool = False,
    **read_options: Any,
) -> tuple[xr.Dataset, FaultSurface]:
    """The raw series from `start` to `end`, and their fault. The arguments are those of `slip_inputs`."""
    data, fault, start, end = _inputs(series, fault, start, end, stand_in, read_options, whole=True)
    return as_series(data.sel(time=slice(*within(data, start, end)))), fault


def _inputs(
    series: Any,
    fault: Any,
    start: Any,
    end: Any,
    stand_in: bool,
    read_options: dict[str, Any],
    *,
    whole: bool,
) -> tuple[xr.Dataset, FaultSurface, Any, Any]:
    """A named set supplies what is not given: its fault, and the dates of an event or of its `whole` record."""
    series, data = (series.name, series.data) if isinstance(series, LoadedSet) else (series, None)
    in_memory = isinstance(series, xr.Dataset | pd.DataFrame)
    paths = [] if in_memory else [series] if isinstance(series, str | os.PathLike) else list(series)
    named = len(paths) == 1 and datasets.is_name(paths[0], "series")
    if not named and is_blank(fault):
        raise InputError(ASK_FOR_FAULT)
    fault = None if is_blank(fault) else as_fault(fault)
    start, end = (None if is_blank(value) else value for value in (start, end))
    as_window(start, end)
    if named:
        entry = SETS[name := str(paths[0])]
        substitute = entry.record_stand_in if whole else entry.stand_in
        data = loaded(name, substitute if stand_in else None) if data is None else data
        first, last = (SETS[data.source].record_start, None) if whole else SETS[data.source].window
        start, end = start or first, end or last
    else:
        data = as_series(series) if in_memory else read_series(paths, **read_options)
    fault = cropped_to_network(fault or datasets.fault(data.source), data.lon.values, data.lat.values)
    return data, fault, start, end


def fault_of(fault: Any, stations: xr.Dataset) -> FaultSurface | list[FaultSurface]:
    """A fault or a list of segments, each as `as_fault` takes it. A named set has its own."""
    name = stations.attrs.get("source")
    if name in datasets.names() and is_blank(fault):
        return datasets.fault(str(name))
    if is_blank(fault):
        raise InputError(ASK_FOR_FAULT)
    fault = from_text(fault) if isinstance(fault, str) and fault.lstrip().startswith("[") else fault
    is_list = isinstance(fault, list) and all(
        isinstance(each, list | Mapping | FaultSurface) for each in fault
    )
    return list(map(as_fault, fault)) if is_list else as_fault(fault)


def as_fault(value: Any) -> FaultSurface:
    """Make a fault from the arguments of `Fault` or of `read_fault`, from a file, or from a name."""
    names = [field.name for field in fields(Fault)]
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = from_text(value)
    if isinstance(value, FaultSurface):
        return value
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, os.PathLike) or (
        isinstance(value, str) and not re.fullmatch(r"[-−+\d\s.,;/()\[\]eE]*", value)
    ):
        value = {"path": value}
    if isinstance(value, Mapping) and "path" in value:
        return _fault_from_file(**value)
    if not isinstance(value, Mapping):
        numbers = to_numbers(value)
        value = dict(zip(names, numbers, strict=False)) if len(numbers) <= len(names) else {}
    for name in value:
        if name not in names:
            raise unknown("part of a fault", name, names)
    if not set(names[:-1]) <= set(value):
        raise InputError(f"A plane needs {PLANE_NUMBERS}.")
    return Fault(**value)


def _fault_from_file(path: Any, **limits: Any) -> FaultSurface:
    for name in limits:
        if name not in (known := ("region", "depths", "patch_size")):
            raise unknown("part of a fault from a file", name, known)
    if str(path) in datasets.names("series") and not limits and not Path(path).expanduser().is_file():
        return datasets.fault(str(path))
    if str(path).endswith(".npy") and not limits:
        return _mesh_of_corners(path)
    return read_fault(datasets.paths(str(path))[0] if datasets.is_name(path, "faults") else path, **limits)


def _mesh_of_corners(path: Any) -> MeshFault:
    try:
        corners = np.load(Path(path).expanduser())
    except (OSError, ValueError, EOFError):
        raise InputError(f"Cannot read the corners of a mesh from {path}.") from None
    return MeshFault(corners)
