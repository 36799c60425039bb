"""Loading the data that a notebook's parameters name."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from strainkit._types import PathLike
from strainkit.earth.surface import FaultSurface
from strainkit.jobs.series import SeriesJob
from strainkit.jobs.source import Source
from strainkit.settings import as_mapping, is_blank
from strainkit.slip.inputs import fault_of, search_inputs, slip_inputs
from strainkit.timeseries.trajectory import Trajectory


def load_velocities(source: PathLike, read_options: Mapping[str, Any] | str | None = None) -> xr.Dataset:
    """Load velocities from a file or a named set, or displacements if that is what it holds.

    Parameters
    ----------
    source : str or path
        The file or the name. A real set that has not been downloaded gives its synthetic stand-in, with a
        warning.
    read_options : mapping or str, optional
        The other arguments of `read_velocities`, for a file.

    Returns
    -------
    Dataset
        The stations, as `read_velocities` gives them.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.load_velocities("anatolia-synthetic").sizes["station"]
    40
    """
    return Source.of("velocities", source, read_options, stand_in=True).data


def load_earthquake(offsets: Any, fault: Any = None, read_options: Any = None) -> tuple[xr.Dataset, Any]:
    """Load an earthquake's offsets and its fault, for `StaticSlip`.

    Parameters
    ----------
    offsets : str, path or Dataset
        The offsets, a file of them, or the name of a data set. A real set that has not been downloaded gives
        its synthetic stand-in, with a warning.
    fault : str, path, list or mapping, optional
        A name, a file, or the arguments of `Fault` or of `read_fault`; or a list of such segments. A named set has
        its own.
    read_options : mapping or str, optional
        The other arguments of `read_displacements`, for a file.

    Returns
    -------
    offsets : Dataset
        As `read_displacements` gives them.
    fault : Fault or MeshFault, or a list of them
        What `StaticSlip.fit` takes.

    Examples
    --------
    >>> from strainkit import batch
    >>> offsets, fault = batch.load_earthquake("thrust-synthetic")
    """
    if not isinstance(offsets, xr.Dataset):
        offsets = Source.of("displacements", offsets, read_options, stand_in=True).data
    return offsets, fault_of(fault, offsets)


def load_fault(fault: Any, stations: xr.Dataset) -> Any:
    """Load the fault under some stations, for `Coupling` or `StaticSlip`.

    Parameters
    ----------
    fault : str, path, list, mapping or None
        A name, a file, or the arguments of `Fault` or of `read_fault`; or a list of such segments. If it is None,
        the fault is that of the named set.
    stations : Dataset
        The velocities or the offsets.

    Returns
    -------
    Fault or MeshFault, or a list of them
        What `Coupling.fit` takes.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.load_fault(None, batch.load_velocities("locked-synthetic")).dip
    13.0
    """
    return fault_of(fault, stations)


def load_insar(sources: Any, read_options: Mapping[str, Any] | str | None = None) -> list[xr.Dataset]:
    """Load InSAR tracks from files, folders or named sets.

    Parameters
    ----------
    sources : str, path, list of them, or None
        Where the tracks are. A real set that has not been downloaded gives its synthetic stand-in, with a
        warning.
    read_options : mapping or str, optional
        The other arguments of `read_insar`. Each has one value, or a list with a value for each source.

    Returns
    -------
    list of Datasets
        The tracks, as `read_insar` gives them. The list is empty if `sources` is None or blank.

    Examples
    --------
    >>> from strainkit import batch
    >>> len(batch.load_insar("anatolia_insar-synthetic"))
    4
    """
    return Source.of("insar", [] if is_blank(sources) else sources, read_options, stand_in=True).data


def load_positions(series: Any, read_options: Any = None, start: Any = None, end: Any = None) -> xr.Dataset:
    """Load raw series for `Trajectory`, from files or from a named set.

    Parameters
    ----------
    series : str, path or list of paths
        The name of a data set, or what `read_series` takes. A list may be written as text. A real set that has
        not been downloaded gives a synthetic stand-in, with a warning.
    read_options : mapping or str, optional
        The other arguments of `read_series`.
    start, end : date, optional
        The first and the last day to keep.

    Returns
    -------
    Dataset
        The positions in mm, as `read_series` gives them.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.load_positions("earthquake-synthetic").sizes["station"]
    20
    """
    return SeriesJob(
        Source.of("series", series, read_options, stand_in=True), Trajectory(), start, end
    ).series()


def load_series(
    series: Any,
    fault: Any,
    start: Any,
    end: Any,
    trajectory: Any = None,
    read_options: Any = None,
    learn: bool = True,
) -> tuple[xr.Dataset, FaultSurface]:
    """Load the series of a window for a slip filter, as `slip_inputs` does, from parameters that may be text.

    A real set that has not been downloaded gives its synthetic stand-in, with a warning.

    Parameters
    ----------
    series : str, path or list of paths
        The name of a data set, or what `read_series` takes. A list may be written as text.
    fault : Fault, MeshFault, str, path, sequence, mapping or None
        The fault, in any form that `slip_inputs` takes. None gives a named set's own fault.
    start, end : date or None
        The window. None gives the dates of a named set's event, or else the ends of the record.
    trajectory : mapping or str, optional
        Settings of `Trajectory`.
    read_options : mapping or str, optional
        The other arguments of `read_series`.
    learn : bool, default True
        Whether to learn the noise from the record around the window.

    Returns
    -------
    series : Dataset
        The positions in mm, with steady and seasonal motion removed.
    fault : Fault or MeshFault
        The fault.

    Examples
    --------
    >>> from strainkit import batch
    >>> series, fault = batch.load_series("boso-synthetic", None, "2002-09-20", "2002-10-31")
    >>> series.sizes["time"]
    42
    """
    source, trajectory = Source.of("series", series, read_options), as_mapping(trajectory, "trajectory")
    return slip_inputs(
        source.name or source.data, fault, start, end, trajectory=trajectory, stand_in=True, learn=learn
    )


def load_record(
    series: Any, fault: Any, start: Any, end: Any, read_options: Any = None
) -> tuple[xr.Dataset, FaultSurface]:
    """Load raw series for `SlipSearch`, from parameters that may be text.

    A real set that has not been downloaded gives a synthetic stand-in, with a warning.

    Parameters
    ----------
    series : str, path or list of paths
        The name of a data set, or what `read_series` takes. A list may be written as text.
    fault : Fault, MeshFault, str, path, sequence, mapping or None
        The fault, in any form that `slip_inputs` takes. None gives a named set's own fault.
    start, end : date or None
        The dates to keep. None gives the whole usable record.
    read_options : mapping or str, optional
        The other arguments of `read_series`.

    Returns
    -------
    series : Dataset
        The positions in mm, with nothing removed.
    fault : Fault or MeshFault
        The fault.

    Examples
    --------
    >>> from strainkit import batch
    >>> series, fault = batch.load_record("subduction-synthetic", None, "2003-01-01", "2003-12-31")
    >>> series.sizes["time"]
    365
    """
    source = Source.of("series", series, read_options)
    return search_inputs(source.name or source.data, fault, start, end, stand_in=True)
