"""The area that each station stands for, in VISR's Voronoi weights."""

import numpy as np
from scipy.spatial import KDTree, Voronoi

from strainkit._types import Array

NEIGHBOURS = 6


def station_areas(x: Array, y: Array, *, ties_once: bool = False) -> Array:
    """The Voronoi cell, or πr² where the cell is open or above 2πr². Co-located stations share one.

    r is the mean distance to the six nearest sites or, with `ties_once`, the six smallest distinct distances.
    """
    sites, site_of, sharers = _sites(x, y)
    return (_areas(sites, ties_once)[0] / sharers)[site_of]


def area_outlines(x: Array, y: Array, *, ties_once: bool = False) -> tuple[list[Array], list[Array]]:
    """The outlines on the plane of the cells that count as they are, and of the circles that replace the rest."""
    sites = _sites(x, y)[0]
    areas, circular = _areas(sites, ties_once)
    diagram, angle = Voronoi(sites), np.linspace(0, 2 * np.pi, 49)
    rings = (diagram.regions[region] for region in diagram.point_region[~circular])
    ring = np.column_stack([np.cos(angle), np.sin(angle)])
    circles = sites[circular, None] + np.sqrt(areas[circular, None, None] / np.pi) * ring
    return [diagram.vertices[corners + corners[:1]] for corners in rings], list(circles)


def _sites(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The distinct places, the one of each station, and how many share each."""
    points = np.column_stack([x, y])
    site_of = np.array([min(twins) for twins in KDTree(points).query_ball_point(points, 1e-5)])
    first, site_of, sharers = np.unique(site_of, return_inverse=True, return_counts=True)
    return points[first], site_of, sharers


def _areas(sites: Array, ties_once: bool) -> tuple[Array, Array]:
    """Each site's area, and whether it is a circle's."""
    nearest = min(len(sites), 1 + NEIGHBOURS * (8 if ties_once else 1))
    distances = KDTree(sites).query(sites, k=nearest)[0][:, 1:]
    counted = np.diff(distances, prepend=-1) > 0 if ties_once else np.ones(distances.shape, bool)
    radius = distances.mean(axis=1, where=counted & (counted.cumsum(axis=1) <= NEIGHBOURS))
    circle, cell = np.pi * np.square(radius), _cell_areas(sites)
    return np.where(cell > 2 * circle, circle, cell), cell > 2 * circle


def _cell_areas(sites: Array) -> Array:
    """Each edge of a cell makes a triangle with the site, half as high as the site beyond it is far."""
    diagram = Voronoi(sites)
    pairs, ends = diagram.ridge_points, np.array(diagram.ridge_vertices)
    edge = np.linalg.norm(diagram.vertices[ends[:, 0]] - diagram.vertices[ends[:, 1]], axis=1)
    triangle = edge * np.linalg.norm(sites[pairs[:, 0]] - sites[pairs[:, 1]], axis=1) / 4
    triangle[(ends < 0).any(axis=1)] = np.inf
    return np.bincount(pairs.ravel(), np.repeat(triangle, 2), minlength=len(sites))
