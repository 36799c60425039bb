"""The geometry of triangles that are given by their corners, as (triangles, 3, 3) arrays of x, y and height in km."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.errors import InputError

TOUCHING = 1e-4  # km, within which two corners are one node
VERTICAL = 1e-4  # the cosine of a mean dip that leaves no side on top


def normals(xyz: Array) -> Array:
    """Compute the normal vectors, each as long as its triangle's area."""
    return np.cross(xyz[:, 1] - xyz[:, 0], xyz[:, 2] - xyz[:, 0]) / 2


def are_slivers(xyz: Array) -> Array:
    """Which triangles have their corners in a line, or too near to be told apart."""
    longest = np.linalg.norm(xyz - np.roll(xyz, 1, axis=1), axis=2).max(axis=1)
    return np.linalg.norm(normals(xyz), axis=1) <= longest * np.maximum(TOUCHING, 1e-4 * longest)


def mean_strike(xyz: Array) -> Array:
    """Give the mean strike as a unit vector, which points north if the triangles are level."""
    each = normals(xyz)
    strike = np.cross([0, 0, 1], each.sum(axis=0))
    size = np.linalg.norm(strike)
    return strike / size if size > 1e-9 * np.abs(each).sum() else np.array([0.0, 1, 0])


def node_numbers(xyz: Array) -> Array:
    """For each corner, a number that it shares with the corners at the same place."""
    points, same = np.unique(xyz.reshape(-1, 3), axis=0, return_inverse=True)
    pairs = KDTree(points).query_pairs(TOUCHING, output_type="ndarray")
    return _groups(len(points), *pairs.T)[same].reshape(xyz.shape[:-1])


def sides(nodes: Array) -> tuple[Array, Array, Array]:
    """For each side of each triangle: that triangle, its ends among the flattened corners, and the neighbour or −1."""
    corners = np.arange(nodes.size).reshape(-1, 3)
    ends, twins = np.column_stack([corners.ravel(), np.roll(corners, -1, axis=1).ravel()]), _twins(nodes)
    return corners.ravel() // 3, ends, twins // 3


def wound_backwards(xyz: Array) -> Array:
    """Which triangles to reverse, so that neighbours are wound alike and each connected piece faces up."""
    nodes, count = node_numbers(xyz), len(xyz)
    side = np.flatnonzero((twins := _twins(nodes)) >= 0)
    one, other = side // 3, twins[side] // 3
    # Each triangle is in the graph twice, as it is and reversed. Two that agree run along their side in opposite ways.
    clash = nodes.ravel()[side] == nodes.ravel()[twins[side]]
    labels = _groups(
        2 * count, np.append(one, one + count), np.append(other + count * clash, other + count * ~clash)
    )
    if np.any(labels[:count] == labels[count:]):
        raise InputError("The mesh is twisted, so that it has no hanging wall.")
    backwards, piece = labels[:count] > labels[count:], np.minimum(labels[:count], labels[count:])
    facing, middles = normals(xyz) * np.where(backwards, -1, 1)[:, None], xyz.mean(axis=1)
    for own in piece == np.unique(piece)[:, None]:
        net, strike = facing[own].sum(axis=0), np.cross([0, 0, 1], facing[own].sum(axis=0))
        # A vertical piece has no upper side, so the whole fault strikes away from its first triangle.
        ahead = strike @ (middles.mean(axis=0) - middles[0] + 1e-6 * np.array([0.6, 0.8, 0]))
        backwards[own] ^= (net[2] if abs(net[2]) > VERTICAL * np.linalg.norm(net) else ahead) < 0
    return backwards


def clipped(corners: Array, level: Array) -> Array:
    """The parts of triangles in which a `level`, given at their corners and linear between them, is not negative."""
    inside = level >= 0
    pieces = [corners[inside.all(axis=1)]]
    for count in 1, 2:
        some = np.flatnonzero(inside.sum(axis=1) == count)
        odd_first = (np.argmax(inside[some] == (count == 1), axis=1)[:, None] + np.arange(3)) % 3
        (a, b, c), (at_a, at_b, at_c) = (
            each[some[:, None], odd_first].swapaxes(0, 1) for each in (corners, level[..., None])
        )
        ab, ac = a + (b - a) * at_a / (at_a - at_b), a + (c - a) * at_a / (at_a - at_c)
        pieces += [
            np.stack(each, axis=1) for each in ([(a, ab, ac)] if count == 1 else [(ab, b, c), (ab, c, ac)])
        ]
    return np.concatenate(pieces)


def _twins(nodes: Array) -> Array:
    """For each side, the same side of another triangle, or −1."""
    low, high = np.sort([nodes.ravel(), np.roll(nodes, -1, axis=1).ravel()], axis=0).astype(np.int64)
    keys = low * (nodes.max() + 1) + high
    order, twins = np.argsort(keys, kind="stable"), np.full(nodes.size, -1)
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    if np.any(np.diff(same) == 1):
        raise InputError(
            "Three triangles of the mesh share a side. A fault must be one sheet, without branches."
        )
    twins[order[same]], twins[order[same + 1]] = order[same + 1], order[same]
    return twins


def _groups(count: int, one: Array, other: Array) -> Array:
    links = sparse.csr_matrix((np.ones(len(one)), (one, other)), shape=(count, count))
    return connected_components(links, directed=False)[1]
