"""The pixels of InSAR tracks, reduced to the medians of a few cells that are smaller where the signal is steep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.insar import LOOK
from strainkit.earth.plane import Plane

MOST_CELLS, MOST_PER_TRACK, FEWEST_PER_TRACK = 1000, 600, 100
SPLIT_SHARE = 0.6  # of the cells, which come from halving the steepest
HALVINGS = 2
WINDOWS = 25, 100  # cells, of the running medians that a patch stands out from
OUTSTANDING = 3.5  # robust standard deviations


class Cells(NamedTuple):
    name: str
    points: Array  # (n, 2), on the plane
    los: Array  # less the track's best plane
    look: Array  # (n, 3): what a unit of each map velocity, and of uplift, adds to `los`
    pixels: Array  # how many each holds
    spread: Array  # km², the mean squared distance of its pixels from its middle
    size: float  # km, the side of a cell that is not split
    anomaly: Array  # mm/yr by which a cell stands out from those around it; 0 for most


def reduced(tracks: Sequence[xr.Dataset], plane: Plane) -> list[Cells]:
    most = int(np.clip(MOST_CELLS / max(len(tracks), 1), FEWEST_PER_TRACK, MOST_PER_TRACK))
    return [_cells(track, plane, most) for track in tracks]


def _cells(track: xr.Dataset, plane: Plane, most: int) -> Cells:
    x, y = plane.project(track.lon.values, track.lat.values)
    design = np.column_stack([np.ones(len(x)), x - x.mean(), y - y.mean()])
    # With the plane gone first, no later choice can depend on the track's frame.
    los = track.los.values - design @ np.linalg.lstsq(design.T @ design, design.T @ track.los.values)[0]
    size = _size(x, y, (1 - SPLIT_SHARE) * most)
    column, row = (((each - each.min()) / size * 2**HALVINGS).astype(np.int64) for each in (x, y))
    pixels = pd.DataFrame(
        {"x": x, "y": y, "squares": x**2 + y**2, "los": los, "count": 1.0}
        | {name: track[name].values for name in LOOK}
    )
    finest = _merged(pixels, column << 32 | row)
    column, row = finest.index.to_numpy() >> 32, finest.index.to_numpy() & 0xFFFFFFFF
    keys = [((column >> up) << 32 | (row >> up)) * 4 + up for up in range(HALVINGS, -1, -1)]
    coarse = _merged(finest, keys[0])

    cell = keys[0]
    for done, finer in enumerate(keys[1:], start=1):
        room = most * (1 - SPLIT_SHARE * (1 - (0.75 if done < HALVINGS else 1))) - len(np.unique(cell))
        parent = pd.factorize(cell)[0]
        quarters = _merged(finest.assign(parent=parent), finer).round({"parent": 0}).groupby("parent")
        steepness = quarters["los"].std().where(quarters.size() > 2).dropna()
        was_split = np.unique(parent[cell == keys[done - 1]])
        chosen = steepness[steepness.index.isin(was_split)].nlargest(max(int(room / 3), 0)).index
        cell = np.where(np.isin(parent, chosen), finer, cell)

    cells = _merged(finest, cell)
    points = cells[["x", "y"]].to_numpy()
    lon, lat = plane.unproject(*points.T)
    look = cells[list(LOOK)].to_numpy(copy=True)
    look[:, :2] = np.einsum("nij,nj->ni", plane.turn(lon, lat), look[:, :2]) / plane.scale(lon, lat)[:, None]
    values, count = cells["los"].to_numpy(), cells["count"].to_numpy()
    spread = np.maximum(cells["squares"].to_numpy() - np.sum(points**2, axis=1), 0)
    return Cells(track.source, points, values, look, count, spread, size, _anomalies(points, values, coarse))


def _size(x: Array, y: Array, count: float) -> float:
    """The side in km of squares, about `count` of which hold pixels."""
    x, y = x[:: len(x) // 50_000 + 1], y[:: len(y) // 50_000 + 1]
    size, count = max(np.ptp(x), np.ptp(y), 1e-3) / np.sqrt(count), min(count, len(x) / 2)
    for _ in range(3):
        size *= np.sqrt(len(np.unique((x - x.min()) // size * 1e6 + (y - y.min()) // size)) / count)
    return float(size)


def _merged(table: pd.DataFrame, keys: Array) -> pd.DataFrame:
    groups = table.groupby(keys)
    return groups.mean().assign(los=groups["los"].median(), count=groups["count"].sum())


def _anomalies(points: Array, values: Array, coarse: pd.DataFrame) -> Array:
    """A running median follows the step across a fault, but passes by a basin or an error of unwrapping."""
    tree, anomaly = KDTree(coarse[["x", "y"]]), np.zeros(len(values))
    for window in WINDOWS:
        own, usual = (
            at
            - np.median(
                coarse["los"].to_numpy()[tree.query(places, k=range(1, min(window, tree.n) + 1))[1]], axis=1
            )
            for places, at in ((points, values), (tree.data, coarse["los"].to_numpy()))
        )
        scatter = np.quantile(np.abs(usual), 0.68)
        anomaly = np.maximum(anomaly, np.abs(own) * (np.abs(own) > OUTSTANDING * scatter))
    return anomaly
