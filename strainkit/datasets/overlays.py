"""Faults, plate boundaries and volcanoes, to draw on maps."""

import io
from functools import cache
from pathlib import Path

import pandas as pd

from strainkit._types import Array
from strainkit.datasets.files import paths
from strainkit.datasets.real import OVERLAYS
from strainkit.errors import unknown
from strainkit.io.lines import read_lines
from strainkit.io.tables.opening import opened


def overlay(name: str) -> list[Array]:
    """Load lines or points to draw on a map. `fetch("overlays")` downloads them.

    Parameters
    ----------
    name : {"faults", "us_faults", "plate_boundaries", "creeping_segment", "volcanoes"}
        The overlay. "creeping_segment" is downloaded with the set "southern_california" instead.

    Returns
    -------
    list of arrays
        An array of shape (points, 2) for each line or volcano, with longitude and latitude in degrees.

    Examples
    --------
    >>> import strainkit as sk
    >>> if sk.datasets.is_present("plate_boundaries"):
    ...     lines = sk.datasets.overlay("plate_boundaries")
    """
    if name not in OVERLAYS:
        raise unknown("overlay", name, OVERLAYS)
    return list(_read_overlay(*paths(name)))


@cache
def _read_overlay(path: Path) -> list[Array]:
    if path.suffix == ".csv":
        with opened(path) as file:
            table = pd.read_csv(io.StringIO(file.text()), usecols=["Longitude", "Latitude"])
        lines = list(table[["Longitude", "Latitude"]].to_numpy()[:, None, :])
    else:
        lines = read_lines(path)
    for line in lines:
        line.flags.writeable = False  # every caller gets these same arrays
    return lines
