"""A notebook's parameters, which may arrive as text: reading them, and checking them before any long work."""

import ast
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from strainkit._types import PathLike
from strainkit.data.kinds import inward
from strainkit.errors import InputWarning, unknown
from strainkit.io.files import check_target
from strainkit.settings import as_mapping, is_blank, named, to_numbers
from strainkit.slip.filters import FILTERS, SlipFilter
from strainkit.strain.method import Method
from strainkit.strain.methods import method_named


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
    method._check_grid(inward(velocities), as_numbers(region), as_numbers(step))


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


def _assigned(source: str) -> list[str]:
    statements = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return [ast.unparse(target) for statement in statements for target in statement.targets]
