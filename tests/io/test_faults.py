import gzip
import json

import meshio
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import FAULT, as_triangles

LON, LAT = np.arange(179, 181.01, 0.1), np.arange(-40, -37.99, 0.1)
KM = 6371 * np.pi / 180


def depth_at(lon, lat):
    """A slab that dips west and steepens, across 180°."""
    return 5 + 15 * (181 - lon % 360) + 4 * (181 - lon % 360) ** 2 + 0 * lat


def write_grid(path, kind):
    lon, lat = np.meshgrid(LON, LAT)
    rows = np.column_stack([lon.ravel(), lat.ravel(), depth_at(lon, lat).ravel()])
    grid = xr.Dataset({"z": (("y", "x"), -depth_at(lon, lat))}, {"x": LON, "y": LAT})
    signed = np.column_stack([(rows[:, 0] + 180) % 360 - 180, rows[:, 1:]])
    lines = [[[x, y] for y in LAT] for x in LON]
    match kind:
        case "netcdf4":
            grid.to_netcdf(path, engine="h5netcdf")
        case "netcdf3":
            (-1000 * grid.rename(x="lon", y="lat").transpose("lon", "lat")).to_netcdf(path, engine="scipy")
        case "xyz":
            np.savetxt(path, signed[::-1] * [1, 1, -1], delimiter=",")
        case "header":
            np.savetxt(path, rows[1:, ::-1], header="depth (km) latitude longitude")
        case "segments":
            text = [f"> -Z{depth_at(*line[0])}\n" + "".join(f"{x} {y}\n" for x, y in line) for line in lines]
            path.write_bytes(gzip.compress("".join(text).encode()))
        case "geojson":
            shapes = [
                ({"type": "LineString", "coordinates": line}, {"DEPTH": depth_at(*line[0])}) for line in lines
            ]
            features = [
                {"type": "Feature", "geometry": shape, "properties": about} for shape, about in shapes
            ]
            path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_mesh(path, corners, version="2.2", binary=False):
    points, nodes = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    meshio.gmsh.write(path, meshio.Mesh(points, [("triangle", nodes.reshape(-1, 3))]), version, binary)
    return path


@pytest.mark.parametrize("kind", ["netcdf4", "netcdf3", "xyz", "header", "segments", "geojson"])
def test_a_surface_is_cut_and_meshed_alike_from_every_format(tmp_path, kind):
    path = write_grid(tmp_path / "slab", kind)
    fault = sk.read_fault(path, region=(179, -179, -39.5, -38.5), depths=(10, 40), patch_size=8)
    lon, lat, depth = fault.corners.T
    assert_allclose(depth, depth_at(lon, lat), atol=0.1)
    assert_allclose([depth.min(), depth.max(), lat.min(), lat.max()], [10, 40, -39.5, -38.5], atol=0.05)
    west = np.linspace(*(np.roots([4, 15, 5 - each]).max() for each in (10, 40)), 500)
    width = np.hypot(np.diff(west) * KM * np.cos(np.radians(39)), np.diff(depth_at(181 - west, 0))).sum()
    assert fault.area.sum() == pytest.approx(width * KM, rel=0.005)
    assert np.median(fault.area) == pytest.approx(np.sqrt(3) / 4 * 8**2, rel=0.05)
    # Reverse slip lifts the upper side and takes it east, towards the trench.
    east, _, up = fault.greens_functions([180.5], [-39])[0, :, 1].sum(axis=1)
    assert east > 0.3
    assert up > 0


@pytest.mark.parametrize(
    ("version", "binary"), [("2.2", False), ("4.0", False), ("4.1", False), ("4.1", True)]
)
@pytest.mark.parametrize("depth_unit", [1, -1, -1000])
def test_a_mesh_keeps_its_triangles_whatever_its_winding_and_its_depths(
    tmp_path, version, binary, depth_unit
):
    corners = as_triangles(FAULT)
    fault = sk.read_fault(
        write_mesh(tmp_path / "a.msh", corners[:, ::-1] * [1, 1, depth_unit], version, binary)
    )
    assert_allclose(
        fault.greens_functions([20.2], [40.2]),
        sk.MeshFault(corners).greens_functions([20.2], [40.2]),
        atol=1e-9,
    )


