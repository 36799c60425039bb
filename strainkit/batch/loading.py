"""Loading the data that a notebook's parameters name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from strainkit._types import PathLike
from strainkit.batch.parameters import as_mapping
from strainkit.datasets import named_or_read, positions_of, tracks_of
from strainkit.earth.surface import FaultSurface
from strainkit.errors import unknown
from strainkit.io.insar import read_insar
from strainkit.io.series.reading import read_series
from strainkit.io.velocities import read_velocities
from strainkit.settings import from_text, is_blank
from strainkit.slip.job import search_inputs, slip_inputs


def load_velocities(source: PathLike, read_options: Mapping[str, Any] | str | None = None) -> xr.Dataset:
    """Load velocities from a file or a named set.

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
    return named_or_read(str(source), stand_in=True, **_options_of(read_velocities, read_options))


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
    listed = [] if is_blank(sources) else _paths(sources)
    return tracks_of(listed, stand_in=True, **_options_of(read_insar, read_options))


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
    return positions_of(_paths(series), start, end, stand_in=True, **_options_of(read_series, read_options))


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
    options, trajectory = _options_of(read_series, read_options), as_mapping(trajectory, "trajectory")
    return slip_inputs(
        _paths(series), fault, start, end, trajectory=trajectory, stand_in=True, learn=learn, **options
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
    return search_inputs(
        _paths(series), fault, start, end, stand_in=True, **_options_of(read_series, read_options)
    )


def _paths(given: Any) -> list[str]:
    """Read one name or path, or a list of them that may be written as text."""
    if isinstance(given, str) and given.lstrip().startswith("["):
        given = from_text(given)
    return [str(each) for each in given] if isinstance(given, list | tuple) else [str(given)]


def _options_of(reader: Callable[..., Any], given: Any) -> dict[str, Any]:
    options, known = as_mapping(given, "read_options"), list(inspect.signature(reader).parameters)[1:]
    for name in options:
        if name not in known:
            raise unknown("read option", name, known)
    return options
