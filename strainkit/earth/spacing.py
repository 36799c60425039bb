"""How stations are laid out: how far apart, which belong together, and where they support a field."""

from typing import Any

import numpy as np
from scipy.sparse import csr_matrix  # csr_array has 64-bit indices, which csgraph refuses before 1.17.1
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from strainkit._types import Array
from strainkit.earth import sphere

SHORTEST_SUPPORT = 50.0  # km
SAME_SITE = 0.5  # km
SHORTEST_GAP, LONGEST_GAP = 200.0, 1000.0  # km of empty ground that part a network from remote sites


def third_neighbour_distances(lon: Array, lat: Array) -> Array:
    """Km from each station to its third neighbour, or to its last in a smaller network."""
    points = sphere.unit_vectors(lon, lat)
    return sphere.arc(KDTree(points).query(points, k=[min(4, len(points))])[0][:, 0])


def default_support_radius(lon: Array, lat: Array) -> float:
    if len(lon) < 3:
        return SHORTEST_SUPPORT
    return max(SHORTEST_SUPPORT, 2 * float(np.median(third_neighbour_distances(lon, lat))))


def sites(lon: Array, lat: Array, radius: float | None = None, group: Any = 0) -> Array:
    """A number for each station, shared by the monuments of one site.

    They lie within `radius` km of each other. By default that is 500 m, or less in a tiny network. Stations
    whose whole numbers in `group` differ share no site.
    """
    pairs = _colocated_pairs(lon, lat, radius, group)
    return connected_components(csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(lon),) * 2))[1]


def site_spacing(lon: Array, lat: Array, quantile: float = 0.5) -> float:
    """A quantile of the distance to the third neighbour, with the monuments of one site counted once."""
    first = np.setdiff1d(np.arange(len(lon)), _colocated_pairs(lon, lat)[:, 1])
    return float(np.quantile(third_neighbour_distances(lon[first], lat[first]), quantile))


def main_body(lon: Array, lat: Array) -> Array:
    """Which stations make up the network proper, as opposed to remote reference sites.

    From its most crowded place, the network grows by the shortest hop each time. A hop three times longer
    than any needed to gather nine stations in ten is a gap; what lies beyond one is left out, unless it is
    no farther from the centre than the rest.
    """
    if len(lon) <= 3:
        return np.ones(len(lon), dtype=bool)
    points = sphere.unit_vectors(lon, lat)
    sample = points[:: len(points) // 500 + 1]
    tree, radii = KDTree(points), map(sphere.chord, (SHORTEST_GAP, LONGEST_GAP))
    near, far = (tree.query_ball_point(sample, radius, return_length=True) for radius in radii)
    hops = sphere.arc(_longest_hops(points, sample[np.argmax(near + far)]))
    gap = np.clip(3 * np.quantile(hops, 0.9, method="lower"), SHORTEST_GAP, LONGEST_GAP)
    joined = hops <= gap
    if joined.sum() < 3:
        return np.ones(len(lon), dtype=bool)
    from_centre = sphere.distance(lon, lat, sphere.centroid(lon[joined], lat[joined]))
    return from_centre <= from_centre[joined].max()


def _colocated_pairs(lon: Array, lat: Array, radius: float | None = None, group: Any = 0) -> Array:
    """Link each monument of a site to earlier ones. Rows at one position are linked to the first alone."""
    points = np.column_stack([sphere.unit_vectors(lon, lat), np.broadcast_to(group, len(lon))])
    extent = np.linalg.norm(points - points.mean(axis=0), axis=1).max()
    reach = min(sphere.chord(SAME_SITE), extent / 200) if radius is None else sphere.chord(radius)
    _, first, same = np.unique(points, axis=0, return_index=True, return_inverse=True)
    near = np.sort(first[KDTree(points[first]).query_pairs(reach, output_type="ndarray")])
    pairs = np.vstack([near, np.column_stack([first[same.ravel()], np.arange(len(points))])])
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _longest_hops(points: Array, start: Array) -> Array:
    """For each point, the longest chord on the best path to it from `start`, which follows the spanning tree."""
    east, north, _ = sphere.local_axes(*sphere.lon_lat(start))
    stereographic = np.column_stack([points @ east, points @ north]) / (1.001 + points @ start)[:, None]
    starts, ends = Delaunay(stereographic, qhull_options="QJ").vertex_neighbor_vertices
    owners = np.repeat(np.arange(len(points)), np.diff(starts))
    # Lengthened by 1, since a sparse graph takes an edge of length 0 for no edge.
    lengths = 1 + np.linalg.norm(points[owners] - points[ends], axis=1)
    tree = minimum_spanning_tree(csr_matrix((lengths, (owners, ends)), shape=(len(points),) * 2))
    order, parents = breadth_first_order(tree, int(np.argmax(points @ start)), directed=False)
    steps, hops = np.linalg.norm(points - points[np.maximum(parents, 0)], axis=1), np.zeros(len(points))
    for point in order[1:]:
        hops[point] = max(hops[parents[point]], steps[point])
    return hops