def test_a_vertical_mesh_is_coarsened_and_still_reaches_the_surface(tmp_path):
    path = write_mesh(tmp_path / "a.msh", as_triangles(sk.Fault(20, 40, 0, 60, 20, 321, 90, 1)))
    fault = sk.read_fault(path, depths=(0, 15), patch_size=5)
    assert fault.area.sum() == pytest.approx(60 * 15, rel=0.005)
    assert 60 < len(fault.area) < 100
    assert (fault.laplacian(free_surface=True) != fault.laplacian()).nnz >= 10


def test_triangles_with_no_area_are_left_out_with_a_note(tmp_path):
    corners = as_triangles(FAULT)
    with pytest.warns(sk.InputWarning, match="left out 2 of 50 triangles"):
        fault = sk.read_fault(
            write_mesh(tmp_path / "a.msh", np.concatenate([corners, corners[:1], corners[:1, [0, 0, 1]]]))
        )
    assert fault.area.sum() == pytest.approx(60 * 40)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda corners: corners * [1e4, 1e5, 1], {}, "projected metres"),
        (lambda corners: (corners - [20, 40, 0]) * [85, 111, 1], {}, "projected km"),
        (lambda corners: corners - [0, 0, 7], {}, "2 km above ground"),
        (lambda corners: corners, {"region": (0, 1, 0, 1)}, "Nothing of the fault lies within the region"),
        (lambda corners: corners, {"depths": (50, 60)}, "depths of 5 to 19 km"),
        (lambda corners: corners, {"depths": 5}, "shallowest and the deepest"),
        (lambda corners: corners, {"patch_size": 0.01}, "larger `patch_size`"),
    ],
)
def test_mistakes_are_named(tmp_path, change, options, message):
    with pytest.raises(sk.InputError, match=message):
        sk.read_fault(write_mesh(tmp_path / "a.msh", change(as_triangles(FAULT))), **options)


@pytest.mark.parametrize("content", [b"", b"hello", b"{", b"$MeshFormat\n4.1 0 8\n", b"CDF\1", b"1 2\n3 4\n"])
def test_what_is_no_fault_is_refused(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(sk.InputError, match="Cannot read"):
        sk.read_fault(tmp_path / "a")


def test_every_sample_reads_and_those_of_one_surface_agree(shared):
    faults = {path.name: sk.read_fault(path) for path in (shared / "formats/faults").iterdir()}
    assert len(faults) == 6
    assert_allclose(
        np.sort(faults["blocks_cascadia.msh"].area), np.sort(faults["celeri_cascadia.msh"].area), rtol=1e-6
    )
    contours, mesh = faults["cascadia_contours.txt"], faults["mccrory_2012_cascadia_interface.geojson"]
    assert contours.area.sum() == pytest.approx(mesh.area.sum(), rel=0.01)
    motion = [each.greens_functions([-123.5], [47]).sum(axis=-1) for each in (contours, mesh)]
    assert_allclose(*motion, atol=0.02)
    assert np.ptp(faults["ker_slab2_dep_02.24.18.grd"].corners[..., 0]) < 20


def test_gmsh_calls_its_version_4_0_just_4(tmp_path):
    path = tmp_path / "a.msh"
    nodes = "1 3\n1 2 0 3\n1 20 38 -5\n2 20 38.5 -5\n3 20.5 38 -20\n"
    parts = {"MeshFormat": "4 0 8\n", "Nodes": nodes, "Elements": "1 1\n1 2 2 1\n1 1 2 3\n"}
    path.write_text("".join(f"${name}\n{text}$End{name}\n" for name, text in parts.items()))
    assert_allclose(np.sort(sk.read_fault(path).corners[0, :, 2]), [5, 5, 20])
