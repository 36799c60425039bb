"""The ground that lies between neighbouring stations, where their spacing varies from place to place."""

import numpy as np
from scipy.spatial import Delaunay

from strainkit._types import Array
from strainkit.earth import spacing, sphere

LONGEST_SIDE = 2.5  # times the spacing
WIDEST_SPACING = 150.0  # km; sites that are farther apart, as on scattered islands, count as this far


class Coverage:
    """The Delaunay triangles of the sites whose sides are not much longer than the spacing around them.

    The spacing at a site is the distance to its third neighbour, and that of a triangle is the median of its three.
    So a triangle in a sparse region is covered, and one that reaches from a coast to an island is not.
    """

    def __init__(self, lon: Array, lat: Array) -> None:
        first = np.unique(spacing.sites(lon, lat), return_index=True)[1]
        lon, lat = lon[first], lat[first]
        self._axes = np.array(sphere.local_axes(*sphere.centroid(lon, lat)))
        self._mesh = Delaunay(self._flat(lon, lat), qhull_options="QJ") if len(lon) > 3 else None
        if self._mesh:
            corners = sphere.unit_vectors(lon, lat)[self._mesh.simplices]
            sides = sphere.arc(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2))
            apart = np.minimum(spacing.third_neighbour_distances(lon, lat), WIDEST_SPACING)
            # The last entries are for points in no triangle.
            self._longest = np.append(sides.max(axis=1), np.inf)
            self._spacing = np.append(np.median(apart[self._mesh.simplices], axis=1), 0)

    def holds(self, lon: Array, lat: Array, beside_a_station: Array) -> Array:
        """Say which points are covered. For one beside a station, the spacing counts as `WIDEST_SPACING`."""
        if not self._mesh:
            return np.zeros(len(lon), dtype=bool)
        triangle = self._mesh.find_simplex(self._flat(lon, lat))
        return self._longest[triangle] <= LONGEST_SIDE * np.where(
            beside_a_station, WIDEST_SPACING, self._spacing[triangle]
        )

    def _flat(self, lon: Array, lat: Array) -> Array:
        """Project stereographically, which preserves circles and so preserves the Delaunay triangles."""
        east, north, up = self._axes @ sphere.unit_vectors(lon, lat).T
        return np.column_stack([east, north]) / (1.000001 + up)[:, None]
