"""A network too large for one fit, as overlapping tiles that each have their own plane."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.insar import NOISE
from strainkit.data.velocities import rigid_motion
from strainkit.earth import spacing, sphere, tensor
from strainkit.earth.plane import Plane
from strainkit.earth.region import enclosing_region
from strainkit.errors import InputError, Notes, some_of
from strainkit.fields.field import Field, is_solved
from strainkit.fields.sampling import SAMPLES
from strainkit.strain.network import Network, check_layout
from strainkit.strain.tracks import rates_within, with_noise, within

# Lengths here are chords of the unit sphere.
WIDEST, FARTHEST = sphere.chord(1500), sphere.chord(1000)  # a core's radius, and its reach beyond
BLEND = 0.15  # of a core's radius. The halo is twice as wide
# A narrow blend is no wider, in station spacings, than that of a core of so many stations.
NARROW_FROM = 100
NEIGHBOURS = 12  # of each core station, which its tile always holds
MOST_LOST = 0.1  # the share of the stations in tiles that cannot be fitted


@dataclass(frozen=True)
class Tile:
    """Each station is in the core of one tile. A tile is fitted to its core and a halo around it."""

    core: Array
    used: Array
    tree: KDTree  # of the core
    centre: Array
    radius: float
    blend: float


def split(network: Network, most_stations: float, reach: float, narrow: bool) -> list[Tile]:
    """Halve the network across its longest axis, and the halves again, until each part is small enough."""
    points = sphere.unit_vectors(*network.lon_lat)
    everyone = KDTree(points)
    apart, neighbours = everyone.query(points, k=min(NEIGHBOURS + 1, len(points)))

    def halves(core: Array) -> Iterator[Tile]:
        centre = points[core].mean(axis=0)
        offsets, tree = points[core] - centre, KDTree(points[core])
        radius = float(np.linalg.norm(offsets, axis=1).max())
        if radius <= WIDEST and len(core) <= most_stations:
            share = min(np.sqrt(NARROW_FROM / len(core)), 1) if narrow else 1
            blend = max(share * BLEND * radius, 1e-6)
            halo = min(max(2 * blend, sphere.chord(reach)), FARTHEST)
            around = np.array(everyone.query_ball_point(centre, radius + halo))
            near = around[np.isfinite(tree.query(points[around], distance_upper_bound=halo)[0])]
            used = np.union1d(near, neighbours[core][apart[core] <= FARTHEST])
            if len(used) <= most_stations or len(core) <= most_stations / 4:
                yield Tile(core, used, tree, centre, radius, blend)
                return
        along = offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
        first = along < (along.min() + along.max()) / 2
        if not first.any():
            raise InputError(f"{len(core):,} stations share one position. Check the columns of lon and lat.")
        yield from halves(core[first])
        yield from halves(core[~first])

    return list(halves(np.arange(len(points))))


def tasks(network: Network, tiles: list[Tile], fit: Callable[[Network], Field]) -> list[Callable]:
    """One for each tile. It returns the tile's field, or the InputError that says why there is none."""

    def part(tile: Tile) -> Network:
        stations = network.velocities.isel(station=tile.used)
        lon, lat = stations.lon.values, stations.lat.values
        margin = max(network.support_radius, spacing.default_support_radius(lon, lat))
        margin += float(sphere.arc(tile.blend))
        region = enclosing_region(lon, lat)
        tracks, rates = within(network.tracks, region), rates_within(network.vertical, region)
        return Network(stations, Plane(sphere.centroid(lon, lat)), region, margin, Notes(), tracks, rates)

    return [partial(_fitted, fit, part(tile)) for tile in tiles]


def _fitted(fit: Callable[[Network], Field], part: Network) -> Field | InputError:
    try:
        check_layout(part.velocities, "It holds")
        plane = Plane(part.plane.origin, rigid_motion(part.velocities))
        field = fit(replace(part, plane=plane))
    except InputError as error:
        return error
    field.attrs = part.notes.attrs
    return field


