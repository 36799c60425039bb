"""Invented station layouts: on land, and crowded where networks are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.datasets.coast import on_land
from strainkit.earth import sphere
from strainkit.earth.region import Region


@dataclass(frozen=True, kw_only=True)
class StationLayout:
    """`count` stations in a region. Each of `clusters` is lon, lat, a radius in km and a factor on the density."""

    region: Region
    count: int
    clusters: Sequence[tuple[float, float, float, float]]
    evenness: float  # 0 for stations dropped at random, towards 1 for a planned network
    largest_land: float = np.inf  # km², to keep an island nation's stations off the continent

    def draw(self, random: np.random.Generator) -> tuple[Array, Array]:
        west, east, south, north = self.region
        lon, lat = random.uniform((west, south), (east, north), (100 * self.count, 2)).T
        dry = on_land(lon, lat, self.region, self.largest_land)
        lon, lat = lon[dry], lat[dry]
        density = np.ones(len(lon))
        for centre_lon, centre_lat, radius, factor in self.clusters:
            density += factor * np.exp(-((sphere.distance(lon, lat, (centre_lon, centre_lat)) / radius) ** 2))
        density /= density.sum()

        # Each chosen site rules out its nearest candidates, which spreads the stations more evenly.
        points = sphere.unit_vectors(lon, lat)
        cleared = np.clip(self.evenness / 2 / (density * self.count), 1, 400).astype(int)
        tree, free = KDTree(points), np.ones(len(lon), dtype=bool)
        chosen: list[int] = []
        for site in np.argsort(random.exponential(size=len(lon)) / density):
            if free[site]:
                chosen.append(site)
                free[tree.query(points[site], k=cleared[site])[1]] = False
            if len(chosen) == self.count:
                break
        return np.round(lon[chosen], 4), np.round(lat[chosen], 4)
