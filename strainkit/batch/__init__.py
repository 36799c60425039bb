"""Helpers for notebooks that papermill runs.

They check parameters before any long work, understand parameters that arrive as text, and write the report.

Examples
--------
>>> from strainkit import batch
>>> method = batch.strain_method("abic", '{"knot_spacing": 40}')
>>> field = method.fit(batch.load_velocities("anatolia-synthetic"))
>>> report = batch.table(field.summary)
"""

import ast
import inspect
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from strainkit._types import PathLike
from strainkit.data.variables import check_quantity
from strainkit.datasets import named_or_read, tracks_of
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, InputWarning, unknown
from strainkit.io.files import check_target
from strainkit.io.insar import read_insar
from strainkit.io.series.reading import read_series
from strainkit.io.velocities import read_velocities
from strainkit.reports.markdown import Report, describe, table
from strainkit.reports.reproduction import Reproduction
from strainkit.reports.results import (
    diagnostics,
    map_arguments,
    save_events,
    save_figures,
    save_table,
    slip_figures,
    slip_summary,
)
from strainkit.settings import from_text, is_blank, named, to_numbers
from strainkit.slip.filters import FILTERS, SlipFilter
from strainkit.slip.job import search_inputs, slip_inputs
from strainkit.strain.method import Method
from strainkit.strain.methods import method_named

__all__ = [
    "Report",
    "Reproduction",
    "as_mapping",
    "as_numbers",
    "check_grid",
    "check_parameters",
    "check_quantity",
    "describe",
    "diagnostics",
    "load_insar",
    "load_record",
    "load_series",
    "load_velocities",
    "map_arguments",
    "output_folder",
    "save_events",
    "save_figures",
    "save_table",
    "slip_figures",
    "slip_filter",
    "slip_summary",
    "strain_method",
    "table",
]


def check_parameters() -> None:
    """Raise an `InputError` if papermill was given a parameter that the notebook does not have.

    Papermill itself only warns of one. Call this in the cell that follows the parameters. It also silences
    every later `InputWarning`, since `describe` puts the same text in the report.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.check_parameters()
    """
    from IPython import get_ipython

    warnings.simplefilter("ignore", InputWarning)
    cells = shell.user_ns["In"] if (shell := get_ipython()) else []
    if len(cells) > 2 and cells[-2].startswith("# Parameters\n"):
        known = _assigned(cells[-3])
        for name in _assigned(cells[-2]):
            if name not in known and not name.startswith("PAPERMILL_"):
                raise unknown("parameter", name, known)


def check_grid(method: Method, velocities: xr.Dataset, region: Any, step: Any) -> None:
    """Raise an `InputError`, before the fit, if a grid would have too many nodes.

    Parameters
    ----------
    method : strain method
        A method with its settings, such as `Abic(weighted=True)`.
    velocities : Dataset
        The stations, which give the region if there is none.
    region : (west, east, south, north), str or None
        The limits of the grid in degrees.
    step : float, (float, float), str or None
        The spacing of the nodes in degrees. None, which is the default spacing, always passes.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> batch.check_grid(sk.Abic(), sk.datasets.load("anatolia-synthetic"), "31 38 39 42", 0.1)
    """
    method._check_grid(velocities, as_numbers(region), as_numbers(step))


def output_folder(output_dir: PathLike) -> Path:
    """Check, before any long work, that a folder can be written in. An `InputError` says if it cannot.

    Parameters
    ----------
    output_dir : str or path
        The folder, which may start with `~` and need not exist yet.

    Returns
    -------
    pathlib.Path
        The folder, with `~` expanded.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.output_folder("results").name
    'results'
    """
    folder = Path(str(output_dir)).expanduser()
    check_target(folder / "any")
    return folder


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
    return tracks_of(
        [listed] if isinstance(listed, str) else listed,
        stand_in=True,
        **_options_of(read_insar, read_options),
    )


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


def slip_filter(name: str, settings: Mapping[str, Any] | str | None = None) -> SlipFilter:
    """Make a slip filter from its name and its settings.

    Parameters
    ----------
    name : {"mixture", "nif"}
        The name of the filter.
    settings : mapping or str, optional
        The settings by name, or text that holds them as JSON or Python.

    Returns
    -------
    MixtureKalmanFilter or NetworkInversionFilter
        The filter, ready for `fit`.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.slip_filter("mixture", '{"particles": 500}')
    MixtureKalmanFilter(particles=500)
    """
    return named(FILTERS, name, as_mapping(settings, "settings"))


def strain_method(name: str, settings: Mapping[str, Any] | str | None = None, region: Any = None) -> Method:
    """Make a strain method from its name and its settings.

    Parameters
    ----------
    name : str
        One of "adaptive", "abic", "shen", "visr", "transdimensional", "tension", "elastic", "kriging" and
        "triangles".
    settings : mapping or str, optional
        The settings by name, or text that holds them as JSON or Python.
    region : (west, east, south, north) or str, optional
        The area to model in degrees, unless the settings have their own.

    Returns
    -------
    strain method
        The method, ready for `fit`.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.strain_method("shen", {"smoothing_distance": "25"})
    Shen(smoothing_distance=25.0)
    """
    return method_named(name, {"region": region} | as_mapping(settings, "settings"))


def as_numbers(value: Any) -> tuple[float, ...] | None:
    """Read numbers from a parameter that may be text.

    Parameters
    ----------
    value : number, list, str or None
        The numbers, or text such as "[1, 2]", "1 2" or "1/2".

    Returns
    -------
    tuple of float, or None
        The numbers, or None if the value is None, empty, "none" or "auto".

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.as_numbers("128/146/30/46")
    (128.0, 146.0, 30.0, 46.0)
    """
    return None if is_blank(value) else to_numbers(value)


def as_mapping(value: Any, name: str) -> dict[str, Any]:
    """Read a dict from a parameter that may be text.

    Parameters
    ----------
    value : mapping, str or None
        The mapping, or text that holds one as JSON or Python.
    name : str
        The name of the parameter, for the error if the value is no mapping.

    Returns
    -------
    dict
        The mapping, which is empty if the value is None or blank.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.as_mapping('{"knot_spacing": 20}', "settings")
    {'knot_spacing': 20}
    """
    if isinstance(value, str):
        value = None if is_blank(value) else from_text(value)
    if not isinstance(value, Mapping | None):
        raise InputError(f'`{name}` must map names to values, as in {{"name": 20}}; got {value!r}.')
    return dict(value or {})


def _paths(series: Any) -> str | list[str]:
    if isinstance(series, str) and series.lstrip().startswith("["):
        series = from_text(series)
    return [str(each) for each in series] if isinstance(series, list | tuple) else str(series)


def _options_of(reader: Callable[..., Any], given: Any) -> dict[str, Any]:
    options, known = as_mapping(given, "read_options"), list(inspect.signature(reader).parameters)[1:]
    for name in options:
        if name not in known:
            raise unknown("read option", name, known)
    return options


def _assigned(source: str) -> list[str]:
    statements = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return [ast.unparse(target) for statement in statements for target in statement.targets]