class TiledField(Field):
    """The tiles' fields, blended where they overlap.

    Strain is blended, not derived from blended velocity, which would turn any step between tiles into a ridge.
    """

    _chunk = 32768

    def __init__(self, network: Network, tiles: list[Tile], results: list[Field | InputError]) -> None:
        self._parts = [
            (tile, field) for tile, field in zip(tiles, results, strict=True) if isinstance(field, Field)
        ]
        owner = np.full(network.velocities.sizes["station"], -1)
        for number, (tile, _) in enumerate(self._parts):
            owner[tile.core] = number
        _report(network, results, owner < 0)
        kept = owner >= 0
        fields = [field for _, field in self._parts]
        tracks = with_noise(network.tracks, _median_noise(fields))
        stations = network.velocities.isel(station=kept)
        super().__init__(stations, network.plane, network.region, network.support_radius, tracks)
        self._owner, first = owner[kept], fields[0]
        # One value of every variable, for its type. Only some tiles may have vertical rates.
        self._example: dict[str, Array] = {}
        for field in fields:
            self._example |= field._quantities(
                field.velocities.lon.values[:1], field.velocities.lat.values[:1]
            )
        self.uncertainty = first.uncertainty
        del self.summary["origin"]
        self.summary["tiles"] = len(self._parts)
        for name, example in first._screening.items():
            values = np.zeros(len(owner), example.dtype)
            for tile, field in self._parts:
                values[tile.core] = field._screening[name][np.searchsorted(tile.used, tile.core)]
            self._screening[name] = values[kept]

    def _quantities(self, lon: Array, lat: Array) -> dict[str, Array]:
        values = {name: np.zeros(len(lon), example.dtype) for name, example in self._example.items()}
        # A tile may have a vertical value where it has no horizontal one, so the two are weighted apart.
        blended = {
            name: "vu" if name.startswith("vu") else "exx"
            for name, value in values.items()
            if value.dtype.kind == "f"
        }
        if "reason" in values:
            values["reason"][:] = 1  # too few stations
        totals, heaviest = {kind: np.zeros(len(lon)) for kind in set(blended.values())}, np.zeros(len(lon))
        for field, index, weight in self._shares(sphere.unit_vectors(lon, lat)):
            found = field._quantities(lon[index], lat[index])
            leads = is_solved(found) & (weight > heaviest[index])
            heaviest[index[leads]] = weight[leads]
            for name in found.keys() - blended:
                values[name][index[leads]] = found[name][leads]
            for kind in found.keys() & totals.keys():
                solved = np.flatnonzero(np.isfinite(found[kind]))
                places, shares = index[solved], weight[solved]
                totals[kind][places] += shares
                for name in (name for name in found if blended.get(name) == kind):
                    values[name][places] += shares * found[name][solved]
        for name, kind in blended.items():
            values[name] /= np.where(totals[kind] > 0, totals[kind], np.nan)
        return values | tensor.derived(values["exx"], values["exy"], values["eyy"])

    def _deviations(self, lon: Array, lat: Array) -> Array:
        """The tiles' are independent, so their blend is scaled back up to the blend of their σ."""
        total = np.zeros((len(lon), 6, SAMPLES))
        for field, index, weight in self._shares(sphere.unit_vectors(lon, lat)):
            if (solved := np.isfinite(field._quantities(lon[index], lat[index])["exx"])).any():
                places = index[solved]
                total[places] += weight[solved, None, None] * field._deviations(lon[places], lat[places])
        values = self._quantities(lon, lat)
        std = np.column_stack([values[f"{name}_std"] for name in tensor.PRIMARY])
        return total * (std / total.std(axis=2))[:, :, None]

    def _shares(self, points: Array) -> Iterator[tuple[Field, Array, Array]]:
        """A tile's weight is 1 where its core holds the nearest station, and fades as that falls behind."""
        nearest, _ = self._stations.query(points, distance_upper_bound=FARTHEST)
        in_reach = np.flatnonzero(np.isfinite(nearest))
        points, nearest = np.asfortranarray(points[in_reach]), nearest[in_reach]
        for tile, field in self._parts:
            squared, reach = (
                1 + tile.centre @ tile.centre - points @ (2 * tile.centre),
                tile.radius + tile.blend,
            )
            index = np.flatnonzero(squared < (reach + FARTHEST) ** 2)
            index = index[squared[index] < (reach + nearest[index]) ** 2]
            if not len(index):
                continue
            apart, _ = tile.tree.query(points[index], distance_upper_bound=nearest[index].max() + tile.blend)
            lead = 1 - (apart - nearest[index]) / tile.blend
            index, lead = in_reach[index[lead > 0]], lead[lead > 0]
            for start in range(0, len(index), field._chunk):
                part = slice(start, start + field._chunk)
                yield field, index[part], lead[part] ** 2 * (3 - 2 * lead[part])

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        owner = self._owner[self._stations.query(sphere.unit_vectors(lon, lat))[1]]
        std = np.empty_like(variance)
        for number in np.unique(owner):
            own = owner == number
            std[own] = self._parts[number][1]._predictive_std(lon[own], lat[own], variance[own], stated[own])
        return std


def _median_noise(fields: list[Field]) -> dict[str, dict[str, float]]:
    parts = [each.attrs for field in fields for each in field._tracks]
    return pd.DataFrame(parts, columns=["source", *NOISE]).groupby("source").median().to_dict("index")


def _report(network: Network, results: list[Field | InputError], lost: Array) -> None:
    errors = [result for result in results if isinstance(result, InputError)]
    if lost.mean() > MOST_LOST:
        raise InputError(
            f"{len(errors)} of the {len(results)} tiles cannot be fitted. The first: {errors[0]}"
        )
    if errors:
        names = some_of(network.velocities.station.values[lost])
        network.notes.add(f"Left out {names} in tiles that cannot be fitted. The first of them: {errors[0]}")
    fields = (result for result in results if isinstance(result, Field))
    for note, count in Counter(
        line for each in fields for line in each.attrs.get("notes", "").splitlines()
    ).items():
        network.notes.add(f"In {count} of the {len(results)} tiles: {note}")
