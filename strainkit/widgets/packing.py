"""Datasets and arrays as the live map takes them. `js/types.js` describes each form."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, to_hex
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from strainkit import datasets
from strainkit._types import Array
from strainkit.data.patches import Patches
from strainkit.datasets import coast
from strainkit.earth.region import Region, round_number
from strainkit.plots import symbols
from strainkit.plots.basemap import LAND
from strainkit.plots.fault_view import from_above
from strainkit.plots.figure import label_of
from strainkit.plots.finishing import OVERLAY_STYLES, overlay_label
from strainkit.plots.mapping import covered
from strainkit.plots.masks import masked, softened, with_rim
from strainkit.plots.slip import unseen_patches

Packed = dict[str, Any]

USED, SUSPECT, LEFT_OUT = range(3)
SYMBOLS_ACROSS = 24
BAR_SCALE = 1.5  # a bar reaches both ways from its point, so it is drawn this much shorter than an arrow


def floats(values: ArrayLike) -> bytes:
    return np.asarray(values, dtype="<f4").tobytes()


def lines(polylines: Iterable[ArrayLike], colour: str, **more: Any) -> Packed:
    parts = [part for line in polylines for part in (np.array(line, dtype=float), np.full((1, 2), np.nan))]
    for part in parts[::2]:
        part[:, 0] = np.unwrap(part[:, 0], period=360)
    return {"points": floats(np.vstack(parts) if parts else []), "colour": to_hex(colour), **more}


def ground(region: Region, span: float) -> list[Packed]:
    """The land, then the lines that are drawn over the colours."""
    shapes, shores, borders = coast.ground(region, span)
    land = lines((points for points, _ in shapes), LAND)
    return [land, lines(borders, "0.45", width=0.6), lines(shores, "0.15", width=0.8)]


def overlay(source: str | Sequence[ArrayLike]) -> Packed:
    return _named_overlay(source) if isinstance(source, str) else lines(source, "0.1", width=1.5)


@cache
def _named_overlay(name: str) -> Packed:
    shapes, style = datasets.overlay(name), OVERLAY_STYLES[name]
    label = overlay_label(name)
    return lines(
        shapes, style["color"], width=1.5 * style.get("linewidth", 1), marker="marker" in style, label=label
    )


def grid(dataset: xr.Dataset, quantity: str, mask: str | None) -> Packed:
    values = masked(dataset, quantity, mask).transpose("lat", "lon").values.astype(float)
    std = dataset.get(f"{quantity}_std")
    return {
        "bounds": [*dataset.lon.values[[0, -1]].tolist(), *dataset.lat.values[[0, -1]].tolist()],
        "columns": values.shape[1],
        "rows": values.shape[0],
        "values": floats(with_rim(values)),
        "shown": (255 * softened(np.isfinite(values))).round().astype(np.uint8).tobytes(),
        "std": None if std is None else floats(std.transpose("lat", "lon")),
    }


def scale(colours: ScalarMappable, variable: xr.DataArray, dataset: xr.Dataset | None = None) -> Packed:
    (low, high), log = colours.get_clim(), isinstance(colours.norm, LogNorm)
    locator = (
        LogLocator(subs=(1, 3) if high < 300 * low else (1,))
        if log
        else MaxNLocator(6, steps=[1, 2, 2.5, 5, 10])
    )
    ticks = [tick for tick in np.round(locator.tick_values(low, high), 12).tolist() if low <= tick <= high]
    label = label_of(variable, dataset)
    return {
        "low": float(low),
        "high": float(high),
        "log": log,
        "smooth": variable.dtype.kind == "f" and not str(variable.name).endswith("azimuth"),
        "colours": np.asarray(colours.cmap((np.arange(256) + 0.5) / 256, bytes=True))[:, :3].tobytes(),
        "label": label,
        "unit": label.rpartition(" (")[2][:-1] if label.endswith(")") else "",
        "ticks": [[tick, f"{tick + 0:g}".replace("-", "−")] for tick in ticks],
    }


def stations(dataset: xr.Dataset, states: Array | None = None, *, dots: bool = True) -> Packed:
    """Pack stations. Without `states`, those that a robust fit distrusts are marked as suspect."""
    if states is None:
        states = np.broadcast_to(dataset.get("distrusted", USED), dataset.lon.shape)
    return {
        "names": dataset.station.values.astype(str).tolist(),
        "points": floats(np.column_stack([dataset.lon, dataset.lat])),
        "states": states.astype(np.uint8).tobytes(),
        "dots": dots,
    }


def arrows(vectors: xr.Dataset, colour: str, label: str = "") -> Packed:
    """The `ve` and `vn` of stations, or of some of a grid's supported nodes."""
    return _symbols(symbols.arrows(_shown(vectors, "ve")), colour, label)


def principal_axes(dataset: xr.Dataset) -> list[Packed]:
    kinds = symbols.principal_axes(_shown(dataset, "e1"))
    return [
        _symbols(bars._replace(typical=BAR_SCALE * bars.typical), colour, name) | {"bars": True}
        for (name, bars), colour in zip(kinds.items(), ("white", "black"), strict=True)
    ]


def patches(fault: Patches, history: xr.Dataset) -> Packed:
    corners = np.stack(from_above(fault, fault.corners), axis=-1)
    edges = (corners.reshape(-1, 2)[sides] for sides in fault.rim)
    return {
        "corners": floats(corners),
        "sides": corners.shape[1],
        "hidden": unseen_patches(fault, history).tobytes(),
        "rim": [lines(edge, "0.1", width=width) for edge, width in zip(edges, (2.5, 0.8), strict=True)],
    }


def curve(y: ArrayLike, colour: str, name: str = "", *, dots: bool = False, **arrays: Any) -> Packed:
    """The other `arrays` are `x` and `std`."""
    packed = {key: floats(each) for key, each in arrays.items() if each is not None}
    return {"name": name, "colour": colour, "y": floats(y), "dots": dots, **packed}


def _shown(dataset: xr.Dataset, needed: str) -> xr.Dataset:
    region = covered([dataset]) if "lat" in dataset.dims else Region(-180, 180, -90, 90)
    return symbols.shown(dataset, needed, region, SYMBOLS_ACROSS)


def _symbols(drawn: symbols.Symbols, colour: str, label: str) -> Packed:
    rows, size = np.column_stack(drawn[:3]), round_number(drawn.typical)
    return {
        "rows": floats(rows),
        "colour": colour,
        "size": size,
        "label": f"{size:g} {drawn.unit} {label}".strip(),
    }
