import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import eigs

import strainkit as sk
from tests.helpers import as_triangles


def stations_around(fault, count=30):
    random = np.random.default_rng(0)
    return fault.lon + random.uniform(-0.7, 0.7, count), fault.lat + random.uniform(-0.7, 0.7, count)


@pytest.mark.parametrize(("dip", "depth"), [(10, 5), (45, 0), (90, 0), (90, 2)])
@pytest.mark.parametrize(("lon", "lat", "strike"), [(20, 40, 30), (179.9, -38, 100), (-120, 35, 321)])
def test_a_plane_of_triangles_moves_the_stations_as_okadas_rectangles_do(lon, lat, strike, dip, depth):
    plane = sk.Fault(lon, lat, depth, 60, 30, strike, dip, 10)
    corners, stations = as_triangles(plane), stations_around(plane)
    corners[::3] = corners[::3, ::-1]
    corners[1::2, :, 0] -= 360 * np.sign(lon)
    mesh, expected = sk.MeshFault(corners), plane.greens_functions(*stations)
    pairs = mesh.greens_functions(*stations).reshape(*expected.shape, 2)
    assert_allclose(pairs.sum(axis=-1), expected, atol=1e-6 * abs(expected).max())
    assert_allclose(mesh.area, plane.patch_area / 2)


def test_level_triangles_strike_north_and_a_station_may_stand_above_a_corner():
    plane = sk.Fault(20, 40, 5, 20, 20, 0, 0, 10)
    lon, lat = np.append(stations_around(plane), [[20], [40]], axis=1)
    expected = plane.greens_functions(lon, lat).sum(axis=(3, 4))
    motion = sk.MeshFault(as_triangles(plane)).greens_functions(lon, lat).sum(axis=3)
    assert_allclose(motion, expected, atol=5e-3 * abs(expected).max())


@pytest.mark.parametrize("free", [False, True])
def test_the_smoothest_slip_has_the_curvature_of_a_rectangles_first_mode(free):
    plane = sk.Fault(20, 40, 0, 60, 30, 0, 60, 1.5)
    exact = np.pi**2 * (1 / 60**2 + 1 / (30 * (1 + free)) ** 2)
    for fault in plane, sk.MeshFault(as_triangles(plane)):
        lowest = -eigs(fault.laplacian(free_surface=free), 1, sigma=0)[0].real.item()
        assert lowest == pytest.approx(exact, rel=0.15)


def test_only_an_edge_at_the_surface_is_free():
    buried, breaking = (sk.Fault(20, 40, depth, 60, 30, 0, 60, 10) for depth in (3, 0))
    assert (buried.laplacian(free_surface=True) != buried.laplacian()).nnz == 0
    assert (breaking.laplacian() != buried.laplacian()).nnz == 0
    assert (breaking.laplacian(free_surface=True) != breaking.laplacian()).nnz == 6


@pytest.mark.parametrize(
    ("corners", "message"),
    [
        ([[(0, 0, -1), (0, 1, 5), (1, 0, 5)]], "1 km above ground"),
        ([[(0, 0, 0), (0, 1, 0), (1, 0, 0)]], "flat on the ground"),
        ([[(0, 0, 1), (0, 0, 2), (0, 0, 3)]], "has no area"),
        ([[(5e5, 4e6, 1), (5.1e5, 4e6, 2), (5e5, 4.1e6, 3)]], "projected metres"),
        ([[(35, 140, 1), (36, 140, 2), (35, 141, 3)]], "swapped"),
        ([[(0, 0, 1), (0, 1, 1), (x, 0, 9)] for x in (-1, 0.5, 1)], "share a side"),
        ([(0, 0, 1), (0, 1, 1)], "three corners"),
    ],
)
def test_a_mesh_that_cannot_be_is_refused(corners, message):
    with pytest.raises(sk.InputError, match=message):
        sk.MeshFault(corners)
