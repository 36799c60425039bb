"""Epicentres of tremor, over a map or a graph of slip."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import DAY
from strainkit.plots.panel import Panel

TREMOR_COLOUR = "#08519c"
MOST_ON_A_MAP, MOST_ON_A_GRAPH = 4000, 12_000


def draw_tremor(panel: Panel, epicentres: xr.Dataset, start: Any, end: Any, *, legend: bool) -> None:
    """Draw the epicentres from one day to another, with both days whole."""
    first, last = (np.datetime64(date, "ns").astype("datetime64[D]") for date in (start, end))
    shown = sampled((epicentres.time.values >= first) & (epicentres.time.values < last + DAY), MOST_ON_A_MAP)
    lon, lat, label = epicentres.lon[shown], epicentres.lat[shown], "tremor" if legend else ""
    # Thousands of them would hide the slip if they were opaque.
    alpha = float(np.clip(30 / np.sqrt(len(shown) + 1), 0.4, 0.8))
    panel.dots(lon, lat, label, largest=2, color=TREMOR_COLOUR, alpha=alpha, zorder=2.5)
    panel.axes.figure.credit(epicentres)


def sampled(is_shown: Array, most: int) -> Array:
    """The indices of the epicentres to draw, which are an even sample of very many."""
    shown = np.flatnonzero(is_shown)
    return shown[:: len(shown) // most + 1]
